"""Sources of lines, on a clock that the test moves."""

import os

import numpy as np
import pytest

from myospike.api import MyospikeError
from myospike.recordings.query import Query
from myospike.sources.base import Batch, Source
from myospike.sources.feed import Feed
from myospike.sources.lines import Lines
from myospike.sources.names import open_source

TWO = Query(known_channels=("a", "b"), model_hz=100)


def played(chunks, pause_s=0.01, options=TWO, pipe=False):
    """The feed, and its rows and its fault after each read. The source claims 100 Hz."""
    now, pending = [0.0], iter(chunks)

    def receive(wait_s):
        now[0] += pause_s * bool(wait_s)
        return next(pending, None) if wait_s else b""

    source = Lines("pipe", receive, options, print, replayed=pipe, now_s=lambda: now[0])
    feed, found = Feed(source, options, lambda: now[0]), []
    while not feed.ended:
        found.append((feed.read().tolist(), feed.fault.partition(":")[0]))
    return feed, found


@pytest.mark.parametrize(
    "line",
    [b"1.5,-2", b"1.5 -2 ", b"1,5;-2;", b"1,5\t-2", b"a:1.5, b:-2", b">b:-2\n>a:1.5", b"(1.5, -2)"],
)
def test_a_line_as_microcontrollers_print_it(line):
    _, found = played([b"\xef\xbb\xbf"] + [line + b"\r\n"] * 150)
    assert [row for rows, _ in found for row in rows] == [[1.5, -2]] * 150
    assert [len(rows) for rows, _ in found[-9:-1]] == [1] * 8  # each as soon as it has come


def test_a_greeting_and_lines_in_pieces_are_no_fault():
    feed, found = played([b"ready\r\n1,", b"2\r", b"\n3,4\n"])
    assert (feed.samples, {fault for _, fault in found}) == (2, {""})


@pytest.mark.parametrize(("before", "held"), [(10, 78), (150, 30)])  # the first are old, too
@pytest.mark.parametrize("trouble", [b"1,?\n", b"1\n", b"1,2,3\n", b"\xff\x001,nan\n"])
def test_a_damaged_line_is_named_and_ends_after_calm_samples(trouble, before, held):
    feed, found = played([b"1,2\n"] * before + [trouble] + [b"1,2\n"] * 100)
    assert (feed.counts["faults"], feed.fault, feed.samples) == (1, "", before + 100)
    assert sum(len(rows) for rows, fault in found if fault == "DAMAGED") == held


def test_so_does_a_stall():
    feed, found = played([b"1,2\n"] * 150 + [b""] * 30 + [b"1,2\n"] * 50)
    assert (feed.counts["stalls"], feed.fault) == (1, "")
    assert sum(len(rows) for rows, fault in found if fault == "STALLED") == 32


@pytest.mark.parametrize(("pause_s", "wrong"), [(0.02, True), (0.008, True), (0.0103, False)])
def test_another_rate_than_was_claimed(pause_s, wrong):
    feed, _ = played([b"1,2\n"] * 400, pause_s)
    assert feed.fault.startswith("WRONG_RATE") == wrong


def test_a_file_through_a_pipe_loses_nothing_on_a_slow_machine(monkeypatch):
    monkeypatch.setattr("myospike.sources.lines._OPENING_BYTES", 1)
    feed, found = played([b"1,2\n" * 600] * 30, pause_s=1, pipe=True)
    assert (feed.samples, {fault for _, fault in found}) == (18_000, {""})


@pytest.mark.parametrize(("pause_s", "fault"), [(0.2, ""), (0.1, "WRONG_RATE")])
def test_a_device_that_sends_large_blocks_is_decoded_as_it_goes_and_timed(pause_s, fault):
    feed, found = played([b"1.%030d,2.%030d\n" % (1, 1) * 20] * 60, pause_s, pipe=True)
    assert (feed.samples, found[-2][1]) == (1200, fault)
    assert max(len(rows) for rows, _ in found) <= 240


@pytest.mark.parametrize(("chosen", "samples", "faults"), [(("1",), 100, 0), ((), 99, 1)])
def test_a_missing_number_costs_only_its_own_sample_and_only_in_a_chosen_channel(
    chosen, samples, faults
):
    source, rows = Source(), np.ones((100, 2))
    rows[5, 1] = np.nan
    source.name, source.read = "a device", lambda wait_s: Batch(rows, ended=True)
    source.timed = False
    feed = Feed(source, Query(100, chosen), now_s=lambda: 0)
    while not feed.ended:
        assert np.isfinite(feed.read()).all()
    assert (feed.samples, feed.counts["faults"]) == (samples, faults)


def test_a_clock_is_no_channel_and_its_gap_restarts():
    rng = np.random.default_rng(0)
    lines = [
        b"%d,%d,%d\n" % (10 * n + 900 * (n > 150), *rng.integers(-99, 99, 2)) for n in range(200)
    ]
    now, pending = iter(np.arange(0, 99, 0.001)), iter([b"millis,b,a\n", *lines])
    source = Lines("pipe", lambda wait_s: next(pending, None), TWO, print, now_s=lambda: next(now))
    batches = list(iter(lambda: None if (b := source.read(1)).ended else b, None))
    assert (source.channels, source.rate_hz) == (("a", "b"), 100)
    assert (
        sum(len(batch.rows) for batch in batches[: [b.restarts for b in batches].index(True)])
        == 151
    )


def test_an_envelope_that_starts_by_rising_is_no_clock():
    lines = [b"%.3f,%.3f\n" % (2 - np.cos(n / 60), 2 + np.cos(n / 9)) for n in range(900)]
    chunks = [b"".join(lines[start : start + 5]) for start in range(0, 900, 5)]
    feed, _ = played(chunks, options=Query(rate_hz=500))
    assert feed.channels == ("column1", "column2")


def test_a_counters_gap_restarts_too_and_is_told(capsys):
    rows = np.random.default_rng(0).integers(-99, 99, (300, 2))
    lines = [b"%d,%d,%d\n" % (n + 50 * (n >= 200), *row) for n, row in enumerate(rows)]
    played([b"sample,a,b\n", *lines])
    assert capsys.readouterr().out.count("Samples are lost near line 202.") == 1


def test_a_class_that_has_not_changed_yet_is_no_channel_of_the_models(capsys):
    rows = np.random.default_rng(0).integers(-99, 99, (300, 2))
    lines = [b"%d,%d,%d\n" % (*row, n >= 200) for n, row in enumerate(rows)]
    assert [row for own, _ in played(lines)[1] for row in own] == rows.tolist()
    played(lines, options=Query(model_hz=100))
    assert "column3 has not changed so far" in capsys.readouterr().out


def test_a_serial_port_is_opened_again(tmp_path):
    link, source = tmp_path / "port", None
    for row in ([1, 2], [3, 4]):
        ours, theirs = os.openpty()
        link.symlink_to(os.ttyname(theirs))
        source = source or open_source(f"serial:{link}@9600", TWO, print, None, None)
        assert not source.read(0).absent
        os.write(ours, b"%d,%d\r\n" % (*row,) * 120)
        rows = np.concatenate([source.read(0.02).rows.reshape(-1, 2) for _ in range(10)])
        assert rows.tolist() == [row] * 120
        os.close(ours)
        os.close(theirs)
        link.unlink()
        assert all("unplugged" in b.absent and not b.ended for b in map(source.read, [0, 0]))
    source.close()


NOISE = np.random.default_rng(0).bytes(8000)  # as at the wrong baud rate
PACKETS = b"".join(b"\xa5\x5a%c%b\x01" % (n % 256, b"\2%c" % (n % 14) * 8) for n in range(400))


@pytest.mark.parametrize(
    "content",
    [NOISE, PACKETS, bytes(8000), b"1,2," * 2000],
    ids=["noise", "packets", "zeros", "unbroken"],
)
@pytest.mark.parametrize(("size", "pipe"), [(20, False), (8000, True)])
def test_bytes_that_are_not_lines_are_called_that(content, size, pipe):
    chunks = [content[start : start + size] for start in range(0, 8000, size)]
    with pytest.raises(MyospikeError, match=r"not lines of numbers.*binary.*baud"):
        played(chunks, pipe=pipe)


def test_so_are_those_that_come_later():
    chunks = iter([b"1,2\n" * 110, b"\xf8\x80" * 100])
    source = Lines("port", lambda wait_s: next(chunks), TWO, print)
    assert len(source.read(0).rows) == 110
    assert "not lines of numbers" in source.read(0).absent


def test_noise_from_a_boot_loader_is_passed_over():
    assert played([NOISE[:200], b"\n"] + [b"1,2\n"] * 200)[0].samples == 200


def test_standard_input_needs_no_select(monkeypatch):
    monkeypatch.delattr("select.select")  # on Windows it takes only sockets
    ours, theirs = os.pipe()
    with os.fdopen(ours) as lines:
        monkeypatch.setattr("sys.stdin", lines)
        feed = Feed(open_source("-", TWO, print, None, None), TWO)
        assert not len(feed.read(0))
        os.write(theirs, b"1,2\n" * 500)
        os.close(theirs)
        while not feed.ended:
            feed.read()
    assert (feed.samples, feed.fault) == (500, "")
