"""What the release 75620df saved, from synthetic signals. They are never made again."""

import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from campaigns.bench import Bench, decided, expected

import stand_ins
from myospike.api import (
    Decoder,
    MyospikeError,
    calibrate,
    for_board,
    from_arrays,
    load_model,
    run,
    save_model,
)
from myospike.app import boards
from myospike.chip import image, layout, limits
from myospike.chip.boardfile import load_board
from myospike.chip.remote import Remote
from myospike.golden.processor import Golden
from myospike.model.waking import sequence_of, sleep_after
from myospike.sinks.keys import Keys
from myospike_hw import products
from myospike_hw.ice40 import programmer
from myospike_sim import rtl
from support import cli, refusal
from worn import NAMES, TWICE, arm

RELEASED = Path(__file__).parent / "released" / "75620df"
SAVED = dict(np.load(RELEASED / "decisions.npz"))
CALIBRATED = ["layer", "no-layer", "waking"]


def signal_for(model):
    return SAVED[f"signal{len(model.input.channels)}"]


def decisions(model):
    return Golden(model).run(model.input.convert(signal_for(model))).decisions.table().tolist()


@pytest.mark.parametrize("name", CALIBRATED)
def test_a_calibrated_model_keeps_its_decisions_and_its_flash_image(name, tmp_path):
    save_model(load_model(RELEASED / f"{name}.myo"), tmp_path / "again.myo")
    for model in map(load_model, (RELEASED / f"{name}.myo", tmp_path / "again.myo")):
        assert decisions(model) == SAVED[name].tolist()
        found = run(model, from_arrays(signal_for(model), 200))
        assert found.confidence == pytest.approx(SAVED[f"{name}_confidence"], abs=1e-12)
        assert image.flash_image(model) == (RELEASED / f"{name}.bin").read_bytes()


def test_a_tcn_keeps_its_values_and_stays_off_the_chip(tmp_path):
    save_model(load_model(RELEASED / "tcn.myo"), tmp_path / "again.myo")
    saved, recording = np.load(RELEASED / "tcn.npz"), from_arrays(SAVED["signal8"][:600], 200)
    for model in map(load_model, (RELEASED / "tcn.myo", tmp_path / "again.myo")):
        found = run(model, recording)
        assert found.samples.tolist() == saved["samples"].tolist()
        assert found.outputs == pytest.approx(saved["values"], abs=1e-9)
    for use in (Decoder, limits.check, lambda m: run(m, recording, backend=rtl.backend)):
        with pytest.raises(MyospikeError, match="float model"):
            use(model)


def test_a_model_keeps_its_wake_sequence():
    model = load_model(RELEASED / "waking.myo")
    assert sequence_of(model) == ["open", "close", "open"]
    assert sleep_after(model) == pytest.approx(19.2)


@pytest.mark.slow
def test_a_button_s_image_boots_with_its_calibration_record_and_gives_it_back(
    tmp_path, monkeypatch
):
    blank = load_model(RELEASED / "button.myo")
    bench, content = Bench(blank, button=True), (RELEASED / "button.bin").read_bytes()
    slots = image.in_both_slots(content).ljust(layout.RECORD_OFFSET - layout.FLASH_OFFSET, b"\xff")
    bench.rig.flash.put(slots + SAVED["records"].tobytes())
    bench.reboot()
    samples = blank.input.convert(signal_for(blank)[:600])
    heard = decided(bench.play(samples, pause_s=1e-3))
    model = Remote(bench.host, blank).read()
    assert decisions(model) == SAVED["button"].tolist()
    assert heard == expected(model, samples)

    monkeypatch.setattr(boards, "opened", lambda *given, **more: nullcontext(bench.host))
    given = "ready", "--port", "COM1", "--gestures", "open,close,point"
    assert "a newer ready" in refusal("program", *given, "--channels", 3, "--button")
    assert cli("calibrate", *given, "--read", "--out", tmp_path / "m.myo").status == 0
    assert decisions(load_model(tmp_path / "m.myo")) == SAVED["button"].tolist()


def test_a_host_knows_the_boards_that_hold_its_ready_and_offers_that_to_nobody():
    shaped = [for_board("ready-1", gestures=["open", "close"], adc=x) for x in (None, "ads1299")]
    assert [*map(image.identity, shaped)] == [44963, 13591]  # as the release gave them
    assert "ready-1" not in refusal("inspect", "no-such-model")


@pytest.mark.parametrize(("name", "channels"), [("layer", 8), ("no-layer", 3)])
def test_a_calibrated_model_becomes_steady_only_when_it_is_calibrated_whole(name, channels):
    old, quiet = load_model(RELEASED / f"{name}.myo"), {"notify": lambda notice: None}
    trials, later = (arm(TWICE, 1, seed, channels=channels) for seed in (0, 1))
    assert not calibrate(old, [trials], only="open", **quiet).model.steady
    with pytest.raises(MyospikeError, match="this release calibrated"):
        calibrate(old, [trials], only="open", steadiness="high", **quiet)
    new = calibrate(old, [trials], **quiet).model
    assert new.steady
    assert run(new, later, **quiet).outputs[18::20].tolist() == [NAMES[x] for x in TWICE]


def test_a_board_file_keeps_its_pins():
    board = load_board(RELEASED / "board.toml")
    assert (board.package, board.programmer, board.shares_uart) == ("sg48", "iceprog", True)
    assert board.panel.bare_leds
    pins = "16 15 14 17 20 15 14 48 39 41 23 25 26 27 31 37 34 43 36 42 38 28 46 32 35"
    assert [*board.pins.values()] == pins.split()
    assert products.prepare(load_model("db5-tiny"), board=RELEASED / "board.toml").image


def test_a_folder_for_a_board_that_is_no_longer_shipped_still_programs(tmp_path, monkeypatch):
    report = {"board": "upduino-shared", "weights": "bram", "programmer": "iceprog", "usb_id": None}
    for name, text in {
        "report.json": json.dumps(report),
        "top.bin": "top",
        "flash.bin": "x",
    }.items():
        (tmp_path / name).write_text(text)
    written = []
    monkeypatch.setattr(programmer, "find", lambda target: target.name)
    monkeypatch.setattr(
        programmer, "write", lambda target, *more: written.append((target[1], *more))
    )
    assert (cli("program", tmp_path).status, written) == (0, [("iceprog", b"top", 0)])


def test_a_keys_file_presses_the_same_keys(monkeypatch):
    done = stand_ins.pynput(monkeypatch)
    keys = Keys(RELEASED / "keys.toml", load_model(RELEASED / "layer.myo"))
    for label in ("open", "close", "point"):
        keys.send({"label": label, "status": "READY", "speed": 1})
    keys.close()
    chord = [("press", "shift"), ("press", "a"), ("release", "a"), ("release", "shift")]
    assert done == [*chord, ("press", "left"), ("release", "left"), ("move", 5, -2)]
