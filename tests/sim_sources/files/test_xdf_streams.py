"""Marker streams of several channels, streams without a rate, joined amplifiers, odd headers."""

import struct

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from processors.errors import InputError
from processors.raw_streams.amplifier_joining import Joiner
from processors.raw_streams.irregular_streams import Resampler, taken_rate
from processors.streams import Channel, StreamInfo
from sim_sources.files import open_recording
from sim_sources.files.xdf import read_xdf
from sinks.session_folder.xdf_writer import XdfWriter
from tests.support import arrays, drain, info_xml

TIMES_S = 1000 + np.arange(1200) / 100
NOISE = np.random.default_rng(0).normal(size=(1200, 2))
UNIX_S = 1.7e9


def stream(name, values, stamps_s, type="EEG", rate=100, labels=(), fields="", id=None, more=""):
    values = np.array(values, object if isinstance(values[0][0], str) else float)
    listed = "".join(f"<channel><label>{label}</label>{fields}</channel>" for label in labels)
    format = "string" if values.dtype == object else "double64"
    desc = f"<channels>{listed}</channels>{more}"
    xml = info_xml(name, type, values.shape[1], rate, format, desc).replace("serial", id or name)
    return xml, values, np.asarray(stamps_s, float)


AMP = stream("amp", NOISE, TIMES_S, labels=("C3", "C4"))


@pytest.fixture
def save(tmp_path):
    def save(*streams):
        (path := tmp_path / "made.xdf").unlink(missing_ok=True)
        writer = XdfWriter(path)
        for number, (_, values, stamps_s) in [(writer.add_stream(s[0]), s) for s in streams]:
            for at in range(0, len(values), 333):
                writer.write(number, values[at : at + 333], stamps_s[at : at + 333])
                writer.flush()
        writer.close()
        return path

    return save


def said(source):
    return " ".join(source.warnings)


@pytest.mark.parametrize(
    ("type", "labels", "rows", "events"),
    [
        ("annotations", ("left", "t1"), [[-1, 0], [0, 2.0], [0.5, 0]], ["left", "t1", "left"]),
        ("annotations", ("time", "code"), [[UNIX_S, 4], [UNIX_S + 1, 5]], ["4", "5"]),
        ("Markers", ("left", "right"), [[1, 0], [0, 0], [1, 1]], ["left", "left", "right"]),
        ("Markers", ("cue", "key"), [[0, 3], [2, 0]], ["key 3", "cue 2"]),
        ("Markers", ("cue", "key"), [[5, 0], [1, 0]], ["5", "1"]),
        ("Markers", (), [[1, 0], [0, 1], [2, 0]], ["1", "Ch2", "2"]),
        ("Markers", ("MarkerTime", "MarkerValue", "CurrentTime"), [[3, 1, 3], [4, 2, 4]], "12"),
        ("Markers", (), [[UNIX_S, 1, UNIX_S], [UNIX_S + 0.5, 2, UNIX_S]], "12"),
        ("", (), [[12.25, 7], [13.0, 8]], "78"),
        ("Markers", ("trial", "event"), [[1, 9], [2, 9]], "99"),
        ("Markers", (), [["", ""], ["17.25", "go"], ["18", "stop"]], ["go", "stop"]),
        ("Markers", (), [["go", "x"], ["stop", "y"]], ["go", "stop"]),
    ],
)
def test_markers_of_several_channels(save, type, labels, rows, events):
    cues = stream("cues", rows, 1001 + np.arange(len(rows)), type, 0, labels)
    source = open_recording(save(AMP, cues))
    assert [label for label, _ in drain(source).markers] == list(events)
    assert ("cues/CHANNEL" in said(source)) == (labels != ("left", "t1"))


def test_a_lone_annotation_keeps_its_name_and_duration(save):
    typed = "<type>annotations</type>"
    cues = stream("cues", [[-1], [2.5]], [1001, 1002], "annotations", 0, ["grip"], typed)
    markers = arrays(open_recording(save(AMP, cues)))[2]
    assert [(marker.label, marker.duration_s) for marker in markers] == [("grip", 0), ("grip", 2.5)]


def test_the_user_chooses_the_channel_and_what_is_markers(save):
    rows = np.column_stack([np.arange(30), np.arange(30) % 2 + 1])
    path = save(AMP, stream("cues", rows, 1001 + np.arange(30) / 20, "", 0, ("n", "side")))
    assert len(read_xdf(path, None).streams) == 2
    assert read_xdf(path, None, markers=["cues/side"]).event_counts == {"1": 15, "2": 15}
    assert "has no channel 'x'" in said(read_xdf(path, None, markers=["cues/x"]))


@pytest.mark.parametrize(("type", "step_s"), [("", 0.05), ("Keyboard", 0.4), ("EEG", 0.4)])
def test_codes_at_no_rate_stay_markers_under_another_type(save, type, step_s):
    codes = stream("cues", [[3], [4]] * 10, 1001 + step_s * np.arange(20), type, 0)
    assert open_recording(save(AMP, codes)).event_counts == {"3": 10, "4": 10}


@pytest.mark.parametrize("type", ["MoCap", ""])
def test_a_glove_is_read_by_its_stamps(save, type):
    steps_s = np.random.default_rng(1).uniform(0.5, 1.5, 600) / np.repeat([90, 25], 300)
    stamps_s = 1000 + np.cumsum(steps_s) + 3 * (np.arange(600) >= 400)
    bend = np.sin(2 * stamps_s)[:, None] * [1, 2]
    source = open_recording(save(AMP, stream("glove", bend, stamps_s, type, 0, ("Thumb", "Ring"))))
    assert not source.event_counts
    got = drain(source, stream=1)
    np.testing.assert_allclose(got.data, np.sin(2 * got.stamps_s)[:, None] * [1, 2], atol=0.01)
    assert (np.diff(got.stamps_s) > 1.01 / source.streams[1].sfreq).sum() == 1


@given(st.lists(st.integers(0, 400), max_size=20).map(sorted))
def test_bursts_are_spread_out_however_they_are_chunked(cuts):
    true_s = 5.001 + np.arange(400) / 100
    resampler = Resampler(StreamInfo("emg", 100, (Channel("EMG", "emg"),)))
    parts = np.split(true_s[:, None], cuts), np.split(np.repeat(true_s[9::10], 10), cuts)
    pieces = [*map(resampler.push, *parts), resampler.flush()]
    data, stamps_s = map(np.concatenate, zip(*pieces, strict=True))
    np.testing.assert_allclose(stamps_s, np.arange(501, 900) / 100)
    np.testing.assert_allclose(data[:, 0], stamps_s)


@pytest.mark.parametrize("sfreq", [12.5, 100, 256, 2048])
@pytest.mark.parametrize("burst", [1, 10])
def test_a_rate_is_measured_through_jitter_bursts_and_a_gap(sfreq, burst):
    true_s = np.arange(int(sfreq * 30) // burst * burst) / sfreq
    true_s += 50 * (true_s > 10)
    late_s = np.random.default_rng(2).uniform(0, 0.002, len(true_s) // burst)
    stamps_s = np.repeat(true_s[burst - 1 :: burst] + late_s, burst)
    assert taken_rate(stamps_s) == pytest.approx(sfreq, rel=0.001)


def test_an_amplifier_without_a_rate_is_the_signal(save):
    source = open_recording(save(stream("amp", NOISE, TIMES_S, rate=0)))
    assert source.streams[0].sfreq == 100
    assert np.array_equal(drain(source).data, NOISE)
    assert "input.sfreq" in said(source)
    with pytest.raises(InputError, match="stamps show none"):
        open_recording(save(stream("amp", NOISE, np.ones(1200), rate=0)))


def wave(times_s, hz=30):
    return np.sin(2 * np.pi * hz * (times_s - 1000))[:, None]


@pytest.mark.parametrize(("rate", "drift"), [(100, 1), (100, 1.0005), (512, 0.9999), (90, 1)])
def test_amplifiers_are_joined_by_their_stamps(save, rate, drift):
    stamps_s = 999.503 + np.arange(13 * rate) / rate * drift
    volts = 1e-6 * (5e4 + wave(stamps_s) + wave(stamps_s, 130) * (rate > 260))
    first = stream("amp", NOISE, TIMES_S, labels=("C3", "C4"), fields="<unit>uV</unit>")
    second = stream("b", volts, stamps_s, rate=rate, labels=["C3"], fields="<unit>V</unit>")
    source = open_recording(save(first, second), stream="amp", joined=["b"])
    assert [info.ch_names for info in source.streams] == [["C3", "C4", "b/C3"]]
    got = drain(source)
    assert np.array_equal(got.data[:, :2], NOISE)
    assert np.array_equal(got.stamps_s, TIMES_S)
    np.testing.assert_allclose(got.data[:, 2:] - 5e4, wave(TIMES_S), atol=0.03)
    assert "share one reference" in said(source)
    assert ("nothing above 45 Hz" in said(source)) == (rate == 90)


@given(st.sampled_from([0.1, 1.7, 6.0, 99.0]), st.integers(7, 100), st.booleans())
def test_an_amplifier_that_drops_out_leaves_nan_however_chunked(gap_s, size, late):
    kept = (TIMES_S < 1003.1) | (TIMES_S >= 1003.1 + gap_s)  # noqa: SIM300
    info = StreamInfo("a", 100, (Channel("Ch1"), Channel("Ch2")))

    def joined(size, order):
        joiner, pieces = Joiner([info, info]), []
        assert joiner.info.ch_names == ["Ch1", "Ch2", "Ch3", "Ch4"]
        for rows in np.split(np.arange(1200), np.arange(size, 1200, size)):
            for number in order:
                sent = rows[kept[rows]] if number else rows
                pieces += joiner.push(number, NOISE[sent], TIMES_S[sent])
        assert len(pieces) * 0.25 >= 12 - 4.25  # it waits only so long
        return np.concatenate([data for data, _ in pieces + joiner.flush()])

    data = joined(size, (0, 1) if late else (1, 0))
    np.testing.assert_array_equal(data, joined(25, (1, 0)))
    known = np.isfinite(data[:, 2])
    assert np.array_equal(data[:, :2], NOISE)
    assert np.array_equal(data[known, 2:], NOISE[known])
    assert 0 <= kept.sum() - known.sum() <= 25


def test_one_trigger_on_two_amplifiers_counts_once(save):
    stamps_s, codes = 1000 + np.arange(6000) / 500, 7.0 * (np.arange(6000) % 500 // 10 == 30)
    pair = (
        stream(name, np.c_[stamps_s, codes], stamps_s + late_s, rate=500, labels=[name, "Trigger"])
        for name, late_s in (("C3", 0), ("C4", 0.006))
    )
    assert open_recording(save(*pair), stream="C3", joined=["C4"]).event_counts == {"7": 12}


def test_the_shortest_pulses_of_a_faster_amplifier_are_kept(save):
    codes = np.zeros((12_000, 1))
    codes[503:11_000:701] = 5
    fast = stream("b", codes, 1000 + np.arange(12_000) / 1000, rate=1000, labels=["Trigger"])
    source = open_recording(save(AMP, fast), stream="amp", joined=["b"])
    assert set(drain(source).data[:, 2]) == {0, 5}
    assert source.event_counts == {"5": 15}


def test_what_cannot_be_joined_is_refused(save):
    path = save(AMP, stream("b", NOISE, TIMES_S + 500))
    for joined, cause in [("b", "no time in common"), ("AMP", "twice"), ("c", "no sampled stream")]:
        with pytest.raises(InputError, match=cause):
            open_recording(path, stream="amp", joined=[joined])
    with pytest.raises(InputError, match="Repeat --stream"):
        open_recording(path)


def test_a_new_source_id_goes_on_with_the_stream_unless_it_may_be_a_twin(save):
    before = stream("amp", NOISE[:600], TIMES_S[:600], id="-81")
    after = stream("amp", NOISE[600:], TIMES_S[600:] + 3, id="427")
    source = open_recording(save(before, after))
    assert np.array_equal(drain(source).data, NOISE)
    assert "new source id" in said(source)
    twin = stream("amp", -NOISE[:600], TIMES_S[:600], id="5")
    assert len(open_recording(save(before, twin, after), stream="-81").streams) == 3


def test_an_unknown_chunk_is_skipped_but_a_spoilt_tag_is_damage(save):
    path = save(AMP)
    content = path.read_bytes()
    at = content.index(bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")) + 16
    for body in (b"", b"\1\0\0\0 a later version's notes"):
        path.write_bytes(content[:at] + struct.pack("<BBH", 1, len(body) + 2, 77) + body)
        path.write_bytes(path.read_bytes() + content[at:])
        assert np.array_equal(drain(source := open_recording(path)).data, NOISE)
        assert "tag 77" in said(source)
        assert "damaged" not in said(source)
    path.write_bytes(content[: at + 5] + b"\x4d" + content[at + 6 :])
    assert "damaged" in said(open_recording(path))


def test_a_declared_lag_is_told_and_left_in_the_stamps(save):
    lag = "<synchronization><offset_mean>0.02</offset_mean></synchronization>"
    source = open_recording(save(stream("amp", NOISE, TIMES_S, more=lag)))
    assert np.array_equal(drain(source).stamps_s, TIMES_S)
    assert "not subtracted" in said(source)
    assert "add 0.02 to input.marker_offset_s" in said(source)


def test_control_characters_cost_no_stream(save):
    path = save(stream("amp", NOISE, TIMES_S, labels=("C3&#02;", "&#x1F;A&#38;B&#x00;")))
    assert len(pyxdf.load_xdf(path)[0]) == 1
    path.write_bytes(path.read_bytes().replace(b"<uid></uid>", b"&#02;&#x1b;"))
    assert open_recording(path).streams[0].ch_names == ["C3", "A&B"]
