"""How a build's parts make its signature, its settings and its memories' numbers."""

from dataclasses import dataclass

from myospike.chip import layout
from myospike.chip.capacity import Capacity
from myospike_sim.random_models import example


@dataclass(frozen=True)
class Extended(Capacity):
    one: bool = False
    other: int = 0

    @property
    def memories(self):
        return super().memories | dict.fromkeys(range(15, 15 + self.other), (layout.HAND_ROW, 1))


def test_a_part_with_no_field_changes_only_the_signatures_of_the_builds_that_have_it():
    plain = Capacity.of(example())
    choices = [{}, {"one": True}, {"other": 1}, {"other": 2}, {"one": True, "other": 1}]
    signatures = [Extended(**vars(plain), **choice).signature for choice in choices]
    assert signatures[0] == plain.signature
    assert len(set(signatures)) == len(choices)
    assert max(signatures) < 1 << 64


def test_a_new_part_may_have_more_settings_than_the_first_row_holds(monkeypatch):
    plain = Capacity.of(example())
    released, extended = plain.signature, Extended(**vars(plain), one=True)
    signatures = {extended.signature}
    for width in (100, 101):
        monkeypatch.setitem(layout.PART_SETTINGS, "one", {"wide": width})
        assert extended.settings.pack(wide=1) == 1 << layout.SETTINGS.bits
        assert extended.memories[layout.Memory.SETTINGS][0].words == 32
        assert Extended(**vars(plain)).signature == released
        signatures.add(extended.signature)
    assert len(signatures) == 3


def test_another_layout_of_the_settings_changes_every_signature(monkeypatch):
    released = Capacity.of(example()).signature
    monkeypatch.setitem(layout.SETTINGS.fields, "rate", 12)
    assert Capacity.of(example()).signature != released


def test_new_memories_take_the_numbers_that_their_build_leaves_free():
    plain = Capacity.of(example())
    numbers = Extended(**vars(plain), other=3).numbers
    assert {memory: numbers[memory] for memory in plain.memories} == {m: m for m in plain.memories}
    assert len(set(numbers.values())) == len(plain.memories) + 3
    assert max(numbers.values()) < 16
