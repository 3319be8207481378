"""What the small variables of a file say of its signal: the rate, and its columns' names."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from myospike.base.notices import Notice
from myospike.recordings.formats.containers import Arrays, leaf, parent
from myospike.recordings.query import Query
from myospike.recordings.tables.headings import SECONDS
from myospike.recordings.tables.table import spell

HAS_ROLE = r"(label|class|gesture|stimulus|rep|trial|force|angle|target)(s|etition|[\W_\d].*)?"
# Names are compared in lower case, without their spaces and signs.
_RATE = (
    r"(fs|fsamp(le)?|sfreq|srate|samp(le|ling)?(rate|freq|frequency)|samplespersecond)(in)?(k?hz)?"
)
_VAGUE_RATE = r"(rate|frequency|freq|sr|sf|hz)(in)?(k?hz)?"
_INTERVAL = r"(ts|dt|isi|interval|xincrement|samp(le|ling)?(interval|period|time))(in)?(m?s|us)?"
_NAMES = r"(ch|chan|channel|col|column|muscle|signal|sensor)?(name|label|title)s?|"
_NAMES += r"channels|columns|muscles|headers?|descriptions?"
_COUNT = r"(n|nb|no|num|numberof)(ch|chan|channel)s?|channelcount"
_UNITS = r"(ch|chan|channel)?units?"
_SLOWEST_HZ = 10  # an interval that gives less is not in seconds


def asked_for(options: Query) -> set[str]:
    """Every column that the user or a model names, in lower case."""
    single = (options.label, options.repetition, options.time)
    several = (*options.channels, *options.targets, *options.known_channels, *options.known_targets)
    return {choice.casefold() for choice in (*single, *several) if choice}


def texts(value: Any) -> list[str]:
    """The words in an array; none if it holds something else."""
    if not isinstance(value, np.ndarray):
        return []
    words = np.ravel(value).tolist() if value.dtype.kind in "USO" else []
    return list(map(spell, words)) if all(isinstance(w, str | bytes) for w in words) else []


def rate_of(arrays: Arrays, signal: str) -> tuple[float | None, tuple[Notice, ...]]:
    """The rate of the array at this path, or else a note on why the file's is not trusted."""
    found = arrays.by_path()
    rates, notes = [], []
    for path, word, value, rank in _about(arrays, signal):
        if not re.fullmatch(f"{_RATE}|{_VAGUE_RATE}|{_INTERVAL}", word):
            continue
        if (number := _number(value)) is None:
            continue
        if interval := re.fullmatch(_INTERVAL, word):
            unit = "".join(texts(found.get(f"{path}_units"))).lower() or interval[5] or "s"
            rate_hz = 1 / (number * SECONDS[unit]) if number > 0 and unit in SECONDS else 0
            if rate_hz >= _SLOWEST_HZ:
                rates.append(((*rank, 0), float(f"{rate_hz:.7g}"), path))
            else:
                notes.append(f"`{path}` is {number:g}, which gives no usable rate in seconds.")
        else:
            sure = 2 if re.fullmatch(_RATE, word) else 1
            rates.append(((*rank, sure), number * (1e3 if word.endswith("khz") else 1), path))
    if not rates:
        return None, tuple(Notice("rate", note) for note in notes)
    best = {rate_hz: path for rank, rate_hz, path in rates if rank == max(rates)[0]}
    if len(best) > 1:
        stated = ", ".join(f"`{path}` {rate_hz:g} Hz" for rate_hz, path in best.items())
        text = f"It states several rates, so none was used: {stated}. Give one with --rate."
        return None, (Notice("rate", text),)
    return next(iter(best)), ()


def names_of(arrays: Arrays, signal: str, count: int) -> tuple[str, list[str]]:
    """The path of the array that names a signal's columns, and those names."""
    return _words(arrays, signal, count, _NAMES)


def units_of(arrays: Arrays, signal: str, count: int) -> list[str]:
    """The unit of each of a signal's columns, which may be empty."""
    units = _words(arrays, signal, count, _UNITS)[1] or _words(arrays, signal, 1, _UNITS)[1] * count
    return units or [""] * count


def counts_of(arrays: Arrays, signal: str, labels: str) -> list[int]:
    """How many channels the file says that a signal has, or names. Its ``labels`` name none."""
    return [
        len(texts(value)) or int(_number(value) or 0)
        for path, word, value, _ in _about(arrays, signal)
        if re.fullmatch(f"{_NAMES}|{_UNITS}" if len(texts(value)) > 1 else _COUNT, word)
        if path != arrays.paths.get(labels)
    ]


def is_fact(key: str, value: Any) -> bool:
    """Whether a variable gives the channels' unit or their rate, and so is no column."""
    pattern = _UNITS if texts(value) else f"{_RATE}|{_VAGUE_RATE}"
    return bool(re.fullmatch(pattern, _plain(leaf(key))) and (texts(value) or _number(value)))


def _words(arrays: Arrays, signal: str, count: int, pattern: str) -> tuple[str, list[str]]:
    found = [
        (rank, path, texts(value))
        for path, word, value, rank in _about(arrays, signal)
        if re.fullmatch(pattern, word) and isinstance(value, np.ndarray) and value.size == count
    ]
    return max((one for one in found if one[2]), default=((), "", []))[1:]


def _about(arrays: Arrays, signal: str) -> list[tuple[str, str, Any, tuple[int, int]]]:
    """Whatever could describe this signal: its path, its plain name, its value and how near it is.

    What stands in a group with other samples describes those.
    """
    found = arrays.by_path()
    sampled = {path for key, path in arrays.paths.items() if arrays.size(key) > 256}
    taken = sampled | set(map(parent, sampled))
    own = {"emg", "semg", _plain(leaf(signal))}
    about = []
    for path, value in found.items():
        home = parent(path)
        above = not home or f"{signal}/".startswith(f"{home}/")
        if above or home not in taken:
            word = _plain(leaf(path))
            nearness = len(home) if above else -1
            # `fs_emg` says more than `fs` does.
            shorter = {word.removeprefix(o).removesuffix(o).removesuffix("block1") for o in own}
            about += [
                (path, w, value, (int(w != word), nearness)) for w in sorted({word, *shorter})
            ]
    return about


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _number(value: Any) -> float | None:
    """The one number in a value, which may repeat it for each channel, or spell it with Hz."""
    if isinstance(value, np.ndarray) and 0 < value.size <= 256 and value.dtype.kind in "iufUS":
        with suppress(ValueError):
            cells = [text.lower().removesuffix("hz") for text in texts(value)] or value.flat
            (number,) = set(map(float, cells))
            return number
    return None
