"""Cues in a file of their own, or among a recording's annotations. The signals are synthetic."""

import json
import struct

import numpy as np
import openpyxl
import pytest

from myospike.api import ReadOptions, read_recordings
from support import check, cure, noise, refusal, write_table

RIGHT = np.repeat([0, 1, 0, 2, 0], [200, 200, 200, 300, 300])  # from 1 to 2 s, and 3 to 4.5 s
CUES = [("fist", 1, 2), ("open", 3, 4.5)]


def recording(folder, start_s=0):
    signal = (noise(0, 1200) * (1 + 4 * RIGHT)).round(2)
    return write_table(folder / "x.csv", {"time": start_s + np.arange(1200) / 200, "emg": signal})


def labelled(path, cues):
    told = []
    (found,) = read_recordings([path], ReadOptions(label=str(cues)), notify=told.append)
    return found.labels.tolist(), " ".join(told)


@pytest.mark.parametrize(
    "headings",
    ["t_on,t_off", "t0,t1", "start,release", "trial_start,trial_end", "tstart,tend", "tmin,tmax"],
)
def test_a_start_and_an_end_under_any_headings(headings, tmp_path):
    (cues := tmp_path / "c.csv").write_text(f"gesture,{headings}\nfist,1,2\nopen,3,4.5\n")
    labels, told = labelled(recording(tmp_path), cues)
    assert labels == RIGHT.tolist()
    assert told in ("", f"x.csv: The column {headings.split(',')[1]} was read as each cue's end.")


@pytest.mark.parametrize(
    "rows",
    [
        "trial_start,onset,duration,label\n0,1,1,fist\n2.5,3,1.5,open",
        "cue_onset,onset,offset,label\n0.5,1,2,fist\n2.5,3,4.5,open",
        "onset,duration,label,trial_end\n1,1,fist,3\n3,1.5,open,6",
        "onset,offset,label,trial_duration\n1,2,fist,2\n3,4.5,open,3",
    ],
)
def test_a_trials_times_do_not_stand_in_for_the_gestures(rows, tmp_path):
    (cues := tmp_path / "c.csv").write_text(rows)
    assert labelled(recording(tmp_path), cues) == (RIGHT.tolist(), "")


@pytest.mark.parametrize(
    "rows",
    [
        "start,trial,label\n0.5,1,fist\n1.5,2,open",
        "onset,label,peak_time\n1,fist,1.5\n3,open,3.5",
        "time,label,logged\n1,fist,1.01\n2,rest,2.01",
    ],
)
def test_not_every_later_number_is_an_end(rows, tmp_path):
    (cues := tmp_path / "c.csv").write_text(rows)
    assert "each lasts up to the next" in labelled(recording(tmp_path), cues)[1]


@pytest.mark.parametrize(
    ("rows", "headings"),
    [
        ("1,2,1\n3,4.5,2", ""),
        ("1,1.0,2.0\n2,3.0,4.5", "label,start,end"),
        ("1,1,5\n3,1.5,7", "start,duration,label"),
    ],
)
def test_three_numbers_are_in_audacitys_order_or_need_headings(rows, headings, tmp_path):
    (cues := tmp_path / "c.txt").write_text(rows)
    if headings:
        assert "Put headings above" in refusal("check", recording(tmp_path), "--label", cues)
        cues.write_text(f"{headings}\n{rows}")
    assert labelled(recording(tmp_path), cues) == (RIGHT.tolist(), "")


@pytest.mark.parametrize(
    "names", [("rest", "1", "2"), ("0", "a", "b"), ("rest", "Grip 1", "Grip 2")]
)
@pytest.mark.parametrize(
    ("above", "row"), [("", "{1}"), ("y\n", "{1}"), ("", "{0},{1}"), ("n;class\n", "{0};{1}")]
)
def test_a_label_for_each_sample_in_words_and_numbers(names, above, row, tmp_path):
    rows = (row.format(n, names[own]) for n, own in enumerate(RIGHT))
    (listed := tmp_path / "y.csv").write_text(above + "\n".join(rows))
    (found,) = read_recordings([recording(tmp_path)], ReadOptions(label=str(listed)))
    assert (found.classes, found.labels.tolist()) == (names, RIGHT.tolist())


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (1, 2, 0)])
@pytest.mark.parametrize("name", ["y.npy", "y.txt"])
def test_a_file_with_a_label_for_each_trial_of_an_array(axes, name, tmp_path):
    trials, labels = noise(0, 1500).reshape(5, 100, 3), [0, 1, 1, 2, 0]
    np.save(tmp_path / "x.npy", trials.transpose(axes))
    (np.save if "npy" in name else np.savetxt)(tmp_path / name, labels)
    (found,) = read_recordings([tmp_path / "x.npy"], ReadOptions(label=str(tmp_path / name)))
    assert found.signal == pytest.approx(trials.reshape(-1, 3))
    assert found.labels.tolist() == np.repeat(labels, 100).tolist()
    assert found.repetitions[::100].tolist() == [1, 1, 2, 1, 2]


def test_a_first_label_that_never_comes_again_is_no_heading(tmp_path):
    (listed := tmp_path / "y.csv").write_text("label\nstart\n" + "rest\n" * 1199)
    assert labelled(recording(tmp_path), listed) == ([1] + [0] * 1199, "")


@pytest.mark.parametrize("rows", ["1\t1\t1\n2\t2\t2", "1\t2.01\t1\n2\t6\t2"])
def test_audacitys_points_and_spans_may_be_named_by_numbers(rows, tmp_path):
    (cues := tmp_path / "c.txt").write_text(rows)
    assert labelled(recording(tmp_path), cues)[0][100::400] == [0, 2, 2]


@pytest.mark.parametrize("rows", ["1,2,fist, hard\n3,4,open", "1 2 hand open\n3 4 wrist open"])
def test_a_name_that_the_delimiter_cuts_is_refused(rows, tmp_path):
    (cues := tmp_path / "c.txt").write_text(rows)
    assert "c.txt" in refusal("check", recording(tmp_path), "--label", cues)


def test_labels_in_json_and_in_a_workbook(tmp_path):
    names = "label", "start", "end"
    (tmp_path / "c.json").write_text(json.dumps([dict(zip(names, c, strict=True)) for c in CUES]))
    each = [[name] for name in np.array(["rest", "fist", "open"])[RIGHT]]
    for name, rows in (("c.xlsx", [names, *CUES]), ("each.xlsx", each)):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / name)
    for name in ("c.json", "c.xlsx", "each.xlsx"):
        assert labelled(recording(tmp_path), tmp_path / name) == (RIGHT.tolist(), "")


@pytest.mark.parametrize(("zero", "given"), [(0.7, ("time", None)), (0, ("none", 200))])
def test_times_that_could_be_on_either_clock(zero, given, tmp_path):
    rows = "".join(f"{name},{start + zero},{end + zero}\n" for name, start, end in CUES)
    (cues := tmp_path / "c.csv").write_text(f"label,start,end\n{rows}")
    path = recording(tmp_path, 0.7)
    assert cure(refusal("check", path, "--label", cues)) == ["--time", "none", "--rate", "200"]
    (found,) = read_recordings([path], ReadOptions(given[1], label=str(cues), time=given[0]))
    assert found.labels.tolist() == RIGHT.tolist()


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("-3,1,open", "end before the recording starts"),
        ("3,1000,open", "far beyond the recording's end"),
        ("3,1,0", "If it is rest, add `rest='0'`."),
    ],
)
def test_a_doubtful_cue_gets_a_notice(row, told, tmp_path):
    (cues := tmp_path / "c.csv").write_text(f"onset,duration,label\n1,1,fist\n{row}\n")
    assert told in labelled(recording(tmp_path), cues)[1]


def test_cues_numbered_from_0_that_leave_no_gap_have_0_as_their_rest(tmp_path):
    (cues := tmp_path / "c.csv").write_text("onset,duration,label\n0,3,0\n3,3,1\n")
    assert labelled(recording(tmp_path), cues) == ([0] * 600 + [1] * 600, "")


def xdf(path, *streams):
    """Each stream is a name, a nominal rate, its times, and numbers or words."""

    def chunk(tag, number, content):
        body = struct.pack("<HI", tag, number) + content
        return struct.pack("<BI", 4, len(body)) + body

    def value(x):
        return bytes([1, len(x)]) + x.encode() if isinstance(x, str) else struct.pack("<f", x)

    content = b"XDF:"
    for number, (name, rate_hz, times, values) in enumerate(streams):
        kind = "string" if isinstance(values[0], str) else "float32"
        facts = {"name": name, "type": name, "nominal_srate": rate_hz}
        facts |= {"channel_count": 1, "channel_format": kind}
        header = "".join(f"<{key}>{x}</{key}>" for key, x in facts.items())
        samples = (struct.pack("<Bd", 8, t) + value(x) for t, x in zip(times, values, strict=True))
        content += chunk(2, number, f"<info>{header}</info>".encode())
        content += chunk(3, number, struct.pack("<BI", 4, len(times)) + b"".join(samples))
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(("signal_hz", "markers_hz"), [(200, 0), (0, 0), (200, 1)])
def test_an_xdf_keeps_its_rate_across_a_dropout(signal_hz, markers_hz, tmp_path):
    times = 50 + np.delete(np.arange(1200), range(500, 560)) / 200
    markers = "cues", markers_hz, [51, 52, 53, 54.5], ["fist", "rest", "open", "rest"]
    found = check(xdf(tmp_path / "x.xdf", ("EMG", signal_hz, times, noise(0, 1140)), markers))
    assert (found["rate_hz"], found["recordings"]) == (200, 2)
    assert found["class_seconds"] == pytest.approx({"rest": 3.2, "fist": 1, "open": 1.5})


@pytest.mark.parametrize(("chunk", "jitter_s"), [(8, 0.03), (40, 0.01), (10, 0.15)])
def test_an_xdf_whose_times_jitter_is_one_recording(chunk, jitter_s, tmp_path):
    late = np.random.default_rng(0).random(2400 // chunk) * jitter_s
    times = 50 + np.arange(2400) / 200 + np.repeat(late, chunk)
    found = check(xdf(tmp_path / "x.xdf", ("EMG", 200, times, noise(0, 2400))))
    assert (found["rate_hz"], found["recordings"], found["warnings"]) == (200, 1, [])
