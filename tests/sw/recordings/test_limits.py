"""A file that is too large, wide or deep is refused by its limit, in little memory and time."""

import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from myospike.base import tomlfile

CAPPED = """
import json, resource, sys
from pathlib import Path
import h5py, scipy.io
from myospike.api import MyospikeError, read_recordings
from myospike.base import tomlfile

used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sorted(Path(sys.argv[1]).iterdir()):
    try:
        tomlfile.read(path, "hand file") if path.suffix == ".toml" else read_recordings([path])
    except MyospikeError as error:
        print(json.dumps([path.name, str(error)]))
"""


def nested(depth):
    return {"a": nested(depth - 1)} if depth else np.ones((9, 2))


def write_past_the_limits(folder):
    """Gives the limit that each file is past."""
    texts = {
        "dotted.toml": ("a." * 20_000 + "a = 1", "16"),
        "quoted.toml": ("[" + '"a" . ' * 20_000 + "a]", "16"),
        "deep.toml": ("a = " + "[" * 20_000, "16"),
        "large.toml": ("#" * (1 << 21), "1,048,576"),
        "deep.json": ("[" * 100_000, "16"),
        "nested.json": ('{"a":' * 99 + "1" + "}" * 99, "16"),
        "many.json": (json.dumps(dict.fromkeys(range(50_000), 1)), "10,000"),
        "fields.json": (json.dumps([{n: 1} for n in range(50_000)]), "1,024"),
    }
    for name, (content, _) in texts.items():
        (folder / name).write_text(content)
    savemat(folder / "deep.mat", nested(40), do_compression=True)
    pack = zlib.compress(struct.pack("<II", 14, 3 << 30) + bytes(1 << 20))
    header = (folder / "deep.mat").read_bytes()[:128]
    (folder / "large.mat").write_bytes(header + (struct.pack("<II", 15, len(pack)) + pack) * 2)
    np.save(folder / "wide.npy", np.zeros((1100, 1100), np.int8))
    with h5py.File(folder / "large.h5", "w") as file:
        file.create_dataset("emg", (1 << 30, 8), "f8", chunks=True)
    for name, size in (("large.json", 300 << 20), ("large.edf", 5 << 30)):
        with (folder / name).open("wb") as file:
            file.truncate(size)
    with zipfile.ZipFile(folder / "large.zip", "w") as archive:
        archive.writestr("a.csv", "1")
        archive.getinfo("a.csv").file_size = 5 << 30
    large = dict.fromkeys(("large.mat", "large.h5", "large.edf", "large.zip"), "4,294,967,296")
    others = {"deep.mat": "16", "wide.npy": "1,024", "large.json": "268,435,456"}
    return {name: limit for name, (_, limit) in texts.items()} | large | others


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_each_refusal_names_its_limit(tmp_path):
    limits = write_past_the_limits(tmp_path)
    command, one_thread = [sys.executable, "-c", CAPPED, tmp_path], {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | one_thread)
    told = dict(map(json.loads, done.stdout.splitlines()))
    assert {name: own.partition("the limit is ")[2][:-1] for name, own in told.items()} == limits


def test_dots_and_brackets_in_texts_and_comments_are_no_nesting(tmp_path):
    signs = ".[{" * 20
    lines = f'a = "\\"{signs}"', f"b = '{signs}'", f'c = """\n"{signs}"""', f"d = [{'0.5,' * 40}]"
    (tmp_path / "x.toml").write_text(f" # {signs}\n".join(lines))
    assert [*tomlfile.read(tmp_path / "x.toml", "hand file")] == [*"abcd"]
