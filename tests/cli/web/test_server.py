"""Whom the studio's server answers, and where it writes."""

import asyncio
import http.client
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import aiohttp
import pytest

import studios
import worn
from myospike.api import calibrate, save_model
from support import refusal


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studio")
    save_model(calibrate("ready", [worn.arm(worn.TWICE)]).model, folder / "m.myo")
    return folder


@pytest.fixture(scope="module")
def studio(home):
    with studios.running(home, "m.myo", "--source", "demo", "--folder", "out") as running:
        yield running


def test_it_answers_only_its_own_page(studio):
    own = f"localhost:{studio.parts.port}"
    assert studio.parts.hostname == "127.0.0.1"
    assert studio.request("GET", Host=own, Origin=f"http://{own}")[0] == 200
    for name in ("", "frames", "orders"):
        method = "POST" if name == "orders" else "GET"
        for headers in ({"Host": "a.example"}, {"Origin": "http://a.example"}, {"Origin": "null"}):
            assert studio.request(method, name, **headers)[0] == 403
        for path in (f"/{name}", f"/wrong/{name}", f"/%C3%A9/{name}"):
            assert studio.request(method, path)[0] == 403
    assert studio.request("GET", "../server.py")[0] == 404


def test_it_writes_only_in_its_folder_and_replaces_only_when_told(studio, home):
    for name in ("../x", "/x", "a/b", "a\\b", "..", ".x", "", "x\0", "x" * 300):
        assert "plain name" in studio.order("save", what="model", name=name)[1]
    assert studio.order("save", what="model", name="mine")[0] == 200
    assert (home / "out" / "mine.myo").read_bytes() == (home / "m.myo").read_bytes()
    (home / "other.myo").write_text("kept")
    (home / "out" / "link.myo").symlink_to(home / "other.myo")
    assert studio.order("save", what="model", name="link") == (409, "link.myo exists already.")
    assert studio.order("save", what="model", name="link", replace=True)[0] == 200
    assert (home / "other.myo").read_text() == "kept"


@pytest.mark.parametrize(
    ("do", "facts", "words"),
    [
        ("fly", {}, "cannot do that"),
        ("prompt", {"gestures": ["a"], "rounds": 0, "hold_s": 2}, "rounds"),
        ("prompt", {"gestures": ["a", "A"], "rounds": 1, "hold_s": 2}, "only once"),
        ("prompt", {"gestures": ["Rest"], "rounds": 1, "hold_s": 2}, "reads as rest"),
        ("pose", {"gesture": "nod", "pose": [0]}, "no gesture 'nod'"),
        ("pose", {"gesture": worn.NAMES[1], "pose": [2] * 6}, "outside 0 to 1"),
        ("wake", {"gestures": ["nod"]}, "not one of the gestures"),
        ("aim", {"gestures": {"left": worn.NAMES[1]}, "targets": 1}, "left and right"),
        ("save", {"what": "test", "name": "t"}, "No target is finished"),
        ("save", {"what": "trials", "name": "t"}, "No trial is finished"),
        ("write", {}, "no board"),
    ],
)
def test_an_order_that_cannot_be_met_is_answered_with_its_cause(studio, do, facts, words):
    status, message = studio.order(do, **facts)
    assert status >= 400
    assert words in message


def test_a_tab_that_reads_nothing_costs_another_no_decision(studio):
    async def watch():
        samples, address = [], studio.address + "frames"
        async with aiohttp.ClientSession() as client, client.ws_connect(address) as tab:
            async with client.ws_connect(address):
                while len(samples) < 60:
                    frames = [frame for frame in await tab.receive_json() if frame["trying"]]
                    samples += [d["sample"] for f in frames for d in f["trying"]["decisions"]]
        return samples

    samples = asyncio.run(watch())
    assert samples == list(range(samples[0], samples[-1] + 1, 10))


def test_it_ends_cleanly_in_the_middle_of_a_request(tmp_path, capfd):
    def load():
        with suppress(OSError, http.client.HTTPException):
            while studio.request("GET", "hand.js")[0] == 200:
                answered.release()

    answered = threading.Semaphore(0)
    with ThreadPoolExecutor(4) as pool, studios.running(tmp_path, "--source", "demo") as studio:
        for _ in range(4):
            pool.submit(load)
        assert all(answered.acquire(timeout=300) for _ in range(100))
    assert "Traceback" not in capfd.readouterr().err


def test_a_start_that_cannot_work_is_refused():
    assert "--source demo needs no device" in refusal("studio")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "another --listen" in refusal("studio", "--source", "demo", "--listen", port)
