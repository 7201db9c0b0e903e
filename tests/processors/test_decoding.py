"""The decoder's numerics: fitting, scores, the test against chance, and the live output."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from processors.decoding.fitting import fitted, spatial_filters
from processors.decoding.model import Model, filling, summarise
from processors.decoding.scores import ChanceTest, Scores
from processors.decoding.stream import DecoderFilter, DecoderSetup
from processors.signal.filters import CausalFilter, design_filter

SETUP = DecoderSetup(("a", "b"), 200, [0, 1, 2], design_filter(200, 8, 30), 2, 1.0, 0.5)
MODEL = Model(True, np.eye(3), np.array([[1.0, -1, 0], [-1, 1, 0]]), np.zeros(2), np.full(3, -1.5))


def trials(rng, mixing, is_power, labels):
    sources = rng.normal(size=(len(labels), 150, 6))
    for trial, label in zip(sources, labels, strict=True):
        trial[:, label] = 0.6 * trial[:, label] if is_power else trial[:, label] + np.hanning(150)
    return np.array([summarise(trial @ mixing, is_power) for trial in sources])


@pytest.mark.statistical
@pytest.mark.parametrize("is_power", [True, False])
def test_three_unequal_classes_are_told_apart_on_new_trials_in_any_unit(is_power):
    rng, labels = np.random.default_rng(0), np.tile([0, 0, 0, 1, 2], 10)
    mixing, sessions = 1e-13 * (np.eye(6) + 0.2 * rng.normal(size=(6, 6))), 0 * labels
    summaries, basis = trials(rng, mixing, is_power, labels), np.linalg.inv(mixing).T
    filters, mixes = spatial_filters(summaries, labels, sessions, basis, np.zeros(6), is_power)
    start = Model(is_power, filters, np.empty(0), np.empty(0), np.zeros(len(filters)))
    model = fitted(start, mixes, summaries, labels, sessions)
    found = [model.scores(each).argmax() for each in trials(rng, mixing, is_power, labels)]
    assert np.mean(found == labels) >= 0.9


def test_a_lost_channel_is_filled_in_from_its_copy():
    data = np.random.default_rng(0).normal(size=(500, 2)) @ [[1, 2, 0], [0, 0, 1]]
    matrix = filling(data.T @ data, np.array([True, False, True]))
    np.testing.assert_allclose((data * [1, 0, 1]) @ matrix.T, data, atol=0.02)


def test_the_scores_are_those_of_the_predictions():
    rng, scores = np.random.default_rng(0), Scores(2)
    labels, p = rng.integers(2, size=60), rng.uniform(size=60)
    for label, second in zip(labels.tolist(), p, strict=True):
        scores.add(label, np.array([1 - second, second]))
    assert scores.accuracy == np.mean((p > 0.5) == labels) and np.sum(scores.confusion) == 60
    assert scores.auc == pytest.approx(roc_auc_score(labels, p))
    assert scores.interval[0] < scores.accuracy < scores.interval[1]
    stubborn = Scores(2)
    for label in [0] * 9 + [1]:
        stubborn.add(label, np.array([1.0, 0.0]))
    assert stubborn.accuracy == stubborn.chance == 0.9


def test_over_all_orders_of_the_labels_the_mean_wealth_is_one_and_right_ones_pass():
    log_odds, wealth = np.random.default_rng(0).normal(size=(7, 2, 2)) + 2 * np.eye(2), []
    for orders in itertools.product([(0, 1), (1, 0)], repeat=7):
        test = ChanceTest()
        for order, pair in zip(orders, log_odds, strict=True):
            test.bet(order, pair)
        wealth.append(10**test.log10)
    assert np.mean(wealth) == pytest.approx(1) and wealth[0] > 10


def output(data, chunk, model=MODEL):
    live, stamps_s = DecoderFilter(SETUP), np.arange(len(data)) / 200
    live.model = model
    parts = (
        live.apply(data[at : at + chunk], stamps_s[at : at + chunk])
        for at in range(0, len(data), chunk)
    )
    return (np.array(each) for each in zip(*itertools.chain(*parts), strict=True))


def test_the_live_output_is_the_model_on_the_last_window_whatever_the_chunks():
    data = np.random.default_rng(0).normal(size=(800, 3))
    values, stamps_s = output(data, 1)
    np.testing.assert_array_equal(values, next(output(data, 137)))
    assert len(values) == 80 and np.isnan(values[stamps_s < 1]).all()
    window = CausalFilter(SETUP.sos, 3).apply(data)[::2][-100:]
    np.testing.assert_allclose(
        values[-1], MODEL.probabilities(MODEL.scores(summarise(window, True)))
    )


@pytest.mark.parametrize("fault", [np.nan, 0.0, 100.0])
def test_a_fault_gives_nan_until_it_has_left_the_window(fault):
    data = np.random.default_rng(0).normal(size=(1600, 3))
    data[600:700] *= fault
    values, stamps_s = output(data, 10)
    assert np.isnan(values[(stamps_s > 3.12) & (stamps_s < 4.5)]).all()
    assert np.isfinite(values[((stamps_s > 1.5) & (stamps_s < 3)) | (stamps_s > 6.5)]).all()


def test_a_channel_that_the_model_does_without_may_hold_anything():
    data = np.random.default_rng(0).normal(size=(600, 3)) * [1, 1, np.nan]
    model = replace(MODEL, filters=np.eye(3)[[0, 1, 0]])
    assert np.isfinite(next(output(data, 10, model))[-20:]).all()
