"""The simulated chip behind a pseudo-terminal, so that a host cannot tell it from a board."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

from myospike.chip import image
from myospike.model import Model
from myospike_hw.tables import Design
from myospike_sim import sources, verilator
from myospike_sim.runner import run_bench


@contextmanager
def simulated_port(model: Model, flash: bytes | None = None) -> Iterator[str]:
    """Gives the name of a serial port, with this model's image in the flash behind it."""
    simulator = verilator.for_cocotb(sources.of_board(Design.of(model), "icebreaker"))
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(1) as pool:
        folder = Path(name)
        (folder / "flash.bin").write_bytes(image.flash_image(model) if flash is None else flash)
        bench = pool.submit(run_bench, simulator, "terminal", folder)
        try:
            while not (folder / "port").is_symlink() and not wait([bench], 0.05).done:
                pass
            if bench.done():
                bench.result()
            yield str((folder / "port").readlink())
        finally:
            (folder / "stop").touch()
        bench.result()
