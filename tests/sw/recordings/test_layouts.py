"""Tables in which the numbers do not stand plainly, a sample to a row. All are synthetic."""

import re

import numpy as np
import pandas
import pytest
import scipy.io

from myospike.api import MyospikeError, ReadOptions, read_recordings
from support import check, cli, cure, noise, refusal, write_table

RNG = np.random.default_rng(0)
EMG = np.rint(RNG.normal(size=(400, 3)) * [9, 30, 60]).astype(int)
# The line above the rows; a row; and the channels' names, if it gives any.
PRINTED = [
    ("", "[{a}, {b}, {c}]", None),
    ("", "[{a:4} {b:4} {c:4}]", None),
    ("", "(np.int8({a}), np.int8({b}), np.int8({c}))", None),
    ("", "array([{a}, {b}, {c}], dtype=int16)", None),
    ("", "b'{a},{b},{c}\\r\\n'", None),
    ("", "<{a},{b},{c}>", None),
    ("", "{a},{b},{c};", None),
    ("Connected to the armband", "EMG: ({a}, {b}, {c})", ["EMG1", "EMG2", "EMG3"]),
    ("", "{n} [{a}, {b}, {c}]", None),
    ("", '{{"t": {n}, "x1": {a}, "x2": {b}, "x3": {c}}}', ["x1", "x2", "x3"]),
    ("", '{{"t": {n}, "emg": [{a}, {b}, {c}], "label": "rest"}}', ["emg1", "emg2", "emg3"]),
    ("", "A0={a} A1={b} A2={c}", ["A0", "A1", "A2"]),
    ("", "Channel 1: {a} Channel 2: {b} Channel 3: {c}", ["Channel 1", "Channel 2", "Channel 3"]),
    ("", "a: {a} mV\tb: {b} mV\tc: {c} mV", ["a (mV)", "b (mV)", "c (mV)"]),
    ("", ">a:{a},b:{b},c:{c}", ["a", "b", "c"]),
    ("gain: 24", ">a:{a}\n>b:{b}\n>c:{c}", ["a", "b", "c"]),
    ("", ">a:{n}:{a}\n>b:{n}:{b}\n>c:{n}:{c}", ["a", "b", "c"]),
    ("time,emg,label", "{n},[{a}, {b}, {c}],Close Hand", ["emg1", "emg2", "emg3"]),
    ("time,emg,label", '{n},"[{a}, {b}, {c}]",2 fingers', ["emg1", "emg2", "emg3"]),
    ("emg;label", "({a}, {b}, {c});fist (2)", ["emg1", "emg2", "emg3"]),
    ("emg,label", "{a} {b} {c},rest", ["emg1", "emg2", "emg3"]),
    ("10:00:00.000 -> a,b,c", "10:00:01.{m:03} -> {a},{b},{c}", ["a", "b", "c"]),
]


def printed(above, row):
    lines = [row.format(n=5 * n, m=n, a=a, b=b, c=c) for n, (a, b, c) in enumerate(EMG.tolist())]
    return "\n".join([above] * bool(above) + lines) + "\n"


def one(path, **options):
    (recording,) = read_recordings([path], ReadOptions(**options), notify=print)
    return recording


@pytest.mark.parametrize(("above", "row", "names"), PRINTED, ids=[row for _, row, _ in PRINTED])
def test_numbers_as_programs_print_them(above, row, names, tmp_path):
    (tmp_path / "x.txt").write_text(printed(above, row))
    recording = one(tmp_path / "x.txt")
    assert recording.signal.tolist() == EMG.tolist()
    assert names in (None, [*recording.channels])


@pytest.mark.parametrize(("above", "row", "names"), PRINTED, ids=[row for _, row, _ in PRINTED])
def test_damaged_printing_is_read_or_refused_by_our_own_checks(above, row, names, tmp_path):
    rng, good = np.random.default_rng(0), printed(above, row)[:300]
    for _ in range(10):
        at, scrap = rng.integers(len(good)), rng.choice([*'\n,:[)"\t -x', ""])
        (tmp_path / "x.txt").write_text(good[:at] + scrap + good[at + rng.choice([0, 1, 9, 300]) :])
        crash = None
        try:
            read_recordings([tmp_path / "x.txt"], notify=str)
        except MyospikeError as error:
            crash = error.__cause__
        assert crash is None


@pytest.mark.parametrize("row", ["{a},{b},{c},fist (2)", "{a};{b};{c};rest"])
def test_a_spreadsheets_negatives_in_brackets(row, tmp_path):
    above = row.format(a="a", b="b", c="c").replace("fist (2)", "label").replace("rest", "label")
    (tmp_path / "x.csv").write_text(re.sub(r"-(\d+)", r"(\1)", printed(above, row)))
    recording = one(tmp_path / "x.csv")
    assert recording.signal.tolist() == EMG.tolist()
    assert row.endswith(*recording.classes)


def test_numbers_with_letters_glued_on_are_refused(tmp_path):
    (tmp_path / "x.txt").write_text(printed("", "A{a},B{b},C{c}"))
    assert "holds no rows of numbers" in refusal("check", tmp_path / "x.txt")


def test_numbers_that_cannot_be_unwrapped_are_not_left_out_in_silence(tmp_path):
    (tmp_path / "x.csv").write_text(printed("a,b,c", "{a},{b},raw_{c}_x"))
    assert "c has numbers among other signs" in check(tmp_path / "x.csv")["warnings"][0]


@pytest.mark.parametrize("names", [[[], [], []], [["a"], ["b"], ["c"]]])
@pytest.mark.parametrize("samples", [40, 400, 1600])
def test_a_row_for_each_channel(names, samples, tmp_path):
    signal = np.tile(EMG, (4, 1))[:samples]
    rows = (",".join(map(str, [*name, *row])) for name, row in zip(names, signal.T, strict=True))
    (tmp_path / "x.csv").write_text("\n".join(rows))
    assert one(tmp_path / "x.csv").signal.tolist() == signal.tolist()
    assert "each row was read as a column" in check(tmp_path / "x.csv")["warnings"][0]


@pytest.mark.parametrize(("heading", "ids"), [("myo_id", [0, 1]), ("which", ["left", "right"])])
def test_two_devices_in_one_log(heading, ids, tmp_path):
    signal = noise(0) * np.tile([1, 3], 500)
    columns = {"time": np.arange(1000) // 2 / 200, heading: ids * 500, "emg": signal}
    path = write_table(tmp_path / "x.csv", columns)
    found = check(path, *cure(refusal("check", path)))
    assert (found["samples"], found["rate_hz"], found["channels"]) == (500, 200, ["emg"])
    assert one(path, where=f"{heading}={ids[1]}").signal[:, 0] == pytest.approx(signal[1::2])


@pytest.mark.parametrize(
    ("heading", "ids", "turn"),
    [
        ("hand", ["left", "right"], 1),
        ("device", [1, 2], 12),
        ("channel", [f"ch{n}" for n in range(8)], 1),
        ("sensor", [*range(1, 9)], 1),
        (None, ["EMG", "IMU"], 3),
    ],
)
def test_rows_that_take_turns_at_one_level(heading, ids, turn, tmp_path):
    whose = np.resize(np.repeat(ids, turn), 960)
    columns = {heading or "": whose, "emg": noise(0, 960)}
    path = write_table(tmp_path / "x.csv", columns, header=bool(heading))
    option, where = cure(refusal("check", path))
    assert option == "--where"
    assert one(path, where=where).signal[:, 0] == pytest.approx(columns["emg"][whose == ids[0]])


def test_an_unnamed_column_that_takes_turns_is_asked_about(tmp_path):
    signal = noise(0, 2000).round(2)
    path = write_table(tmp_path / "x.csv", {"a": [1, 2] * 1000, "b": signal}, header=False)
    assert cure(refusal("check", path)) == ["--where", "column1=1"]
    assert one(path, where="column1=2").signal[:, 0] == pytest.approx(signal[1::2])
    assert one(path, where="none").signal[:, 0] == pytest.approx(signal)


def test_a_whole_table_as_python_and_pandas_save_it_on_its_side(tmp_path):
    (tmp_path / "rows.txt").write_text(f"{EMG.tolist()}\n")
    (tmp_path / "channels.txt").write_text(f"{EMG.T.tolist()}\n")
    pandas.DataFrame(EMG.T).to_csv(tmp_path / "frame.csv")
    for path in tmp_path.iterdir():
        assert one(path).signal.tolist() == EMG.tolist()


@pytest.mark.parametrize(("channels", "folds", "rows"), [(1, 20, 600), (2, 10, 600), (1, 200, 30)])
def test_headings_that_number_the_samples_of_each_channel(channels, folds, rows, tmp_path):
    rng = np.random.default_rng(0)
    signal = np.rint(rng.normal(size=(rows, folds, channels)) * rng.uniform(3, 40, (rows, 1, 1)))
    columns = {
        f"ch{c}_{'s' if channels > 1 else 'sample'}{s}": signal[:, s, c]
        for c in range(channels)
        for s in range(folds)
    }
    path = write_table(tmp_path / "x.csv", columns)
    assert cure(refusal("check", path)) == ["--packed", str(folds)]
    assert one(path, packed=folds).signal.tolist() == signal.reshape(-1, channels).tolist()


def test_headings_that_could_number_samples_are_asked_about_whatever_the_levels(tmp_path):
    columns = {f"s{s}_ch{c}": noise(2 * s + c, level=5 * s + c) for s in (1, 2) for c in (1, 2)}
    assert "give --packed 1" in refusal("check", path := write_table(tmp_path / "x.csv", columns))
    assert one(path, packed=1).channels == (*columns,)


def test_sensors_that_are_numbered_the_same_way_are_channels(tmp_path):
    columns = {f"s{n}": noise(n) for n in range(8)}
    found = check(write_table(tmp_path / "x.csv", columns))
    assert (len(found["channels"]), found["warnings"]) == (8, [])


@pytest.mark.parametrize("names", [("rest", "fist"), ("up", "down")])
def test_short_trials_in_the_first_column_are_no_devices(names, tmp_path):
    columns = {"": np.resize(np.repeat(names, 20), 1000), "a": noise(0)}
    path = write_table(tmp_path / "x.csv", columns, header=False)
    assert {*one(path, label="1").classes} == {*names}


@pytest.mark.parametrize(
    ("above", "names"),
    [
        ("# Units: mV\n", "ab"),
        ("", ("a-mV", "b-mV")),
        ("", ("mV_a", "mV_b")),
        ("", ("a (mV) raw", "b (mV) raw")),
        ("", ("EMG (mV)", "EMG (mV) ")),
    ],
)
def test_where_a_unit_may_stand(above, names, tmp_path):
    columns = {name: noise(seed) for seed, name in enumerate(names)}
    assert one(write_table(tmp_path / "x.csv", columns, above=above)).units == ("mV", "mV")


def test_a_channel_in_a_larger_unit_is_not_dead(tmp_path):
    columns = {"a (uV)": noise(0), "b (uV)": noise(1), "c (mV)": noise(2) / 1000}
    (warning,) = check(write_table(tmp_path / "x.csv", columns))["warnings"]
    assert warning == "The units differ, and will be converted: uV and mV."


def test_many_single_losses_are_not_a_coarse_clock(tmp_path):
    kept = np.flatnonzero(np.random.default_rng(0).random(1000) > 0.04)
    found = check(write_table(tmp_path / "x.csv", {"time": kept / 200, "a": noise(0)[kept]}))
    assert (found["rate_hz"], f"{1 - len(kept) / 1000:.1%}" in found["warnings"][0]) == (200, True)


def test_signed_bytes_that_were_printed_as_unsigned(tmp_path):
    np.savetxt(tmp_path / "x.csv", EMG.clip(-128, 127) % 256, "%d", ",")
    assert one(tmp_path / "x.csv").signal.tolist() == EMG.clip(-128, 127).tolist()
    np.savetxt(tmp_path / "x.csv", np.abs(5 * EMG).clip(0, 255), "%d", ",")
    assert one(tmp_path / "x.csv").signal.min() == 0


@pytest.mark.parametrize(("channels", "folds"), [(8, 8), (4, 5), (8, 3), (2, 10)])
def test_several_samples_on_a_row(channels, folds, tmp_path):
    levels = np.repeat(np.random.default_rng(1).uniform(3, 40, (3, channels)), 100 * folds, axis=0)
    signal = np.rint(np.random.default_rng(2).normal(size=levels.shape) * levels)
    np.savetxt(path := tmp_path / "x.csv", signal.reshape(300, -1), "%d", ",")
    assert cure(refusal("check", path)) == ["--packed", str(folds)]
    assert one(path, packed=folds).signal.tolist() == signal.tolist()
    assert len(one(path, packed=1).channels) == channels * folds


@pytest.mark.parametrize(("stem", "channels", "folds"), [("ch", 8, 2), ("s", 1, 20)])
def test_what_could_as_well_be_channels_only_gets_a_warning(stem, channels, folds, tmp_path):
    levels = np.tile(np.random.default_rng(1).uniform(3, 40, channels), folds)
    columns = {f"{stem}{n}": noise(n, level=level) for n, level in enumerate(levels)}
    found = check(path := write_table(tmp_path / "x.csv", columns))
    assert len(found["channels"]) == channels * folds
    assert cure(found["warnings"][0]) == ["--packed", str(folds)]
    assert check(path, "--packed", 1)["warnings"] == []


@pytest.mark.parametrize(
    "gains", [np.ones(64), np.outer(RNG.uniform(1, 1.5, 8), range(1, 9)).ravel()]
)
def test_a_grid_of_electrodes_is_not_taken_for_that(gains, tmp_path):
    np.savetxt(tmp_path / "x.csv", np.random.default_rng(1).normal(size=(600, 64)) * gains, "%.3f")
    assert len(one(tmp_path / "x.csv").channels) == 64


@pytest.mark.parametrize(
    "axes", [("accX", "accY", "accZ"), ("x_1", "y_1", "z_1"), ("Lx", "Ly", "Lz")]
)
def test_three_axes_are_a_motion_sensor(axes, tmp_path):
    columns = {name: noise(seed) for seed, name in enumerate(("muscle", *axes))}
    assert check(write_table(tmp_path / "x.csv", columns))["channels"] == ["muscle"]


def test_an_array_of_trials(tmp_path):
    trials = EMG.reshape(4, 100, 3)
    scipy.io.savemat(tmp_path / "x.mat", {"s": {"x": trials.transpose(1, 2, 0), "y": [0, 1, 2, 1]}})
    recording = one(tmp_path / "x.mat")
    assert recording.signal.tolist() == EMG.tolist()
    assert recording.labels[::100].tolist() == [0, 1, 2, 1]


def test_a_folder_of_files_without_headings_points_out_the_class(tmp_path):
    for label in range(3):
        np.savetxt(tmp_path / f"{label}.csv", np.c_[EMG, np.full(400, label + 1)], "%d", ",")
    assert "--label 4" in cli("check", tmp_path).out
