import pytest

from sim_sources.simulation import make_scene
from streamer.session import feed
from tests.support import EXTRAS, start


@pytest.fixture(scope="session")
def simulated():
    """The snapshots of a short session of the real engine."""
    scene = make_scene("evoked", duration_s=40, strength=3, n_channels=19)
    engine = start(scene, decomposition__guided=True, **EXTRAS)
    return [*feed(engine, scene), engine.snapshot("ended")]
