"""Breaks the gateware in one place at a time, in a copy, and sees whether the tests notice.

Only the tests near a mutation are run, so the share that is caught is a lower bound.
"""

import ast
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from myospike_sim.benches import network

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "hw" / "myospike_hw"
_NOT_GATEWARE = ("api", "verilog", "build", "tools", "program")
_SWAPS: dict[type, type] = {
    ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.Add: ast.Sub, ast.Sub: ast.Add,
    ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.Gt: ast.GtE, ast.GtE: ast.Gt, ast.Lt: ast.LtE,
    ast.LtE: ast.Lt, ast.LShift: ast.RShift, ast.RShift: ast.LShift,
}  # fmt: skip
_PATIENCE_S = 1200

_UNIT = "test_units.py::test_unit_equals_its_golden_model[{}]".format
_PROCESSOR, _BOARD = ["test_processor.py"], ["test_faults.py", "test_electrodes.py", "test_pins.py"]
# The first entry that a file's path starts with gives its tests, the quickest first.
_TESTS = {
    "encoder/delta": [_UNIT("encoder-delta"), *_PROCESSOR],
    "encoder/filters": [_UNIT("encoder-filters"), _UNIT("encoder-rectifier"), *_PROCESSOR],
    "encoder/scaler": [_UNIT("encoder-scaler"), "test_electrodes.py"],
    "encoder/spikes": [_UNIT("encoder-spikes"), *_PROCESSOR],
    "encoder": [_UNIT("encoder-rectifier"), _UNIT("encoder-cochlea"), *_PROCESSOR],
    "network/delay_line": [_UNIT("network-delay_lines"), *_PROCESSOR],
    **{
        f"network/{unit}": [_UNIT(f"network-{unit}"), *_PROCESSOR]
        for unit in network.BLOCKS
    },
    "network/weights": [*_PROCESSOR, "test_pins.py"],
    "network": _PROCESSOR,
    "readout/vote": [*(_UNIT(f"readout-{x}") for x in ("counts", "sums", "values")), *_PROCESSOR],
    "readout": [_UNIT("readout-learning_classes"), _UNIT("readout-learning_values"), *_PROCESSOR],
    "link/framing": [_UNIT("link-framer"), _UNIT("link-deframer"), *_BOARD],
    "ice40/dsp": [_UNIT("link-multiplier"), *_PROCESSOR],
    "link/ads": ["test_electrodes.py"],
    **dict.fromkeys(("processor", "pipeline", "tables", "interfaces"), _PROCESSOR + _BOARD),
    "": _BOARD,
}  # fmt: skip
# A mutation that cannot even be elaborated says nothing of the tests.
_REFUSED = re.compile(r"^\S*(amaranth|myospike_hw)/\S+\.py:\d+: in ", re.MULTILINE)


@dataclass(frozen=True)
class Mutation:
    """One expression of a file, and what replaces it."""

    path: Path
    node: ast.expr
    replacement: str

    def __str__(self) -> str:
        place = f"{self.path.relative_to(PACKAGE)}:{self.node.lineno}"
        return f"{place}  {ast.unparse(self.node)}  ->  {self.replacement}"

    def source(self) -> str:
        """The whole file, changed."""
        lines, node = self.path.read_bytes().split(b"\n"), self.node
        assert node.end_lineno
        before, after = (
            lines[node.lineno - 1][: node.col_offset],
            lines[node.end_lineno - 1][node.end_col_offset :],
        )
        lines[node.lineno - 1 : node.end_lineno] = [
            before + f"({self.replacement})".encode() + after
        ]
        return b"\n".join(lines).decode()


def _replacement(node: ast.AST) -> ast.expr | None:
    """Swaps an operator or a multiplexer's inputs, drops a negation, or flips a constant."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in _SWAPS:
            return ast.BinOp(left, _SWAPS[type(op)](), right)
        case ast.Compare(left, [op], others) if type(op) in _SWAPS:
            return ast.Compare(left, [_SWAPS[type(op)]()], others)
        case ast.UnaryOp(ast.Invert(), operand):
            return operand
        case ast.Call(ast.Name("Mux") as mux, [choice, first, second]):
            return ast.Call(mux, [choice, second, first], [])
        case ast.Call(ast.Attribute(value, "any" | "all" as name), []):
            return ast.Call(ast.Attribute(value, "all" if name == "any" else "any"), [], [])
        case ast.Call(ast.Attribute(_, "eq") as target, [ast.Constant(0 | 1 as bit)]):
            return ast.Call(target, [ast.Constant(1 - int(bit))], [])
    return None


def mutations() -> list[Mutation]:
    """Every mutation of the code that builds logic, in a seeded order."""
    found = []
    for path in sorted(p for p in PACKAGE.rglob("*.py") if p.stem not in _NOT_GATEWARE):
        functions = (
            n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.FunctionDef)
        )
        bodies = (
            s
            for f in functions
            if f.name not in ("__init__", "of", "ports", "_check")
            for s in f.body
            if not isinstance(s, ast.FunctionDef)
        )
        for node in dict.fromkeys(node for statement in bodies for node in ast.walk(statement)):
            if isinstance(node, ast.expr) and (replacement := _replacement(node)):
                found.append(Mutation(path, node, ast.unparse(replacement)))
    random.Random(0).shuffle(found)
    return found


def verdict(mutation: Mutation) -> str | None:
    """Gives "caught" or "SURVIVED", or None if the design no longer elaborates."""
    relative = mutation.path.relative_to(PACKAGE)
    tests = next(tests for start, tests in _TESTS.items() if relative.as_posix().startswith(start))
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, PACKAGE.name))
        (copy / relative).write_text(mutation.source())
        paths = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))

        options = "-x", "--tb=short", "-pno:cacheprovider", "-Wignore", "-k", "not netlist"
        command = [sys.executable, "-m", "pytest", *options, "--basetemp", f"{folder}/tests"]
        with subprocess.Popen(
            command + [f"tests/hw/{test}" for test in tests],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": paths},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as process:
            try:
                output, _ = process.communicate(timeout=_PATIENCE_S)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                return "SURVIVED, or hung"
    if _REFUSED.search(output):
        return None
    if process.returncode > 1:
        raise RuntimeError(f"pytest could not run the tests for {mutation}:\n{output}")
    return "caught" if process.returncode else "SURVIVED"


def run(count: int) -> Iterator[str]:
    """Gives a line for each mutation, and the total."""
    tried = caught = 0
    for mutation in mutations():
        if tried < count and (result := verdict(mutation)):
            tried, caught = tried + 1, caught + (result == "caught")
            yield f"{result}  {mutation}"
    yield f"{caught} of {tried} caught"
