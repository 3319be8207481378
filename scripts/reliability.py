"""Measures the figures of docs/reliability.md: ``python scripts/reliability.py DATA [SECTION...]``

Any difference, hang or wrong decision ends the run with the seed that caused it.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import full_size
import mutate
import numpy as np
from campaigns import faults, networks, recordings, stillness, wearing
from measuring import command_line

from myospike.api import read_recordings
from myospike.chip.timing import CLOCKS
from myospike.model.modelfile import load_chip_model
from myospike_sim import random_models


def seeded(trial: Callable[[int], None], count: int) -> None:
    """Runs the trials, and names the seed of one that fails."""
    for seed in range(count):
        try:
            trial(seed)
        except Exception as error:
            error.add_note(f"The seed was {seed}.")
            raise


def random_networks(data: Path, short: bool) -> Iterator[str]:
    kinds = [*networks.KINDS]
    count = len(kinds) if short else 1000
    seeded(lambda seed: networks.trial(kinds[seed % len(kinds)], 1000 + seed), count)
    yield f"{count:,} networks of {len(kinds)} kinds: no difference"


def injected_faults(data: Path, short: bool) -> Iterator[str]:
    """Every fault meets a hand; a fifth as many more try each clock with none."""
    deck, moves = list(Counter(faults.FAULTS).elements()), 0
    for setups, count in ((stillness.KINDS, 10_000), (CLOCKS, 2000)):
        count //= 100 if short else 1

        def trial(seed: int, setups: Sequence[str] = setups) -> None:
            nonlocal moves
            fault = deck[37 * (seed // len(setups)) % len(deck)]
            moves += faults.trial(fault, 1000 + seed, setups[seed % len(setups)])

        seeded(trial, count)
        yield f"{count:,} faults on {', '.join(setups)}: no hang, no wrong decision"
    yield f"{moves:,} moves of a motor, each on a valid decision"


def worn(data: Path, short: bool) -> Iterator[str]:
    """On a board with a button and a hand."""
    boards, each = (1, 10) if short else (10, 100)
    old, new = np.sum([wearing.cuts(np.random.default_rng(n), each) for n in range(boards)], axis=0)
    yield f"{old + new:,} power cuts: the old calibration {old} times, and the new {new}"
    count = len(wearing.FAULTS) * (1 if short else 20)
    seeded(
        lambda seed: wearing.trial(wearing.FAULTS[seed % len(wearing.FAULTS)], 1000 + seed), count
    )
    yield f"{count} faults in calibration, sleep and at an electrode: the hand held still"


def hour(data: Path, short: bool) -> Iterator[str]:
    model = load_chip_model("db5-stream")
    signal = np.concatenate([r.signal for r in read_recordings([data / "ninapro-db5"])])
    count = round((30 if short else 3600) * model.input.rate_hz)
    samples = model.input.convert(signal.take(np.arange(count), axis=0, mode="wrap"))
    decisions = recordings.endure(model, samples)
    yield f"{count:,} samples, none lost; {decisions:,} decisions, all exact"


def netlists(data: Path, short: bool) -> Iterator[str]:
    for name in ["db5-stream"] if short else full_size.NAMES:
        model, recording = full_size.full_size(name)
        count = max((model.period + 3 * model.hop) * model.decimation, 80)
        samples = model.input.convert(recording.signal[:count])
        lessons = (
            random_models.lessons(np.random.default_rng(0), model, count) if model.head else None
        )
        yield f"{name}: {recordings.netlist(model, samples, lessons)} decisions, all exact"


def mutations(data: Path, short: bool) -> Iterator[str]:
    yield from islice(mutate.run(), 2 if short else None)


def main() -> None:
    """Prints each section's result."""
    sections = random_networks, injected_faults, worn, hour, netlists, mutations
    short = {"action": "store_true", "help": "a few trials of each"}
    given = command_line(__doc__, sections, {"--short": short})
    for name, section in given.sections.items():
        start = time.monotonic()
        for line in section(given.data, given.short):
            print(f"{name}: {line}", flush=True)
        print(f"{name}: took {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
