"""The event-related means, against responses whose size and time are known."""

import numpy as np
import pytest

from processors.event_related.packed_averages import pack, unpack, view_of
from processors.snapshot_trim_and_upgrade import brief
from sim_sources.simulation import make_scene
from streamer.session import feed
from tests.streamer.engine.made import Made
from tests.support import most_like, ranking, snapshots, start


def within(view, band_hz, span_s):
    edges_hz, times_s = np.array(view.edges_hz), np.linspace(*view.span_s, len(view.change_db))
    bands = (edges_hz[:-1] >= band_hz[0]) & (edges_hz[1:] <= band_hz[1])
    return view.change_db[(times_s > span_s[0]) & (times_s < span_s[1])][:, bands].mean()


@pytest.fixture(scope="module")
def session():
    """On magnetometers, whose sites are the channels themselves. Only "go" has responses."""
    made = Made("mag", 4, sfreq=250, duration_s=400, interval_s=12.0)
    made.labels[1::2] = "stop"
    go = slice(None, None, 2)
    made.data[:, 0] += 10 * made.noise((15, 27)) * (1 - 0.5 * made.during(0, 4, go))
    since_s = made.times_s[:, None] - made.onsets_s[go]
    made.data[:, 1] += 5 * np.exp(-0.5 * ((since_s - 1) / 0.1) ** 2).sum(axis=1)
    made.data[:, 3] = 0
    made.data[50_000:50_500] = np.nan
    return made.snapshots("motor-eeg", targets__contrasts=[["go", "stop"]])


@pytest.mark.statistical
def test_the_map_the_waveform_and_the_spectrum_have_their_true_sizes(session):
    fall, wave, noise = (view_of(session[-1], "go", f"c{n}") for n in range(3))
    assert within(fall, (17, 25), (0.6, 3.4)) == pytest.approx(-5.9, abs=1)
    assert within(fall, (17, 25), (4.6, 6.5)) == pytest.approx(0, abs=1)
    assert within(fall, (2, 12), (0.6, 3.4)) == pytest.approx(0, abs=1)
    assert wave.points_s[wave.waveform.argmax()] == pytest.approx(1, abs=0.05)
    assert wave.waveform.max() == pytest.approx(4.6, abs=0.6)
    # White noise of variance 1 spreads over 125 Hz.
    np.testing.assert_allclose(noise.spectra_db["rest"][:-3], -10 * np.log10(125), atol=2)
    assert noise.spectra_db["rest"][:-3].mean() == pytest.approx(-10 * np.log10(125), abs=0.5)


@pytest.mark.statistical
def test_a_contrast_is_the_first_task_less_the_second(session):
    view = view_of(session[-1], "go vs stop", "c0")
    assert within(view, (17, 25), (0.6, 3.4)) == pytest.approx(-5.9, abs=1.4)
    assert list(view.spectra_db) == ["go", "stop"]


def test_it_is_there_from_the_first_trial_and_stays_out_of_the_history(session):
    first = next(each for each in session if view_of(each, "go", "c0"))
    assert first["time_s"] < 23 and view_of(first, "go", "c0").n_trials == 1
    assert not any(site["confirmed"] for site in ranking(first)["sites"])
    assert view_of(session[-1], "go", "c3") is None and view_of(session[-1], "go", 999) is None
    assert view_of(brief(session[-1]), "go", "c0") is None


def test_a_new_block_starts_the_means_anew():
    scene = make_scene("evoked", seed=1, duration_s=30, n_channels=19)
    engine, name, counts = start(scene), scene.streams[0].ch_names[0], []
    for snapshot in feed(engine, scene, 1.0):
        view = view_of(snapshot, "stimulus", name)
        counts.append(view.n_trials if view else 0)
        if len(counts) == 20:
            engine.act({"action": "new_block", "target": None, "id": None})
    assert counts[20] <= 1 < counts[-1] < counts[19]


@pytest.mark.statistical
@pytest.mark.slow
def test_a_component_is_averaged_around_the_movements_of_a_reference():
    scene = make_scene("motor", seed=1, duration_s=120, n_channels=19, markers=False, strength=2)
    last = snapshots(scene, "motor-eeg", targets__references=["EMG"])[-1]
    view = view_of(last, "EMG", most_like(last, scene.truth[0])["id"])
    assert view.n_trials > 8 and within(view, (15, 26), (0.5, 2)) < -1.5


@pytest.mark.parametrize("shape", [(5, 7), (4, 5, 2), (3, 1)])
def test_packed_rows_come_back_whatever_their_scale(shape):
    values = np.random.default_rng(0).normal(size=shape)
    values[0] *= 1e-14
    values[1], values[2, 0] = np.nan, np.nan
    packed = pack(values)
    for row, wanted in enumerate(values):
        error = np.nan_to_num(np.abs(wanted)).max() / 200
        np.testing.assert_allclose(unpack(packed, row), wanted, atol=error)
