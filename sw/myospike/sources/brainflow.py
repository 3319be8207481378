"""The boards that BrainFlow knows."""

import time
from collections import deque
from contextlib import suppress

import numpy as np

from myospike.base.arrays import Floats
from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.recordings.gaps import LONGEST_S
from myospike.sources.base import Batch, Source

_CYTON, _DAISY = 0, 2
_STEPS, _WRAP = {_CYTON: 1, _DAISY: 2}, 256  # of their packets' counters


class BrainFlow(Source):
    """The EMG channels of a board, in microvolts.

    ``choice`` is its name or number, and then any of BrainFlow's input parameters, as in
    ``cyton,serial_port=/dev/ttyUSB0`` or ``playback,file=day.csv,master_board=synthetic``.
    ``pairs`` among them sets a Cyton to a pair of electrodes for each channel.
    """

    def __init__(self, choice: str, notify: Notify) -> None:
        self._notify, self._told, self._batches = notify, False, deque[Batch]()
        try:
            from brainflow import BoardShim, BrainFlowError, BrainFlowInputParams
        except ImportError as error:
            raise MyospikeError(
                "--source brainflow needs the BrainFlow package: pip install 'myospike[brainflow]'."
            ) from error
        name, *settings = choice.split(",")
        pairs, settings = "pairs" in settings, [own for own in settings if own != "pairs"]
        self.name, self._error = f"BrainFlow's {name}", BrainFlowError
        parameters = BrainFlowInputParams()
        for key, _, value in (setting.partition("=") for setting in settings):
            if key not in vars(parameters):
                known = ", ".join(vars(parameters))
                raise MyospikeError(f"BrainFlow has no parameter {key!r}. It has: {known}.")
            if key == "master_board":
                parameters.master_board = _identifier(value)
            elif isinstance(getattr(parameters, key), int) and not value.isdecimal():
                raise MyospikeError(f"BrainFlow's {key} must be a whole number, not {value!r}.")
            else:
                setattr(parameters, key, type(getattr(parameters, key))(value))
        BoardShim.disable_board_logger()
        try:
            self._board = BoardShim(_identifier(name), parameters)
            kind = self._board.get_board_id()
            described = BoardShim.get_board_descr(kind)
            try:
                self._channels = described.get("emg_channels") or BoardShim.get_exg_channels(kind)
            except BrainFlowError:
                raise MyospikeError(f"{self.name} has no EMG channels.") from None
            self.rate_hz, self.units = described["sampling_rate"], ("uV",) * len(self._channels)
            self._counter, self._step = described.get("package_num_channel"), _STEPS.get(kind)
            self._count: float | None = None
            commands = _as_pairs(self.name, self._board.board_id) if pairs else []
            self._board.prepare_session()
            for command in commands:
                self._board.config_board(command)
            self._board.start_stream()
        except BrainFlowError as error:
            raise MyospikeError(
                f"Cannot start {self.name}: {error}. Its parameters follow its name, as in "
                "brainflow:cyton,serial_port=/dev/ttyUSB0 or "
                "brainflow:playback,file=day.csv,master_board=synthetic."
            ) from error

    def read(self, wait_s: float) -> Batch:
        """Gives what has arrived."""
        if not self._batches:
            try:
                if not self._board.get_board_data_count():
                    time.sleep(min(wait_s, 0.002))
                self._batches += self._cut(self._board.get_board_data())
            except self._error as error:
                time.sleep(wait_s)
                return Batch(np.zeros((0, 0)), absent=f"{self.name} cannot be read ({error})")
        return self._batches.popleft()

    def _cut(self, table: Floats) -> list[Batch]:
        """A few lost packets are bridged, with a notice. More are a fault."""
        rows, batches, start = table[self._channels].T, [], 0
        if self._step and len(rows):
            counts = table[self._counter]
            before = counts[0] - self._step if self._count is None else self._count
            lost = (np.diff(counts, prepend=before) - self._step) % _WRAP // self._step
            self._count = counts[-1]
            for row in np.flatnonzero(lost).tolist():
                words = f"{lost[row]:.0f} sample(s) were lost"
                if lost[row] > LONGEST_S * (self.rate_hz or 0):
                    batches.append(Batch(rows[start:row], words))
                    start = row
                elif not self._told:
                    self._told = True
                    text = f"From {self.name}, {words}. Such short gaps are bridged."
                    self._notify(Notice("lost_samples", text))
        return [*batches, Batch(rows[start:])]

    def close(self) -> None:
        """Ends the stream."""
        with suppress(self._error):
            self._board.release_session()


def _as_pairs(name: str, kind: int) -> list[str]:
    """Each channel on, at a gain of 24, in the bias, and not joined to the shared reference."""
    if kind not in _STEPS:
        raise MyospikeError(f"`pairs` is for a Cyton, with or without a Daisy, not for {name}.")
    return [f"x{channel}060100X" for channel in "12345678" + "QWERTYUI" * (kind == _DAISY)]


def _identifier(name: str) -> int:
    from brainflow import BoardIds

    known = {
        b.name.lower().removesuffix("_board"): b.value for b in BoardIds if b.name != "NO_BOARD"
    }
    known |= {"playback": known["playback_file"]}
    spelled = known | {str(number): number for number in known.values()}
    key = (name[:1] + name[1:].replace("-", "_")).lower().removesuffix("_board")
    if key not in spelled:
        raise MyospikeError(f"BrainFlow has no board {name!r}. It has: {', '.join(sorted(known))}.")
    return int(spelled[key])
