import json

import mne
import numpy as np
import pytest

from processors.errors import InputError
from processors.localisation import fit_sphere
from processors.localisation.leadfield import sphere_info
from processors.unmixing.restart_stability import restart_likeness
from sim_sources.simulation import make_scene
from sinks.display.snapshot_validation import validate
from streamer.session import feed
from tests.support import EXTRAS, couple, most_like, ranking, snapshots, start, top


def error_mm(component, source):
    return 1e3 * np.linalg.norm(np.subtract(component["location"]["position_m"], source.position_m))


def short_scene():
    return make_scene("evoked", seed=42, duration_s=18, strength=8)


@pytest.mark.statistical
def test_the_top_component_is_located_after_the_first_ranking():
    scene = make_scene("evoked", seed=42, duration_s=60, strength=4)
    found = snapshots(scene, **EXTRAS)
    first = next(s for s in found if ranking(s)["entries"] and ranking(s)["entries"][0]["mi"])
    assert first["detail"]["head"] is None
    last = found[-1]
    best = top(last)
    assert error_mm(best, scene.truth[0]) < 15  # the simulated head is not the fitted sphere
    assert best["location"]["stability"] > 0.9
    assert (best["location"]["poor"], best["location"]["coupled_to"]) == (False, None)
    peak_m = next(m for m in last["detail"]["source_maps"] if m["id"] == best["id"])["points_m"][0]
    assert np.linalg.norm(np.subtract(peak_m, best["location"]["position_m"])) < 0.01
    # These sources are independent, but what they leak into each other may pass for weak links.
    assert len(last["detail"]["network"]["links"]) <= 8
    for network in filter(None, (each["detail"]["network"] for each in found)):
        assert all(k["value"] > {"mi": 0.07, "pdc": 0.2}[k["measure"]] for k in network["links"])
    places = [each["location"] for each in last["components"]]
    assert not any(place["coupled_to"] is not None for place in places if place)
    validate(json.loads(json.dumps(last, allow_nan=False)))


@pytest.mark.slow
def test_results_depend_on_neither_the_cache_nor_the_chunks(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    scene = short_scene()
    built = snapshots(scene, **EXTRAS)
    assert any(component["location"] for component in built[-2]["components"])
    (stored,) = (tmp_path / "mispectrum").iterdir()
    with monkeypatch.context() as patch:
        patch.setattr("streamer.engine.sources.head_model.sphere_pieces", None)
        assert list(feed(start(scene, **EXTRAS), scene, 0.37)) == built
    stored.write_bytes(stored.read_bytes()[:5000])
    assert snapshots(scene, **EXTRAS) == built
    monkeypatch.setenv("XDG_CACHE_HOME", str(stored))  # a file, in which no folder can be made
    assert snapshots(scene, **EXTRAS) == built


@pytest.mark.statistical
def test_a_source_that_drives_another_is_marked():
    scene = make_scene("evoked", seed=42, duration_s=40, interval_s=2.5, artifacts=())
    driver, driven = couple(scene)
    last = snapshots(scene, **EXTRAS)[-1]
    source, sink = most_like(last, driver), most_like(last, driven)
    strongest = next(k for k in last["detail"]["network"]["links"] if k["measure"] == "pdc")
    assert (strongest["source"], strongest["sink"]) == (source["id"], sink["id"])
    assert source["location"]["coupled_to"] == sink["id"]


@pytest.mark.statistical
def test_restarts_tell_sources_from_noise():
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((300, 20, 16)).astype(np.float32)
    sources[..., :2] *= rng.lognormal(0, 0.6, (300, 1, 2))
    found = restart_likeness(sources, rng)
    assert found[:2].min() > 0.95
    assert np.median(found[2:]) < 0.8


@pytest.mark.statistical
def test_ecog_gets_a_centre_on_the_electrodes():
    scene = make_scene("ecog", seed=42, duration_s=20, n_channels=16)
    best = top(snapshots(scene, "motor-ecog", **EXTRAS)[-1])
    assert best["location"]["goodness"] is None
    assert error_mm(best, scene.truth[0]) < 10


@pytest.mark.statistical
def test_a_users_forward_solution_and_the_minimum_norm(tmp_path):
    scene = short_scene()
    channels = scene.streams[0].channels[:-1]
    sphere = fit_sphere(channels)
    with mne.use_log_level("error"):
        model = mne.make_sphere_model(sphere.centre_m, sphere.radius_m)
        space = mne.setup_volume_source_space(pos=12.0, sphere=model)
        forward = mne.make_forward_solution(sphere_info(channels, sphere), None, space, model)
        mne.write_forward_solution(tmp_path / "own-fwd.fif", forward)
    changes = {"sources.forward": str(tmp_path / "own-fwd.fif"), "sources.map": "minimum-norm"}
    last = snapshots(scene, **EXTRAS | changes)[-1]
    assert error_mm(top(last), scene.truth[0]) < 15
    steps = np.array(last["detail"]["source_maps"][0]["points_m"]) / 0.012
    np.testing.assert_allclose(steps, steps.round(), atol=0.01)
    with pytest.raises(InputError, match="shares 0 channels"):
        start(make_scene("evoked", sensors="meg"), **EXTRAS | changes)
    with pytest.raises(InputError, match="cannot read"):
        start(scene, **EXTRAS | {"sources.forward": str(tmp_path / "absent-fwd.fif")})


def test_a_slowed_session_sheds_it_all():
    scene = short_scene()
    engine = start(scene, **EXTRAS)
    engine.slowed = 2
    last = list(feed(engine, scene))[-1]
    assert ranking(last)["entries"]
    assert (top(last)["location"], last["detail"]["network"]) == (None, None)


def test_failures_are_warnings_and_leave_the_ranking_alone(monkeypatch, faults):
    monkeypatch.setattr("streamer.engine.sources.component_locator.Localiser", None)
    monkeypatch.setattr("streamer.engine.sources.coupling_network.band_pdc", None)
    last = snapshots(short_scene(), **EXTRAS)[-1]
    assert last["rankings"] == snapshots(short_scene())[-1]["rankings"]
    failed = {text.partition(" failed")[0] for text in last["health"]["warnings"]}
    assert failed == {"Locating", "Measuring the coupling"}
    assert all("TypeError" in text for text in last["health"]["warnings"])
    assert set(map(type, faults)) == {TypeError}
    faults.clear()
