"""Events and samples keep their times: in split and paused files, and from MNE's annotations."""

import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.files import open_recording
from sim_sources.files.reader_choice import distinct_recordings
from streamer.cohort.find_recordings import find_jobs
from tests.support import drain, mispectrum, summary

DATE = datetime(2020, 1, 1, tzinfo=UTC)
ONSETS_S = [2.25, 4.5, 7.75]


def saved_raw(path, first_samp=130, date=DATE, onsets_s=ONSETS_S):
    info = mne.create_info(["C3", "C4"], 100, "eeg")
    raw = mne.io.RawArray(np.ones((2, 1000)), info, first_samp, verbose="error").set_meas_date(date)
    raw.save(path, verbose="error", overwrite=True)
    return raw.set_annotations(mne.Annotations(onsets_s, 0, "flash"))


def times_s(path, events_file):
    return [m.stamp_s for m in open_recording(path, events_file=events_file).markers]


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a-annot.fif"])
def test_mnes_annotations_count_from_their_date(tmp_path, name):
    path, notes = tmp_path / "a_raw.fif", tmp_path / name
    for given in ({}, {"first_samp": 0, "date": None}, {"first_samp": 500, "date": None}):
        saved_raw(path, **given).annotations.save(notes, overwrite=True, verbose="error")
        assert times_s(path, notes) == pytest.approx(ONSETS_S, abs=1e-5), given
    saved_raw(path, date=None).annotations.save(notes, overwrite=True, verbose="error")
    with pytest.raises(InputError, match=r"from 1\.3 s before it"):
        times_s(path, notes)
    saved_raw(path).annotations.save(notes, overwrite=True, verbose="error")
    saved_raw(path, date=DATE.replace(hour=1))
    with pytest.raises(InputError, match="made for this recording"):
        times_s(path, notes)
    mne.Annotations(ONSETS_S, 0, "flash").save(notes, overwrite=True, verbose="error")
    assert times_s(path, notes) == pytest.approx(ONSETS_S, abs=1e-5)


@pytest.mark.parametrize(
    ("onsets", "samples", "expected"),
    [
        ((2, 4, 8), (225, 450, 775), ONSETS_S),
        ((2, 4, 7), (355, 580, 905), ONSETS_S),  # cut off, and counted from `first_samp`
        ((2.2, 4.5, 7.8), (225, 450, 775), ONSETS_S),
        ((2, 4, 11), ("225", "450", "1,075"), (2.25, 4.5, 10.75)),
        (ONSETS_S, (450, 900, 1550), ONSETS_S),  # at another rate
        ((2, 4, 8), (250, 450, 850), (2, 4, 8)),  # exact, and counted from elsewhere
    ],
)
def test_rounded_onsets_give_way_to_exact_samples(tmp_path, onsets, samples, expected):
    saved_raw(path := tmp_path / "a_raw.fif")
    lines = (f"{onset}\t0\t{sample}\tgo\n" for onset, sample in zip(onsets, samples, strict=True))
    (tmp_path / "a_raw_events.tsv").write_text(
        "onset\tduration\tsample\ttrial_type\n" + "".join(lines)
    )
    assert times_s(path, None) == pytest.approx(expected)


def test_the_parts_of_a_split_file_are_read_once(tmp_path):
    values = 1e-5 * np.random.default_rng(0).normal(size=(3, 12_000))
    values[2] = np.arange(12_000) % 1000 == 500
    info = mne.create_info(["C3", "C4", "STI101"], 1000, ["eeg", "eeg", "stim"])
    raw = mne.io.RawArray(values, info, verbose="error")
    raw.save(first := tmp_path / "a_raw.fif", split_size=2**20 + 70_000, verbose="error")
    raw.save(other := tmp_path / "a_raw-7.fif", verbose="error")
    parts = sorted(set(tmp_path.glob("*.fif")) - {other})
    assert len(parts) == 3 and distinct_recordings([*parts, other, first]) == [first, other]
    assert [job.files for job in find_jobs(parts)] == [(first,)]
    assert not mispectrum("replay", *parts, "--headless", "--out", tmp_path / "out").returncode
    assert summary(tmp_path / "out")["time_s"] == pytest.approx(12, abs=0.3)


def write_nsx(path, packets):
    """`packets` maps the number of a first sample to its integers, (n, 2), at 500 Hz."""
    content = struct.pack(
        "<8s2BI16s256s2I8HI",
        b"NEURALCD",
        2,
        3,
        446,
        b"",
        b"",
        60,
        30000,
        2020,
        1,
        3,
        1,
        *[0] * 4,
        2,
    )
    for number in (1, 2):
        label, limits = f"LH{number}".encode(), (-1000, 1000) * 2
        content += struct.pack("<2sH16s2B4h16s20x", b"CC", number, label, 1, 1, *limits, b"uV")
    for first, values in packets.items():
        content += struct.pack("<B2I", 1, 60 * first, len(values)) + values.astype("<i2").tobytes()
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("suffix", [".ns2", ".ns5"])
def test_a_pause_in_a_blackrock_file_is_a_gap(tmp_path, suffix):
    level = np.full((1000, 2), 500)
    source = open_recording(write_nsx(tmp_path / f"a{suffix}", {0: level, 4500: level}))
    got = drain(source)
    assert np.allclose(got.data, 5e-4) and len(got.data) == source.tracks[0].n_samples > 1997
    assert np.diff(got.stamps_s).max() == pytest.approx(7, abs=0.01)
    assert source.duration_s == 11 and "paused 1 time(s), first at 2.0 s" in source.warnings[-1]


def test_a_neuralynx_folder_is_opened_by_itself_or_by_a_channel(tmp_path):
    record = [("stamp", "<u8"), ("id", "<u4"), ("rate", "<u4"), ("n", "<u4"), ("x", "<i2", 512)]
    for number in (1, 2):
        header = (
            "######## Neuralynx Data File Header\n-FileType CSC\n"
            "-FileVersion 3.4\n-RecordSize 1044\n"
            "-TimeCreated 2020/01/01 10:00:00\n-TimeClosed 2020/01/01 10:01:00\n"
            '-ApplicationName Cheetah "6.3.2 "\n-AcquisitionSystem AcqSystem1 DigitalLynxSX\n'
            f"-SamplingFrequency 2000\n-ADBitVolts 0.000001\n-AcqEntName LH{number}\n"
            f"-ADChannel {number}\n-InputRange 32767\n-InputInverted False\n"
            "-DSPLowCutFilterEnabled False\n-DSPHighCutFilterEnabled False\n"
        )
        blocks = [(256_000 * n, number, 2000, 512, [number] * 512) for n in range(5)]
        content = header.encode().ljust(2**14, b"\0") + np.array(blocks, record).tobytes()
        (tmp_path / f"LH{number}.ncs").write_bytes(content)
    (path,) = distinct_recordings(sorted(tmp_path.iterdir()))
    for source in map(open_recording, (tmp_path, path)):
        assert source.streams[0].ch_names == ["LH1", "LH2"] and source.duration_s == 1.28
        assert np.allclose(drain(source).data, [1e-6, 2e-6], atol=1e-9)
