import pytest

from sim_sources.simulation import make_scene
from streamer.config import load_settings
from streamer.engine.core import Engine
from streamer.session import feed


@pytest.fixture(scope="session")
def simulated():
    """The snapshots of a short session of the real engine."""
    scene = make_scene("evoked", duration_s=40, strength=3, n_channels=19)
    settings = load_settings("evoked", {"decomposition.guided": True})
    engine = Engine(scene.streams, settings, scene.event_counts)
    return [*feed(engine, scene), engine.snapshot("ended")]
