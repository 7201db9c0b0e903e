import json
from collections import Counter

import mne
import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.files import from_raw, open_recording
from tests.support import drain

RAMP = np.arange(300).reshape(3, 100)
BIDS = "sub-1_task-a_run-1"


def pulses(codes, idle=0):
    values = np.full(300, idle)
    values[list(codes)] = list(codes.values())
    return values.reshape(3, 100)


def described(source, stream=0):
    return [(c.name, c.type, c.unit) for c in source.streams[stream].channels]


def warned(source, cause):
    return any(cause in text for text in source.warnings)


def test_edf_units_types_and_codes(write_edf):
    signals = [("C3..", "uV"), ("c4", "microV"), ("Cz", ""), ("ECG", "mV")]
    trigger = ("TRIG", "uV", pulses({50: 5, 150: 5}))
    source = open_recording(write_edf([*((*signal, RAMP) for signal in signals), trigger]))
    assert described(source) == [
        ("C3", "eeg", "V"),
        ("C4", "eeg", "uV"),
        ("Cz", "eeg", ""),
        ("ECG", "ecg", "V"),
        ("TRIG", "stim", ""),
    ]
    assert np.allclose(drain(source).data[50], [50e-6, 50, 50, 50e-3, 5])
    assert source.event_counts == {"5": 2}
    assert warned(source, "No unit is known for 'Cz'")


def test_bdf_status_is_masked(write_edf):
    status = pulses({50: (1 << 16) + 5, 150: (1 << 20) + 0x105}, idle=1 << 16)
    path = write_edf([("A1", "uV", RAMP), ("Status", "Boolean", status)], suffix=".bdf")
    assert open_recording(path).event_counts == {"261": 1, "5": 1}
    assert open_recording(path, trigger_mask=0xFF).event_counts == {"5": 2}


def test_the_gaps_of_discontinuous_edf_are_honoured(write_edf):
    tals = [b"+0.5\x14\x14\0", b"+1.5\x14\x14\0", b"+53.5\x14\x14\0+53.75\x151\x14Z\xe4h\x14\0"]
    source = open_recording(write_edf([("C3", "uV", RAMP)], tals, "EDF+D"))
    got = drain(source)
    assert np.allclose(got.stamps_s[[0, 199, 200]], [0, 1.99, 53])
    assert got.markers == [("Zäh", 53.25)]
    assert source.duration_s == 54
    assert source.warnings == ["The recording has 1 gap(s), 51 s in all."]


def test_edf_rates_become_streams_and_are_not_resampled(write_edf):
    fast = np.arange(600).reshape(3, 200) % 7
    source = open_recording(
        write_edf([("EMG", "uV", fast), ("C3", "uV", RAMP), ("C3", "uV", -RAMP)])
    )
    assert [(info.sfreq, len(info.channels)) for info in source.streams] == [(100, 2), (200, 1)]
    assert np.allclose(drain(source, 0.07).data * 1e6, np.c_[RAMP.ravel(), -RAMP.ravel()])
    assert np.allclose(drain(source, 0.07, stream=1).data[:, 0] * 1e6, fast.ravel())


def test_a_cut_edf_gives_its_whole_records_and_says_so(write_edf):
    path = write_edf([("C3", "uV", RAMP)])
    path.write_bytes(path.read_bytes()[:-30])
    source = open_recording(path)
    assert source.duration_s == 2
    assert warned(source, "file size")


def test_a_wrong_rate_can_be_overridden(write_edf):
    tals = [b"+0\x14\x14\0+1\x14go\x14\0", b"+1\x14\x14\0", b"+2\x14\x14\0"]
    source = open_recording(write_edf([("C3", "uV", RAMP)], tals, "EDF+C"), sfreq=50)
    got = drain(source)
    assert (source.streams[0].sfreq, source.duration_s) == (50, 6)
    assert got.markers == [("go", got.stamps_s[100])]


def test_renamed_brainvision_with_a_pause(write_brainvision):
    marks = ["New Segment,,1", "Stimulus,S  1,100", "New Segment,,101", "Stimulus,S  2,101"]
    data = np.c_[RAMP.ravel(), pulses({20: 3}).ravel()]
    path = write_brainvision("new", ["C3", "Trigger"], data, marks, stem_inside="old")
    source = open_recording(path.with_suffix(".eeg"))
    got = drain(source)
    assert np.allclose(got.data, data * [1e-6, 1])
    assert np.flatnonzero(np.diff(got.stamps_s) > 1).tolist() == [99]
    assert got.markers == [("Stimulus/S  1", 0.99), ("Stimulus/S  2", got.stamps_s[100])]
    assert warned(source, "'new.eeg' is used")
    path.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"old\.eeg"):
        open_recording(path)


def test_bids_sidecars(write_brainvision, tmp_path):
    path = write_brainvision(
        f"{BIDS}_ieeg", ["G1", "G2", "D1", "X"], np.ones((300, 4)), ["Stimulus,S  1,5"]
    )
    sidecars = {
        f"{BIDS}_channels.tsv": "name\ttype\tstatus\nG1\tECOG\nG2\tECOG\tbad\nD1\tSEEG\nX\tEMG",
        f"{BIDS}_events.tsv": "onset\tduration\ttrial_type\n1.5\tn/a\tpress\nn/a\t0\tlost",
        "sub-1_task-a_run-2_events.tsv": "onset\ttrial_type\n1\tother run",
        "sub-1_space-CTF_electrodes.tsv": "name\tx\ty\tz\nG1\t1\t2\t8\nD1\tn/a\tn/a\tn/a",
        "sub-1_space-CTF_coordsystem.json": json.dumps({"iEEGCoordinateUnits": "cm"}),
    }
    for name, text in sidecars.items():
        (tmp_path / name).write_text(text, encoding="utf-8-sig")
    source = open_recording(path)
    channels = source.streams[0].channels
    assert [channel.type for channel in channels] == ["ecog", "ecog", "seeg", "emg"]
    assert [channel.name for channel in channels if channel.bad] == ["G2"]
    assert channels[0].position_m == pytest.approx((-0.02, 0.01, 0.08))
    assert channels[2].position_m is None
    assert drain(source).markers == [("press", 1.5)]
    assert warned(source, "Marked as bad")


@pytest.mark.parametrize(("name", "dtype"), [("int16", "<i2"), ("float32", "<f4")])
def test_bci2000_names_calibration_and_codes(tmp_path, name, dtype):
    text = (
        f"BCI2000V= 1.1 HeaderLen= 500 SourceCh= 2 StatevectorLen= 2 DataFormat= {name}\r\n"
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nStimulusCode 9 0 0 1\r\n"
        "[ Parameter Definition ]\r\nSource int SamplingRate= 100Hz // rate\r\n"
        "Source list ChannelNames= 2 c3 EMG%20arm // names\r\n"
        "Source floatlist SourceChGain= 2 0.5 1mV\r\nSource floatlist SourceChOffset= 2 10 0\r\n"
    )
    frames = np.zeros(300, [("signal", dtype, (2,)), ("state", "<u2")])
    frames["signal"], frames["state"] = RAMP.reshape(-1, 1), 1 + 2 * pulses({30: 300}).ravel()
    (tmp_path / "a.dat").write_bytes(text.encode().ljust(500) + frames.tobytes())
    source = open_recording(tmp_path / "a.dat")
    assert described(source) == [
        ("C3", "eeg", "uV"),
        ("EMG arm", "emg", "uV"),
        ("StimulusCode", "stim", ""),
    ]
    assert drain(source).data[30].tolist() == [10, 30000, 300]
    assert source.event_counts == {"300": 1}


def test_fif_first_time_skips_and_coils_in_the_head_frame(tmp_path):
    info = mne.create_info(["M1", "STI001", "STI101"], 100, ["mag", "stim", "stim"])
    info["chs"][0]["loc"][:] = [0.1, 0, 0, *np.eye(3).ravel()]
    turn = [[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0.04], [0, 0, 0, 1]]
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", np.array(turn, dtype=float))
    data = [RAMP.ravel(), pulses({9: 5}).ravel(), pulses({9: 1}).ravel()]
    raw = mne.io.RawArray(data, info, first_samp=700, verbose="error")
    raw.set_annotations(mne.Annotations([0.5, 1], [0, 1], ["go", "BAD_ACQ_SKIP"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for source in (open_recording(tmp_path / "a_raw.fif"), from_raw(raw)):
        got, coil = drain(source), source.streams[0].channels[0]
        assert got.markers == [("go", got.stamps_s[50])]
        assert source.event_counts == {"1": 1, "go": 1}
        assert np.array_equal(got.data[:, 0], RAMP[[0, 2]].ravel())
        assert np.allclose(got.stamps_s[99:101], [0.99, 2])
        assert coil.position_m == pytest.approx((0, 0.1, 0.04))
        assert coil.coil_axes == pytest.approx((0, 1, 0, -1, 0, 0, 0, 0, 1))
    assert np.array_equal(raw.get_data(), data)


@pytest.mark.parametrize("chunk_s", [0.003, 0.37, 1e9])
def test_long_recordings_come_in_pieces_that_change_nothing(chunk_s):
    data = np.random.default_rng(0).normal(size=(400, 3000))
    raw = mne.io.RawArray(data, mne.create_info(400, 1000, "eeg"), verbose="error")
    got = drain(from_raw(raw), chunk_s)
    assert np.array_equal(got.data, data.T)
    assert np.array_equal(got.stamps_s, raw.times)


@pytest.mark.parametrize("suffix", [".edf", ".fif", ".vhdr", ".xdf", ".csv", ".dat", ".docx"])
@pytest.mark.parametrize("content", [None, b"", b"\x01\0nonsense" * 99])
def test_missing_empty_and_foreign_files_are_refused_by_name(tmp_path, suffix, content):
    path = tmp_path / f"wrong{suffix}"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=path.name):
        open_recording(path)


@pytest.mark.parametrize(
    ("pattern", "types", "events"),
    [
        ("eegmmidb/S001R03.edf", {"eeg": 64}, {"T0": 15, "T1": 8, "T2": 7}),
        ("bci2000/eeg2_1.dat", {"eeg": 64, "stim": 1}, {"1": 20, "2": 80}),
        ("eeglab_sample/*.set", {"eeg": 30, "eog": 2}, {"rt": 74, "square": 80}),
        ("ecog_buttonpress/*.vhdr", {"ecog": 6, "seeg": 5, "misc": 4}, {}),
        ("muse/*.csv", {"eeg": 4, "misc": 1, "stim": 1}, {"1": 165, "2": 32}),
        ("formats/*stim_channel.bdf", {"eeg": 3, "stim": 1}, {"1": 7, "2": 1, "4": 1}),
        ("formats/*.fif", {"grad": 204, "mag": 102}, {}),
        ("formats/*.gdf", {"ecg": 1}, {}),
        ("formats/*utf8*.edf", {"eeg": 10, "ecg": 1}, {"RECORD START": 1, "仰卧": 1}),
        ("formats/OpenBCI*", {"eeg": 8, "accel": 3, "misc": 10, "counter": 1, "stim": 1}, {}),
    ],
)
def test_public_recordings(recordings, pattern, types, events):
    source = open_recording(next(recordings.glob(pattern)))
    assert Counter(channel.type for channel in source.streams[0].channels) == types
    assert source.event_counts == events
