import struct

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

from processors.errors import InputError
from processors.streams import Chunk, Marker
from sim_sources.files import open_recording
from tests.support import drain, info_xml

DATA = np.random.default_rng(0).normal(size=(60, 2)).astype("<f4")
STAMPS_S = 50 + np.arange(60) / 100


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


BOUNDARY = chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))


def header(number, xml):
    return chunk(2, struct.pack("<I", number) + xml.encode())


def offset(number, time_s, offset_s):
    return chunk(4, struct.pack("<Idd", number, time_s, offset_s))


def samples(number, rows, stamps_s):
    """A stamp of None is left out, as LabRecorder does where it follows from the rate."""
    content = struct.pack("<IBI", number, 4, len(rows))
    for row, stamp_s in zip(rows, stamps_s, strict=True):
        content += b"\0" if stamp_s is None else struct.pack("<Bd", 8, stamp_s)
        content += bytes([1, len(row)]) + row if isinstance(row, bytes) else row.tobytes()
    return chunk(3, content)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("xdf") / "recording.xdf"

    def save(*chunks, cut=None):
        start = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
        path.write_bytes((start + b"".join(chunks))[:cut])
        return path

    return save


@pytest.fixture(scope="module")
def cues():
    return header(2, info_xml("cues", "Markers", 1, 100, "string"))


@pytest.fixture(scope="module")
def parts(cues):
    return [
        header(1, info_xml()) + cues + offset(1, 50, 0) + offset(2, 50, 0),
        samples(1, DATA[:20], STAMPS_S[:20]) + samples(2, [b"a", b"\xe9"], [50.013, 50.19]),
        samples(1, DATA[20:40], [50.2] + [None] * 19) + BOUNDARY,
        samples(1, DATA[40:50], [None] * 10) + samples(2, [b"b", b""], [50.5, 50.6]),
        samples(1, DATA[50:], STAMPS_S[50:]),
    ]


MARKERS = [("a", 50.013), ("é", 50.19), ("b", 50.5)]


@pytest.mark.slow
def test_a_file_cut_at_any_byte_gives_a_correct_prefix_or_an_error(save, parts):
    lengths = []
    for cut in range(save(*parts).stat().st_size + 1):
        try:
            source = open_recording(save(*parts, cut=cut))
        except InputError:
            lengths.append(0)
            continue
        got = drain(source)
        lengths.append(len(got.data))
        assert np.array_equal(got.data, DATA[: lengths[-1]])
        assert np.allclose(got.stamps_s, STAMPS_S[: lengths[-1]], rtol=0, atol=1e-9)
        assert got.markers == MARKERS[: len(got.markers)]
        assert any("cut short" in text or "not closed" in text for text in source.warnings)
    assert lengths == sorted(lengths)
    assert set(lengths) == {0, 20, 40, 50, 60}


@given(st.sampled_from([0.001, 0.07, 0.25, 100.0]))
def test_markers_keep_their_stamps_and_precede_their_chunk(save, parts, chunk_s):
    got = drain(open_recording(save(*parts)), chunk_s)
    assert np.array_equal(got.data, DATA)
    assert got.markers == MARKERS  # the declared rate is ignored, the empty last sample dropped
    reached_s = 0
    for item in got.items:
        if isinstance(item, Chunk):
            reached_s = item.stamps_s[-1]
        else:
            assert item.stamp_s > reached_s


@pytest.mark.parametrize("filler", [b"\xff", b"\x04"])
def test_reading_resumes_after_damage_with_no_guessed_stamps(save, parts, filler):
    damaged = parts[2][:100] + filler * 40 + parts[2][140:]
    source = open_recording(save(*parts[:2], damaged, *parts[3:]))
    got = drain(source)
    sound = np.r_[:20, 50:60]  # samples 40 to 49 have no stamps of their own
    assert np.array_equal(got.data, DATA[sound])
    assert np.array_equal(got.stamps_s, STAMPS_S[sound])
    assert any("damaged" in text for text in source.warnings)


def test_a_tail_of_zeros_gives_no_false_values(save, parts):
    got = drain(open_recording(save(*parts[:4], parts[4][:-6], bytes(500))))
    assert np.array_equal(got.data, DATA[:50])


def test_drift_outliers_and_a_clock_that_restarts(save):
    true_s = np.arange(200.0)
    sender_s = np.where(true_s < 100, true_s * 1.0001 + 7, true_s - 95)  # the same times twice
    chunks = [header(1, info_xml(rate=1))]
    for at in range(0, 200, 5):
        delay_s = {20: 0.05, 60: 3.0}.get(at, 0)
        chunks += [
            offset(1, sender_s[at], true_s[at] - sender_s[at] + delay_s),
            samples(1, DATA[:5], sender_s[at : at + 5]),
        ]
    source = open_recording(save(*chunks))
    assert np.allclose(drain(source).stamps_s, true_s, rtol=0, atol=1e-4)
    assert any("reset 1 time" in text for text in source.warnings)


def test_gaps_stay_and_markers_follow_a_jump_back(save, cues):
    stamps_s = STAMPS_S + np.repeat([0, 5, 0], 20) - np.repeat([0, 0, 0.4], 20)
    chunks = [header(1, info_xml()), cues]
    for at, label in zip((0, 20, 40), (b"a", b"b", b"c"), strict=True):
        chunks += [
            samples(1, DATA[at : at + 20], stamps_s[at : at + 20]),
            samples(2, [label], [stamps_s[at + 19]]),
        ]
    got = drain(open_recording(save(*chunks)), chunk_s=10)
    assert np.array_equal(got.stamps_s, stamps_s)
    order = [item.label if isinstance(item, Marker) else len(item.data) for item in got.items]
    assert order == ["a", 20, "b", 20, "c", 20]


def test_unix_milliseconds_and_a_foreign_clock(save, cues):
    signal = header(1, info_xml()) + samples(1, DATA, (1.7e9 + STAMPS_S) * 1000)
    source = open_recording(save(signal, cues, samples(2, [b"a"], [50.0])))
    assert np.allclose(drain(source).stamps_s - 1.7e9, STAMPS_S)
    for cause in ("milliseconds", "cannot be aligned", "no clock offsets"):
        assert any(cause in text for text in source.warnings)


def test_twins_are_listed_and_an_empty_one_is_never_chosen(save):
    twins = [header(number, info_xml(uid=number)) for number in (1, 2, 3)]
    second, third = samples(2, DATA, STAMPS_S), samples(3, -DATA[:9], STAMPS_S[:9])
    assert np.array_equal(drain(open_recording(save(*twins, second))).data, DATA)
    path = save(*twins, second, third)
    with pytest.raises(InputError, match=r"'amp#2' \(2 channels, 60 samples\); 'amp#3'"):
        open_recording(path)
    assert np.array_equal(drain(open_recording(path, stream="amp#3")).data, -DATA[:9])
    with pytest.raises(InputError, match="empty"):
        open_recording(save(*twins))


@pytest.mark.parametrize(("step_s", "duration_s"), [(3, 3.6), (-30, 0.59)])
def test_a_restarted_sender_is_one_stream(save, step_s, duration_s):
    first = header(1, info_xml(uid="a")) + samples(1, DATA[:20], STAMPS_S[:20])
    second = header(2, info_xml(uid="b")) + samples(2, DATA[20:], STAMPS_S[20:] + step_s)
    source = open_recording(save(first, second))
    assert [info.name for info in source.streams] == ["amp"]
    assert np.array_equal(drain(source).data, DATA)
    assert source.duration_s == pytest.approx(duration_s)


def test_several_kinds_of_stream(save, cues):
    path = save(
        header(1, info_xml("arm", "EMG", rate=50)) + samples(1, DATA[::2], STAMPS_S[::2]),
        cues + samples(2, [b"go"], [50.1]),
        header(3, info_xml()) + samples(3, DATA, STAMPS_S),
        header(4, info_xml("codes", "Markers", 1, 0, "int32")),
        samples(4, np.array([[7], [7]], "<i4"), [50.2, 50.3]),
    )
    source = open_recording(path)
    assert [(info.name, info.sfreq) for info in source.streams] == [("amp", 100), ("arm", 50)]
    assert source.event_counts == {"7": 2, "go": 1}
    assert np.array_equal(drain(source, stream=1).data, DATA[::2])
    with pytest.raises(InputError, match=r"no sampled stream 'leg'.*'arm'"):
        open_recording(path, stream="leg")


@pytest.mark.parametrize("name", ["minimal", "clock_resets", "switch_example"])
def test_public_files_agree_with_pyxdf(recordings, name):
    path = recordings / "xdf" / f"{name}.xdf"
    streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    (signal,) = (stream for stream in streams if stream["info"]["type"] == ["EEG"])
    got = drain(open_recording(path))
    assert np.array_equal(got.data, signal["time_series"])
    assert np.allclose(got.stamps_s, signal["time_stamps"], rtol=0, atol=2e-4)
    expected_s = np.sort(np.concatenate([s["time_stamps"] for s in streams if s is not signal]))
    assert np.allclose([stamp_s for _, stamp_s in got.markers], expected_s, rtol=0, atol=2e-4)


def test_our_own_triggers_in_a_file_are_no_events(save, parts):
    ours = header(3, info_xml("mispectrum-triggers", "Markers", 1, 0, "string"))
    source = open_recording(save(*parts, ours, offset(3, 50, 0), samples(3, [b"a"], [50.3])))
    assert drain(source).markers == MARKERS
