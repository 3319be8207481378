import subprocess
import sys
import time

import distributed
import pytest

from myospike.recordings.synthetic import synthetic
from myospike_hw.ice40 import build
from myospike_train.sweep import is_on_front
from support import cli, refusal, write_csv

pytestmark = pytest.mark.slow


@pytest.fixture
def sweep(tmp_path):
    data = write_csv(tmp_path / "x.csv", synthetic(channels=4, gestures=1, seconds=2), values=True)
    return "sweep", "db8-cochlea", "--data", data, "--vary", "encoder.gains=[3],[0.001]", "--json"


def test_a_grid_is_chosen_on_validation_data_and_resumes(sweep, tmp_path):
    out = "--out", tmp_path / "out", "--workers", 1
    first = cli(*sweep, "--vary", "readout.tau_ms=100", *out).json
    assert first["best"] == {"encoder.gains": "[3]", "readout.tau_ms": "100"}
    assert first["test"] > 0.5
    wider = cli(*sweep, "--vary", "readout.tau_ms=100,2000", *out)
    assert "2 of 4 trainings are done" in wider.err
    assert wider.json["rows"][0] == first["rows"][0]
    assert len((tmp_path / "out" / "sweep.csv").read_text().splitlines()) == 5
    assert (tmp_path / "out" / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert "unknown field `tau`" in refusal(*sweep, "--vary", "readout.tau=1", *out)


def test_widths_share_one_training_and_the_fronts_are_marked(tmp_path, monkeypatch):
    asked = []

    def cells(design, board):  # synthesis has its own tests, and takes half a minute
        asked.append(design.capacity.width.units)
        return {"lc": 1000 * asked[-1]}

    monkeypatch.setattr(build, "cells", cells)
    data = write_csv(tmp_path / "x.csv", synthetic(channels=2, gestures=1, seconds=1))
    quick = "--set", "training.batches=20", "--set", "network.hidden=[16]", "--epochs", 1
    command = "sweep", "db5-tiny", "--data", data, *quick, "--out", tmp_path / "out", "--workers", 1
    found = cli(*command, "--vary", "neuron_units=2,1", "--json").json
    wide, narrow = found["rows"]
    assert len([*(tmp_path / "out" / "runs").glob("*.myo")]) == 1
    assert (asked, wide["cells"], found["best"]) == ([2, 1], 2000, {"neuron_units": "1"})
    assert wide["cycles"] < narrow["cycles"] < 2 * wide["cycles"]
    assert (wide["front"], narrow["front"]) == (["cycles"], ["cells"])
    assert "Best: --neuron-units 2" in cli(*command, "--vary", "neuron_units=2").out
    assert "Choose from: 1, 2, 4" in refusal(*command, "--vary", "neuron_units=3")


def test_a_front_has_only_what_nothing_beats():
    points = [(0.9, 30), (0.9, 40), (0.8, 30), (0.7, 10), (0.7, 10), (0.95, None)]
    rows = [{"validation": score, "cells": cells} for score, cells in points]
    assert [is_on_front(row, rows, "cells") for row in rows] == [1, 0, 0, 1, 1, 0]


def test_a_cluster_survives_a_killed_worker(sweep, tmp_path):
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        worker = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--name",
        ]
        workers = {
            name: subprocess.Popen([*worker, name], cwd=tmp_path) for name in ("doomed", "spared")
        }
        try:
            cluster.wait_for_workers(2, timeout=120)
            arguments = *sweep, "--seeds", 3, "--out", tmp_path / "out", "--scheduler", address
            with subprocess.Popen(
                [sys.executable, "-m", "myospike_cli", *map(str, arguments)],
                stdout=subprocess.DEVNULL,
            ) as client:
                (doomed,) = (
                    state for state in cluster.scheduler.workers.values() if state.name == "doomed"
                )
                while client.poll() is None and not any(
                    "work" in str(task.key) for task in list(doomed.processing)
                ):
                    time.sleep(0.02)
                assert client.poll() is None, "the worker was never given a training"
                workers["doomed"].kill()
                assert client.wait(300) == 0
        finally:
            for process in workers.values():
                process.kill()
                process.wait()
    assert len(list((tmp_path / "out" / "runs").glob("*.json"))) == 6
