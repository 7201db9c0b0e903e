"""MATLAB files: loose variables and FieldTrip's structure, in version 5 and 7.3."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from processors.errors import InputError
from sim_sources.files import open_recording
from tests.support import drain

DATA = np.random.default_rng(0).normal(size=(200, 3))
NAMES = ["C3", "C4", "EOG"]
TIMES_S = np.arange(200) / 100
STIM = 5.0 * (np.arange(200) % 80 == 20)


def save_5(path, variables):
    def converted(value):
        if isinstance(value, dict):
            return {key: converted(each) for key, each in value.items()}
        if not isinstance(value, list):
            return value
        cells = np.empty(len(value), object)
        for at, each in enumerate(value):
            cells[at] = each
        return cells

    savemat(path, converted(variables))


def save_7_3(path, variables):
    """HDF5 behind MATLAB's header, with the axes reversed and cells held by reference."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, each in value.items():
                put(node, key, each)
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            cells = [[put(store, str(len(store)), each).ref] for each in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], "u2")
            node, kind = group.create_dataset(name, data=codes), "char"
            node.attrs["MATLAB_int_decode"] = 2
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T * 1.0), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(params=[save_5, save_7_3])
def opened(request, tmp_path):
    def opened(variables, **options):
        request.param(tmp_path / "run.mat", variables)
        return open_recording(tmp_path / "run.mat", **options)

    return opened


@pytest.mark.parametrize(
    "variables",
    [
        {"data": DATA, "srate": 100, "stim": STIM, "ch_names": NAMES},
        {"y": DATA.T, "Fs": 100, "trig": STIM[:, None], "labels": NAMES, "locs": np.eye(3)},
        {"run": {"X": DATA, "t": TIMES_S, "marker": STIM, "channels": NAMES}},
    ],
)
def test_a_matrix_among_loose_variables(opened, variables):
    source = opened(variables)
    info = source.streams[0]
    assert (info.sfreq, info.ch_names[:3], source.event_counts) == (100, NAMES, {"5": 3})
    assert [channel.type for channel in info.channels] == ["eeg", "eeg", "eog", "stim"]
    assert np.array_equal(drain(source).data, np.c_[DATA, STIM])


def test_a_glove_is_a_reference_and_the_rate_may_be_given(opened):
    source = opened({"data": DATA, "flex": np.ones((200, 5))}, sfreq=50)
    assert [(c.name, c.type) for c in source.streams[0].channels][2:4] == [
        ("Ch3", "eeg"),
        ("flex1", "misc"),
    ]
    assert source.duration_s == 4
    assert "'data' is taken for the signal" in source.warnings[0]


def test_eeglabs_structure(opened):
    events = {"type": ["go", "boundary", "go"], "latency": [21.0, 100.5, 121.0]}
    source = opened(
        {"EEG": {"data": DATA.T, "srate": 100, "times": TIMES_S * 1e3, "event": events}}
    )
    assert drain(source).markers == [("go", 0.2), ("go", 3.2)]


def test_the_signal_can_be_chosen(opened):
    source = opened({"a": DATA, "b": -DATA[1:], "fs": 100}, reader={"data": "b"})
    assert np.array_equal(drain(source).data, -DATA[1:])


def fieldtrip(*ranges, **more):
    trials = [DATA[start:stop].T for start, stop in ranges]
    times_s = [TIMES_S[start:stop] for start, stop in ranges]
    return {"label": NAMES, "trial": trials, "time": times_s, "fsample": 100} | more


EVENTS = {"type": ["cue", "cue"], "value": [7, "go"], "sample": [21, 151], "duration": [1, 30]}


@pytest.mark.parametrize("ranges", [[(0, 200)], [(0, 100), (100, 200)], [(0, 50), (50, 200)]])
def test_continuous_fieldtrip_data(opened, ranges):
    header = {"label": NAMES, "chantype": ["ecog", "ecog", "unknown"], "chanunit": ["uV"] * 3}
    source = opened({"raw": fieldtrip(*ranges, hdr=header), "event": EVENTS})
    got = drain(source)
    assert [(c.type, c.unit) for c in source.streams[0].channels[1:]] == [
        ("ecog", "uV"),
        ("eog", "uV"),
    ]
    assert np.array_equal(got.data, DATA) and np.allclose(got.stamps_s, TIMES_S)
    assert [(m.label, m.stamp_s, m.duration_s) for m in source.markers] == [
        ("7", 0.2, 0),
        ("go", 1.5, 0.3),
    ]


def test_fieldtrip_events_keep_their_time_after_resampling(opened):
    source = opened({"data": fieldtrip((0, 200), cfg={"origfs": 200, "event": EVENTS})})
    assert drain(source).markers == [("7", 0.1), ("go", 0.75)]


def test_fieldtrip_trials_are_parted_by_breaks(opened):
    cut = {"time": [TIMES_S[:100] - 0.2] * 2, "trialinfo": np.array([[3, 0], [4, 0]])}
    source = opened({"data": fieldtrip((0, 100), (100, 200), **cut)})
    assert drain(source).markers == [("3", 0.2), ("4", 3.2)]
    assert source.duration_s == 4


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"data": DATA}, "input.sfreq"),
        ({"a": DATA, "b": DATA, "fs": 100}, "'a', 'b' with --set input.reader.data"),
        ({"data": DATA.reshape(2, 100, 3), "fs": 100}, "cut into trials"),
        ({"note": "none"}, "no matrix of samples"),
        (
            {"d": fieldtrip((0, 99), (50, 149), sampleinfo=np.array([[1, 99], [51, 149]]))},
            "overlap",
        ),
        ({"d": fieldtrip((0, 200), label=["C3", "C4"])}, "a row for each of its 2 labels"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_cause(opened, variables, cause):
    with pytest.raises(InputError, match=cause):
        opened(variables)
