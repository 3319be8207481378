"""Writing a block as Verilog."""

from pathlib import Path
from typing import Any

from amaranth import Const, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

from myospike import files
from myospike_hw.ice40 import tools


def to_rtlil(block: wiring.Component, name: str = "top", platform: Any = None) -> str:
    """Elaborates a block, with ports named like ``samples_valid``."""
    ports = {
        "_".join(map(str, path)): (Value.cast(value), None)
        for path, _, value in block.signature.flatten(block)
        if not isinstance(value, Const)  # not a stream's constant ready
    }
    return str(rtlil.convert(block, name=name, platform=platform, ports=ports, emit_src=False))


def convert(sources: dict[str, str], *commands: str) -> str:
    """Gives the Verilog that yosys holds after these commands on these files."""

    def make(folder: Path) -> None:
        for name, text in sources.items():
            (folder / name).write_text(text)
        tools.yosys(folder, *commands, "write_verilog -norename -noattr out.v")

    key = [*sources.values(), *commands, tools.versions()]
    return (files.cached("verilog", key, make) / "out.v").read_text()


def to_verilog(block: wiring.Component, name: str) -> str:
    """A block as portable Verilog, with its hierarchy."""
    commands = (
        "read_rtlil top.il",
        "delete *.weights/t:$meminit_v2",
        "proc -nomux -norom",
        "memory_collect",
        "opt_clean",
    )
    return convert({"top.il": to_rtlil(block, name)}, *commands)
