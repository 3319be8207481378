"""Text tables as people save them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myospike.api import MyospikeError, ReadOptions, read_recordings
from support import knowing

CLEAN = "time,a,b,label\n0,1.5,-2,rest\n0.005,3,4.25,rest\n0.01,5,6,déjà\n0.015,7,8e-1,déjà\n"
SIGNAL = [[1.5, -2], [3, 4.25], [5, 6], [7, np.float32(0.8)]]


def read(folder, content, model=None, **options):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    (recording,) = read_recordings([path], ReadOptions(**options), model=model, notify=print)
    return recording


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "My recording, 2nd try\n\n" + CLEAN,
    "padded title": "Session 3,,,\n,,,\n" + CLEAN,
    "key and value": "Rate,200\n" + CLEAN,
    "comments": "# exported\n" + CLEAN.replace("rest\n", "rest\n# pause\n"),
    "numpy header": "# " + CLEAN,
    "units row": CLEAN.replace("label\n", "label\ns,mV,mV,-\n"),
    "empty rows": CLEAN.replace("\n", "\n\n") + ",,,\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "quoted": "\n".join(",".join(f'"{c}"' for c in line.split(",")) for line in CLEAN.splitlines()),
    "letter case": CLEAN.replace("time", "Time (s)")
    .replace("label", "LABEL")
    .replace("4.25,rest", "4.25,Rest"),
    "milliseconds": CLEAN.replace("time", "time_ms")
    .replace("0.005", "5")
    .replace("0.015", "15")
    .replace("0.01", "10"),
    "pandas index": "".join(
        f"{i - 1 if i else ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())
    ),
    "milliseconds with no unit": CLEAN.replace("0.005", "5")
    .replace("0.015", "15")
    .replace("0.01", "10"),
    "times of day": CLEAN.replace("\n0,", "\n0.0,").replace("\n0.", "\n2024-02-29 23:59:59."),
    "cut last row": CLEAN + "0.02,9",
    "cut last label": CLEAN + "0.02,9,9,d",
    "footer": CLEAN + "End of data\n",
    "repeated headings": CLEAN.replace("0.01,", "time,a,b,label\n0.01,"),
    "notes": CLEAN.replace("\n", ",\n")
    .replace("label,", "label,note")
    .replace("2,rest,", '2,rest,"a, b\nc"'),
    "decomposed accents": CLEAN.replace("6,déjà", "6,de\u0301ja\u0300"),
    "real minus": CLEAN.replace("-2", "−2"),
}


@pytest.mark.parametrize("variant", SAME)
def test_gives_the_clean_files_result(variant, tmp_path):
    recording = read(tmp_path, SAME[variant])
    assert recording.signal.tolist() == SIGNAL
    assert (recording.channels, recording.rate_hz) == (("a", "b"), 200)
    assert (recording.classes, recording.labels.tolist()) == (("rest", "déjà"), [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1251", "кулак"),
        ("cp1250", "dłoń"),
        ("cp1253", "γροθιά"),
        ("cp1256", "قبضة"),
        ("gbk", "握拳 张手"),
        ("cp949", "주먹"),
        ("cp1250", "pěst"),
        ("cp1254", "açık"),
        ("cp932", "にぎる"),
    ],
)
def test_other_code_pages(encoding, word, tmp_path):
    recording = read(tmp_path, CLEAN.replace("déjà", word).encode(encoding))
    assert recording.classes == ("rest", word)
    assert "save it as UTF-8" in recording.reading.notes[0]


def test_a_micro_sign_in_a_windows_code_page(tmp_path):
    recording = read(tmp_path, "a (µV),b (µV)\n1,2\n3,4\n".encode("cp1252"))
    assert (recording.channels, recording.reading.notes) == (("a (µV)", "b (µV)"), ())


def test_utf_8_with_a_damaged_byte(tmp_path):
    content = CLEAN.encode().replace(b"rest", b"r\xffst", 1)
    assert "is not in UTF-8" in read(tmp_path, content).reading.notes[0]
    with pytest.raises(MyospikeError, match=r"table.csv is damaged.*0xff"):
        read(tmp_path, content, encoding="utf-8")


def test_a_given_encoding_overrules_the_guess(tmp_path):
    text = CLEAN.replace("déjà", "握拳")  # alone, its bytes are as likely to be Korean
    recording = read(tmp_path, text.encode("gbk"), encoding="gbk")
    assert (recording.classes, recording.reading.notes) == (("rest", "握拳"), ())
    (labels := tmp_path / "y.txt").write_text("rest\nrest\n握拳\n握拳\n", "gbk")
    recording = read(tmp_path, "a\n1\n2\n4\n3\n", label=str(labels), encoding="gbk")
    assert recording.classes == ("rest", "握拳")
    with pytest.raises(MyospikeError, match="No encoding is called 'hex'"):
        read(tmp_path, CLEAN, encoding="hex")


@pytest.mark.parametrize(
    ("form", "delimiter", "marks"),
    [
        ("{:,.0f}", ",", ",."),
        ("{:,.0f}", ";", ".,"),
        ("{:,.2f}", "\t", ",."),
        ("{:,.1f}", ";", " ,"),
        ("{:,.1f}", ";", "'."),
    ],
)
def test_thousands_separators(form, delimiter, marks, tmp_path):
    signal = np.random.default_rng(0).normal(0, 900, (100, 2)).round()
    cells = [[form.format(x).translate(str.maketrans(",.", marks)) for x in row] for row in signal]
    text = "\n".join(delimiter.join(f'"{cell}"' for cell in row) for row in [["a", "b"], *cells])
    assert read(tmp_path, text).signal.tolist() == signal.tolist()


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "EMG\n1,5\n2,25\n-0,5\n3,0625\n").signal.T.tolist() == [
        [1.5, 2.25, -0.5, 3.0625]
    ]


def test_equal_headings_are_two_channels(tmp_path):
    recording = read(tmp_path, CLEAN.replace("a,b", "a,A"))
    assert (recording.channels, recording.signal.tolist()) == (("a", "A #2"), SIGNAL)


def test_a_table_of_many_blocks_keeps_its_clock_and_its_row_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr("myospike.recordings.formats.text._BLOCK_LETTERS", 3000)
    monkeypatch.setattr("myospike.recordings.formats.body._FOR_PANDAS", 2000)
    signal = np.random.default_rng(0).normal(size=1000).round(3)
    rows = [f"{1.7e9 + n / 500:.3f},{x},{n // 400}" for n, x in enumerate(signal)]
    recording = read(tmp_path, "\n".join(["time,a,label", *rows]))
    assert (recording.rate_hz, np.bincount(recording.labels).tolist()) == (500, [400, 400, 200])
    assert recording.signal[:, 0].tolist() == signal.astype(np.float32).tolist()
    rows[700] = rows[700].replace(f",{signal[700]},", ",oops,")
    with pytest.raises(MyospikeError, match="row 702: a is 'oops'"):
        read(tmp_path, "\n".join(["time,a,label", *rows]))


def test_no_header_and_columns_by_number(tmp_path):
    recording = read(tmp_path, CLEAN.split("\n", 1)[1], time="1", channels=("2-3",), label="4")
    assert (recording.signal.tolist(), recording.rate_hz) == (SIGNAL, 200)


def test_numbers_as_labels_keep_their_order_and_spelling(tmp_path):
    recording = read(tmp_path, "a,label\n1,10\n2,2\n3,02\n4,2.0\n5,0\n")
    assert (recording.classes, recording.labels.tolist()) == (("0", "2", "10"), [2, 1, 1, 1, 0])


def test_a_models_columns_are_taken_in_its_order(tmp_path):
    recording = read(tmp_path, "B,extra,A\n1,2,3\n", model=knowing("a", "b"))
    assert recording.signal.tolist() == [[3, 1]]


def test_a_coarsely_printed_clock_and_one_that_restarts_with_each_trial(tmp_path):
    rows = [f"{n / 2048:.4f},{n * n % 7},{trial}" for trial in (1, 2) for n in range(4096)]
    assert read(tmp_path, "\n".join(["time,a,repetition", *rows])).rate_hz == 2048


def test_an_openbci_export(tmp_path):
    text = (
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n%Board = Cyton\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, "
        "Timestamp, Timestamp (Formatted)\n"
    ) + "".join(
        f"{n % 256}.0, {n}.5, -1.0, 0.1, 1.7E9, 2024-01-01 10:00:00.000\n" for n in range(254, 260)
    )
    recording = read(tmp_path, text)
    assert (recording.rate_hz, recording.signal.shape, recording.signal[0].tolist()) == (
        250,
        (6, 2),
        [254.5, -1],
    )
    lost = read(
        tmp_path, text.replace("\n1.0, 257.5, -1.0, 0.1, 1.7E9, 2024-01-01 10:00:00.000", "")
    )
    assert "row 9, the sample index jumps" in lost.reading.notes[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("4.25", ""), "row 3: b is empty. Fill the gap"),
        (CLEAN.replace("4.25", "NaN"), "row 3: b is nan. Fill the gap"),
        (CLEAN.replace("4.25", "1e99"), "row 3: b is 1e\\+99"),
        (CLEAN.replace("4.25", "1_0"), "row 3: b is '1_0', not a number"),
        ("\n\n" + CLEAN.replace("4.25", "#N/A"), "row 5: b is '#N/A', not a number"),
        (CLEAN.replace("0,1.5", "#DIV/0!,1.5"), "row 2: time is '#DIV/0!'"),
        (CLEAN.replace("0.005", "#####"), "row 3: time is '#####'"),
        (CLEAN.replace(",4.25", ""), "row 3: there are 3 cells"),
        (CLEAN.replace("4.25", "4,25"), "row 3: there are 5 cells"),
        (CLEAN.replace("6,déjà", "6,"), "row 4: label is empty"),
        ("1,x,3\n4,5,6\n7,8,9\n", "row 1: column2 is 'x'"),
        ("a,b\nx,1\n1,2\n3,4\n5,6\n", "row 2: a is 'x'"),
        ("a;b\n1,234;5\n12;6\n", "row 2: a is '1,234', where the comma could mark"),
        ("class,gesture,a\n1,1,1\n1,2,1\n", "2 columns that could be the label"),
        ("\n".join(",".join(f"{c}{n}" for n in range(2000)) for c in "c111"), "2,000 columns"),
        ("a,b\n", "holds no"),
        (b"\x89PNG\r\n\x00\x00" + bytes(range(256)), "binary data"),
    ],
)
def test_a_fault_is_named_with_its_place(content, message, tmp_path):
    with pytest.raises(MyospikeError, match=f"table.csv.*{message}"):
        read(tmp_path, content)


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)), st.integers(0, 3), st.text(',;\t "\n#.-e0a\0', max_size=3)
        ),
        max_size=4,
    )
)
def test_fuzzed_tables_are_read_or_refused_by_our_own_checks(tmp_path_factory, edits):
    text = CLEAN
    for at, cut, insert in edits:
        text = text[:at] + insert + text[at + cut :]
    crash = None
    try:
        (path := tmp_path_factory.mktemp("fuzz") / "table.csv").write_text(text)
        assert all(np.isfinite(r.signal).all() for r in read_recordings([path], notify=print))
    except MyospikeError as error:
        crash = error.__cause__
    assert crash is None


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_long_table_through_pandas(delimiter, mark, tmp_path, monkeypatch):
    monkeypatch.setattr("myospike.recordings.formats.body._FOR_PANDAS", 20_000)
    monkeypatch.setattr("myospike.recordings.formats.text._BLOCK_LETTERS", 200_000)
    values = np.random.default_rng(0).normal(0, 300, (9000, 12)).round(2)
    rows = [
        [*(str(x).replace(".", mark) for x in row), "01" if n < 99 else "a.b"]
        for n, row in enumerate(values.tolist())
    ]
    lines = [delimiter.join(row) for row in [[*"abcdefghijkl", "label"], *rows]]
    recording = read(tmp_path, "\n".join([*lines[:500], "# paused", *lines[500:]]))
    assert (recording.signal == values.astype(np.float32)).all()
    assert recording.classes == ("01", "a.b")
    with pytest.raises(MyospikeError, match="row 5001: there are 14 cells"):
        read(tmp_path, "\n".join([*lines[:5000], f"{lines[5000]}{delimiter}1", *lines[5001:]]))


@pytest.mark.parametrize("rows", range(598, 603))
def test_a_last_line_with_no_newline_may_be_a_block_of_its_own(rows, tmp_path):
    values = np.random.default_rng(0).normal(0, 300, (rows, 2)).round(2)
    recording = read(tmp_path, "\n".join(["a,b", *(f"{a},{b}" for a, b in values.tolist())]))
    assert (recording.signal == values.astype(np.float32)).all()


@pytest.mark.parametrize("delimiter", ", ")
def test_what_pandas_would_pass_in_a_long_table_is_still_seen(delimiter, tmp_path, monkeypatch):
    monkeypatch.setattr("myospike.recordings.formats.body._FOR_PANDAS", 1000)
    monkeypatch.setattr("myospike.recordings.formats.text._BLOCK_LETTERS", 20_000)
    values = np.random.default_rng(0).normal(0, 300, 3000).round().tolist()
    values[2000] = 0.5
    lines = ["label a rep", *(f"rest {x:g} 01" for x in values)]

    def table(*lines):
        return read(tmp_path, "\n".join(lines).replace(" ", delimiter))

    found = table(*lines[:1000], "#rest 7 01", *lines[1000:], *[""] * 41)
    assert (found.signal[:, 0].tolist(), found.classes) == (values, ("rest",))
    assert set(found.repetitions) == {1}
    with pytest.raises(MyospikeError, match="row 1001: there are 2 cells"):
        table(*lines[:1000], "rest 7", *lines[1000:])


def test_the_signs_of_units_in_a_windows_code_page(tmp_path):
    rows = "".join(f"{x};{x % 3}\n" for x in np.random.default_rng(0).integers(-99, 99, 300))
    found = read(tmp_path, f"flexor [µV];T (°C)\n{rows}".encode("cp1252"), channels=("1",))
    assert (found.channels, found.units) == (("flexor [µV]",), ("uV",))
