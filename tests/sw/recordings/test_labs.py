"""C3D, WAV and XDF, where their libraries alone would misread them or say nothing."""

import struct
import wave
from pathlib import Path

import c3d
import numpy as np
import pytest

from myospike.api import read_recordings

EMG = np.random.default_rng(0).integers(-100, 100, (1080, 2))


def one(path):
    notices = []
    (recording,) = read_recordings([path], notify=notices.append)
    return recording, " ".join(notices)


@pytest.mark.filterwarnings("ignore:::c3d.c3d")
@pytest.mark.parametrize(("frame_hz", "per_frame"), [(59.94, 18), (59.94, 20), (119.88, 10)])
def test_c3d_at_a_video_rate_and_with_events(frame_hz, per_frame, tmp_path):
    writer = c3d.Writer(point_rate=50.0, analog_rate=50.0 * per_frame)
    writer.set_point_labels(["hand"])
    writer.set_analog_labels(["a", "b"])
    frames = EMG.reshape(-1, per_frame, 2).astype(float)
    writer.add_frames([(np.zeros((1, 5)), frame.T) for frame in frames])
    events = writer.get_create("EVENT")
    events.add_str("LABELS", "", "fistrest", 4, 2)
    events.add("TIMES", "", 4, "", struct.pack("<4f", 0, 0.25, 0, 0.75), 2, 2)
    with (path := tmp_path / "x.c3d").open("wb") as file:
        writer.write(file)
    header, content = path.read_bytes()[:2048], path.read_bytes()[2048:]
    for old, new in ((50.0 * per_frame, frame_hz * per_frame), (50.0, frame_hz)):
        assert struct.pack("<f", old) in header
        header = header.replace(struct.pack("<f", old), struct.pack("<f", new))
    path.write_bytes(header + content)
    recording, _ = one(path)
    assert recording.signal.tolist() == EMG.tolist()
    assert recording.rate_hz == pytest.approx(frame_hz * per_frame)
    fist = np.flatnonzero(recording.labels)[[0, -1]] / recording.rate_hz
    assert (recording.classes[1], *fist) == pytest.approx(("fist", 0.25, 0.75), abs=0.002)


@pytest.mark.parametrize("width", [2, 3, 4])
def test_wav_samples_are_as_they_are_stored(width, tmp_path):
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((2, width, 1000, 0, "NONE", ""))
        file.writeframes(b"".join(int(x).to_bytes(width, "little", signed=True) for x in EMG.flat))
    assert one(tmp_path / "x.wav")[0].signal.tolist() == EMG.tolist()


def test_the_damaged_end_of_an_xdf_is_told_of(tmp_path, capfd):
    whole = Path(__file__).parent / "more-files" / "with_markers.xdf"
    cut = struct.pack("<BIHIBI", 4, 900, 3, 1, 4, 50) + bytes(40)
    (tmp_path / "x.xdf").write_bytes(whole.read_bytes() + cut)
    (sound, silence), (damaged, told) = one(whole), one(tmp_path / "x.xdf")
    assert damaged.signal.tolist() == sound.signal.tolist()
    assert (silence, "damaged or cut short" in told) == ("", True)
    assert capfd.readouterr() == ("", "")
