"""A studio in a process of its own, as a user starts it, and its engine alone in a thread."""

import http.client
import json
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np

from myospike.api import calibrate, from_arrays, load_model
from myospike.app import link
from myospike.sources.base import Batch
from myospike.sources.feed import Feed
from myospike.sources.played import SyntheticArm
from myospike_cli.overwriting import Reads
from myospike_cli.web.engine import Engine
from myospike_cli.web.folder import Folder
from myospike_cli.web.notices import Notices
from myospike_cli.web.poses import Poses


class Studio:
    def __init__(self, address, process):
        self.address, self.parts, self.process = address, urlsplit(address), process

    def request(self, method, name="", body=None, **headers):
        """Gives the status and the text. A name that starts with a slash has no token."""
        path = name if name.startswith("/") else self.parts.path + name
        with closing(http.client.HTTPConnection("127.0.0.1", self.parts.port, timeout=300)) as link:
            link.request(method, path, body, headers)
            answer = link.getresponse()
            return answer.status, answer.read().decode()

    def order(self, do, **facts):
        status, text = self.request("POST", "orders", json.dumps({"do": do, **facts}))
        return status, json.loads(text)["message"]


@contextmanager
def running(folder, *arguments, **environment):
    """It must end cleanly when it is told to."""
    command = [sys.executable, "-m", "myospike_cli", "studio", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield Studio(process.stdout.readline().strip(), process)
        finally:
            process.terminate()
    assert process.returncode == 0


class Hasty(SyntheticArm):
    """It does not wait for the clock. It can drop out, and make one gesture for another."""

    present, instead = True, None

    def __init__(self, channels=8, rate_hz=200):
        super().__init__(channels, rate_hz)
        self._rng = np.random.default_rng(0)

    def _due(self, wait_s):
        time.sleep(0.001)
        return round(self.rate_hz / 20)

    def prompt(self, gesture):
        super().prompt(gesture and (self.instead or gesture))

    def read(self, wait_s):
        return super().read(wait_s) if self.present else Batch(np.zeros((0, 0)), absent="it is off")


def calibrated(*gestures, channels=8, **options):
    """A model of the synthetic arm, as if from the day before."""
    arm, rows, labels = Hasty(channels), [], []
    for name in (own for gesture in gestures for own in (None, gesture)):
        arm.make(name)
        rows += [arm.read(0).rows for _ in range(40)]
        labels += [name or "rest"] * 400
    trials = from_arrays(np.vstack(rows), 200, labels=labels)
    return calibrate("ready", [trials], notify=print, **options).model


@contextmanager
def working(folder, linked, model="ready", first=None, hand=None):
    engine = Engine(load_model(model), linked, Poses(hand), Folder(folder, Reads()), Notices())
    if first:  # before any sample is read
        linked.feed.start(print)
        engine._obey(first)
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(engine.run, (stop := threading.Event()).is_set)

        def until(condition):
            seen, end = engine.frames[-1][0] if engine.frames else 0, time.monotonic() + 600
            while not work.done() and time.monotonic() < end:
                number, text = engine.frames[-1] if engine.frames else (0, "")
                if number > seen and condition(frame := json.loads(text)):
                    return frame
                time.sleep(0.01)
            raise AssertionError(work.done() and work.result())

        try:
            until(lambda frame: frame["channels"])
            yield (lambda order: engine.ask(order).result(600)), until
        finally:
            stop.set()


def from_arm(arm):
    return link.Link(Feed(arm), print)
