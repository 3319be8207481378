"""Prints where a build's logic cells, block RAMs and DSPs go, as a table for the docs.

Give it the name of a design in builds.py, or a model and the options of ``myospike build``.
"""

import sys
from collections import Counter
from contextlib import suppress
from tempfile import TemporaryDirectory
from unittest import mock

from builds import DESIGNS, chosen

from myospike.base.errors import MyospikeError
from myospike.chip.boardfile import Board
from myospike_cli.main import app
from myospike_hw.ice40 import build as flow
from myospike_hw.ice40.blocks import KINDS, by_block
from myospike_hw.tables import Design

_HEADINGS = ("Block", "Logic cells", "LUTs", "Flip-flops", "Block RAMs", "DSPs")


def table(blocks: dict[str, Counter[str]]) -> str:
    """Markdown, with a row for each block that takes anything, and one for their sum."""
    named = {f"`{name}`": used for name, used in blocks.items() if used.total()}
    named["Sum"] = sum(blocks.values(), Counter())
    rows = [(name, *(f"{used[kind]:,}" for kind in KINDS)) for name, used in named.items()]
    heading, *lines = (f"| {' | '.join(row)} |" for row in (_HEADINGS, *rows))
    return "\n".join([heading, "|---" * len(_HEADINGS) + "|", *lines])


def described(arguments: list[str]) -> tuple[Design, Board | str]:
    """Options go to the command itself, which is stopped where it would begin to synthesise."""
    if len(arguments) == 1 and arguments[0] in DESIGNS:
        return chosen(arguments[0])
    stop = mock.patch.object(flow, "build", side_effect=StopIteration)
    with stop as build, TemporaryDirectory() as folder, suppress(StopIteration):
        app(["build", *arguments, "--out", folder])
    design, board, _ = build.call_args.args
    return design, board


if __name__ == "__main__":
    try:
        print(table(by_block(*described(sys.argv[1:]))))
    except MyospikeError as error:
        sys.exit(str(error))
