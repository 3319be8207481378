"""Joins the chip's UART to a pseudo-terminal. Time passes only while there are bytes to act on."""

import os
import select
import tty
from pathlib import Path
from typing import Any

import cocotb

from myospike.chip import wire
from myospike_sim.models.board import Board


@cocotb.test()
async def serve(dut: Any) -> None:
    """Links ``port`` to the terminal once the chip has booted, and serves until ``stop`` exists."""
    board = Board(dut, Path("flash.bin").read_bytes())
    await board.boot()
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    Path("port").symlink_to(os.ttyname(theirs))
    board.host.heard.clear()
    parent = os.getppid()
    while not Path("stop").exists() and os.getppid() == parent:
        if select.select([ours], [], [], 0.1)[0]:
            first, *others = os.read(ours, 1024).split(bytes([wire.END]))
            await board.host.uart(first)
            for piece in others:  # each frame gets the pause that a real sensor would leave
                await board.host.uart(bytes([wire.END]))
                await board.asleep()
                await board.host.uart(piece)
            os.write(ours, board.host.heard)
            board.host.heard.clear()
