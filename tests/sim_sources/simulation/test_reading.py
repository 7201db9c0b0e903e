import math
import tracemalloc
from itertools import islice

import numpy as np
import pytest

from processors.errors import InputError
from processors.streams import Chunk, Marker
from sim_sources.simulation import SCENES, make_scene

EVERYTHING = {"bursty": True, "drift": True, "remix_at_s": 9.1, "emg_sfreq": 611.0}


def contents(scene, chunk_s=0.25):
    items = list(scene.read(chunk_s))
    chunks = [item for item in items if isinstance(item, Chunk)]
    streams = [
        np.vstack([np.c_[c.stamps_s, c.data] for c in chunks if c.stream == info.name])
        for info in scene.streams
    ]
    return streams, [item for item in items if isinstance(item, Marker)]


@pytest.mark.parametrize("name", SCENES)
def test_a_scene_delivers_what_it_describes(name):
    scene = make_scene(name, duration_s=10.0)
    (table,), markers = contents(scene)
    info = scene.streams[0]
    assert table.shape == (10 * info.sfreq, 1 + len(info.channels))
    assert np.isfinite(table).all()
    np.testing.assert_array_equal(table[:, 0], np.arange(len(table)) / info.sfreq)
    assert info.ch_names[-1] == "EMG"
    assert len(markers) == sum(scene.event_counts.values()) > 0
    assert {source.target for source in scene.truth} - {None} <= set(scene.event_counts)
    assert {len(source.topography) for source in scene.truth} == {len(info.channels) - 1}


@pytest.mark.parametrize("chunk_s", [0.004, 0.37, 100.0])
def test_values_depend_on_neither_chunk_size_nor_earlier_reads(chunk_s):
    scene = make_scene("motor", duration_s=17.003, **EVERYTHING)
    (expected, markers), (streams, again) = contents(scene), contents(scene, chunk_s)
    assert again == markers
    for table, reference in zip(streams, expected, strict=True):
        np.testing.assert_array_equal(table, reference)


def test_the_seed_sets_everything_and_the_duration_nothing():
    def start(**keywords):
        return contents(make_scene("evoked", **keywords))[0][0][:1000]

    np.testing.assert_array_equal(start(duration_s=4), start(duration_s=9))
    assert not np.allclose(start(duration_s=4), start(duration_s=4, seed=1))


def test_a_marker_comes_just_before_the_chunk_that_holds_it():
    items = list(make_scene("evoked", duration_s=20.0).read())
    pairs = [(item, items[i + 1]) for i, item in enumerate(items) if isinstance(item, Marker)]
    assert len(pairs) > 10
    for marker, chunk in pairs:
        assert chunk.stamps_s[0] <= marker.stamp_s < chunk.stamps_s[-1] + 1 / 250


def test_an_endless_scene_reads_in_bounded_memory():
    scene = make_scene("null", duration_s=math.inf, n_channels=19, sfreq=100.0)
    assert scene.event_counts == {"stimulus": 0}
    items, held = scene.read(20.0), []
    tracemalloc.start()
    for _ in range(2):
        assert sum(1 for _ in islice(items, 700)) == 700
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 1e6  # the samples between the two are 15 MB


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("evokd", {}, "'evoked', 'motor'"),
        ("null", {"jiter": 0}, "'jitter'"),
        ("null", {"jitter": 2}, "0 to 0.9"),
        ("null", {"n_channels": 8}, "19 to 256"),
        ("null", {"artifacts": ["sneeze"]}, "'blink'"),
        ("null", {"sensors": "fmri"}, "'meg'"),
        ("null", {"duration_s": 0}, "above 0"),
        ("null", {"active_s": (5, 1)}, "start first"),
        ("ecog", {"n_channels": 50}, "square"),
        ("ecog", {"sfreq": 250}, "400 or more"),
        ("ecog", {"sensors": "meg"}, "own contacts"),
    ],
)
def test_bad_options_name_the_remedy(name, keywords, message):
    with pytest.raises(InputError, match=message):
        make_scene(name, **keywords)
