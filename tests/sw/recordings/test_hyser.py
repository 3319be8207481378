"""HYSER's layout, on generated records."""

import numpy as np
import pytest
import wfdb

from myospike.api import read_recordings
from myospike.recordings.recording import Part
from support import cli, refusal

pytestmark = pytest.mark.slow

NAMES = [
    f"{grid}-{row}-{column}"
    for grid in ("ED", "EP", "FD", "FP")
    for row in range(8, 0, -1)
    for column in range(8, 0, -1)
]
TIME = np.arange(4096) / 2048


def write(folder, name, rate_hz, signal, names):
    folder.mkdir(parents=True, exist_ok=True)
    gains = np.linspace(2000, 8000, len(names))
    wfdb.wrsamp(
        name,
        rate_hz,
        ["V"] * len(names),
        names,
        signal,
        fmt=["16"] * len(names),
        adc_gain=list(gains),
        baseline=list(range(len(names))),
        write_dir=str(folder),
    )


@pytest.fixture(scope="module")
def hyser(tmp_path_factory):
    root, fingers = tmp_path_factory.mktemp("hyser"), ["thumb", "index", "middle", "ring", "little"]
    tone = np.sin(2 * np.pi * 125 * TIME)[:, None] * (1 + np.arange(256)) / 256
    force = np.repeat([[-0.5] * 5, [0.5] * 5], 100, axis=0)
    for session in (1, 2):
        place = f"subject01_session{session}"
        for finger in range(5):
            for direction, peak in (("flexion", -2.0), ("extension", 1.0)):
                write(
                    root / "mvc_dataset" / place,
                    f"mvc_force_finger{finger + 1}_{direction}",
                    100,
                    np.full((300, 5), peak * session),
                    fingers,
                )
        for stage, trial in (
            ("1dof", "finger1_sample1"),
            ("ndof", "combination1_sample1"),
            ("random", "sample1"),
        ):
            folder = root / f"{stage}_dataset" / place
            write(folder, f"{stage}_force_{trial}", 100, force, fingers)
            write(
                folder,
                f"{stage}_raw_{trial}",
                2048,
                tone + 0.5 + 0.3 * np.sin(2 * np.pi * 50 * TIME)[:, None],
                NAMES,
            )
            if stage != "random":
                write(folder, f"{stage}_preprocess_{trial}", 2048, tone / session, NAMES)
    return root


def test_channels_filters_and_mvc(hyser):
    recordings = read_recordings([hyser])
    assert [r.parts[0] for r in recordings] == [Part.TRAIN, Part.TEST] * 3
    first, second, raw = recordings[0], recordings[1], recordings[4]
    assert (len(first.channels), first.channels[:2], first.channels[4]) == (
        64,
        ("ED-8-8", "ED-8-6"),
        "ED-6-8",
    )
    assert first.signal[:, 4].max() == pytest.approx(17 / 256, abs=2e-3)
    assert np.allclose(
        [first.targets[[0, -1], 0], second.targets[[0, -1], 0]], [[-25, 50], [-12.5, 25]], atol=0.1
    )
    assert np.abs(raw.signal - first.signal)[1700:2400].max() < 0.05


@pytest.mark.parametrize("online", ["false", "true"])
def test_the_three_stages(hyser, online, tmp_path):
    model = tmp_path / "tcn.myo"
    stages = cli(
        "train",
        "hyser-tcn",
        "--data",
        hyser,
        "--epochs",
        2,
        "--set",
        f"training.online={online}",
        "--out",
        model,
        "--json",
    ).json["stages"]
    assert [(s["after"], s["set"], s["day"]) for s in stages[:3]] == [
        ("1dof", "1dof", 1),
        ("1dof", "1dof", 2),
        ("1dof", "ndof", 1),
    ]
    assert len(stages) == 18
    assert "Constant" in cli("eval", model, "--data", hyser).out
    assert "3,317" in cli("inspect", model).out
    assert "cannot run it" in refusal("build", model, "--out", tmp_path)


def test_hyser_force_trains_on_it_and_needs_spi(hyser, tmp_path):
    assert cli("train", "hyser-force", "--data", hyser, "--out", tmp_path / "m.myo").status == 0
    facts = cli("inspect", tmp_path / "m.myo", "--json").json
    assert (facts["sizes"], facts["link"], facts["hop_samples"]) == ([128, 5], "spi", 64)
