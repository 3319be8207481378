"""The exported core in Icarus, where a bit that nothing has set is unknown, and stays so."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from campaigns import wearing
from campaigns.networks import random_model
from msgspec.structs import replace

from myospike.golden.processor import Golden
from myospike.model.modelfile import load_model
from myospike_hw.api import export
from myospike_hw.ice40 import tools

pytestmark = pytest.mark.slow


def run(folder, *flags):
    if not shutil.which("iverilog"):
        pytest.skip("needs Icarus Verilog")
    subprocess.run(["iverilog", *flags, "bench.v", "core.v"], cwd=folder, check=True)
    return subprocess.run(["vvp", "a.out"], cwd=folder, capture_output=True, text=True).stdout


@pytest.mark.parametrize(
    "kind", ["full_delays", "windows", "sums", "reservoir", "detailed_dense_head", "log_head"]
)
def test_the_exported_bench_passes_with_no_unknown_bit(kind, tmp_path):
    export(random_model(kind, np.random.default_rng(3)), tmp_path)
    assert run(tmp_path, "-g2012").startswith("PASS")
    assert run(tmp_path).startswith("PASS")


def test_it_can_fail_and_the_table_has_every_port(tmp_path):
    export(wearing.example(), tmp_path)
    assert run(tmp_path, "-g2012").startswith("PASS")
    (tmp_path / "expected.mem").write_text("abc\n" + (tmp_path / "expected.mem").read_text())
    assert "FAIL" in run(tmp_path, "-g2012")
    ports = re.search(r"module myospike_core\(([^)]*)\)", (tmp_path / "core.v").read_text())[1]
    listed = re.findall(r"^\| `(\w+)`", (tmp_path / "ports.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(re.findall(r"\w+", ports))
    core = (tmp_path / "core.v").read_text().partition("endmodule")[0]
    outputs = re.findall(r"^\| `(\w+)` \| out", (tmp_path / "ports.md").read_text(), re.MULTILINE)
    assert sorted(outputs) == sorted(re.findall(r"^  output .*?(\w+);", core, re.MULTILINE))


def test_the_export_tells_how_to_feed_the_core_and_names_stay_text(tmp_path):
    model, hostile = load_model("db5-tiny"), "a|b\n# <img src=x> */ `$finish`"
    names = (hostile, *model.readout.names[1:])
    model = replace(model, readout=replace(model.readout, names=names))
    export(model, tmp_path)
    told = json.loads((tmp_path / "signals.json").read_text())
    counts = np.random.default_rng(0).integers(-60, 60, (200, 16))
    samples = np.rint((counts - told["input_offsets"]) * told["input_scales"]).astype(np.int16)
    assert (samples == model.input.convert(counts)).all()
    assert Golden(model).run(samples).decisions.labels.any()
    assert told["outputs"] == [*names]
    page = (tmp_path / "ports.md").read_text()
    assert r"| 0 | a\|b \# \<img src\=x\> \*\/ \`\$finish\` |" in page
    assert f"| {told['input_offsets'][15]} | {told['input_scales'][15]} |" in page
    assert not any("img src" in path.read_text() for path in tmp_path.glob("*.v"))


def test_synthesis_for_a_up5k_finds_the_sprams(tmp_path):
    export(wearing.example(), tmp_path)
    synthesis = "synth_ice40 -top myospike_core -spram -dsp -run :map_ffram"
    tools.yosys(tmp_path, "read_verilog core.v", synthesis, "tee -o cells.txt stat")
    assert re.search(r"\b4 +SB_SPRAM256KA", (tmp_path / "cells.txt").read_text())
