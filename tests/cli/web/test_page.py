"""The studio in Chromium, by real key presses: every control is reached with Tab."""

import csv
import json
import os
import re
import shutil
import signal
import threading
import time
import tomllib
from contextlib import ExitStack, contextmanager, suppress
from itertools import groupby

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import studios
from myospike.api import ReadOptions, load_model, read_recordings, save_model
from myospike.model.hand import load_hand
from myospike.model.steadiness import level_of
from myospike.model.waking import sequence_of
from support import cli

pytestmark = pytest.mark.slow
MARKUP = "<img src=x onerror=alert(1)>".ljust(60, "w")
GOOD = "✓ The calibration is good"
WAY = """(own) => own.matches(":focus") ? "" :
  own.compareDocumentPosition(document.activeElement) & 4 ? "Shift+Tab" : "Tab"
"""
expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[offline])


@contextmanager
def opened(browser, folder, *arguments):
    """Gives a page, with the frames that it has had. It may log no error, nor ask anyone else."""
    errors, asked = [], []
    with studios.running(folder, *arguments) as studio, browser.new_page() as page:
        page.studio, page.had = studio, []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: asked.append(request.url))
        page.on("websocket", lambda own: own.on("framereceived", lambda x: page.had.append(x)))
        page.goto(studio.address)
        yield page
    assert not errors
    assert all(url.startswith(studio.address) for url in asked)


def frames(page, last=0):
    return [frame for text in page.had[-last:] for frame in json.loads(text)]


def until(page, condition):
    """The first frame from now on that meets the condition."""
    for _ in range(1200):
        page.wait_for_timeout(100)
        if page.had and condition(frame := frames(page, 1)[-1]):
            return frame
    raise AssertionError(frames(page, 1)[-1])


def keys(page, control, *pressed):
    """Walks to a control with Tab, and presses keys there."""
    expect(control).to_be_visible()
    for _ in range(60):
        if not (key := control.evaluate(WAY)):
            break
        page.keyboard.press(key)
    expect(control).to_be_focused(timeout=1000)
    for key in pressed:
        page.keyboard.press(key)


def write(page, label, text, *pressed):
    keys(page, page.get_by_label(label), "Control+a", "Delete", *text, *pressed)


def press(page, name):
    keys(page, page.get_by_role("button", name=name, exact=True), "Enter")


def tick(page, name):
    keys(page, page.get_by_role("checkbox", name=name, exact=True), "Space")


def view(page, name):
    keys(page, page.get_by_role("navigation").get_by_role("link", name=name), "Enter")
    expect(page.locator(f"#view-{name.lower()}")).to_be_visible()


def says(page, name, words):
    expect(page.locator(f"#{name}")).to_contain_text(words)


def fits(page):
    for width in (390, 768, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def start_calibrating(page, *own):
    view(page, "Calibrate")
    for name in ("pinch", "point"):
        tick(page, name)
    for name in own:
        write(page, "Your own", name, "Enter")
    write(page, "Hold (s)", "2")
    write(page, "Rounds", "")
    keys(page, page.locator("#start"), "Enter")
    expect(page.get_by_label("Rounds")).to_be_focused()  # the browser asks for it
    write(page, "Rounds", "1")
    keys(page, page.locator("#start"), "Enter")


def make(page, key, label, motors):
    page.keyboard.down(key)
    expect(page.locator("#label")).to_have_text(label)
    expect(page.locator("#motors")).to_have_text(f"Motors: {' · '.join(map(str, motors))}")
    page.keyboard.up(key)
    expect(page.locator("#label")).to_have_text("rest")


def steer(page):
    """Holds a key until the dot is near the ring, and ends with taps."""
    while now := until(page, lambda frame: frame["test"])["test"]["now"]:
        away = now["target"][0] - now["cursor"][0]
        if not now["waiting"] and abs(away) > now["width"] / 2:
            page.keyboard.press("1" if away < 0 else "2", delay=max(2000 * abs(away), 300))
            until(page, lambda frame: frame["trying"]["text"] == "rest")


def test_from_an_empty_folder_to_a_moving_hand_and_a_finished_test(browser, tmp_path):
    with opened(browser, tmp_path, "--source", "demo") as page:
        says(page, "source", "the synthetic arm · 8 channels · 200 Hz")
        keys(page, page.get_by_label("See a fault"), "ArrowDown")
        says(page, "advice", "emg3 is flat. Check its lead")
        page.reload()
        expect(page.get_by_label("See a fault")).to_have_value("flat")
        keys(page, page.get_by_label("See a fault"), "ArrowUp")
        view(page, "Try")
        expect(page.get_by_text("No model is running")).to_be_visible()

        start_calibrating(page, MARKUP)
        says(page, "prompt-count", "Trial 3 of 3")
        fits(page)
        page.reload()
        says(page, "verdict", GOOD)
        expect(page.locator("#grades th")).to_have_text(["fist", "open", MARKUP])
        fits(page)
        write(page, "Save the model: file name", "my arm", "Enter")
        says(page, "toast", "my arm.myo")
        (tmp_path / "trials.csv").write_text("mine")
        press(page, "Save the recording")
        press(page, "Cancel")
        assert (tmp_path / "trials.csv").read_text() == "mine"
        press(page, "Save the recording")
        press(page, "Replace")
        says(page, "toast", "trials.csv")

        view(page, "Try")
        page.keyboard.down("1")
        page.keyboard.press("2")
        says(page, "motors", "100 · 100 · 100 · 100 · 100 · 50")
        says(page, "whereabouts", "Nearest to fist")
        ring, dot = (page.locator(f"#map {x}").bounding_box() for x in (".limit.chosen", "#dot"))
        assert all(0 < dot[axis] + dot["width"] / 2 - ring[axis] < ring["width"] for axis in "xy")
        fits(page)
        page.keyboard.up("1")
        expect(page.locator("#label")).to_have_text("rest")
        keys(page, page.get_by_text("Record the signal"), "Enter")
        page.get_by_role("button", name="Record", exact=True).dblclick()
        expect(page.locator("#end-take")).to_be_focused()
        assert until(page, lambda frame: frame["take"])["trying"]["pose"][0] > 0.99
        keys(page, page.get_by_text("Edit the poses", exact=True), "Enter")
        keys(page, page.locator("#posed"), "o")
        keys(page, page.get_by_label("Motor 1: index"), *["ArrowRight"] * 20)
        tick(page, "Hold motor 2")
        keys(page, page.get_by_label("Motor 6: wrist"), "End")
        write(page, "Travel time", "0.5", "Tab")
        keys(page, page.locator("#posed"))
        until(page, lambda frame: frame["model"]["hand"].get("travel_s"))
        drawn = page.locator("#hand").inner_html()
        make(page, "2", "open", [20, 100, 0, 0, 0, 100])
        assert page.locator("#hand").inner_html() != drawn
        fits(page)

        view(page, "Test")
        says(page, "running", "Recording to take.csv")
        press(page, "Stop recording")
        write(page, "Targets", "2")
        press(page, "Start the test")
        says(page, "clock", "s left")
        fits(page)
        steer(page)
        says(page, "task", "Finished 2 of 2 targets.")
        says(page, "clock", re.compile("Reached|Missed"))
        page.keyboard.press("Space")
        says(page, "question", "The last scores are not saved")
        press(page, "Cancel")
        press(page, "Save as CSV")
        says(page, "toast", "test.csv")
        assert not page.locator("main img").count()

    shown = [d for frame in frames(page) if frame["take"] for d in frame["trying"]["decisions"]]
    ran = cli("run", tmp_path / "my arm.myo", tmp_path / "take.csv", "--detail", "--json").json
    assert len(ran["outputs"]) - 10 <= len(shown) <= len(ran["outputs"])
    for ours, theirs in (("label", "outputs"), ("confidence", "confidence"), ("speed", "speed")):
        assert [d[ours] for d in shown] == pytest.approx(ran[theirs][: len(shown)], abs=1e-3)

    model = load_model(tmp_path / "my arm.myo")
    hand = load_hand(tmp_path / "hand-1.toml", model)  # the edits were never saved by the user
    own = model.readout.names.index("open")
    assert hand.poses[own] == pytest.approx([0.2, np.nan, 0, 0, 0, 1], nan_ok=True)
    assert hand.travel_s[own] == 0.5
    cli("calibrate", "ready", "--data", tmp_path / "trials.csv", "--out", tmp_path / "again.myo")
    assert (load_model(tmp_path / "again.myo").head.weights == model.head.weights).all()
    target, _, mean = csv.DictReader((tmp_path / "test.csv").read_text().splitlines())
    assert (mean["target"], mean["synthetic"]) == ("mean", "1")
    assert float(mean["completed"]) > 0
    assert (target["direction"], target["gesture"]) in (("left", "fist"), ("right", "open"))


HAND = """kind = "servo"
motors = 2

[poses]
fist = [
  1,  # the grip
  "hold",
]
open = [0, "hold"]
point = [0.4, "hold"]
"""


def test_on_a_second_day_one_gesture_is_added_and_one_dropped_and_the_rest_stay(browser, tmp_path):
    save_model(old := studios.calibrated("fist", "open", "point"), tmp_path / "me.myo")
    (tmp_path / "mine.toml").write_text(HAND)
    with opened(browser, tmp_path, "me.myo", "--source", "demo", "--hand", "mine.toml") as page:
        view(page, "Calibrate")
        for step, name in enumerate(("fist", "open", "fist"), 1):
            keys(page, page.get_by_label(f"Wake gesture {step}"), name[0])
        says(page, "wakes", "Wakes on fist, open, fist.")
        press(page, "Redo open")
        says(page, "prompt-count", "Trial 1 of 2")
        view(page, "Signal")
        says(page, "running", "The prompts wait")
        count = len(page.had)
        until(page, lambda frame: len(page.had) > count + 50)
        assert min(frame["trials"]["now"]["left_s"] for frame in frames(page, 30)) > 2.5
        view(page, "Calibrate")
        press(page, "Cancel, and keep the old trials")
        expect(page.locator("#grades td:nth-child(2)")).to_have_text(["as it was saved"] * 3)

        tick(page, "point")
        tick(page, "flexion")
        write(page, "Rounds", "1")
        write(page, "Hold (s)", "2")
        press(page, "Go on (4 s)")
        says(page, "question", "Drop point from the model?")
        press(page, "Drop")
        says(page, "verdict", GOOD)
        view(page, "Try")
        says(page, "state", "To wake it, make fist, then open, then fist")
        says(page, "poseless", "No pose for flexion")
        keys(page, page.get_by_label("Steadiness"), "ArrowDown")
        keys(page, page.get_by_text("Edit the poses", exact=True), "Enter")
        keys(page, page.get_by_label("Motor 1: fingers"), "ArrowLeft")
        keys(page, page.locator("#posed"), "End")
        expect(page.get_by_label("Hold motor 1")).to_be_checked()
        keys(page, page.get_by_label("Motor 2: wrist"), "End")
        expect(page.locator("#poseless")).to_be_hidden()
        press(page, "Save the hand file")
        press(page, "Replace")
        says(page, "toast", "mine.toml")
        view(page, "Calibrate")
        press(page, "Save the model")
        press(page, "Replace")
        says(page, "toast", "me.myo")

        view(page, "Try")
        page.studio.process.send_signal(signal.SIGSTOP)
        try:
            says(page, "fault", "The studio does not answer")
            expect(page.locator("#state")).not_to_contain_text("✓")
        finally:
            page.studio.process.send_signal(signal.SIGCONT)
        expect(page.locator("#fault")).to_be_hidden()

    new, text = load_model(tmp_path / "me.myo"), (tmp_path / "mine.toml").read_text()
    assert new.readout.names == ("rest", "fist", "open", "flexion")
    assert (new.head.weights[:3] == old.head.weights[:3]).all()
    assert (sequence_of(new), level_of(new)) == (["fist", "open", "fist"], "high")
    poses = {"fist": [0.99, "hold"], "open": [0, "hold"], "flexion": ["hold", 1]}
    assert tomllib.loads(text) == {"kind": "servo", "motors": 2, "format": 1, "poses": poses}
    assert "0.99,  # the grip" in text
    assert '"point" = [0.4, "hold"]' in text
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "me.myo",
        "mine.toml",
        "trials-1.csv",
    ]


@contextmanager
def plugged(port, rows, rate_hz):
    """A microcontroller on a pseudo-terminal, which prints these rows over and over."""
    ours, theirs = os.openpty()
    os.set_blocking(ours, False)
    port.symlink_to(os.ttyname(theirs))
    lines = [",".join(f"{x:.3f}" for x in row).encode() + b"\n" for row in rows]

    def send():
        sent, start = 0, time.monotonic()
        while not stop.wait(0.01):
            due = int((time.monotonic() - start) * rate_hz)
            with suppress(BlockingIOError):
                os.write(ours, b"".join(lines[n % len(lines)] for n in range(sent, due)))
            sent = due

    stop = threading.Event()
    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        port.unlink()
        os.close(ours)
        os.close(theirs)


def test_two_envelope_sensors_on_a_port_with_no_rate_that_vanishes(browser, tmp_path, data):
    path = data / "field/postures/user_1_day_1_posture_1.mat"
    (whole,) = read_recordings(path, ReadOptions(500, label="relabel", rest="1"), notify=print)
    rows, port = whole.signal[3500:6500, :2], tmp_path / "tty"  # rest, a gesture of 3 s, and rest
    with ExitStack() as cable:
        cable.enter_context(plugged(port, rows, 500))
        with opened(browser, tmp_path, "--source", f"serial:{port}") as page:
            expect(page.locator("#rating")).to_be_visible()
            assert 400 < float(page.get_by_label("True rate").input_value()) < 600
            says(page, "notices", "200 Hz is assumed")
            write(page, "True rate", "500", "Enter")
            says(page, "source", "2 channels · 500 Hz")
            expect(page.locator("#notices")).not_to_contain_text("is assumed")
            says(page, "scale", "envelopes")
            says(page, "advice", "In envelopes, noise")
            until(page, lambda frame: frame["signal"]["levels"][0] > 5000)
            until(page, lambda frame: frame["signal"]["levels"][0] < 5000)
            fits(page)
            view(page, "Calibrate")
            page.set_viewport_size({"width": 390, "height": 500})
            keys(page, page.locator("#start"))
            cable.close()
            says(page, "fault", "is unplugged. It is taken up again when it is back")
            expect(page.locator("#fault")).to_be_in_viewport()
            cable.enter_context(plugged(port, rows, 500))
            expect(page.locator("#fault")).to_be_hidden()
    signals = [frame["signal"] for frame in frames(page) if frame["signal"].get("envelope")]
    assert not any(any(own["marks"]) for own in signals)
    assert min(np.min(own["trace"]) for own in signals if own["trace"]) >= 0


def test_a_noisy_channel_of_a_real_arm_is_marked_through_its_gestures(browser, tmp_path, data):
    (whole,) = read_recordings(data / "field/shift/s0/before.npz", notify=print)
    rest, gesture = (whole.signal[whole.labels == label] for label in (0, 1))
    rows = np.vstack([rest[:400], gesture[:400]] * 3)
    rows[:, 4] += np.random.default_rng(0).normal(0, 60, len(rows))
    np.savetxt(tmp_path / "arm.csv", rows, "%.0f", ",")
    with opened(browser, tmp_path, "--source", "file:arm.csv", "--rate", 200) as page:
        says(page, "advice", "5 is noisy")
        fits(page)
        says(page, "fault", "has ended. You can still save. To go on, start the studio again.")
    signals = [frame["signal"] for frame in frames(page) if frame["signal"]]
    assert all(own["doubt"] or own["marks"][4] for own in signals)
    noisy = [[n for n, mark in enumerate(own["marks"]) if mark == "noisy"] for own in signals]
    assert [own for own, _ in groupby(noisy)] == [[], [4]]


def test_the_simulated_board_moves_the_hand(browser, tmp_path):
    with opened(browser, tmp_path, "--port", "sim") as page:
        start_calibrating(page)
        press(page, "Write to the board")
        expect(page.locator("#toast")).to_have_text(
            "The board has the calibration.", timeout=900_000
        )
        view(page, "Try")
        says(page, "decider", "The simulated board decides")
        make(page, "1", "fist", [100] * 5 + [50])
