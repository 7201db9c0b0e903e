"""Formats that need another package or an argument."""

import struct
import sys
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.files import open_recording
from tests.support import drain

COUNTS = np.random.default_rng(0).integers(-500, 500, (200, 3))
NAMES = ["C3", "C4", "Cz"]


def events(source):
    return [(m.label, round(m.stamp_s, 6), round(m.duration_s, 6)) for m in source.markers]


@pytest.fixture(scope="module")
def nwb(tmp_path_factory):
    import pynwb

    file = pynwb.NWBFile("a task", "1", datetime(2020, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("A", "depth lead", "M1", file.create_device("amp"))
    file.add_electrode_column("label", "name")
    file.add_electrode_column("bad", "flag")
    for name in ("A1", "A2", "A3", "A4"):
        file.add_electrode(group=group, location="M1", label=name, bad=name == "A4")

    def series(name, **options):
        region = file.create_electrode_table_region([1, 2, 3], "used")
        return pynwb.ecephys.ElectricalSeries(name=name, data=COUNTS, electrodes=region, **options)

    scaling = {"conversion": 1e-6, "channel_conversion": [1.0, 2.0, 1.0], "offset": 0.5}
    file.add_acquisition(series("raw", rate=100.0, starting_time=10.0, **scaling))
    module = file.create_processing_module("ecephys", "filtered")
    module.add(lfp := pynwb.ecephys.LFP())
    lfp.add_electrical_series(series("slow", timestamps=10 + np.r_[:100, 150:250] / 50))
    for name, sfreq in {"EMG": 200.0, "sound": 192000.0}.items():
        file.add_acquisition(pynwb.TimeSeries(name=name, data=np.ones(400), unit="mV", rate=sfreq))
    file.add_trial_column("condition", "task")
    file.add_trial_column("finger", "number")
    file.add_trial(10.5, 11.0, condition="move", finger=2)
    path = tmp_path_factory.mktemp("nwb") / "run.nwb"
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    return path


def test_nwb(nwb):
    source = open_recording(nwb)
    assert [(info.name, info.sfreq) for info in source.streams] == [("raw", 100), ("EMG", 200)]
    assert [(c.name, c.type) for info in source.streams for c in info.channels] == [
        ("A2", "seeg"),
        ("A3", "seeg"),
        ("A4", "seeg"),
        ("EMG", "emg"),
    ]
    got = drain(source)
    assert np.allclose(got.data, COUNTS * [1e-6, 2e-6, 1e-6] + 0.5, rtol=0, atol=1e-12)
    assert np.allclose(got.stamps_s, 10 + np.arange(200) / 100)
    assert events(source) == [("move", 10.5, 0.5)]
    assert "Choose 'slow' with --stream" in source.warnings[0]


def test_the_series_and_the_labels_of_nwb_can_be_chosen(nwb):
    source = open_recording(nwb, stream="slow", reader={"label": "finger"})
    assert (source.streams[0].sfreq, source.event_counts) == (50, {"2": 1})
    assert source.duration_s == pytest.approx(5)
    with pytest.raises(InputError, match="'condition', 'finger'"):
        open_recording(nwb, reader={"label": "hand"})


def write_micromed(path, segments, second=("MKR+", "G2")):
    """Version 4, at 128 Hz and half a microvolt a count."""
    electrodes = b"".join(
        struct.pack(
            "<2x6s6s5ih8xH82x",
            name.encode(),
            ground.encode(),
            0,
            65535,
            32768,
            -16384,
            16384,
            unit,
            1,
        )
        for name, ground, unit in [("C3", "G2", 0), (*second, 0), ("SpO2", "G2", 100)]
    )
    zones = dict.fromkeys(
        [
            "ORDER",
            "LABCOD",
            "NOTE",
            "FLAGS",
            "TRONCA",
            "IMPED_B",
            "IMPED_E",
            "MONTAGE",
            "COMPRESS",
            "AVERAGE",
            "HISTORY",
            "DVIDEO",
            "EVENT A",
            "EVENT B",
            "TRIGGER",
        ],
        bytes(16),
    )
    zones |= {
        "ORDER": struct.pack("<3H", 0, 1, 2),
        "LABCOD": electrodes,
        "NOTE": struct.pack("<I40s", 32, "crisi più\0old text".encode("cp1252")),
        "TRONCA": b"".join(struct.pack("<II", *each) for each in [*segments, (0, 0)]),
        "EVENT A": struct.pack("<III", 1, 16, 80),
        "TRIGGER": struct.pack("<IHIHIH", 64, 5, 160, 5, 2**32 - 1, 2**16 - 1),
    }
    header, start = bytearray(640), 640
    for at, (name, content) in enumerate(zones.items()):
        struct.pack_into(
            "<8sII", header, 176 + 16 * at, name.ljust(8).encode(), start, len(content)
        )
        start += len(content)
    struct.pack_into("<6b4xI4H", header, 128, 1, 1, 120, 0, 0, 0, start, 3, 6, 128, 2)
    header[175] = 4
    path.write_bytes(header + b"".join(zones.values()) + (COUNTS + 32768).astype("<u2").tobytes())
    return path


@pytest.mark.parametrize(("segments", "gap_s"), [([], 0), ([(1280, 0), (2048, 128)], 5)])
def test_micromed(tmp_path, segments, gap_s):
    source = open_recording(write_micromed(tmp_path / "EEG_1.TRC", segments))
    got = drain(source)
    assert [channel.type for channel in source.streams[0].channels] == ["eeg", "misc", "misc"]
    assert np.array_equal(got.data, COUNTS / 2)
    assert np.allclose(got.stamps_s, np.arange(200) / 128 + gap_s * (np.arange(200) >= 128))
    assert sorted(events(source)) == [
        ("5", 0.5, 0),
        ("5", 1.25 + gap_s, 0),
        ("Event A", 0.125, 0.5),
        ("crisi più", 0.25, 0),
    ]


@pytest.mark.parametrize(("ground", "kind"), [("thor-", "misc"), ("G2", "eeg")])
def test_micromeds_bipolar_inputs_are_not_brain(tmp_path, ground, kind):
    source = open_recording(write_micromed(tmp_path / "EEG_1.TRC", [], ("thor+", ground)))
    assert source.streams[0].channels[1].type == kind


def write_neuroscan(path, declared):
    """32-bit samples of a microvolt, with one event; the header counts `declared` samples."""
    header, start = bytearray(900 + 3 * 75), 900 + 3 * 75
    struct.pack_into("10s12s", header, 225, b"01/01/20", b"10:00:00")
    struct.pack_into("<H4xH", header, 370, 3, 100)
    struct.pack_into("<i18xi", header, 864, declared, start + 4 * COUNTS.size)
    for at, name in enumerate(NAMES):
        struct.pack_into(
            "<10s9x2f32xf8xf", header, 900 + 75 * at, name.encode(), at, at**2, 204.8, 1
        )
    table = struct.pack("<Bii", 1, 8, 0) + struct.pack("<HBBi", 7, 0, 0, start + 51 * 12)
    path.write_bytes(header + COUNTS.astype("<i4").tobytes() + table)
    return path


def assert_is_counts(source):
    assert (source.streams[0].sfreq, source.streams[0].ch_names) == (100, NAMES)
    assert np.allclose(drain(source).data * 1e6, COUNTS, atol=0.01)


def test_neuroscan_opens_as_advised(tmp_path):
    assert_is_counts(open_recording(write_neuroscan(tmp_path / "whole.cnt", 200)))
    path = write_neuroscan(tmp_path / "miscounted.cnt", 130)
    with pytest.raises(InputError, match=r"--set input\.reader\.data_format=int16 or int32"):
        open_recording(path)
    short = open_recording(path, reader={"data_format": "int32"})
    assert "input.reader.recompute_n_samples=true" in " ".join(short.warnings)
    source = open_recording(path, reader={"data_format": "int32", "recompute_n_samples": True})
    assert_is_counts(source)
    assert events(source) == [("7", 0.5, 0)]


def write_ant(path, is_64=False, details=b"[StartDate]\n43831.0\n[StartFraction]\n0.0\n"):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "ref", "uV")
    handle = pyeep.write_cnt(str(path), 100, channels, int(is_64))
    pyeep.add_samples(handle, COUNTS.ravel().astype(float).tolist(), 3)
    pyeep.close(handle)
    content, width = path.read_bytes(), 8 if is_64 else 4
    body = content[4 + width :]
    if details:
        body += b"info" + len(details).to_bytes(width, "little") + details
    path.write_bytes(content[:4] + len(body).to_bytes(width, "little") + body)
    return path


def write_curry(path):
    def listed(name, lines):
        return f"\n{name} START\n{name} END\n{name} START_LIST\n{lines}\n{name} END_LIST\n"

    moment = {"Year": 2020, "Month": 1, "Day": 1, "Hour": 0, "Min": 0, "Sec": 0, "Millisec": 0}
    facts = {"NumSamples": 200, "NumChannels": 3, "NumTrials": 1, "SampleFreqHz": 100}
    facts |= {"SampleTimeUsec": 10000, "DataByteOrder": "INTEL", "AmplifierInfo": "none"}
    facts |= {f"Start{key}": value for key, value in moment.items()}
    path.with_suffix(".dap").write_text(
        "".join(f"{key} = {value}\n" for key, value in facts.items())
        + "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
        + listed("IMPEDANCE_VALUES", "5 5 5 ")
        + listed("EPOCH_INFORMATION", "")
    )
    places = "60 0 60\n-60 0 60\n0 0 90"
    path.with_suffix(".rs3").write_text(
        listed("LABELS", "\n".join(NAMES)) + listed("SENSORS", places)
    )
    path.write_bytes(COUNTS.astype("<f4").tobytes())
    return path


@pytest.mark.parametrize("is_64", [False, True])
def test_ant(tmp_path, is_64):
    assert_is_counts(open_recording(write_ant(tmp_path / "run.cnt", is_64)))
    with pytest.raises(InputError, match="Export it as BrainVision"):
        open_recording(write_ant(tmp_path / "bare.cnt", is_64, details=None))


@pytest.mark.parametrize("suffix", [".dat", ".dap"])
def test_curry_7(tmp_path, suffix):
    assert_is_counts(open_recording(write_curry(tmp_path / "run.dat").with_suffix(suffix)))


@pytest.mark.parametrize(
    ("name", "module", "remedy"),
    [
        ("run.nwb", "pynwb", '"neo>=.*" "pynwb>='),
        ("run.trc", "neo.rawio", '"neo>=.*" "pynwb>='),
        ("run.cnt", "antio", "antio"),
        ("run.dat", "curryreader", "curryreader"),
    ],
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, name, module, remedy):
    write_curry(tmp_path / "run.dat")
    (tmp_path / name).write_bytes(b"RIFF\0\0\0\0CNT info" + bytes(100))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"needs the package .*pip install {remedy}"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("name", ["run.nwb", "run.trc", "run.mat", "run.cnt"])
def test_a_damaged_file_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(range(256)) * 4)
    with pytest.raises(InputError, match="Cannot read"):
        open_recording(tmp_path / name)


def save_fif(path, shielded=False):
    raw = mne.io.RawArray(COUNTS.T * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0.2, 0.5], [0.01, 1.2], ["tap", "hold"]))
    with raw.info._unlock():
        raw.info["maxshield"] = shielded
    raw.save(path, verbose="error")
    return path


def test_shielded_meg_opens_as_advised(tmp_path):
    path = save_fif(tmp_path / "raw.fif", shielded=True)
    for reader in ({}, {"allow_maxshield": "False"}):
        with pytest.raises(InputError, match=r"--set input\.reader\.allow_maxshield=true"):
            open_recording(path, reader=reader)
    source = open_recording(path, reader={"allow_maxshield": True})
    assert_is_counts(source)
    assert "MaxFilter" in source.warnings[0]


def test_durations_are_kept_and_follow_a_corrected_rate(tmp_path):
    path = save_fif(tmp_path / "raw.fif")
    assert events(open_recording(path)) == [("tap", 0.2, 0), ("hold", 0.5, 1.2)]
    assert events(open_recording(path, sfreq=200)) == [("tap", 0.1, 0), ("hold", 0.25, 0.6)]


@pytest.mark.parametrize(
    ("name", "reader", "cause"),
    [
        ("raw.fif", {"maxshield": True}, "no argument 'maxshield'. Choose from 'allow_maxshield'"),
        ("raw.fif", {"preload": "elsewhere"}, "no argument 'preload'"),
        ("run.cnt", {"header": "newest"}, "Allowed values .* arguments in input.reader"),
        ("run.csv", {"data": "y"}, "It takes none"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, name, reader, cause):
    save_fif(tmp_path / "raw.fif")
    write_neuroscan(tmp_path / "run.cnt", 200)
    (tmp_path / "run.csv").write_text("time,C3\n0,1\n0.01,2\n")
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / name, reader=reader)


def test_a_reader_prints_nothing(tmp_path, capsys):
    (tmp_path / "clip.dat").write_bytes(COUNTS.astype("<i2").tobytes())
    (tmp_path / "clip.lay").write_text(
        "[FileInfo]\nFile=clip.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        "Calibration=1\nWaveformCount=3\nDataType=0\n[Patient]\nSex=m\nHand=r\nBirthDate=//\n"
        "TestDate=01/01/2020\nTestTime=10:00:00\n[ChannelMap]\nC3=1\nC4=2\nCz=3\n"
    )
    assert_is_counts(open_recording(tmp_path / "clip.lay"))
    assert capsys.readouterr().out == ""
