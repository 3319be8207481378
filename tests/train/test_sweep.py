import subprocess
import sys
import time

import distributed
import pytest

from myospike.recordings.synthetic import synthetic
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
