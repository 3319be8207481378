"""From a design to a bitstream. Both halves are cached by content."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from myospike.base import files
from myospike.base.errors import MyospikeError
from myospike.chip.boardfile import Board, load_board
from myospike_hw.ice40 import tools
from myospike_hw.ice40.boards import Top, platform_for
from myospike_hw.tables import Design

REQUIRED_MHZ = 24
_CELLS = {
    "lc": "ICESTORM_LC",
    "ebr": "ICESTORM_RAM",
    "dsp": "ICESTORM_DSP",
    "spram": "ICESTORM_SPRAM",
}
_ARCS_LEFT = re.compile(r"\| +\d+ +\d+ \| +(\d+)\|")  # after each round of 1,000 arcs
_STUCK_ROUNDS, _SEEDS = 4, 8
_LUCK = 1.2  # by which one placement of a design may be faster than another
_READING = (
    "read_rtlil top.il",
    # No block reads an address in the cycle that writes it (see tables.ports).
    # The frame queue is left out because its two ports have two clocks.
    "setparam -set COLLISION_X_MASK 1'1 t:$memrd_v2 *.queue/* %d",
)
_STEPS = "synth_ice40 -top top -device u -dffe_min_ce_use 3 -json top.json -run"
# The clock is slow and the chip is full, so ABC may trade 15% of the speed for cells.
_MAPPING = "&if -m {W} -R 15 -F 2 -A 4 -C 32; &mfs -a -e -W 5 -M 500"
_ABC = ["&scorr; &sweep; &synch2 -K 6 -C 500", _MAPPING, *["&st; &dch -C 500", _MAPPING] * 3]
_SYNTHESIS = (
    f'scratchpad -set abc9.script "+{"; ".join(_ABC)}"',
    f"{_STEPS} :coarse",
    # Short comparisons and sums take fewer cells as plain logic than on a carry chain.
    "opt -nodffe -nosdff; wreduce; techmap t:$lt t:$le t:$gt t:$ge %% r:A_WIDTH<=12 %i",
    f"{_STEPS} coarse:map_gates",
    "techmap t:$alu r:Y_WIDTH<=5 %i",
    f"{_STEPS} map_gates:",
)


@dataclass(frozen=True)
class Sources:
    """A design on a board, as the tools read it."""

    rtlil: str
    pins: str
    package: str

    @classmethod
    def of(cls, design: Design, board: Board | str) -> "Sources":
        """Elaborates a design."""
        board = load_board(board)
        plan = platform_for(design, board).prepare(Top(design, board), emit_src=False)
        return cls(plan.files["top.il"], plan.files["top.pcf"], board.package)


@dataclass(frozen=True)
class Bitstream:
    """A bitstream that fits and meets timing, with the evidence."""

    binary: bytes
    log: bytes
    report: dict[str, Any]


def synthesise(sources: Sources, *preparation: str) -> Path:
    """Gives the netlist, as yosys's JSON. Any ``preparation`` runs just before the synthesis."""
    commands = (*_READING, *preparation, *_SYNTHESIS)

    def make(folder: Path) -> None:
        (folder / "top.il").write_text(sources.rtlil)
        tools.yosys(folder, *commands)

    key = [sources.rtlil, *commands, tools.versions()]
    return files.cached("netlist", key, make) / "top.json"


def build(
    design: Design, board: Board | str, seed: int = 1, required_mhz: float = REQUIRED_MHZ
) -> Bitstream:
    """Places and routes a design, and refuses one that is too slow.

    If this seed's placement cannot be routed, or is a little too slow, the next seeds are tried.
    """
    sources = Sources.of(design, board := load_board(board))
    for own in range(seed, seed + _SEEDS):
        with suppress(_UnluckyError):
            return _placed(sources, board.name, own, required_mhz)
    raise MyospikeError(
        f"Routing or timing failed with the seeds {seed} to {seed + _SEEDS - 1}: the FPGA is too "
        f"full. Try --seed {seed + _SEEDS}, or a smaller model."
    )


class _UnluckyError(Exception):
    """Another placement may do: this one is a little slow, or the router never finishes it."""


def _watch_router(log: Path) -> None:
    """Goes by the router's own rounds, not by time, so that every machine takes the same seed."""
    left = _ARCS_LEFT.findall(log.read_text()) if log.exists() else []
    if any(len(set(left[n - _STUCK_ROUNDS : n])) == 1 for n in range(_STUCK_ROUNDS, len(left) + 1)):
        raise _UnluckyError


def _nextpnr(sources: Sources, options: str) -> tuple[Path, dict[str, Any], dict[str, Any]]:
    """Gives the folder of a run, its report, and the cells that it used."""
    netlist = synthesise(sources).read_text()
    arguments = (
        f"--up5k --package {sources.package} --json top.json --pcf top.pcf {options} "
        "--report report.json --log nextpnr.log --quiet"
    )

    def make(folder: Path) -> None:
        (folder / "top.json").write_text(netlist)
        (folder / "top.pcf").write_text(sources.pins)
        watch = partial(_watch_router, folder / "nextpnr.log")
        tools.run("nextpnr", folder, *arguments.split(), watch=watch)
        (folder / "top.json").unlink()
        if "--asc" in options:
            tools.run("icepack", folder, "top.asc", "top.bin")
            (folder / "top.asc").unlink()

    folder = files.cached("bitstream", [netlist, sources.pins, arguments, tools.versions()], make)
    found = json.loads((folder / "report.json").read_text())
    used = {name: found["utilization"][cell]["used"] for name, cell in _CELLS.items()}
    return folder, found, used


def cells(design: Design, board: Board | str) -> dict[str, int]:
    """The cells that a build would report, in the seconds that it takes to pack them."""
    return _nextpnr(Sources.of(design, board), "--pack-only")[2]


def _placed(sources: Sources, board: str, seed: int, required_mhz: float) -> Bitstream:
    options = f"--asc top.asc --seed {seed} --freq 30 --timing-allow-fail"
    folder, found, report = _nextpnr(sources, options)
    # Going on after a missed --freq also makes a warning of this, which no slower clock cures.
    if "Hold/min time violation" in (folder / "nextpnr.log").read_text():
        raise MyospikeError(
            f"Timing failed: a hold time is violated. Try another --seed. The path is in "
            f"{folder / 'nextpnr.log'}."
        )
    fmax_mhz = min(clock["achieved"] for clock in found["fmax"].values())
    if fmax_mhz < required_mhz <= fmax_mhz * _LUCK:
        raise _UnluckyError
    if fmax_mhz < required_mhz:
        raise MyospikeError(
            f"Timing failed: the design reaches {fmax_mhz:.1f} MHz, and {required_mhz:g} MHz is "
            f"required. The critical path is in {folder / 'nextpnr.log'}."
        )
    report |= {"fmax_mhz": round(fmax_mhz, 2), "board": board, "seed": seed}
    return Bitstream(
        (folder / "top.bin").read_bytes(), (folder / "nextpnr.log").read_bytes(), report
    )
