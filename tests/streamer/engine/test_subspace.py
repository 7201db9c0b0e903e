"""The rank of an evoked response, and the sources in its subspace."""

import json

import mne
import numpy as np
import pytest

from benchmarks.subspace.scenes import together
from processors.localisation.task_subspace import TrialGroups
from sinks.display.snapshot_validation import validate
from sinks.report.page import write_report
from sinks.session_folder.mne_dipoles import write_dipoles
from streamer.session import feed
from tests.support import component, ranking, start

pytestmark = pytest.mark.statistical


def ended(n_dipoles):
    scene = together(
        n_dipoles, 1, 45, sensors="meg", n_channels=40, sfreq=125, strength=4, interval_s=0.8
    )
    engine = start(scene, **{"sources.locate": True, "decomposition.max_components": 20})
    engine.is_watched = False
    list(feed(engine, scene))
    return engine.snapshot("ended"), np.array([x.position_m for x in scene.truth[:n_dipoles]])


def confirmed_locations(last):
    ids = [entry["id"] for entry in ranking(last)["entries"] if entry["confirmed"]]
    return [location for id_ in ids if (location := component(last, id_)["location"])]


def test_two_dipoles_that_respond_together_are_two_sources(tmp_path):
    last, true_m = ended(2)
    validate(last)
    found_m = np.array([source["position_m"] for source in ranking(last)["sources"]])
    assert ranking(last)["subspace_rank"] >= 2 == len(found_m)
    assert np.linalg.norm(found_m[:, None] - true_m, axis=2).min(axis=0).max() < 0.008
    assert confirmed_locations(last)
    for location in confirmed_locations(last):
        is_near = np.linalg.norm(found_m - location["position_m"], axis=1).min() < 0.005
        assert is_near or (location["poor"] and location["mixture"])
    (path,) = write_dipoles(last, tmp_path)
    dipoles = mne.read_dipole(path, verbose="error")
    assert dipoles.name == "stimulus" and np.allclose(dipoles.pos, found_m, atol=1e-5)
    assert np.allclose(dipoles.times, 0.2, atol=0.05)
    (tmp_path / "summary.json").write_text(json.dumps(last))
    assert "2 dipoles in the brain that fit them" in write_report(tmp_path).read_text("utf-8")


def test_one_dipole_is_one_source_and_its_component_keeps_its_place():
    last, true_m = ended(1)
    (source,) = ranking(last)["sources"]
    assert np.linalg.norm(true_m - source["position_m"]) < 0.005
    assert not confirmed_locations(last)[0]["poor"]


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_the_rank_is_that_of_the_response_whatever_the_noise_holds(rank):
    rng, found = np.random.default_rng(0), []
    for _ in range(30):
        response = 0.3 * rng.normal(size=(30, rank)) @ rng.normal(size=(rank, 12))
        groups, loud = TrialGroups(30, 12), rng.normal(size=12)
        for _ in range(64):
            groups.add(response + rng.normal(size=(30, 12)) + 0.5 * rng.normal(size=(30, 1)) * loud)
        found.append(len(groups.subspace(np.eye(12)).fields))
    assert found.count(rank) >= 26
