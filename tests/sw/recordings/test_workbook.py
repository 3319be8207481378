"""Excel workbooks."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

from myospike.api import MyospikeError, ReadOptions, read_recordings
from myospike.recordings.formats import workbook

EMG = np.random.default_rng(0).normal(0, 30, (200, 2)).round(2)
ROWS = [["time", "a", "b"], *([n / 200, *row] for n, row in enumerate(EMG.tolist()))]


def save(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def text(path):
    with path.open("rb") as file:
        return workbook.as_text(path.name, file).decode()


def edit_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members["xl/worksheets/sheet2.xml"]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new) if "sheet2.xml" in name else content)


def test_each_row_is_one_line(tmp_path):
    moment = datetime.datetime(2024, 5, 6, 7, 8, 9, 5000)
    rows = [["a\ntitle"], [], [moment, moment.time(), "#DIV/0!"], [1.5, "=1+1"]]
    path = save(tmp_path / "x.xlsx", data=rows)
    edit_sheet(path, b"<f>1+1</f><v />", b"<f>1+1</f><v>2</v>")
    assert text(path).splitlines() == [
        "a title\t\t",
        "",
        "2024-05-06T07:08:09.005000\t07:08:09.005000\t#DIV/0!",
        "1.5\t2\t",
    ]


def test_the_sheet_of_data_is_found_among_others(tmp_path):
    path = save(tmp_path / "x.xlsx", about=[["age", 30], ["mass", 70]], data=ROWS)
    with pytest.warns(match=r"1 sheet\(s\) were passed over: about"):
        (recording,) = read_recordings([path])
    assert (recording.channels, recording.rate_hz) == (("a", "b"), 200)
    assert np.allclose(recording.signal, EMG)


def test_sheets_are_as_files_in_a_folder(tmp_path):
    path = save(tmp_path / "s1.xlsx", fist_1=ROWS, open_2=ROWS[:151])
    assert [(len(own), own.labels) for own in read_recordings([path])] == [(200, None), (150, None)]
    for given in (path, tmp_path):
        found = read_recordings([given], ReadOptions(pattern="{label:[a-z]+}_{repetition}"))
        assert [(*own.classes, own.repetitions[0]) for own in found] == [("fist", 1), ("open", 2)]
        assert np.allclose(found[1].signal, EMG[:150])
    found = read_recordings([tmp_path], ReadOptions(pattern="{subject}.xlsx"))
    assert [own.subject for own in found] == ["s1", "s1"]
    np.save(tmp_path / "labels.npy", np.zeros(200))
    with pytest.raises(MyospikeError, match=r"is for one recording, but .* holds 2"):
        read_recordings([path], ReadOptions(label=str(tmp_path / "labels.npy")))


def test_a_workbook_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "LIMIT", 100_000)
    path = save(tmp_path / "x.xlsx", data=[[1, 2]])
    edit_sheet(path, b"<sheetData>", b"<sheetData>" + b" " * 100_000)
    with pytest.raises(MyospikeError, match="the limit is 100,000"):
        text(path)
    with pytest.raises(MyospikeError, match="16,000 columns or more; the limit is 1,024"):
        text(save(path, data=[{16000: 1}] * 10))


def test_a_workbook_with_no_numbers(tmp_path):
    with pytest.raises(MyospikeError, match="no sheet of numbers"):
        read_recordings([save(tmp_path / "x.xlsx", about=[["nothing"]])])


def test_damaged_files_are_read_or_get_one_message(tmp_path, fuzz):
    path = save(tmp_path / "x.xlsx", data=ROWS[:9])
    fuzz(path)
