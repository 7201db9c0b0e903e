"""The quick mode of the validation command. Its runs are few, so it guards against regressions."""

import json

import numpy as np
import pytest

from benchmarks.validation.__main__ import main
from benchmarks.validation.common import RANKING, area_under_roc
from benchmarks.validation.ossadtchi import indicator
from processors.errors import InputError
from processors.streams import Chunk, Marker
from sim_sources.simulation.neural_mass_columns import CoupledColumns

pytestmark = pytest.mark.slow


@pytest.fixture
def study(tmp_path, capsys):
    def run(name):
        main([name, "--quick", "--out", str(tmp_path)])
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        tables = json.loads((tmp_path / f"{name}.json").read_text("utf-8"))
        printed = capsys.readouterr().out
        assert tables and all(f"| {title} | " in printed for title in tables)
        return tables

    return run


def test_the_measures_follow_their_definitions():
    assert indicator(np.array([1.0, 100.0, 2.0, 16.0])) == pytest.approx(np.log(8) - np.log(2))
    assert area_under_roc(np.array([4, 2, 3, 1]), np.array([True, True, False, False])) == 0.75


@pytest.mark.statistical
def test_mi_sets_two_sources_apart_and_beats_plain_power(study):
    tables = study("ossadtchi")
    # Without two sources q is about 0. Its lead over the singular values takes the full study.
    assert tables["q"]["MI on unseen trials, 400 trials"]["1"] > 0.5
    areas = {name: row["50"] for name, row in tables["AUC"].items()}
    assert areas["MI"] > max(0.85, areas["Averaged power, unequal components"] + 0.1)


@pytest.mark.statistical
def test_the_default_ranking_sees_evoked_and_induced_responses(study):
    areas = study("defaults")["AUC"]
    ours = areas[f"{RANKING.bins} bins, {RANKING.steps} steps, {RANKING.bias_correction}"]
    assert ours["mean of evoked"] > areas["Averaged power over variance"]["mean of evoked"] - 0.08
    assert ours["induced"] > 0.95
    assert areas[f"2 bins, {RANKING.steps} steps, surrogate"]["induced"] < 0.75


@pytest.mark.statistical
def test_uncoupled_columns_are_found(study):
    tables = study("neumann")
    assert tables["Dipole error, mm"]["Independent stimuli"]["0"] < 4.5
    assert tables["Temporal SNR, dB"]["Independent stimuli"]["0"] > 6


@pytest.mark.statistical
def test_factors_locate_sources_above_the_interference(study):
    errors_mm = study("hild")["Median error, mm"]
    assert errors_mm["Factors, beamformer"]["10"] < 5
    assert errors_mm["Factors, subspace scan"]["10"] < 5
    assert errors_mm["Factors, column correlation"]["10"] < 36  # about 17, and 55 without sources


@pytest.mark.statistical
def test_guided_components_match_the_fingers_better_than_blind_ones(study):
    table = study("balsi")["Two fingers"]
    for column in ("Mean r, thumb", "Mean r, little"):
        assert table["EEG, guided"][column] > max(0.7, table["EEG, blind"][column])


@pytest.mark.statistical
def test_the_left_column_drives_the_right_one_later():
    def following(coupling):
        left, right = CoupledColumns(coupling, duration_s=30.0, shared_stimuli=False).courses.T
        return np.array([np.mean(left * np.roll(right, -lag)) for lag in range(-20, 21)])

    coupled = following(1.0)
    assert coupled.max() > 0.5 > 0.3 > following(0.0).max()
    assert coupled.argmax() - 20 >= 3  # samples in 15 ms
    scene = CoupledColumns(0.5, duration_s=6.0)
    items = list(scene.read(0.37))
    assert np.array_equal(np.vstack([c.data for c in items if isinstance(c, Chunk)]), scene.data)
    assert sum(isinstance(item, Marker) for item in items) == scene.event_counts["stimulus"] == 5
    with pytest.raises(InputError, match="from 0 to 1"):
        CoupledColumns(1.5)
