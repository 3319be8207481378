"""Firmware for a calibration's arithmetic. ``myospike.golden.fitting`` specifies the result."""

from myospike.chip.firmware import record
from myospike.chip.firmware.assembler import CARRY, Assembler, Cell, Value, peek
from myospike.chip.firmware.machine import BLOCK, CARRIES, DRAFT, LEVELS, SQUARES, SUMS
from myospike.chip.layout import Memory
from myospike.model import Logarithmic, Model
from myospike.model import arithmetic as ar
from myospike.model.trials import WEAK, Contact

_COUNT = ar.MAX_MEANS  # in a block, after the features: the decisions that it has added up


class Fitting:
    """Routines that add up trials, and turn the sums into the draft of a record."""

    def __init__(self, asm: Assembler, model: Model) -> None:
        assert isinstance(model.encoder, Logarithmic)
        assert model.head
        assert model.calibration
        self._asm, self._model, self._encoder = asm, model, model.encoder
        self._settings = model.calibration
        self._features, self._sources = len(model.head.offsets), model.encoder.floors.size
        self._channels = len(model.input.channels)
        self._draft = {key: DRAFT + own.start for key, own in record.segments(model).items()}
        self.findings = asm.array([0] * (model.outputs - 1 + self._channels))
        self._grades, self._contacts = self.findings - 1, self.findings + model.outputs - 1
        self.block = asm.variable()  # of the class whose trial is under way
        self.refused = asm.variable()  # the first gesture that is not good, or 0
        self._high, self._low, self._divisor = asm.variables(3)
        self._first, self._end, self._one, self._other = asm.variables(4)

    @property
    def finding_count(self) -> int:
        """Of the grades, and then the contacts."""
        return self._model.outputs - 1 + self._channels

    def clear(self) -> None:
        """Empties the sums."""
        asm = self._asm
        with asm.sweep(self._model.outputs * BLOCK, SUMS, CARRIES) as places:
            for place in places:
                asm.set(place.target, 0)

    def add_decision(self) -> None:
        """Adds the features and the levels, as they are now, to the block's sums."""
        asm, count = self._asm, self._asm.variable()
        asm.set(count, self.block + _COUNT)
        asm.set(count.target, count.target + 1)
        for start, words in ((0, self._features), (LEVELS, self._sources)):
            asm.set(self._first, self.block + start)
            asm.set(self._end, self._first + words)
            asm.call(self._add_run)

    def _add_run(self) -> None:
        """Samples wait meanwhile, so this loop has no counter of its own."""
        asm, place, high = self._asm, self._first, self._asm.variable()
        asm.label(again := object())
        asm.set(place.target, peek(place) + place.target)
        with asm.when(CARRY):
            asm.set(high, place + (CARRIES - SUMS))
            asm.set(high.target, high.target + 1)
        asm.set(place, place + 1)
        asm.jump(again, Value([]) ^ self._end)

    def _divide(self) -> None:
        """Leaves the quotient of the high and low words in the low one."""
        asm, high, low = self._asm, self._high, self._low
        with asm.sweep(16):
            asm.set(high, high + high)
            asm.set(low, low + low)
            with asm.when(CARRY):
                asm.set(high, high + 1)
            with asm.when(high >= self._divisor):
                asm.set(high, high - self._divisor)
                asm.set(low, low + 1)

    def _shifted(self, value: Value, bits: int, high: Value | int = 0, among: int = 1) -> Cell:
        self._asm.set(self._low, value)
        self._asm.set(self._high, high)
        self._asm.set(self._divisor, among << bits)
        self._asm.call(self._divide)
        return self._low

    def _to_means(self) -> None:
        """Divides the block's sums by their count, in place."""
        asm = self._asm
        asm.set(self._divisor, self.block + _COUNT)
        asm.set(self._divisor, self._divisor.target)
        for start, words in ((0, self._features), (LEVELS, self._sources)):
            first = self.block + start
            with asm.sweep(words, first, first + (CARRIES - SUMS)) as (low, high):
                asm.set(self._low, low.target)
                asm.set(self._high, high.target)
                asm.call(self._divide)
                asm.set(low.target, self._low)

    def _limit(self, cell: Cell, most: int) -> None:
        with self._asm.when(cell >= most):
            self._asm.set(cell, most)

    def set_floors(self) -> None:
        """From the sums of rest, in the first block."""
        asm, encoder, settings = self._asm, self._encoder, self._settings
        asm.call(self._to_means)
        if encoder.comb:
            self._screen()
        inputs = [asm.array((self._contacts + own.T.ravel()).tolist()) for own in encoder.inputs]
        watched = encoder.watched.T.ravel()
        starts = SUMS + LEVELS, self._draft[Memory.SOURCES], self._draft[Memory.MONITOR]
        masks, (floor, rest, contact) = asm.array((watched * ar.LOG_MAX).tolist()), asm.variables(3)
        with asm.sweep(self._sources, *starts, masks, *inputs) as (level, row, watch, mask, *own):
            asm.set(floor, self._shifted(level.target, ar.FLOOR_SHIFT))
            with asm.when(floor < settings.lowest):
                asm.set(floor, settings.lowest)
            self._limit(floor, ar.FLOOR_MAX - 1)
            asm.set(rest, level.target & mask.target)
            with asm.when(rest < encoder.least_watched):
                asm.set(rest, 0)
            for channel in own:
                asm.set(contact, channel.target)
                with asm.when(contact.target):
                    asm.set(floor, ar.FLOOR_MAX)
                    asm.set(rest, 0)
            asm.set(row.target, (row.target & ~ar.FLOOR_MAX) + floor)
            asm.set(watch.target, (watch.target & ~ar.LOG_MAX) + rest)
        left_out, bit = asm.variable(self._draft[Memory.SETTINGS]).target, asm.variable()
        asm.set(left_out, 0)
        asm.set(bit, 1)
        with asm.sweep(self._channels, self._contacts) as (contact,):
            with asm.when(contact.target):
                asm.set(left_out, left_out + bit)
            asm.set(bit, bit + bit)

    def _screen(self) -> None:
        asm, bands, most = self._asm, len(self._encoder.floors), self._channels // 2 + 1
        contact, louder, quieter = asm.variables(3)
        asm.set(contact, self._contacts)
        with asm.sweep(self._channels, SUMS + LEVELS, step=bands) as (own,):
            asm.set(louder, 0)
            asm.set(quieter, 0)
            with asm.sweep(self._channels, SUMS + LEVELS, step=bands) as (other,):
                with asm.when(other.target - ar.FAINTER + 256 - own.target >= 256):
                    asm.set(louder, louder + 1)
                with asm.when(own.target - ar.NOISIER + 256 - other.target >= 256):
                    with asm.when(other.target >= ar.DEAD_LEVEL):
                        asm.set(quieter, quieter + 1)
            with asm.when(quieter >= most):
                asm.set(contact.target, Contact.NOISY)
            for flat in (louder >= most, own.target < ar.DEAD_LEVEL):
                with asm.when(flat):
                    asm.set(contact.target, Contact.FLAT)
            asm.set(contact, contact + 1)

    def set_readout(self) -> None:
        """Sets the weights and the speeds of the classes that had trials, and grades them all."""
        asm, row, speed = self._asm, *self._asm.variables(2)
        asm.call(self._tabulate_squares)
        asm.set(self.block, SUMS)
        asm.set(row, self._draft[Memory.WEIGHTS])
        asm.set(speed, self._draft[Memory.DETAILS] - record.SPEED_WORDS)
        with asm.sweep(self._model.outputs, self._grades) as (grade,):
            asm.set(count := asm.variable(), self.block + _COUNT)
            with asm.when(count.target):
                asm.call(self._to_means)
                with asm.sweep(self._features, row, self.block) as (weight, mean):
                    asm.set(weight.target, mean.target + mean.target)
                length = self._squared(row, record.offsets_address(self._model))  # which are 0
                asm.set(weight.target, (length ^ -1) + 1)
                with asm.when(self.block ^ SUMS):
                    self._set_speed(speed, grade)
            asm.set(self.block, self.block + BLOCK)
            asm.set(row, row + (self._features + 1))
            asm.set(speed, speed + record.SPEED_WORDS)
        if self._model.steady:
            self._blend_speeds()
        if lean := self._settings.lean:
            bias = asm.variable(self._draft[Memory.WEIGHTS] + self._features).target
            with asm.when(asm.variable(SUMS + _COUNT).target):
                asm.set(bias, bias + lean)
        self._grade()

    def _set_speed(self, speed: Cell, grade: Cell) -> None:
        asm, (total, above, low, high, place) = self._asm, self._asm.variables(5)
        steady, octave = self._model.steady, place
        for cell in (total, octave)[: 1 + steady]:
            asm.set(cell, 0)
        asm.set(grade.target, WEAK)
        starts = self.block + LEVELS, self._draft[Memory.SOURCES]
        with asm.sweep(self._sources, *starts) as (level, row):
            asm.set(above, row.target & ar.FLOOR_MAX)
            asm.set(above, above + above)
            asm.set(above, level.target - above)
            with asm.when(CARRY):
                self._limit(above, self._encoder.spikes << ar.SPIKE_SHIFT)
                asm.set(total, total + above)
                with asm.when(above >= self._settings.lift):
                    asm.set(grade.target, 0)
                if steady:
                    self._limit(above, 1 << ar.LOG_FRACTION)
                    asm.set(octave, octave + above)
        if steady:
            asm.set(total, total - octave)
            self._per_hop(low, total, 2)
            self._per_hop(high, octave, 1)
            asm.set(total, self._shifted(high, 2) + high + 1)
        else:
            self._per_hop(low, total, 3)
            asm.set(total, self._shifted(low, 1) + low + 1)
        self._store_speed(speed, low, total, high, place)

    def _store_speed(self, speed: Cell, low: Cell, span: Cell, high: Cell, place: Cell) -> None:
        asm = self._asm
        asm.set(high, self._shifted(low, 16 - ar.SPEED_BITS))
        with asm.sweep(ar.SPEED_BITS):
            asm.set(low, low + low)
        for offset, word in enumerate((low, high, span)):
            asm.set(place, speed + offset)
            asm.set(place.target, word)

    def _blend_speeds(self) -> None:
        """Takes each new range halfway to the mean of them all."""
        asm, gestures, bits = self._asm, self._model.outputs - 1, ar.SPEED_BITS
        starts = range(self._draft[Memory.DETAILS], self._draft[Memory.DETAILS] + 3)
        lows, spans, count, low, span, *spare = asm.variables(7)
        for cell, first in ((lows, 1), (spans, 1), (count, SUMS + _COUNT)):
            asm.set(cell, first)
        with asm.sweep(gestures, *starts, step=record.SPEED_WORDS) as (own, upper, width):
            asm.set(lows, self._shifted(own.target, bits, upper.target, gestures) + lows)
            asm.set(spans, self._shifted(width.target, 0, 0, gestures) + spans)
        with asm.sweep(gestures, *starts, step=record.SPEED_WORDS) as (own, upper, width):
            asm.set(count, count + BLOCK)
            with asm.when(count.target):
                asm.set(low, self._shifted(self._shifted(own.target, bits, upper.target) + lows, 1))
                asm.set(span, self._shifted(width.target + spans, 1))
                self._store_speed(own, low, span, *spare)

    def _per_hop(self, result: Cell, levels: Cell, shift: int) -> None:
        self._asm.set(result, 0)
        with self._asm.sweep(self._model.hop):
            self._asm.set(result, result + levels)
        self._asm.set(result, self._shifted(result, shift))

    def _tabulate_squares(self) -> None:
        """Of half of each even difference between two weights."""
        asm, (square, below) = self._asm, self._asm.variables(2)
        asm.set(square, 0)
        asm.set(below, SQUARES)
        with asm.sweep(ar.MEAN_MAX + 1, SQUARES, 1, step=2) as (above, odd):
            asm.set(above.target, square)
            asm.set(below.target, square)
            asm.set(square, square + odd)
            asm.set(below, below - 2)

    def _squared(self, one: Value | int, other: Value | int) -> Cell:
        """The squared distance between the means in two rows of weights."""
        self._asm.set(self._one, one)
        self._asm.set(self._other, other)
        self._asm.call(self._sum_squares)
        return self._low

    def _sum_squares(self) -> None:
        asm, (low, high, entry) = self._asm, self._asm.variables(3)
        asm.set(low, 0)
        asm.set(high, 0)
        with asm.sweep(self._features, self._one, self._other) as (one, other):
            asm.set(entry, one.target - other.target + SQUARES)
            asm.set(low, low + entry.target)
            with asm.when(CARRY):
                asm.set(high, high + 1)
        self._shifted(low, ar.FEATURE_FRACTION, high)

    def _grade(self) -> None:
        asm, gestures, size = self._asm, self._model.outputs - 1, self._features + 1
        rest, from_rest = self._draft[Memory.WEIGHTS], asm.array([0] * gestures)
        (one, other, reach), settings = asm.variables(3), self._settings
        asm.set(one, rest)
        with asm.sweep(gestures, from_rest) as (distance,):
            asm.set(one, one + size)
            asm.set(distance.target, self._squared(one, rest))
        asm.set(one, rest)
        asm.set(self.refused, 0)
        with asm.sweep(gestures, from_rest, self._grades + 1) as (near, grade):
            asm.set(one, one + size)
            asm.set(other, rest)
            if settings.least:
                with asm.when(near.target < settings.least):
                    asm.set(grade.target, WEAK)
            with asm.sweep(gestures, from_rest, 1) as (far, label):
                asm.set(other, other + size)
                with asm.when(~grade.target), asm.when(one ^ other):
                    share = self._shifted(near.target + far.target, settings.alike_shift)
                    asm.set(reach, share + settings.apart)
                    with asm.when(self._squared(one, other) < reach):
                        asm.set(grade.target, label)
            with asm.when(grade.target), asm.when(~self.refused):
                asm.set(self.refused, grade - self._grades)
