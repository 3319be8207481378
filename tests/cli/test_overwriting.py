"""No command writes over a file that it reads, or over one of another kind."""

import inspect
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from myospike.base import shipped
from myospike.model.modelfile import load_model
from myospike.recordings.synthetic import synthetic
from myospike_cli.main import app
from myospike_hw import products as hardware
from support import cli, refusal, write_csv

QUICK = "--epochs 1 --set training.batches=2 --set network.hidden=[8]"
SWEEP = "sweep db8-cochlea --vary encoder.tau_ms=10 --workers 1 --set encoder.bands=1"

# A line, the file that it reads as IN, and where OUT puts an output.
FILES = [
    ("train gestures --data IN --out OUT", "emg.csv"),
    ("train gestures --data folder --out OUT", "folder/emg.csv"),
    ("train gestures --data IN --out OUT", "emg.zip"),
    ("train IN --data emg.csv --out OUT", "mine.toml"),
    ("train gestures --data emg.csv --from IN --out OUT", "m.myo"),
    ("adapt m.myo --data IN --out OUT", "emg.csv"),
    ("calibrate ready --data IN --out OUT", "emg.csv"),
    ("import IN --out OUT", "net.myo"),
    ("import net.myo --like IN --out OUT", "m.myo"),
    ("import net.myo --data IN --out OUT", "emg.csv"),
    ("report m.myo --data IN --out OUT", "emg.csv"),
    ("report IN --data emg.csv --out OUT", "m.myo"),
    ("run IN emg.csv --spikes OUT", "m.myo"),
    ("run m.myo IN --spikes OUT", "spikes.npy"),
    ("live m.myo --port sim --play IN --record OUT", "emg.csv"),
]
# A line, the file that it reads as IN, and a file that it puts into a folder.
FOLDERS = [
    ("export IN --out board", "m.myo", "board/flash.bin"),
    ("export IN --out board", "m.myo", "board/weights.mem"),
    ("export IN --nir --out board", "m.myo", "board/model.nir"),
    ("build IN --out board", "m.myo", "board/top.bin"),
    ("demo --data IN --out board", "emg.csv", "board/model.myo"),
    ("demo --data IN --out board", "emg.csv", "board/report.json"),
    (f"{SWEEP} --data IN --out board", "emg.csv", "board/sweep.csv"),
    ("sweep IN --vary shrink=true --data emg.csv --out board", "mine.toml", "board/sweep.png"),
    ("sim IN emg.csv --waves", "m.myo", "build/waves.fst"),
]
STRANGERS = [
    ("train gestures --data emg.csv --out folder/emg.csv", "not a model"),
    ("report db5-tiny --data emg.csv --out folder/emg.csv", "not an HTML page"),
    ("report db5-tiny --data emg.csv --out m.myo", "not an HTML page"),
    ("run db5-tiny emg.csv --spikes m.myo", "not a file of spikes"),
    ("run db5-tiny emg.csv --spikes signal.npy", "not a file of spikes"),
    ("export db5-tiny --out folder", "not what this command writes"),
    (f"{SWEEP} --data emg.csv --out folder", "not a sweep's table"),
    ("crossval gestures --data emg.csv --by repetition --out emg.csv", "a file has that name"),
    ("studio --source demo --no-browser --folder emg.csv", "a file has that name"),
    ("fetch db5 --subject 1 --out folder --mirror http://127.0.0.1:1", "not an archive of"),
]
ONLY_READ = {"data", "recording", "file", "play", "background", "hand", "calibrate"}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    home = tmp_path_factory.mktemp("originals")
    data = write_csv(home / "emg.csv", synthetic(channels=2, gestures=2, seconds=0.6))
    done = cli("train", "gestures", "--data", data, *QUICK.split(), "--out", home / "m.myo")
    assert done.status == 0, done.err
    shutil.copy(shipped.locate("recipe", "gestures"), home / "mine.toml")
    (home / "net.myo").write_bytes(b"a network")
    np.save(home / "spikes.npy", np.ones((9, 2), bool))
    np.save(home / "signal.npy", np.ones((9, 2)))
    with zipfile.ZipFile(home / "emg.zip", "w") as archive:
        archive.write(data, "emg.csv")
    (home / "folder").mkdir()
    copies = {"emg.csv": data, "sweep.csv": data, "core.v": "m.myo", "s1.zip": "emg.zip"}
    for name, source in copies.items():
        shutil.copy(home / source, home / "folder" / name)
    return home


@pytest.fixture(autouse=True)
def home(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "home"))


def refused(line):
    """The message, which must be all that the command says or does."""

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    before, result = contents(), cli(*line.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1), result
    assert contents() == before
    return result.err


@pytest.mark.parametrize(("line", "name"), FILES)
def test_an_output_is_never_an_input_under_any_name(line, name):
    path = Path(name)
    soft, hard = f"soft{path.suffix}", f"hard{path.suffix}"
    Path(soft).symlink_to(path)
    Path(hard).hardlink_to(path)
    Path("linked").symlink_to(path.parent.absolute())
    aliases = [name, str(path.absolute()), f"folder/../{name}", soft, hard, f"linked/{path.name}"]
    pairs = [(name, alias) for alias in [*aliases, f"new/../{name}"]]
    for read, written in pairs + [(alias, name) for alias in aliases]:
        assert "this command reads" in refused(line.replace("IN", read).replace("OUT", written))


@pytest.mark.parametrize(("line", "name", "product"), FOLDERS)
def test_nor_is_a_file_that_goes_into_a_folder(line, name, product):
    Path(product).parent.mkdir()
    Path(product).hardlink_to(name)
    for read in (name, product):
        assert "this command reads" in refused(line.replace("IN", read))


@pytest.mark.parametrize(("line", "message"), STRANGERS)
def test_an_output_replaces_only_its_own_kind(line, message):
    assert message in refused(line)


def test_what_is_shipped_is_not_replaced_through_its_name(monkeypatch):
    monkeypatch.setattr(shipped, "folder", lambda kind: Path.cwd())
    assert "this command reads" in refused("adapt m --factory --out m.myo")
    assert "this command reads" in refused("train mine --data emg.csv --out mine.toml")


@pytest.mark.parametrize(
    "line",
    [
        f"train gestures --data emg.csv {QUICK} --out model",
        "adapt m.myo --data emg.csv --passes 1 --out m.myo",
        "report m.myo --data emg.csv --no-build --out page",
        "run m.myo emg.csv --spikes fired",
    ],
)
@pytest.mark.slow
def test_a_command_can_be_given_again(line):
    assert [cli(*line.split()).status for _ in range(2)] == [0, 0]


@pytest.mark.slow
def test_a_sweep_resumes_beside_its_data():
    write_csv(Path("force.csv"), synthetic(channels=2, gestures=2, seconds=0.6), values=True)
    line = f"{SWEEP} --data force.csv --out ."
    assert cli(*line.split()).status == 0
    again = cli(*line.split())
    assert (again.status, "1 of 1 trainings are done" in again.err) == (0, True)
    assert "this command reads" in refusal(*line.replace("force", "sweep").split())


@pytest.mark.slow
def test_the_guard_knows_every_file_of_an_export_and_a_build():
    model = load_model("db5-tiny")
    assert set(hardware.exported(model)) <= set(hardware.EXPORTED)
    hardware.build(model, "board")
    assert {path.name for path in Path("board").iterdir()} == set(hardware.BUILT)


@pytest.mark.parametrize("command", app.registered_commands, ids=lambda command: command.name)
def test_every_output_has_a_case_here(command):
    """A path is taken for an output until ``ONLY_READ`` says that it is not."""
    lines = [case[0].split() for case in FILES + FOLDERS + STRANGERS]
    tried = {word for line in lines if line[0] == command.name for word in line}
    outputs = {
        f"--{name.replace('_', '-')}"
        for name, parameter in inspect.signature(command.callback).parameters.items()
        if ("pathlib" in str(parameter) or name.startswith("out")) and name not in ONLY_READ
    }
    assert outputs <= tried
    source = inspect.getsource(inspect.getmodule(command.callback))
    if outputs or re.search(r"\b(write_(file|folder|text|bytes)|save_model)\(", source):
        assert tried
        assert "overwriting.check" in source
