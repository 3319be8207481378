"""The report, as a real browser shows it."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import warnings
from xml.etree import ElementTree

import pytest

from myospike.recordings.synthetic import synthetic
from support import cli, write_csv

pytestmark = pytest.mark.slow

PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify({
  text: document.body.innerText,
  pictures: [...document.images].map(image => image.naturalWidth),
  requests: performance.getEntriesByType("resource").map(entry => entry.name),
  scripts: document.scripts.length,
  overflow: document.documentElement.scrollWidth > innerWidth,
}) })</script>"""
NAMES = ["rest", "<script>alert(1)</script>", r"$\frac{$", "b"]


def shown(page):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium")
    page.write_text(page.read_text().replace("</body>", PROBE + "</body>"))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=900,700 --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    profile = f"--user-data-dir={page.parent / 'profile'}"
    done = subprocess.run(
        [browser, *flags.split(), offline, profile, page.as_uri()],
        capture_output=True, text=True, check=True, timeout=120,
    )  # fmt: skip
    found = json.loads(html.unescape(re.search("<title>(.*?)</title>", done.stdout, re.S)[1]))
    assert all(found["pictures"])
    assert (found["requests"], found["scripts"], found["overflow"]) == ([], 1, False)
    return found


@pytest.mark.parametrize(
    ("recipe", "pictures", "words"),
    [
        ("gestures", 4, ["the best baseline", "Log LDA", "Onset delay", NAMES[1]]),
        ("db2-reservoir", 5, ["reservoir", "Specificity"]),
        ("db8-cochlea", 1, ["the best baseline", "Log ridge", "Constant"]),
    ],
)
def test_a_page_stands_alone_and_keeps_names_as_text(recipe, pictures, words, tmp_path):
    recording = synthetic(channels=4, gestures=3, seconds=0.6)
    data = write_csv(tmp_path / "x.csv", recording, values=recipe == "db8-cochlea", names=NAMES)
    assert (
        cli("train", recipe, "--data", data, "--epochs", 1, "--out", tmp_path / "m.myo").status == 0
    )
    assert (
        cli(
            "report", tmp_path / "m.myo", "--data", data, "--no-build", "--out", tmp_path / "r.html"
        ).status
        == 0
    )
    found = shown(tmp_path / "r.html")
    assert len(found["pictures"]) == pictures
    assert [word for word in [*words, "It fits the iCE40UP5K"] if word not in found["text"]] == []


def test_plots_leave_names_in_any_script_for_the_browser_to_draw(tmp_path):
    recording = synthetic(channels=2, gestures=3, seconds=0.6)
    data = write_csv(tmp_path / "x.csv", recording, names=["rest", "握拳", "قبضة", "<b>&"])
    model, page = tmp_path / "m.myo", tmp_path / "r.html"
    assert cli("train", "gestures", "--data", data, "--epochs", 1, "--out", model).status == 0
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        assert cli("report", model, "--data", data, "--no-build", "--out", page).status == 0
    assert [str(warning.message) for warning in raised] == []
    assert "握拳" in page.read_text()
    timeline, confusion = re.findall(r'svg\+xml;base64,([^"]+)', page.read_text())
    for plot in (timeline, confusion):
        texts = ElementTree.fromstring(base64.b64decode(plot)).findall(".//{*}text")
        assert {"握拳", "قبضة", "<b>&"} <= {text.text for text in texts}


def test_a_page_on_real_data_has_the_cycles_and_the_resources(data, tmp_path):
    recording = data / "ninapro-db5" / "S1_E1_A1.mat"
    result = cli(
        "report", "db5-stream", "--data", recording, "--out", tmp_path / "r.html", "--json"
    ).json
    text = shown(tmp_path / "r.html")["text"]
    assert "ahead of the best baseline" in text
    assert f"{result['build']['lc']:,} of 5,280 logic cells" in text
    assert f"{result['cycles_per_decision']['mean']:,.0f}" in text
    assert all(x["differing_spikes"] <= 0.01 * x["float_spikes"] for x in result["rounding"])
    assert result["rounding"][-1]["membrane_error"] < 0.1
