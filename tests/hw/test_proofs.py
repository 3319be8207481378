"""Proofs with SymbiYosys. The properties are in proofs/, and see a block's ports by name."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth import Const
from amaranth.lib import stream, wiring

from myospike.chip.adc import FrontEnd
from myospike.chip.capacity import Capacity, Encoder, Readout
from myospike.chip.timing import USUAL
from myospike.model.motors import Motors
from myospike_hw.encoder.filters import FilterBank
from myospike_hw.encoder.packer import Packer
from myospike_hw.encoder.scaler import Scaler
from myospike_hw.hand.mover import Mover
from myospike_hw.hand.pulses import Pulses
from myospike_hw.link.ads import AdsController
from myospike_hw.link.frame_queue import FrameQueue
from myospike_hw.link.framing import Deframer, Framer
from myospike_hw.link.mcp import McpController
from myospike_hw.link.replies import ReplyWriter
from myospike_hw.link.uart import UartReceiver
from myospike_hw.network.spike_stack import SpikeStack
from myospike_hw.network.window_buffer import WindowBuffer
from myospike_hw.readout.errors import ErrorUnit
from myospike_hw.readout.guard import Guard
from myospike_hw.readout.vote import VotingUnit
from myospike_hw.supervisor import Supervisor
from myospike_hw.tables import Design
from proving import prove, prove_all

pytestmark = pytest.mark.slow

PROOFS = Path(__file__).parent / "proofs"
DESIGN = Design(Capacity(Encoder.COCHLEA, 2, 1, 8, 16, 0, False, True, Readout.SUMS))


def named(**widths):
    return {name: (name, bits) for name, bits in widths.items()}


STACK = named(start=3, following=3, newest=3, started=1, previous=15)
STACK |= {f"entry{row}": (f"entries[{row}]", 15) for row in range(8)}


def test_the_spike_stack_never_overflows_loses_or_reorders(tmp_path):
    prove(tmp_path, SpikeStack(8, 2), (PROOFS / "spike_stack.sv").read_text(), inner=STACK, depth=2)


def test_that_proof_fails_for_lists_that_are_too_long(tmp_path):
    properties = (PROOFS / "spike_stack.sv").read_text().replace("pushed == 3", "pushed == 7")
    with pytest.raises(AssertionError, match=r"DONE \(FAIL"):
        prove(tmp_path, SpikeStack(8, 2), properties, inner=STACK, depth=6)


def test_a_servos_pulse_keeps_its_limits(tmp_path):
    properties, inner = (PROOFS / "pulses.sv").read_text(), named(cycles=15, late=1)
    prove(tmp_path, Pulses(Motors("servo", 6, 32)), properties, inner=inner)


def test_a_two_site_hand_never_gets_both_levels(tmp_path):
    prove(tmp_path, Pulses(Motors("two-site", 1, 32)), "always @* assert (pins < 3);")


@pytest.mark.parametrize("premise", ["!valid", "1"])
def test_a_hand_holds_still_but_for_a_valid_decision(premise, tmp_path):
    mover = Mover(Design(replace(DESIGN.capacity, motors=Motors("two-site", 1, 32))))
    properties = (PROOFS / "hold.sv").read_text().replace("!valid", premise)
    with nullcontext() if premise != "1" else pytest.raises(AssertionError, match=r"DONE \(FAIL"):
        prove(tmp_path, mover, properties, depth=16, any_state=True)


def left_alone(kind, line):
    """With a table of only eight lines, which is quicker to prove."""
    shape = Motors(kind, 1 if kind == "two-site" else 6, 8, paced=kind == "ability")
    mover = Mover(Design(replace(DESIGN.capacity, motors=shape, speed=True)))
    properties = (PROOFS / "left_alone.sv").read_text()
    properties = properties.replace("TWO_SITE", str(int(kind == "two-site")))
    return mover, properties, named(label=3) | {"entry0": (f"table[{8 * line}]", 16)}


def test_a_motor_that_a_pose_holds_is_left_alone(tmp_path_factory):
    """Its target is 0, or on an Ability hand its rate. Another gesture's hold proves nothing."""
    cases = [left_alone("servo", 1), left_alone("two-site", 1), left_alone("ability", 5)]
    prove_all(tmp_path_factory.mktemp("held"), cases, depth=20, any_state=True)
    cases = [left_alone("servo", 2)]
    with pytest.raises(AssertionError, match=r"DONE \(FAIL"):
        prove_all(tmp_path_factory.mktemp("not"), cases, depth=20, any_state=True)


def test_a_decision_that_is_asleep_unfamiliar_or_from_a_bad_electrode_is_rest(tmp_path):
    """From any state. Rest moves no motor: its target is HOLD, in ``test_mover.py``."""
    guard = Guard(replace(DESIGN.capacity, monitor=True, wake=True, speed=True, steady=True))
    properties = """always @* if (asleep || bad_payload || unfamiliar) begin
      if (first) assert (results_payload[15:8] == 0 && results_payload[23:16] != 0);
      if (results_payload[24]) assert (results_payload[6:0] == 0);
    end"""
    prove(tmp_path, guard, properties, inner=named(first=1), depth=2, any_state=True)


@pytest.mark.parametrize("cause", ["calibrating", "bad_electrode", "unfamiliar", "sample"])
def test_no_decision_is_valid_in_a_calibration_or_with_a_doubtful_signal(cause, tmp_path):
    """With ``test_a_hand_holds_still_but_for_a_valid_decision``, the hand then holds still."""
    properties = f"""reg [1:0] lasted = 0;
    always @(posedge clk) lasted <= {{lasted[0], {cause}}};
    always @* if (&lasted) assert (!valid);"""
    with (
        pytest.raises(AssertionError, match=r"DONE \(FAIL") if cause == "sample" else nullcontext()
    ):
        prove(tmp_path, Supervisor(classes=True, details=True), properties, any_state=True)


RECEIVER = {
    "uart": (lambda: UartReceiver(USUAL.divisor), {}, 22 * USUAL.divisor - 6),
    "deframer": (Deframer, named(escaped=1, broken=1) | {"checksum": ("crc.crc_reg", 16)}, 3),
    "frame_queue": (
        lambda: FrameQueue(32, "sync"),
        named(low=1, words=5, too_long=1, crowded=1),
        3,
    ),
}


@pytest.mark.parametrize("stage", RECEIVER)
def test_the_receiver_regains_its_framing_from_any_state(stage, tmp_path):
    block, inner, depth = RECEIVER[stage]
    prove(
        tmp_path,
        block(),
        (PROOFS / f"{stage}.sv").read_text(),
        inner=inner,
        depth=depth,
        any_state=True,
    )


_SCORED_WHILE_FREE = "free && !decide || !outputs_valid"
# Every encoder and the reservoir give their spikes through a packer.
SOURCES = {
    "packer": (lambda: Packer(3), "1"),
    "filters": (lambda: FilterBank(DESIGN), "1"),
    "spike_stack": (lambda: SpikeStack(8, 2), "1"),
    "window_buffer": (lambda: WindowBuffer(8), "1"),
    "vote": (lambda: VotingUnit(Readout.COUNTS), _SCORED_WHILE_FREE),
    "values": (lambda: VotingUnit(Readout.VALUES), _SCORED_WHILE_FREE),
    "wide": (lambda: VotingUnit(Readout.VALUES, counts=True, outputs=128), _SCORED_WHILE_FREE),
    "errors": (lambda: ErrorUnit(classes=True), "1"),
    "replies": (ReplyWriter, "!restart && (idle || !$past(body_valid) || $stable(answer_payload))"),
    "framer": (Framer, "1"),
    "ads": (lambda: AdsController(FrontEnd("ads1299", 2, 250)), "1"),
    "mcp": (lambda: McpController(FrontEnd("mcp3208", 1, 250)), "1"),
    "scaler": (lambda: Scaler(DESIGN), "counts_valid || !samples_valid"),
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_stream_keeps_its_handshake(source, tmp_path):
    """What is offered stays, unchanged, until it is taken, if the block's inputs do the same."""
    make, promise = SOURCES[source]
    block = make()
    lines = [f"assume ({promise});"]
    for name, member in block.signature.members.items():
        if name in ("settings", "state", "lost"):
            lines.append(f"assume ($stable({name}));")
        elif (
            isinstance(port := getattr(block, name), stream.Interface | wiring.FlippedInterface)
            and hasattr(port, "ready")
            and not isinstance(port.ready, Const)
        ):
            verb = "assume" if member.flow == wiring.In else "assert"
            kept = f"{name}_valid && $stable({name}_payload)"
            lines.append(
                f"if (started_proof && $past({name}_valid && !{name}_ready)) {verb} ({kept});"
            )
    assert any("assert" in line for line in lines)
    prove(tmp_path, block, "always @(posedge clk) begin\n" + "\n".join(lines) + "\nend")
