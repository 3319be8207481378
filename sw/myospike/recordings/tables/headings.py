"""What a column's heading and unit say of it."""

import re
import unicodedata
from functools import lru_cache

from myospike.model.names import unguarded
from myospike.recordings.tables.table import Column

CLOCK, COUNTER = "a clock", "a counter"
MARKER, MOTION = "a trigger or marker", "a motion sensor"
PACKET_COUNTER = "the device's counter"
WORDS, AMONG_WORDS = "words, not numbers", "its numbers stand among other signs"
NOT_ASKED_FOR = "not among the channels that were asked for"
SUBJECT, SESSION = "no channel, but the subject", "no channel, but the session"
DERIVED, BODY = "computed from the raw EMG beside it", "a body signal other than EMG"
RISING = "a clock or counter: it only rises"
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "time of day"), 1.0),
    **dict.fromkeys(
        ("ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"), 1e-3
    ),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_EMG = re.compile(r"emg|\bexg\b")
_MUSCLE = re.compile(
    r"\b(musc|myo ?ware|flexor|extensor|bicep|tricep|brachi|pronator|supinator|(hypo)?thenar"
    r"|delto|trapez|pector|forearm|a[bd]ductor|rectus|vastus|tibialis|gastroc|soleus|glute)"
    r"|masseter|\b([fe]c[ru]|fd[spi]|edc?|ap[bl])\b"
)
_VOLTS = r"[munkμ]?v(olts?)?|(milli|micro)?volts?"
_OTHER_UNITS = (
    r"g|m/\(?s(\^?2|/s)\)?|mm/s\^?2?|(deg|°|rad)(/s(ec)?)?|degrees?|dps|n|nm|n\.?mm|n\.m|mm|cm|kg"
    r"|lbs?|gauss|[uμ]t|bpm|°c|kpa|mmhg|ohms?|dbm"
)
_UNIT = re.compile(
    rf"[(\[]?({_VOLTS}|{_OTHER_UNITS}|{'|'.join(SECONDS)}|%|-|no[_ ]units|a\.?u\.?)[)\]]?"
)
_NUMBER = "( ?(id|no|nr|num|number))?"
# Each is matched against a heading's words, in lower case with one space between them.
_KINDS = {
    CLOCK: r"\b(times?|time ?stamps?|timer|clock|datetime|date|elapsed|millis|micros|ticks?|unix"
    r"|zeit|temps|tiempo|tempo)\b|^(t|ts|x)( (s|sec|ms|us|μs|ns))$|^(t|ts|s|ms|us)$"
    r"|^((milli|micro) ?)?(sec|secs|seconds)$",
    COUNTER: r"^((sample|row) )?index$|^samples?$|^unnamed 0$|^$|^(sub ?)?frames?$"
    r"|\b(n ?seq|counter)\b"
    r"|\b(sample|packet|package|frame|seq|sequence|row) (num|number|no|nr|id|idx|index|count)\b",
    MOTION: r"\b(acc|accel|accelerometer|acceleration|gyro?|gyroscope|magnetometer|quat|quaternion"
    r"|orientation|imu|euler)[xyzw]?\b|\bmag ?[xyz]\b|^([agm] ?[xyz]|q ?[wxyz]|roll|pitch|yaw)$",
    MARKER: r"\b(trig|triggers?|markers?|status|events?|sync|stim|sti|ttl|digital|annotations?"
    r"|flags?|button|cue|prompt)\b",
    SUBJECT: rf"^(subject|subj|participant|patient|user|person){_NUMBER}$",
    SESSION: rf"^(session|day){_NUMBER}$",
    "the logger's own bookkeeping": r"^(dt|delta t(ime)?|checksum|crc( ?\d+)?)$",
    "another sensor": r"\b(v? ?bat(t|tery)?|vcc|vdd|vsys|vbus|supply|temperature|humidity|rssi"
    r"|impedance|pressure|lux|heart ?rate|spo 2|torque)\b|^(temp|vin)$",
    "a decoder's output": r"\b(prob|proba|probability|pred|predicted|prediction|confidence)\b",
}
_OTHER_BODY_SIGNALS = r"\b(ecg|ekg|eeg|eog|eda|gsr|ppg|bvp|resp|respiration)\b"


@lru_cache(4096)
def normal(text: str) -> str:
    """Text in the form in which two spellings of one name are equal."""
    return unicodedata.normalize("NFKC", unguarded(text)).casefold()


@lru_cache(4096)
def words(heading: str) -> str:
    """A heading's words and numbers, apart: ``gyroX_1`` is ``gyro x 1``."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])(?!V\b)| #\d+$", " ", heading)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", normal(apart)))


def family(column: Column) -> str | None:
    """What ``ch1`` shares with ``ch2``. An array's columns were numbered by us, so have none."""
    return None if column.group or not column.heading else _unnumbered(column.heading)


@lru_cache(4096)
def _unnumbered(heading: str) -> str:
    return re.sub(r" ?\d+", "", words(heading)) or "1"


@lru_cache(4096)
def is_unit(cell: str) -> bool:
    """Whether a cell is a unit and nothing more."""
    return bool(_UNIT.fullmatch(normal(cell)))


def unit(column: Column) -> str:
    """A column's unit in lower case: the one that its file gives, or that ends its heading."""
    ending = re.search(r"[(\[,]\s*([^\[\],]+?)\s*[)\]]?( #\d+)?$", column.heading or "")
    return normal(column.unit.strip("[] ") or (ending[1] if ending else "")).strip()


def seconds_per_count(column: Column) -> float | None:
    """What one count of a clock is worth, if its heading or unit says."""
    spaced = re.sub(r"\b(m|milli|micro) (?=sec)", r"\1", words(column.heading or ""))
    named = [unit(column).strip("()"), *reversed(spaced.split())]
    joined = re.fullmatch(r"(?:time|timestamp|t)(ms|us|μs|ns)", normal(column.heading or ""))
    return next((SECONDS[n] for n in [*named, joined[1] if joined else ""] if n in SECONDS), None)


def says_emg(column: Column) -> bool:
    """Whether the file or the heading calls it EMG."""
    return column.is_emg or bool(_EMG.search(words(column.heading or "")))


def is_muscle(column: Column) -> bool:
    """Whether its heading names a muscle."""
    return bool(_MUSCLE.search(words(column.heading or "")))


def is_of_the_body(column: Column) -> bool:
    """Whether its heading names another of the body's signals."""
    return not says_emg(column) and bool(
        re.search(_OTHER_BODY_SIGNALS, words(column.heading or ""))
    )


def axes(columns: dict[int, Column]) -> list[int]:
    """The columns whose headings differ only in an x, a y and a z."""
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for index, column in columns.items():
        spaced = "" if says_emg(column) else words(column.heading or "")
        for axis in re.finditer(r"\b[xyz]|[xyz]\b", spaced):
            groups.setdefault((spaced[: axis.start()], spaced[axis.end() :]), {})[axis[0]] = index
    return [index for group in groups.values() if len(group) == 3 for index in group.values()]


def in_volts(column: Column) -> bool:
    """Whether its unit is one of voltage."""
    return bool(re.fullmatch(_VOLTS, unit(column)))


def is_derived(column: Column) -> bool:
    """Whether the heading names something that a recorder computes from its raw signal."""
    pattern = r"\b(rms|mav|iemg|filtered|filt|envelope|env|integrated|rectified|smoothed|power)\b"
    return bool(re.search(pattern, words(column.heading or "")))


def is_vague(column: Column) -> bool:
    """Whether the name of a clock or a counter could as well be a muscle's or a finger's."""
    return bool(re.fullmatch(r"index|samples?|frames?|t|ts|s|ms|us", words(column.heading or "")))


def kind(column: Column) -> str:
    """What its name says that a column is, if that is not a signal."""
    if column.heading is None or column.is_emg:
        return ""
    return _kind(column.heading, column.unit)


@lru_cache(4096)
def _kind(heading: str, stated_unit: str) -> str:
    column = Column(heading, unit=stated_unit)
    spaced = words(heading)
    if not spaced and heading.strip():
        return COUNTER if heading.strip() in "#№" else ""
    for name, pattern in _KINDS.items():
        # "EMG trigger" is a trigger, but "EMG over time (mV)" is EMG.
        if re.search(pattern, spaced) and not (
            name == CLOCK and says_emg(column) and in_volts(column)
        ):
            return name
    if re.fullmatch(_OTHER_UNITS, unit(column)) and not says_emg(column):
        return f"measured in {column.unit or unit(column)}, not in volts"
    return ""
