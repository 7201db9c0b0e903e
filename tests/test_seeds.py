import numpy as np

from sim_sources.simulation import make_scene
from tests.seeds import shifted
from tests.support import snapshots


def test_a_shift_reaches_all_that_is_random_in_a_scene_and_a_session(monkeypatch):
    def session(seed):
        scene = make_scene("evoked", seed=seed, duration_s=15, n_channels=19)
        return snapshots(scene, seed=seed)[-1]

    plain, other = session(0), session(7)
    monkeypatch.setattr(np.random, "default_rng", shifted(np.random.default_rng, 7))
    assert session(0) == other != plain
