"""Lines of text, from a serial port or from standard input."""

import codecs
import io
import os
import queue
import re
import stat
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import serial

from myospike.base.errors import MyospikeError
from myospike.base.notices import Notice, Notify
from myospike.base.options import LAYOUT
from myospike.base.text import encoding_of
from myospike.recordings.query import Query
from myospike.recordings.remembered import as_remembered
from myospike.recordings.stream import Stream, Stretch
from myospike.sources.base import Batch, Source

BAUD = 115_200  # unless the port's name ends in another, as in /dev/ttyACM0@921600
_LONGEST = 1 << 14  # letters in a line
_READ_BYTES, _READS_AHEAD = 1 << 16, 64
_SPELL_S = 0.3  # of waiting for a pipe, after which its pace is judged
# Times its rate, above which a pipe is a recording: line by line, or in blocks of over a second.
_REPLAY, _REPLAY_IN_BLOCKS = 20, 2
_FEWEST_BYTES, _TELLING_BYTES = 100, 4096  # that show whether it is text
_CONTROL = re.compile(rb"[\1-\10\16-\32\34-\37]")  # a tenth of random bytes, and none of text
_UTF16 = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_OPENING_BYTES = 1 << 24  # of a file, which are read as one table
_FEWEST_LINES, _ENOUGH_LINES, _MOST_LINES = 8, 100, 700
_OPENING_S, _ENVELOPE_S = 0.5, 1.4  # after which fewer lines will do
_NOTHING = np.zeros((0, 0), np.float32)


class Lines(Source):
    """Gathers the first lines until they show a table, and then gives each sample as it comes."""

    reads_options = True

    def __init__(
        self,
        name: str,
        receive: Callable[[float], bytes | None],
        options: Query,
        notify: Notify,
        *,
        timed: bool = True,
        replayed: bool = False,
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.name, self._receive, self.timed, self.replayed = name, receive, timed, replayed
        self._options, self._notify, self._now_s = options, notify, now_s
        self.heeds = timed
        self._opening, self._since_s, self._tried = bytearray(), np.inf, 0
        self._stream: Stream | None = None
        self._batches: deque[Batch] = deque()
        self._partial, self._number, self._ended = "", 1, False
        self._waited_s, self._spells, self._counts = 0.0, 0, list[int]()  # lines in each read
        self._unread = b""  # the latest bytes, since the last sample

    def read(self, wait_s: float) -> Batch:
        """Gives the samples up to the next damaged line or long gap."""
        if not (self._batches or self._ended):
            data = self._next(wait_s)
            if not self._stream:
                self._open(data)
            elif lines := self._cut(data):
                first, self._number = self._number, self._number + len(lines)
                self._add(found := self._stream.more(lines, first), lines, first)
                if any(stretch.restarts for stretch in found):
                    text = f"Samples are lost near line {first:,}. What follows starts afresh."
                    self._notify(Notice("gap", text, line=first))
        if self._batches:
            return self._batches.popleft()
        return Batch(_NOTHING, ended=self._ended, absent=self._absent())

    def _absent(self) -> str:
        """Says so if the bytes that come cannot be lines of numbers."""
        own, wide = self._unread, self._opening.startswith(_UTF16)
        text = wide or 30 * len(_CONTROL.findall(own)) < len(own)
        if len(own) < _FEWEST_BYTES or (text and _count_lines(own) and re.search(rb"\d", own)):
            return ""
        return (
            f"bytes come from {self.name}, but they are not lines of numbers. Have it print text, "
            "not binary packets, and give a port's baud rate as in serial:PORT@9600"
        )

    def _next(self, wait_s: float) -> bytes:
        start_s, data = self._now_s(), self._receive(wait_s)
        self._ended, data = data is None, data or b""
        self._unread = (self._unread + data)[-_LONGEST:]
        if self.timed and self.replayed:
            self._judge_pace(self._now_s() - start_s, _count_lines(data))
        return data

    def _judge_pace(self, waited_s: float, count: int) -> None:
        """A pipe is live for good once it has come at a device's pace.

        Only the time spent waiting counts, since this computer may be slow. The first spell does
        not, since it holds whatever was sent while this program started.
        """
        self._counts += [count] * bool(count)
        self._waited_s += waited_s * bool(self._spells or sum(self._counts) >= _FEWEST_LINES)
        if self._waited_s >= _SPELL_S and self._counts:
            rate_hz = self.rate_hz or self._options.usual_hz or 1000
            times = _REPLAY_IN_BLOCKS if max(self._counts) > rate_hz else _REPLAY
            self.replayed = not self._spells or sum(self._counts) > times * rate_hz * self._waited_s
            self._waited_s, self._spells, self._counts = 0, self._spells + 1, []

    def _open(self, data: bytes) -> None:
        """What may be a recording is read ahead."""
        self._opening += data
        judged = self._spells > 1 or self._waited_s >= _SPELL_S
        if self.replayed and not (self._ended or judged or len(self._opening) >= _OPENING_BYTES):
            return
        if reason := self._absent():  # a few such bytes may be a boot loader's
            if self._ended or len(self._opening) >= _TELLING_BYTES:
                raise MyospikeError(f"{reason[0].upper()}{reason[1:]}.")
            return
        count = _count_lines(self._opening)
        if count >= _FEWEST_LINES:
            self._since_s = min(self._since_s, self._now_s())
        waited = self._now_s() - self._since_s > _OPENING_S and count > 1.2 * self._tried
        if self._ended or waited or count >= self._tried + _ENOUGH_LINES:
            self._tried = count
            self._begin(last_try=self._ended or count >= _MOST_LINES)

    def _begin(self, *, last_try: bool) -> None:
        encoding = encoding_of(io.BytesIO(self._opening), self._options.encoding)
        decoder = codecs.getincrementaldecoder(encoding)("replace")
        self._decoder, self._partial = io.IncrementalNewlineDecoder(decoder, True), ""
        lines, known = self._cut(bytes(self._opening)), self._options.known_channels
        notices: list[Notice] = []
        try:
            if not any(map(str.strip, lines)):
                raise MyospikeError(f"{self.name} ended with no line of numbers.")
            stream = self._understood(lines, notices.append)
        except MyospikeError:
            if last_try:
                raise
            return
        # A greeting may look like a few samples, and a clock shows only in many.
        found = stream.opening
        misfit = known and len(known) != len(found.channels)
        if not last_try and len(found) < (_ENOUGH_LINES / 2 if misfit else _FEWEST_LINES):
            return
        # For a moment, an envelope may only rise or lie still, as a clock or a marker does.
        dropped = len(re.findall(r"[\d.]+", lines[-1])) > len(found.channels) != len(known)
        smooth = (np.abs(np.diff(own := found.signal, axis=0)) <= own.std(axis=0) / 2).all()
        if dropped and smooth and not last_try and self._now_s() - self._since_s < _ENVELOPE_S:
            return
        self._stream, self._number, self._opening = stream, len(lines) + 1, bytearray()
        self.labelled = stream.labelled and (self._ended or not self.timed)
        self.channels, self.units, self.rate_hz = found.channels, found.units, found.rate_hz
        self.knows_rate, self.timed = stream.has_clock, self.timed and not self._ended
        for notice in notices:
            self._notify(notice)
        self._add(stream.first, lines, 1)

    def _understood(self, lines: list[str], notify: Notify) -> Stream:
        def read(query: Query, tell: Notify) -> Stream:
            return Stream(self.name, lines, query, tell, whole=self._ended)

        return as_remembered(self._options, read, lambda own: [own.opening], notify, LAYOUT)

    def _cut(self, data: bytes) -> list[str]:
        *whole, rest = (self._partial + self._decoder.decode(data, self._ended)).split("\n")
        self._partial = "" if self._ended else rest if len(rest) < _LONGEST else "?"
        return [f"{line}\n" for line in whole + [rest] * bool(self._ended and rest)]

    def _add(self, found: Sequence[Stretch], lines: Sequence[str], first: int) -> None:
        self._unread = b"" if found else self._unread
        for rows, restarts, damaged in found:
            shown = (
                lines[damaged - first][:40].strip() if first <= damaged < first + len(lines) else ""
            )
            damage = f"line {damaged:,} is not a sample: {shown!a}" if damaged else ""
            self._batches.append(Batch(rows, damage, restarts=restarts))


def _count_lines(data: bytes | bytearray) -> int:
    return max(data.count(b"\n"), data.count(b"\r"))


def standard_input(options: Query, notify: Notify) -> Lines:
    """A pipe, a file or a terminal. Only its pace says whether it is live."""
    descriptor = sys.stdin.fileno()
    timed = not stat.S_ISREG(os.fstat(descriptor).st_mode)
    receive = _behind(descriptor) if timed else lambda _: os.read(descriptor, _READ_BYTES) or None
    return Lines("standard input", receive, options, notify, timed=timed, replayed=True)


def _behind(descriptor: int) -> Callable[[float], bytes | None]:
    """Reads in a thread, since on Windows nothing can wait for a pipe for a limited time."""
    pieces: queue.Queue[bytes] = queue.Queue(_READS_AHEAD)

    def work() -> None:
        with suppress(OSError):
            while piece := os.read(descriptor, _READ_BYTES):
                pieces.put(piece)
        pieces.put(b"")

    def receive(wait_s: float) -> bytes | None:
        try:
            own = [pieces.get(timeout=wait_s), *(pieces.get() for _ in range(pieces.qsize()))]
        except queue.Empty:
            return b""
        if not own[-1]:
            pieces.put(b"")  # the end, for the next call too
        return b"".join(own) or None

    threading.Thread(target=work, daemon=True).start()
    return receive


class SerialPort(Lines):
    """A microcontroller that prints a line for each sample. It may be unplugged for a while."""

    def __init__(self, name: str, options: Query, notify: Notify) -> None:
        path, _, baud = name.partition("@")
        try:
            self._port = serial.Serial(path, int(baud or BAUD), timeout=0.02)
        except (OSError, ValueError) as error:
            raise MyospikeError(f"Cannot open the port {name}: {error}") from error
        super().__init__(path, self._take, options, notify)

    def _take(self, wait_s: float) -> bytes:
        port = self._port
        try:
            if not port.is_open:
                time.sleep(wait_s)
                port.open()
            return bytes(port.read(max(port.in_waiting, wait_s > 0)))
        except OSError:
            self.close()
            return b""

    def _absent(self) -> str:
        gone = f"{self.name} is unplugged. It is taken up again when it is back"
        return super()._absent() if self._port.is_open else gone

    def close(self) -> None:
        """Frees the port."""
        with suppress(OSError):
            self._port.close()
