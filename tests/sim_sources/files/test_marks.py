"""Events stay with their samples and their conditions, and bad spans are masked."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.files import open_recording
from streamer import rank_raw
from tests.sim_sources.files.test_mat import DATA, NAMES, fieldtrip, save_5
from tests.support import NO_EXTRAS, drain, ranking, settings


def masked(source):
    return np.flatnonzero(np.isnan(drain(source).data[:, 0])).tolist()


@pytest.fixture
def marked(tmp_path):
    info = mne.create_info([*NAMES[:2], "STI"], 100, ["eeg", "eeg", "stim"])
    data = np.c_[DATA[:, :2], 4 * (np.arange(200) == 55)]
    raw = mne.io.RawArray(data.T, info, first_samp=1000, verbose=False)
    labels = ["BAD_move", "bad blink", "bad"]
    raw.set_annotations(mne.Annotations([0.5, 0.55, 1.0], [0.1, 0.15, 0], labels))
    raw.save(tmp_path / "a_raw.fif", verbose=False)
    return tmp_path / "a_raw.fif"


def test_a_bad_span_is_masked_and_no_event_unless_it_is_named(marked, tmp_path):
    source = open_recording(marked)
    assert masked(source) == [*range(50, 70)] and source.event_counts == {"4": 1, "bad": 1}
    assert "2 stretch(es) of 0.2 s" in source.warnings[0]
    named = open_recording(marked, wanted=["bad_MOVE", "*"])
    assert masked(named) == [*range(55, 70)] and "BAD_move" in named.event_counts
    (tmp_path / "events.csv").write_text("onset,label,duration\n0.2,go,1\n1.5,BAD_talk,0.05")
    tabled = open_recording(marked, events_file=tmp_path / "events.csv")
    assert masked(tabled) == [*range(50, 70), *range(150, 155)]


@pytest.mark.statistical
def test_a_marked_artifact_confirms_nothing():
    rng, onsets_s = (
        np.random.default_rng(0),
        np.cumsum(np.random.default_rng(1).uniform(1.5, 2, 50)),
    )
    data = rng.normal(size=(6, 9000))
    for onset_s in onsets_s[::2]:
        data[1, round(100 * onset_s) + 10 :][:30] += 6 * np.hanning(30)
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(6, 100, "eeg"), verbose=False)

    def is_confirmed():
        last = rank_raw(raw, settings(**NO_EXTRAS))
        assert list(last["rankings"]) == ["tone"]
        return any(site["confirmed"] for site in ranking(last)["sites"])

    raw.set_annotations(mne.Annotations(onsets_s, 0, "tone"))
    assert is_confirmed()
    raw.annotations.append(onsets_s[::2], 0.5, "BAD_movement")
    assert not is_confirmed()


@pytest.mark.parametrize("name", ["a-eve.fif", "a.eve", "a-eve.txt"])
def test_mnes_events_count_from_the_first_sample(marked, tmp_path, name):
    events = np.array([[1020, 0, 7], [1150, 0, 8], [5000, 0, 8]])
    mne.write_events(tmp_path / name, events, verbose="error")
    source = open_recording(marked, events_file=tmp_path / name)
    assert drain(source).markers == [("7", 0.2), ("8", 1.5)]
    assert "1 of the 3 events" in " ".join(source.warnings)
    (tmp_path / "old.eve").write_text("1000 10.0 0 0\n20 0.2 0 7 a comment\n")
    with pytest.raises(InputError, match="count from 1000"):
        open_recording(marked, events_file=tmp_path / "old.eve")


@pytest.mark.parametrize("back_s", [60, 3600, 86_400])
def test_a_marker_stays_with_its_row_when_the_clock_is_set_back(tmp_path, back_s):
    times_s = 1.7e9 + np.arange(600) / 100 - back_s * (np.arange(600) >= 300)
    rows = [f"{t:.3f},{n},0,{'go' * (n % 200 == 50)}" for n, t in enumerate(times_s)]
    (tmp_path / "a.csv").write_text("\n".join(["timestamp,C3,C4,marker", *rows]))
    source = open_recording(tmp_path / "a.csv")
    got = drain(source)
    at = np.searchsorted(got.stamps_s, [marker.stamp_s for marker in source.markers])
    assert got.data[at, 0].tolist() == [50, 250, 450] and (np.diff(got.stamps_s) > 0).all()
    assert source.streams[0].sfreq == 100 and "jumps back 1 time" in source.warnings[0]


def test_openbcis_first_row_of_zeros(tmp_path):
    head = "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\nSample Index, EXG Channel 0, "
    head += "EXG Channel 1, Timestamp, Timestamp (Formatted)\n0.0,0.0,0.0,0.0,0.0"
    rows = [f"{n}, 1.5, 2, {1600000000000 + 4 * n}, 12:00:00.{4 * n:03}" for n in range(100)]
    (tmp_path / "a.txt").write_text("\n".join([head, *rows]))
    source = open_recording(tmp_path / "a.txt")
    assert drain(source).data[:, 1].tolist() == [1.5] * 100
    assert source.duration_s == pytest.approx(0.4, abs=1e-3)


@pytest.fixture
def mat(tmp_path):
    def mat(variables, **options):
        save_5(tmp_path / "a.mat", variables)
        return open_recording(tmp_path / "a.mat", **options)

    return mat


@pytest.mark.parametrize("first", [-1, 1])
def test_minus_one_is_a_code_on_a_channel_that_rests_at_zero(mat, first):
    trig = np.zeros(200)
    for number, code in enumerate([first, -1, 1, -1]):
        trig[40 + 30 * number :][:10] = code
    counts = mat({"y": DATA, "trig": trig, "fs": 100}).event_counts
    assert counts == {"-1": 2 + (first < 0), "1": 1 + (first > 0)}


@pytest.mark.parametrize(
    ("listed", "labels"),
    [
        ({"type": ["l", "r"], "value": ["Stimulus"] * 2, "latency": [21.0, 41.0]}, ["l", "r"]),
        ({"type": ["A", "B"], "value": [1, 1], "sample": [21, 41]}, ["A/1", "B/1"]),
        ({"type": ["A", "B"], "value": [1, 2], "sample": [21, 41]}, ["1", "2"]),
    ],
)
def test_listed_events_keep_what_tells_them_apart(mat, listed, labels):
    source = mat({"data": DATA, "fs": 100, "event": listed})
    assert drain(source).markers == list(zip(labels, (0.2, 0.4), strict=True))


def test_fieldtrips_sensors_give_types_and_no_unit_and_its_artifacts_are_masked(mat):
    grad = {"label": ["M01", "M02"], "chantype": ["megplanar"] * 2, "chanunit": ["T/cm"] * 2}
    cfg = {"artfctdef": {"visual": {"artifact": np.array([[1011, 1015], [1191, 1300]])}}}
    more = {"grad": grad, "cfg": cfg, "sampleinfo": np.array([1001, 1200])}
    source = mat({"data": fieldtrip((0, 200), label=["M01", "M02", "HADC001"], **more)})
    kinds = [(c.type, c.unit) for c in source.streams[0].channels]
    assert kinds == [("grad", ""), ("grad", ""), ("misc", "")]
    assert masked(source) == [*range(10, 15), *range(190, 200)]


def test_runs_in_a_cell_array(mat):
    turned = fieldtrip((0, 200), label=NAMES[::-1], trial=[DATA.T[::-1]])
    source = mat({"data": [fieldtrip((0, 200)), turned]})
    assert np.array_equal(drain(source).data, np.vstack([DATA, DATA])) and source.duration_s == 6
    runs = [
        {"X": DATA[:n], "trial": np.array([21, 51]), "y": np.array([2, 1]), "fs": 100}
        for n in (80, 200)
    ]
    assert drain(mat({"data": runs})).markers == [("2", 0.2), ("1", 0.5), ("2", 3.0), ("1", 3.3)]
    assert mat({"data": runs}, reader={"data": "data{1}.X"}).duration_s == 0.8


@pytest.fixture(scope="module")
def nwb(tmp_path_factory):
    import pynwb

    file = pynwb.NWBFile("a task", "1", datetime(2020, 1, 1, tzinfo=UTC))
    device = file.create_device("amp")
    for name, about, count in (("LA", "depth", 3), ("C", "intracranial EEG", 1)):
        group = file.create_electrode_group(name, about, "M1", device)
        for _ in range(count):
            file.add_electrode(group=group, location="M1")
    region = file.create_electrode_table_region([0, 2, 3], "used")
    signal = pynwb.ecephys.ElectricalSeries(name="raw", data=DATA, electrodes=region, rate=100.0)
    codes = {"data": [3, 4], "timestamps": [0.3, 0.4], "continuity": "instantaneous"}
    file.add_acquisition(signal)
    file.add_acquisition(pynwb.TimeSeries(name="codes", unit="n.a.", **codes))
    file.add_stimulus(pynwb.misc.IntervalSeries(name="move", data=[1, -1], timestamps=[0.5, 0.75]))
    file.add_trial_column("go_time", "the cue")
    file.add_trial(1.0, 1.5, go_time=1.25)
    file.add_invalid_time_interval(1.8, 1.85)
    path = tmp_path_factory.mktemp("nwb") / "run.nwb"
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    return path


def test_nwbs_groups_name_and_type_its_electrodes(nwb):
    [info] = open_recording(nwb).streams
    assert [(c.name, c.type) for c in info.channels] == [
        ("LA1", "seeg"),
        ("LA3", "seeg"),
        ("C1", "ecog"),
    ]


def test_nwbs_series_tables_and_invalid_times(nwb):
    source = open_recording(nwb)
    assert [(m.label, m.stamp_s, m.duration_s) for m in source.markers] == [
        ("3", 0.3, 0),
        ("4", 0.4, 0),
        ("move", 0.5, 0.25),
        ("trials", 1.0, 0.5),
    ]
    assert masked(source) == [*range(180, 185)]
    assert "'go_time' with --set input.reader.onset" in " ".join(source.warnings)
    cued = open_recording(nwb, reader={"onset": "go_time"}).markers[-1]
    assert (cued.stamp_s, cued.duration_s) == (1.25, 0.25)
    with pytest.raises(InputError, match="'go_time'"):
        open_recording(nwb, reader={"onset": "go"})
