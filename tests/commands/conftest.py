import mne
import pytest

from sim_sources.simulation import make_scene
from tests.support import arrays


@pytest.fixture(scope="session")
def planted():
    return make_scene("evoked", seed=1, duration_s=45, n_channels=19, strength=3)


@pytest.fixture(scope="session")
def fif(planted, tmp_path_factory):
    data, _, markers = arrays(planted)
    info = mne.create_info(planted.streams[0].ch_names, 250, ["eeg"] * 19 + ["emg"])
    raw = mne.io.RawArray(data.T * 1e-6, info, verbose=False)
    raw.set_annotations(mne.Annotations([marker.stamp_s for marker in markers], 0, "go"))
    path = tmp_path_factory.mktemp("recording") / "subject_raw.fif"
    raw.save(path, verbose=False)
    return path
