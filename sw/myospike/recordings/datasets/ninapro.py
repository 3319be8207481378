"""NinaPro DB1, DB2, DB5 and DB8, from the variables of their .mat files."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from myospike.base.arrays import Floats, Ints
from myospike.base.errors import MyospikeError
from myospike.model.names import numbered
from myospike.recordings.datasets.glove import DOA_NAMES, doa_matrix
from myospike.recordings.formats.containers import Arrays
from myospike.recordings.formats.facts import rate_of
from myospike.recordings.recording import Part, Recording, Scoring

DB5_SCORING = Scoring(window_ms=500, hop_ms=100, skip_ms=2000, share=0.8)
DB5_CREDIT = "NinaPro DB5: Pizzolato et al., PLOS ONE 12(10), 2017; reported as CC BY-ND 4.0."
_DB5_GLOVE = (3, 5, 8, 12, 16)  # one sensor for each finger
_DB5_FIRST_LABEL = {2: 12, 3: 29}  # each exercise counts from 1 again
_DB5_GESTURES = {1: 12, 2: 17, 3: 23}
_DB2_FORCE_CODES = (1, 2, 4, 6, 8, 9, 16, 32, 40)  # an early form of the labels 41 to 49


def is_ninapro(variables: Mapping[str, Any]) -> bool:
    """Whether these are the variables of a NinaPro file, and not a script's own of like names."""
    corrected = "re" if "restimulus" in variables else ""
    keys = ("emg", f"{corrected}stimulus", f"{corrected}repetition")
    if not all(isinstance(variables.get(key), np.ndarray) for key in keys):
        return False
    # NinaPro states its rate as `frequency`, or not at all.
    others = Arrays((key, value) for key, value in variables.items() if key != "frequency")
    if rate_of(others, "emg")[0]:
        return False
    # The early files of DB2 have no corrected labels.
    marked = any(key in variables for key in ("subject", "exercise", "acc", "glove"))
    return bool(corrected) or (marked and variables["emg"].shape[1:] in ((10,), (12,), (16,)))


def read(name: str, variables: Mapping[str, Any]) -> Recording:
    """Tells the database by its shapes, and the subject and exercise by the file's name."""
    corrected = "re" if "restimulus" in variables else ""
    emg = np.asarray(variables["emg"], np.float32)
    labels: Ints
    repetitions: Ints
    labels, repetitions = (
        np.ravel(variables[corrected + key]).astype(np.int16) for key in ("stimulus", "repetition")
    )
    glove = np.asarray(variables["glove"], np.float32) if "glove" in variables else None
    lengths = [len(array) for array in (emg, labels, repetitions, glove) if array is not None]
    length = min(lengths)
    if emg.ndim != 2 or length < 0.98 * max(lengths):
        raise MyospikeError(
            f"{name} is not a whole NinaPro file: its variables have "
            f"from {length:,} to {max(lengths):,} rows."
        )
    emg, labels, repetitions = emg[:length], labels[:length], repetitions[:length]
    repetitions = _with_rest_before(repetitions)
    database = _database(emg, glove)
    exercise = _number(name, "E")
    if database == 5:
        labels = _db5_labels(name, labels, exercise)
    elif database == 2 and exercise == 3 and not corrected:
        labels = np.where(labels > 0, 41 + np.searchsorted(_DB2_FORCE_CODES, labels), 0)
    classes, labels = np.unique(labels, return_inverse=True)
    targets, target_names = _targets(None if glove is None else glove[:length])
    rate_hz = {1: 100.0, 2: 2000.0, 5: 200.0, 8: 2000.0}.get(database)
    if "frequency" in variables:
        rate_hz = float(np.ravel(variables["frequency"])[0])
    subject = _number(name, "S")
    return Recording(
        name=name,
        signal=emg,
        channels=numbered("emg", emg.shape[1]),
        rate_hz=rate_hz,
        labels=labels.astype(np.int16),
        classes=tuple(map(str, classes)),
        rest="0",
        targets=targets,
        target_names=target_names,
        repetitions=repetitions,
        parts=_parts(repetitions, _number(name, "A") if database == 8 else None),
        subject=PurePath(name).stem if subject is None else f"S{subject}",
        credit=DB5_CREDIT if database == 5 else "",
        scoring={2: Scoring(200, 100), 8: Scoring(496, 16)}.get(database, DB5_SCORING),
    )


def _number(name: str, letter: str) -> int | None:
    match = re.search(rf"(?:^|_){letter}(\d+)", PurePath(name).stem, re.IGNORECASE)
    return int(match[1]) if match else None


def _database(emg: Floats, glove: Floats | None) -> int:
    if glove is not None and glove.shape[1] == 18:
        return 8
    return {10: 1, 12: 2, 16: 5}.get(emg.shape[1], 0)


def _with_rest_before(repetitions: Ints) -> Ints:
    """Gives each rest, which some files number 0, to the repetition that follows it."""
    cued = np.flatnonzero(repetitions)
    following = np.searchsorted(cued, np.arange(len(repetitions)))
    return np.append(repetitions[cued], 0)[following]


def _db5_labels(name: str, labels: Ints, exercise: int | None) -> Ints:
    if exercise not in _DB5_FIRST_LABEL:
        return labels
    if labels.max() > _DB5_GESTURES[exercise]:
        raise MyospikeError(
            f"{name} has the label {labels.max()}, but exercise {exercise} of DB5 has "
            f"{_DB5_GESTURES[exercise]} gestures. Give the file its original name."
        )
    return np.where(labels > 0, labels + _DB5_FIRST_LABEL[exercise], 0)


def _targets(glove: Floats | None) -> tuple[Floats | None, tuple[str, ...]]:
    if glove is not None and glove.shape[1] == 18:
        return glove @ doa_matrix(wrist_sensor=17).T, DOA_NAMES
    if glove is not None and glove.shape[1] == 22:
        return glove[:, np.array(_DB5_GLOVE) - 1], tuple(f"glove{n}" for n in _DB5_GLOVE)
    return None, ()


def _parts(repetitions: Ints, acquisition: int | None) -> Ints:
    if acquisition is not None:
        return np.full(len(repetitions), Part.TEST if acquisition == 3 else Part.TRAIN, np.int8)
    chosen = [repetitions == 0, repetitions == 3, repetitions == 5]
    return np.select(chosen, [Part.UNUSED, Part.VALIDATION, Part.TEST], Part.TRAIN).astype(np.int8)
