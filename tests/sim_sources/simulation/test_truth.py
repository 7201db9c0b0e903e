import numpy as np
import pytest
from scipy import signal

from processors.streams import Chunk
from sim_sources.simulation import make_scene
from tests.support import samples


def band(data, band_hz, sfreq):
    sos = signal.butter(4, band_hz, "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sos, data, axis=0)


def epochs(scene, values, start_s, stop_s):
    sfreq = scene.streams[0].sfreq
    onsets = [round(event.stamp_s * sfreq) for event in scene.events(2, scene.duration_s - 3)]
    return values[np.add.outer(onsets, np.arange(round(start_s * sfreq), round(stop_s * sfreq)))]


@pytest.mark.statistical
@pytest.mark.parametrize("sensors", ["eeg", "meg"])
def test_the_truth_is_exactly_what_a_source_adds_before_and_after_a_shift(sensors):
    options = {"duration_s": 20.0, "remix_at_s": 10.0, "sensors": sensors, "n_channels": 24}
    scene = make_scene("evoked", **options)
    added = (samples(scene) - samples(make_scene("evoked", strength=0.0, **options)))[:, :-1]
    source = scene.truth[0]
    before = np.outer(source.time_course(0, 10), source.topography)
    after = np.outer(source.time_course(10, 20), source.topography_after)
    np.testing.assert_allclose(added, np.vstack([before, after]), atol=1e-9)
    assert 0.3 < np.corrcoef(source.topography, source.topography_after)[0, 1] < 0.98


@pytest.mark.statistical
def test_the_evoked_response_shows_in_the_average_and_is_buried_in_single_trials():
    scene = make_scene("evoked")
    data, source = band(samples(scene)[:, :-1], (1, 40), 250), scene.truth[0]
    average = epochs(scene, data, 0.17, 0.21).mean(axis=(0, 1))
    assert np.corrcoef(average, source.topography)[0, 1] > 0.9
    own = epochs(scene, source.time_course(0, 180), 0, 0.5).var()
    assert own < 0.5 * data[:, np.abs(source.topography).argmax()].var()


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("name", "band_hz", "ratios"),
    [("motor", (15, 25), (0.4, 0.85)), ("ecog", (70, 170), (1.5, 5))],
)
def test_band_power_and_emg_follow_the_movement(name, band_hz, ratios):
    scene = make_scene(name, duration_s=120.0 if name == "motor" else 30.0)
    data, source = samples(scene), scene.truth[0]
    power = band(data[:, np.abs(source.topography).argmax()], band_hz, scene.streams[0].sfreq) ** 2

    def ratio(values):
        return epochs(scene, values, 0.2, 0.8).mean() / epochs(scene, values, -1, -0.3).mean()

    assert ratios[0] < ratio(power) < ratios[1]
    assert ratio(data[:, -1] ** 2) > 50
    stretch = (0, scene.duration_s)
    assert np.mean(source.time_course(*stretch) ** 2 / source.power(*stretch)) == pytest.approx(
        1, abs=0.2
    )


@pytest.mark.statistical
@pytest.mark.parametrize("sensors", ["eeg", "meg"])
def test_the_fingers_are_alike_unequal_and_each_tied_to_its_label(sensors):
    for seed in range(4):
        scene = make_scene("two-fingers", seed=seed, sensors=sensors, n_channels=32)
        thumb, little = scene.truth[:2]
        assert 0.8 <= np.corrcoef(thumb.topography, little.topography)[0, 1] < 0.95
    assert thumb.power(0, 60).mean() > little.power(0, 60).mean()
    for event in scene.events(0, 10):
        for source in (thumb, little):
            responds = source.time_course(event.stamp_s, event.stamp_s + 0.1).any()
            assert responds == (source.target == event.label)


def test_a_source_responds_only_while_active():
    scene = make_scene("evoked", active_s=(20.0, 40.0))
    source = scene.truth[0]
    stretches = [(0, 20), (20, 40), (41, 60)]
    assert [source.time_course(*each).any() for each in stretches] == [False, True, False]
    assert len(scene.events(41, 60)) > 10


@pytest.mark.statistical
def test_pace_is_fixed_jittered_or_self_paced():
    def gaps_s(**options):
        scene = make_scene("motor", duration_s=4000.0, **options)
        return np.diff([event.stamp_s for event in scene.events(0, 4000)])

    np.testing.assert_allclose(gaps_s(jitter=0.0), 5.0)
    assert gaps_s().std() == pytest.approx(1 / np.sqrt(3), rel=0.1)
    assert gaps_s(markers=False).std() > 1.2
    silent = make_scene("motor", duration_s=20.0, markers=False)
    assert silent.event_counts == {}
    assert all(isinstance(item, Chunk) for item in silent.read())


def test_the_null_scene_is_the_same_whenever_its_events_come():
    scenes = [make_scene("null", duration_s=20.0, interval_s=gap_s) for gap_s in (1.0, 3.0)]
    np.testing.assert_array_equal(*map(samples, scenes))
    assert {source.kind for source in scenes[0].truth} == {"ocular", "cardiac", "muscle", "line"}


@pytest.mark.statistical
def test_the_background_has_its_stated_size_and_bursts_and_drifts_when_asked():
    def seconds(**options):
        scene = make_scene("null", duration_s=120.0, artifacts=(), **options)
        return samples(scene)[:, :-1].reshape(120, 250, -1)

    plain = seconds()
    assert 9.5 < plain.std() < 12.5
    assert seconds(bursty=True).std(axis=(1, 2)).std() > 2 * plain.std(axis=(1, 2)).std()
    assert seconds(drift=True).mean(axis=1).std() > 5 * plain.mean(axis=1).std()


@pytest.mark.statistical
def test_artifacts_lie_where_and_at_what_frequency_they_should():
    scene = make_scene("null", mains_hz=60.0)
    sources, names = {source.name: source for source in scene.truth}, scene.streams[0].ch_names
    assert names[np.abs(sources["blink"].topography).argmax()] in ("Fp1", "Fp2")
    assert names[np.abs(sources["muscle-left"].topography).argmax()] in ("T7", "F7", "FC5")
    freqs_hz, power = signal.welch(sources["mains"].time_course(0, 20), 250, nperseg=250)
    assert freqs_hz[power.argmax()] == 60


@pytest.mark.parametrize(("name", "count"), [("null", 19), ("null", 256), ("ecog", 256)])
def test_every_sensor_has_its_own_name_and_place(name, count):
    channels = make_scene(name, n_channels=count).streams[0].channels[:-1]
    assert len({c.name for c in channels}) == len({c.position_m for c in channels}) == count
