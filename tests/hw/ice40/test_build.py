"""Every recipe at its paper's full size. All are packed into cells, and the tightest routed."""

import json
import re

import numpy as np
import pytest
from builds import built, counted
from campaigns.networks import random_model
from full_size import full_size

from myospike.base.errors import MyospikeError
from myospike.chip import cycles, image, limits
from myospike.chip.adc import Adc
from myospike.chip.capacity import Capacity
from myospike.model import Cochlea
from myospike.model.modelfile import load_model, save_model
from myospike_hw.ice40 import build as building
from myospike_hw.ice40.build import build
from myospike_hw.tables import Design
from myospike_sim import verilator
from support import cli, layer, refusal, spiking

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("db5-paper", 3016),
        ("db5-stream", 2798),
        ("db8-cochlea", 3316),
        ("great-snn", 2369),
        ("db2-reservoir", 3341),
        ("hyser-force", 2645),
    ],
)
def test_stays_as_small_and_keeps_up(name, cells):
    model, report = full_size(name)[0], counted(name)
    adc = Adc("ads1299") if name == "db8-cochlea" else None
    assert report["lc"] <= cells
    assert report["spram"] == 4
    # A memory that became flip-flops, or a multiplier that became logic, would show here.
    estimate = sum(limits.block_rams(model, adc=adc).values())
    assert estimate - 2 <= report["ebr"] <= estimate
    capacity = Capacity.of(model)
    dsps = (
        4 * bool(model.layers)
        + 2 * bool(capacity.sections)
        + 2 * isinstance(model.encoder, Cochlea)
    )
    assert report["dsp"] == dsps + bool(model.head and not model.layers) + bool(model.reservoir)
    assert cycles.load(model, adc and adc.front_end(model)) < 1


@pytest.mark.parametrize(
    ("name", "cells", "rams"),
    [
        ("wearer", 4200, 26),
        ("ads1299-ability", 5100, 29),
        ("mcp3208-servo", 5100, 29),
        ("ads1298-two-site", 5100, 29),
        ("ready", 4700, 24),
        ("battery-servo", 4700, 24),
    ],
)
def test_a_wearable_fits(name, cells, rams):
    report = counted(name)
    assert report["lc"] <= cells
    assert report["ebr"] <= rams


def test_a_network_with_every_setting_fits():
    model, report = random_model("full_delays", np.random.default_rng(0)), counted("every-setting")
    assert report["dsp"] == 8
    assert report["lc"] <= 3100
    assert report["ebr"] <= sum(limits.block_rams(model).values())


@pytest.mark.parametrize(
    ("name", "least_mhz"),
    [("battery-ability", 24), ("db8-cochlea", 24), ("db5-stream", 30)],
    ids=["the fullest on a battery", "the most block RAMs and DSPs", "the fastest claimed"],
)
def test_the_tightest_builds_route_and_meet_timing_with_the_cells_counted(name, least_mhz):
    report = built(name)
    assert report["fmax_mhz"] >= least_mhz
    assert counted(name).items() <= report.items()


def test_build_leaves_its_files_and_a_retrained_model_reuses_the_bitstream(tmp_path):
    model = load_model("db5-stream")
    model.layers[0].weights[0, 0] ^= 1
    save_model(model, tmp_path / "retrained.myo")
    first = cli("build", "db5-stream", "--out", tmp_path / "a", "--json").json
    assert first == json.loads((tmp_path / "a" / "report.json").read_text())
    assert cli("build", tmp_path / "retrained.myo", "--out", tmp_path / "b").status == 0
    binaries, images = (
        [(tmp_path / f / name).read_bytes() for f in "ab"] for name in ("top.bin", "flash.bin")
    )
    assert binaries[0] == binaries[1]
    assert len(binaries[0]) > 100_000
    assert images[0] != images[1] == image.flash_image(model)
    assert "Max frequency" in (tmp_path / "a" / "nextpnr.log").read_text()


def test_failed_timing_is_an_error():
    with pytest.raises(MyospikeError, match=r"Timing failed: .* 200 MHz is required"):
        build(Design.of(load_model("db5-stream")), "icebreaker", required_mhz=200)


def test_a_placement_that_is_a_little_slow_gives_way_to_the_next(tmp_path, monkeypatch):
    for name in ("nextpnr.log", "top.bin"):
        (tmp_path / name).write_text("")
    reports = ({"fmax": {"clk": {"achieved": mhz}}} for mhz in (23.0, 21.0, 25.0))
    monkeypatch.setattr(building, "_nextpnr", lambda *_: (tmp_path, next(reports), {}))
    report = build(Design.of(load_model("db5-tiny")), "icebreaker").report
    assert (report["seed"], report["fmax_mhz"]) == (3, 25)


def test_weights_in_block_ram(tmp_path):
    weights = np.random.default_rng(0).integers(-128, 128, (24, 16))
    save_model(spiking(layer(weights, decay=100, threshold=9000), hop=50), tmp_path / "small.myo")
    report = cli(
        "build", tmp_path / "small.myo", "--weights", "bram", "--out", tmp_path, "--json"
    ).json
    assert report["spram"] == 0
    assert "Use --weights flash" in refusal(
        "build", "db5-paper", "--weights", "bram", "--out", tmp_path / "no"
    )
    assert not (tmp_path / "no").exists()


def test_the_exported_core_compiles_and_the_init_files_hold_the_model(tmp_path):
    assert cli("export", "db5-stream", "--out", tmp_path).status == 0
    core = (tmp_path / "core.v").read_text()
    assert "SB_" not in core
    assert verilator.for_cocotb(re.sub(r"module myospike_core\(", "module top(", core))
    model = load_model("db5-stream")
    for memory, rows in image.contents(model).items():
        lines = (tmp_path / f"{memory.name.lower()}.mem").read_text().splitlines()
        assert [int(line, 16) for line in lines[1:]] == rows
    first = bytes.fromhex((tmp_path / "weights.mem").read_text().splitlines()[1])[::-1]
    assert np.frombuffer(first, np.int8).tolist() == model.layers[0].weights[0, :8].tolist()
