"""GREAT (Kyranou et al. 2025): one folder for each participant, day and block."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from myospike.base import files, text
from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.model.names import numbered
from myospike.recordings.datasets.glove import DOA_NAMES, doa_matrix
from myospike.recordings.recording import Part, Recording, Scoring

EMG_FILES = ("emg_data.hdf5", "emg_raw.hdf5")
GRASPS = {6: "rest", 1: "power", 2: "lateral", 3: "tripod", 4: "pointer", 5: "open"}
_RATE_HZ = 2000.0


def read(emg_path: Path) -> list[Recording]:
    """Gives each trial on its own, since the pauses between them were not recorded.

    Of every five trials, the first three train, the fourth validates and the fifth tests.
    """
    import h5py

    folder = emg_path.parent
    glove_path, finger_path = folder / "glove_data.hdf5", folder / "finger_data.hdf5"
    hand_path = glove_path if glove_path.exists() else finger_path
    if not hand_path.exists():
        raise MyospikeError(f"{folder} has neither {glove_path.name} nor {finger_path.name}.")
    listing = files.read_bytes(folder / "trials.csv", "list of trials", 1 << 24)
    person = re.search(r"participant_?(\d+)", folder.name)
    recordings = []
    with (
        files.parsing(folder, "a GREAT block"),
        h5py.File(emg_path) as emg_file,
        h5py.File(hand_path) as hand_file,
    ):
        for row in csv.DictReader(text.decoded(listing).splitlines()):
            key, trial = row["row_number"], int(row["trial_no"])
            name = f"{emg_path}, trial {key}"
            emg, hand = (_trial(name, file, key) for file in (emg_file, hand_file))
            if not 0.98 <= len(hand) / len(emg) <= 1.02:
                raise MyospikeError(
                    f"{name} has {len(emg):,} samples, but {hand_path.name} has {len(hand):,}."
                )
            length = min(len(emg), len(hand))
            targets = hand @ doa_matrix(wrist_sensor=16).T if hand_path == glove_path else hand
            part = {3: Part.VALIDATION, 4: Part.TEST}.get(trial, Part.TRAIN)
            recordings.append(
                Recording(
                    name=name,
                    signal=emg[:length],
                    channels=numbered("emg", emg.shape[1]),
                    rate_hz=_RATE_HZ,
                    labels=np.zeros(length, np.int8),
                    classes=(GRASPS[int(row["grasp"])],),
                    targets=targets[:length],
                    target_names=DOA_NAMES,
                    parts=np.full(length, part, np.int8),
                    subject=f"participant{person[1]}" if person else folder.name,
                    scoring=Scoring(window_ms=500, hop_ms=100),
                )
            )
    return recordings


def _trial(name: str, file: Any, key: str) -> Floats:
    if key not in file or not file[key].size:
        raise MyospikeError(f"{name} is in trials.csv, but not in {Path(file.filename).name}.")
    return np.asarray(file[key], np.float32).T  # stored with channels first
