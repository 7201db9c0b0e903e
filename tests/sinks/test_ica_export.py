import matplotlib
import mne
import numpy as np
import pytest
from matplotlib import pyplot

from sim_sources.simulation import make_scene
from sinks.session_folder.mne_ica import write_ica
from tests.sinks.display.made import snapshot
from tests.support import snapshots


def reopened(made, folder):
    assert write_ica(made, folder / "components-ica.fif")
    return mne.preprocessing.read_ica(folder / "components-ica.fif", verbose="error")


def blind(made, key):
    return np.array([c[key] for c in made["components"] if c["kind"] != "guided"])


def noise(made):
    scale = np.array(made["detail"]["sensors"]["scale"])[:, None]
    scale = scale * {"V": 1, "uV": 1e-6}[made["detail"]["sensors"]["units"][0]]
    data = np.random.default_rng(0).normal(size=(len(scale), 500))
    info = mne.create_info(made["channels"], 250.0, made["detail"]["sensors"]["types"])
    return mne.io.RawArray(data * scale, info, verbose="error"), data


def assert_is_the_sessions(summary, folder):
    ica, (raw, unitless) = reopened(summary, folder), noise(summary)
    topographies = blind(summary, "topography")
    found = ica.get_components().T[: len(topographies)]
    np.testing.assert_allclose(found, topographies, atol=1e-4)
    sources = ica.get_sources(raw).get_data()[: len(topographies)]
    filters = blind(summary, "filter")
    factors = (filters * topographies).sum(axis=1)[:, None]
    np.testing.assert_allclose(sources * factors, filters @ unitless, atol=1e-6)
    return ica


def test_topographies_and_sources_are_the_sessions(simulated, tmp_path):
    summary = simulated[-1]
    assert any(component["kind"] == "guided" for component in summary["components"])
    ica = assert_is_the_sessions(summary, tmp_path)
    assert (ica.n_components_, ica.info["sfreq"]) == (len(blind(summary, "id")), 250.0)


def test_so_they_are_after_a_reduction_to_factors(tmp_path):
    scene = make_scene("evoked", duration_s=20, n_channels=19)
    assert_is_the_sessions(snapshots(scene, decomposition__factors=4)[-1], tmp_path)


def test_apply_removes_the_artifacts_and_nothing_else(tmp_path):
    made = snapshot() | {"excluded": [9]}
    made["components"][1]["artifact"] = "ocular"
    ica, (raw, _) = reopened(made, tmp_path), noise(made)
    assert (ica.exclude, ica.labels_) == ([1, 3], {"eog": [1]})
    removed = ica.get_components()[:, [1, 3]] @ ica.get_sources(raw).get_data()[[1, 3]]
    cleaned = ica.apply(raw.copy(), verbose="error").get_data()
    np.testing.assert_allclose(cleaned, raw.get_data() - 1e-5 * removed, atol=1e-14)


@pytest.mark.parametrize("kind", ["eeg", "mag"])
def test_mne_plots_the_components(tmp_path, kind):
    matplotlib.use("agg")
    made = snapshot()
    made["detail"]["sensors"]["types"] = [kind] * 32
    figure = reopened(made, tmp_path).plot_components([0, 1], show=False, res=8, verbose="error")
    assert sum(len(axes.images) for axes in figure.axes) == 2
    pyplot.close(figure)


def test_awkward_names_and_missing_positions_survive(tmp_path):
    made = snapshot(names=[f"grid: µ contact number {n}" for n in range(32)])
    made["detail"]["sensors"]["positions_m"] = [None] * 32
    made["detail"]["sensors"]["types"] = ["ecog"] * 32
    ica = reopened(made, tmp_path)
    assert ica.ch_names == ica.info["ch_names"]
    assert ica.ch_names[31] == r"grid\x3a \xb5 contact number 31"


def test_nothing_is_written_without_blind_components(tmp_path):
    made = snapshot()
    for component in made["components"]:
        component["kind"] = "guided"
    assert not write_ica(made, tmp_path / "components-ica.fif")
    assert not list(tmp_path.iterdir())
