"""The commands that need a board, against the simulated one behind a pseudo-terminal."""

import json
import os
import re
import stat
import sys
from contextlib import closing

import numpy as np
import pytest
from msgspec.structs import replace

import stand_ins
from myospike.api import ReadOptions, load_model, read_recordings, save_model
from myospike.app.capture import Capture, Everyday
from myospike.app.listening import View
from myospike.app.outcome import Outcome
from myospike.base import shipped
from myospike.chip import image, layout, wire
from myospike.chip.adc import FrontEnd, recorder
from myospike.chip.wire import Packet, Reply, Source, State, Status
from myospike.recordings.query import Query
from myospike.sources import base
from myospike.sources.electrodes import Electrodes
from myospike.sources.feed import Feed
from myospike_cli import screens
from myospike_hw import products
from myospike_sim import random_models
from myospike_sim.random_models import example
from myospike_sim.terminal import simulated_port
from support import cli, refusal


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = example()
    signal = random_models.samples(np.random.default_rng(0), model, 900) / model.input.scales
    np.savez("x.npz", emg=signal, label=np.repeat(model.readout.names[:3], 300), rate=1000)
    save_model(model, "a.myo")
    save_model(example(1), "b.myo")


@pytest.mark.slow
def test_a_replay_gives_the_golden_models_decisions():
    golden = cli("run", "a.myo", "x.npz").out
    assert cli("run", "a.myo", "x.npz", "--backend", "board", "--port", "sim").out == golden
    assert len(golden.splitlines()) == 301


@pytest.mark.slow
def test_a_board_learns_what_the_golden_model_does_and_can_keep_it():
    adapt = "adapt", "a.myo", "--data", "x.npz", "--passes", 2, "--out"
    assert cli(*adapt, "golden.myo").status == 0
    with simulated_port(example()) as port:
        board = "--backend", "board", "--port", port
        with pytest.MonkeyPatch.context() as patch:  # the simulator is slower than a board
            patch.setattr("myospike.chip.host.Host.__init__.__defaults__", (120,))
            assert cli(*adapt, "board.myo", *board, "--save").status == 0
            assert "other readout weights" in refusal(*adapt, "no.myo", *board, "--factory")
            assert "holds another model" in refusal("run", "b.myo", "x.npz", *board)
            assert cli("program", "b.myo", "--port", port).out == "Wrote the model.\n"
            assert cli("run", "b.myo", "x.npz", *board).out == cli("run", "b.myo", "x.npz").out
    learned, expected = (load_model(f"{name}.myo").head.weights for name in ("board", "golden"))
    assert learned.tolist() == expected.tolist() != example().head.weights.tolist()


def test_a_port_with_nothing_behind_it():
    ours, theirs = os.openpty()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("myospike.chip.host.Host.__init__.__defaults__", (0.01,))
        assert "does not answer. Check the cable" in refusal(
            "live", "a.myo", "--port", os.ttyname(theirs)
        )
    os.close(ours)
    os.close(theirs)


@pytest.mark.slow
def test_live_shows_decisions_and_counters():
    result = cli("live", "a.myo", "--port", "sim", "--play", "x.npz", "--decisions", 100, "--json")
    assert result.json["decisions"] >= 100
    assert [result.json[key] for key in ("status", "faults", "lost_decisions")] == ["READY", 0, 0]
    assert "output" in result.err.splitlines()[-1]


@pytest.mark.slow
def test_live_records_what_the_electrodes_carry_and_train_reads_it(tmp_path):
    save_model(example(channels=11, rate_hz=500), "c.myo")
    signal = -np.arange(977)[:, None] + 1000 * np.arange(11)
    np.save("ramp.npy", signal)
    plan = "--gestures", "fist,=open", "--repetitions", 2, "--hold", 0.5, "--channels", "1-11"
    result = cli(
        "live", "c.myo", "--port", "sim", "--play", "ramp.npy", "--record", "r.csv", *plan, "--json"
    )
    assert result.json.items() >= {"trials": 4, "repeated": 0, "rate_hz": 500, "faults": 0}.items()
    assert "FIST" in result.err
    (recording,) = read_recordings([tmp_path / "r.csv"], ReadOptions(rest="output1"))
    assert (recording.rate_hz, recording.classes) == (500, ("output1", "=open", "fist"))
    assert ",'=open," in (tmp_path / "r.csv").read_text()
    assert (recording.labels[::250].tolist(), recording.repetitions[::500].tolist()) == (
        [0, 2, 0, 1] * 2,
        [1, 1, 2, 2],
    )
    first = round(float(recording.signal[0, 0]))
    assert np.allclose(recording.signal[:500], np.roll(signal, first, axis=0)[:500], atol=0.02)


@pytest.mark.slow
def test_live_records_background_with_no_labels(tmp_path):
    start = "live", "--port", "sim", "--background"
    result = cli(*start, "--record", "day.csv", "--seconds", 1, "--json")
    assert result.json.items() >= {"takes": 1, "repeated": 0, "rate_hz": 500}.items()
    assert "WALK ABOUT" in result.err
    (recording,) = read_recordings([tmp_path / "day.csv"])
    assert (recording.signal.shape, recording.labels) == ((500, 8), None)
    assert "goes with --record" in refusal(*start, "a.myo")


def test_takes_of_background_follow_one_another_through_every_activity(tmp_path):
    source, numbers, prompts, rows = base.Source(), iter(range(6250)), set(), screens.prompts()
    source.name, source.timed = "a device", False
    source.read = lambda wait_s: base.Batch(np.array([[next(numbers)]]))
    capture = Everyday(Feed(source, Query(250)), tmp_path / "day.csv")
    capture.record(*Everyday.prompts(25), print, lambda own: prompts.add(rows(own)["Now"]))
    assert np.loadtxt(capture.path, delimiter=",", skiprows=1)[:, 1].tolist() == list(range(6250))
    assert len(prompts) == 5


def status(value, number=0, leads=0):
    row = wire.STATE.pack(status=value, leads=leads)
    return Packet(Reply.STATUS, number, 0, tuple(row >> shift & 0xFFFFFF for shift in (0, 24, 48)))


def test_the_view_goes_to_rest_on_a_fault_and_on_silence():
    host = stand_ins.host()
    view = View(host, State(Status.READY, 0, 0, 0, 0, 0), Outcome(example()))

    def shown(now_s, *packets):
        host.now_s = now_s
        view.take(packets)
        return screens.decoding(view)

    shown(0, Packet(Reply.DECISION, 0, 0, (0x0202, 0)), Packet(Reply.DECISION, 3, 5, (0x0202, 0)))
    assert (shown(1)["Output"], shown(1)["Faults"]) == (
        "output3",
        "0; lost: 5 samples, 2 decisions",
    )
    assert (shown(2)["Output"], shown(2)["Status"][:6]) == ("at rest", "SILENT")
    shown(2, Packet(Reply.DECISION, 4, 5, (0x0202, 0)), status(Status.LEAD_OFF, leads=0xF4))
    assert list(shown(2).values())[:2] == [
        "at rest",
        "LEAD_OFF: an electrode has come off, or its signal is at a rail (channel 3)",
    ]


@pytest.mark.parametrize("fault", ["gap", "lead"])
def test_a_trial_with_a_fault_in_it_is_recorded_again(fault, tmp_path):
    front_end = FrontEnd("ads1299", 1, 250)
    packets, asked = [], []
    for number in range(600):
        if number in (200, 210) and fault == "lead":
            packets.append(status(Status.LEAD_OFF if number == 200 else Status.RECORDING))
        if number != 208 or fault != "gap":
            packets.append(Packet(Reply.RAW, number % 256, 0, (number,)))

    def ask(request, words=()):
        asked.extend(words)
        return State(Status.READY, 0, 0, 0, front_end.code, 0)

    bursts = (packets[start : start + 7] for start in range(0, 600, 7))
    host = stand_ins.host(ask=ask, listen=lambda wait_s: next(bursts))
    with closing(Electrodes(host)) as source:
        capture = Capture(Feed(source, now_s=lambda: 0), tmp_path / "r.csv")
        assert capture.record([("fist", 1)], 0.5, print, id)["repeated"] == 1
    trial = capture.finished["fist", 1]
    assert trial[:, 0] / front_end.microvolts == pytest.approx(range(285, 535))
    assert asked == [Source.RAW, Source.ELECTRODES]


def stand_in_for(tool, folder, monkeypatch, program=""):
    """By default it keeps the file that it was to write."""
    program = program or "shutil.copy(sys.argv[-1], 'kept')"
    (folder / tool).write_text(f"#!{sys.executable}\nimport os, shutil, sys\n{program}")
    (folder / tool).chmod(stat.S_IRWXU)
    monkeypatch.setenv("PATH", str(folder))


# no2bootloader leaves the bus on DETACH, and dfu-util 0.11 fails if it then cannot reset it.
DFU_UTIL = """
assert ' '.join(sys.argv[1:5]) == '-d ,1d50:6146 -a 0' and not os.path.exists('started')
if '-D' in sys.argv:
    shutil.copy(sys.argv[sys.argv.index('-D') + 1], 'kept')
if {'-R', '-e'} & {*sys.argv}:
    open('started', 'w')
sys.exit(251 * ('-R' in sys.argv))
"""
# A flash ignores the bits of an address that it has no use for.
ICEPROG = """
offset = int(sys.argv[sys.argv.index('-o') + 1]) % (int(os.environ['MIB']) << 20)
if '-c' not in sys.argv:
    shutil.copy(sys.argv[-1], f'at{offset}')
sys.exit(0 if open(f'at{offset}', 'rb').read().startswith(open(sys.argv[-1], 'rb').read()) else 3)
"""


def test_only_the_model_is_written_with_no_build(tmp_path, monkeypatch):
    stand_in_for("iceprog", tmp_path, monkeypatch)
    monkeypatch.delattr("myospike_hw.ice40.build.build")
    save_model(example(), "a.myo")
    assert cli("program", "a.myo", "--model-only").out == "Wrote the model.\n"
    assert (tmp_path / "kept").read_bytes() == image.in_both_slots(image.flash_image(example()))
    assert "no use for --baud." in cli("program", "a.myo", "--model-only", "--baud", 500_000).err


def test_a_bitsy_takes_its_bitstream_over_usb_and_its_model_over_a_port(tmp_path, monkeypatch):
    stand_in_for("dfu-util", tmp_path, monkeypatch, DFU_UTIL)
    for name in ("top.bin", "flash.bin"):
        (tmp_path / name).write_text(name)
    (tmp_path / "report.json").write_text('{"board": "icebreaker-bitsy", "weights": "flash"}')
    result = cli("program", ".")
    assert (result.out, (tmp_path / "kept").read_text()) == ("Wrote the bitstream.\n", "top.bin")
    assert (result.status, (tmp_path / "started").exists()) == (0, True)
    assert "--port PORT" in result.err
    assert "--port PORT" in refusal("program", ".", "--model-only")
    assert "dfu-util failed" in refusal("program", ".")  # the boot loader has gone


@pytest.mark.parametrize(
    ("board", "size", "message"),
    [
        ("icebreaker", "mib = 1", "has 1 MiB of flash"),
        ("icebreaker-bitsy", "mib = 0.5", "has 0.5 MiB of flash"),
        ("icebreaker-bitsy", "", "does not give its flash's size"),
    ],
)
def test_a_small_flash_takes_only_a_built_in_model(board, size, message, tmp_path, monkeypatch):
    monkeypatch.delattr("myospike_hw.ice40.build.build")
    text = shipped.locate("board", board).read_text()
    (path := tmp_path / "mine.toml").write_text(re.sub("mib = .*", size, text))
    assert message in refusal("build", "a.myo", "--board", path, "--out", "built")
    assert products.prepare(recorder(2, 1000), board=path, weights="bram").design.contents


def test_no_gain_is_guessed_and_no_unit_assumed_in_silence(tmp_path, monkeypatch):
    stand_in_for("iceprog", tmp_path, monkeypatch)
    model = example(rate_hz=1000)
    weak = replace(model.input, scales=(64.0,) * len(model.input.channels))
    save_model(replace(model, input=weak), "weak.myo")
    line = "program", "weak.myo", "--model-only"
    assert "the sensors' gain is unknown" in refusal(*line, "--adc", "mcp3208")
    assert not (tmp_path / "kept").exists()
    result = cli(*line, "--adc", "mcp3208", "--unit", "uV")
    assert (result.status, "must amplify" in result.err) == (0, True)
    assert "uV is assumed" in cli("program", "a.myo", "--model-only", "--adc", "ads1299").err
    assert "no use for --unit" in cli(*line, "--unit", "mV").err


@pytest.mark.parametrize("mib", [1, 2])
def test_a_flash_of_unknown_size_is_tried_for_wrapping(mib, tmp_path, monkeypatch):
    stand_in_for("iceprog", tmp_path, monkeypatch, ICEPROG)
    monkeypatch.setenv("MIB", str(mib))
    for name in ("top.bin", "flash.bin"):
        (tmp_path / name).write_text(name)
    report = {"board": "mine", "weights": "flash", "programmer": "iceprog"}
    (tmp_path / "report.json").write_text(json.dumps(report))
    result = cli("program", ".")
    assert (result.status, "--weights bram" in result.err) == ((2, True), (0, False))[mib - 1]


@pytest.mark.parametrize(("board", "tool"), [("upduino", "iceprog"), ("icesugar", "icesprog")])
def test_program_uses_the_boards_programmer_or_says_what_to_install(
    board, tool, tmp_path, monkeypatch
):
    content = image.flash_image(example())
    (tmp_path / "top.bin").write_bytes(b"bitstream")
    (tmp_path / "flash.bin").write_bytes(content)
    (tmp_path / "report.json").write_text(json.dumps({"board": board, "weights": "flash"}))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert f"needs {tool}. Get it from" in refusal("program", "a.myo", "--board", board)
    stand_in = tmp_path / tool
    stand_in.write_text(
        f"#!{sys.executable}\nimport shutil, sys\n"
        "files = sys.argv[-1], 'at' + sys.argv[sys.argv.index('-o') + 1]\n"
        "shutil.copy(*files[:: -1 if '-r' in sys.argv else 1])\n"
    )
    stand_in.chmod(stat.S_IRWXU)
    assert f"built for the board {board}, not icebreaker" in refusal(
        "program", ".", "--board", "icebreaker"
    )
    result = cli("program", ".", "--model-only", "--board", board, "--rate", 500)
    assert (result.status, "no use for --rate." in result.err) == (0, True)
    written = (tmp_path / f"at{layout.FLASH_OFFSET}").read_bytes()
    assert written[: len(content)] == written[layout.SLOT_BYTES :] == content
    assert not (tmp_path / "at0").exists()
    assert cli("program", ".").out == "Wrote the model and the bitstream.\n"
    assert (tmp_path / "at0").read_bytes() == b"bitstream"
    stand_in.write_text(f"#!{sys.executable}\n")  # it writes nothing, and says that all is well
    assert ("does not hold what was written" in cli("program", ".").err) == (tool == "icesprog")
    stand_in.write_text(f"#!{sys.executable}\nraise SystemExit(2)\n")
    assert "is plugged in" in refusal("program", ".")
