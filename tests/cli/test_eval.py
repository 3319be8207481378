"""What `eval` says of the data that it scores, on a synthetic recording."""

from myospike.recordings.synthetic import synthetic
from support import cli, write_csv

QUICK = "--epochs", 1, "--set", "training.batches=20", "--set", "network.hidden=[16]"


def test_a_training_file_with_a_row_less_is_not_new(tmp_path):
    path = write_csv(tmp_path / "x.csv", synthetic(channels=2, gestures=2, seconds=1))
    model = tmp_path / "m.myo"
    assert cli("train", "gestures", "--data", path, *QUICK, "--out", model).status == 0
    score = "eval", model, "--data", path, "--quick"
    before = cli(*score, "--json").json
    header, _, *rows = path.read_text().splitlines(keepends=True)
    path.write_text("".join([header, *rows]))
    after = cli(*score, "--json").json
    assert (after["windows"], after["new_share"]) == (before["windows"], 0)
    assert "100.0% were held out from its training." in cli(*score).out
    assert "83.3% were trained on" in cli(*score, "--part", "all").out


def test_a_shipped_model_on_a_new_person(tmp_path):
    path = write_csv(tmp_path / "x.csv", synthetic(seconds=0.5))
    result = cli("eval", "db5-stream", "--data", path, "--quick")
    assert "On a new person it does far worse" in result.err
    assert "100.0% are new to the model" in result.out
    assert "recognises only exact copies" in result.out
