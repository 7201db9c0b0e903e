"""Keeps every test process, and every process a test starts, on loopback.

The folders mirror the source. None has an `__init__.py`, without which a folder such as
`tests/streamer` cannot hide the package that it tests.
"""

import logging
import os
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

from streamer.acquisition.lsl_loopback import loopback_config

if "pylsl" in sys.modules:
    raise pytest.UsageError("pylsl was loaded before the loopback-only config could be set.")
_scratch = tempfile.TemporaryDirectory(prefix="mispectrum-tests-")
_config = Path(_scratch.name) / "loopback.cfg"
_config.write_text(loopback_config(f"tests-{uuid.uuid4().hex}"), encoding="ascii")
os.environ["LSLAPICFG"] = str(_config)
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["XDG_CACHE_HOME"] = os.environ["XDG_CONFIG_HOME"] = _scratch.name
os.environ["XDG_DATA_HOME"] = _scratch.name
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--reseed", type=int, default=0, metavar="N", help="see tests/seeds.py")


def pytest_configure(config):
    if number := config.getoption("reseed"):
        from tests.seeds import reseed

        reseed(number)


def pytest_unconfigure():
    _scratch.cleanup()


@pytest.fixture(autouse=True)
def _refuse_without_loopback():
    # liblsl falls back to multicast, silently, if its config is missing.
    if os.environ.get("LSLAPICFG") != str(_config) or not _config.is_file():
        pytest.exit("The loopback-only LSL config is gone; refusing to go on.", returncode=2)


@pytest.fixture(autouse=True)
def faults(monkeypatch):
    """Fail on a programming error that a session survived. A test that plants one clears it."""
    caught = []
    logger = logging.getLogger("mispectrum.faults")
    monkeypatch.setattr(logger, "debug", lambda *_, **__: caught.append(sys.exception()))
    yield caught
    if caught:
        raise caught[0]


# The fixtures import late, since NumPy reads OPENBLAS_NUM_THREADS when it is loaded.
@pytest.fixture(scope="session")
def planted():
    from sim_sources.simulation import make_scene

    return make_scene("evoked", seed=1, duration_s=45, n_channels=19, strength=3)


@pytest.fixture(scope="session")
def fif(planted, tmp_path_factory):
    import mne

    from tests.support import arrays

    data, _, markers = arrays(planted)
    info = mne.create_info(planted.streams[0].ch_names, 250, ["eeg"] * 19 + ["emg"])
    raw = mne.io.RawArray(data.T * 1e-6, info, verbose=False)
    raw.set_annotations(mne.Annotations([marker.stamp_s for marker in markers], 0, "go"))
    path = tmp_path_factory.mktemp("recording") / "subject_raw.fif"
    raw.save(path, verbose=False)
    return path


@pytest.fixture(scope="session")
def recordings():
    folder = Path(__file__).parents[2] / "shared" / "recordings"
    if not folder.is_dir():
        pytest.skip("the public recordings are not beside this checkout")
    return folder
