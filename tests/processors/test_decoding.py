"""The decoder's numerics: fitting, scores, the test against chance, and the live output."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pyriemann.tangentspace import TangentSpace as StockTangentSpace
from sklearn import covariance
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics import roc_auc_score

from processors.decoding.band_power_model import BandCovariances, PowerModel, filter_bank
from processors.decoding.lda import Training, ledoit_wolf
from processors.decoding.live_probabilities import DecoderFilter, DecoderSetup
from processors.decoding.model_base import filling
from processors.decoding.performance import ChanceTest, Performance
from processors.decoding.tangent_space_fit import TangentSpace, averaged_duals, fit_power
from processors.decoding.waveform_model import BinMeans, fit_waves
from processors.signal.filters import CausalFilter, design_filter

SETUP = DecoderSetup(("a", "b"), 200, [0, 1, 2], design_filter(200, 8, 30), 2, 1.0, 0.5)
BANK_HZ = filter_bank((8, 30), 6)
POWER = BandCovariances(100, BANK_HZ)
MODEL = PowerModel(
    filters=np.eye(3),
    usual=np.array([-1.5, -3.0, -1.5]),
    weights=np.array([[1.0, -1, 0], [-1, 1, 0]]),
    bias=np.zeros(2),
    bank_hz=np.array(BANK_HZ),
    bands=np.array([0, 2, 0]),
)


def trials(rng, mixing, is_power, labels):
    sources = rng.normal(size=(len(labels), 150, 6))
    for trial, label in zip(sources, labels, strict=True):
        trial[:, label] = 0.6 * trial[:, label] if is_power else trial[:, label] + np.hanning(150)
    return np.array([(POWER if is_power else BinMeans()).summary(x @ mixing) for x in sources])


def training(summaries, labels, basis=None):
    basis = np.eye(summaries.shape[-1]) if basis is None else basis
    return Training(summaries, labels, 0 * labels, basis, np.zeros(len(basis)))


@pytest.mark.statistical
@pytest.mark.parametrize("is_power", [True, False])
def test_three_unequal_classes_are_told_apart_on_new_trials_in_any_unit(is_power):
    rng, labels = np.random.default_rng(0), np.tile([0, 0, 0, 1, 2], 10)
    mixing = 1e-13 * (np.eye(6) + 0.2 * rng.normal(size=(6, 6)))
    given = training(trials(rng, mixing, is_power, labels), labels, np.linalg.inv(mixing).T)
    model = fit_power(given, BANK_HZ) if is_power else fit_waves(given)
    found = [model.scores(each).argmax() for each in trials(rng, mixing, is_power, labels)]
    assert np.mean(found == labels) >= 0.9


def rhythms(rng, labels):
    """Two channels. In the first, 12 Hz falls for one class; 24 Hz is loud, and says nothing."""
    waves = np.sin(2 * np.pi * np.outer(np.arange(400) / 100, (12, 24)))
    rows = rng.normal(size=(len(labels), 400, 2))
    sizes = np.column_stack((0.8 * labels, 3 * rng.lognormal(0, 0.5, len(labels))))
    rows[:, :, 0] += sizes @ waves.T
    return rows


@pytest.mark.statistical
def test_the_bank_finds_a_narrow_band_that_the_whole_band_hides():
    rng, labels = np.random.default_rng(0), np.tile([0, 1], 40)
    seen, unseen, aucs = rhythms(rng, labels), rhythms(rng, labels), []
    for bank_hz in ((), BANK_HZ):
        summary = BandCovariances(100, bank_hz).summary
        model = fit_power(training(np.array([*map(summary, seen)]), labels), bank_hz)
        aucs.append(roc_auc_score(labels, [model.scores(summary(x))[1] for x in unseen]))
    low_hz, high_hz = BANK_HZ[model.bands[np.abs(model.weights[0]).argmax()] - 1]
    assert aucs[0] < 0.8 and aucs[1] > 0.95 and low_hz < 12 < high_hz


def test_the_tangent_space_the_regression_and_the_shrinkage_are_the_stock_ones(monkeypatch):
    monkeypatch.setattr("processors.decoding.tangent_space_fit._SHRINK", 0.0)
    monkeypatch.setattr("processors.decoding.tangent_space_fit._NOISE_RATIOS", np.array([0.3]))
    rng, labels = np.random.default_rng(0), np.tile([0, 1], 10)
    given = training(trials(rng, np.eye(6) + 0.1 * rng.normal(size=(6, 6)), True, labels), labels)
    ours = TangentSpace.of(given, 0).vectors
    stock = StockTangentSpace().fit_transform(given.summaries[:, 0].astype(float))
    stock -= stock.mean(axis=0)
    kernel = stock @ stock.T / np.square(stock).sum(axis=1).mean()
    np.testing.assert_allclose(ours @ ours.T, kernel, atol=0.01)
    ridge = KernelRidge(alpha=0.3, kernel="precomputed").fit(kernel, given.contrasts[0])
    np.testing.assert_allclose(averaged_duals(kernel[None], given)[0, 0], ridge.dual_coef_)
    shrunk = covariance.ledoit_wolf(stock, assume_centered=True)[0]
    np.testing.assert_allclose(ledoit_wolf(stock), shrunk, atol=1e-8)


@pytest.mark.statistical
def test_a_narrow_bands_log_power_means_the_same_in_a_short_window():
    rows = np.random.default_rng(0).normal(size=(400, 3000))
    model = replace(MODEL, bands=np.ones(3000, int))
    long, short = (model.log_powers(rows[:count], 100).mean() for count in (400, 100))
    assert abs(long - short) < 0.06


def test_a_lost_channel_is_filled_in_from_its_copy():
    data = np.random.default_rng(0).normal(size=(500, 2)) @ [[1, 2, 0], [0, 0, 1]]
    matrix = filling(data.T @ data, np.array([True, False, True]))
    np.testing.assert_allclose((data * [1, 0, 1]) @ matrix.T, data, atol=0.02)


def test_the_scores_are_those_of_the_predictions():
    rng, scores = np.random.default_rng(0), Performance(2)
    labels, p = rng.integers(2, size=60), rng.uniform(size=60)
    for label, second in zip(labels.tolist(), p, strict=True):
        scores.add(label, np.array([1 - second, second]))
    assert scores.accuracy == np.mean((p > 0.5) == labels) and np.sum(scores.confusion) == 60
    assert scores.auc == pytest.approx(roc_auc_score(labels, p))
    assert scores.interval[0] < scores.accuracy < scores.interval[1]
    for end in scores.interval:  # Wilson's: where the score test just rejects
        z = abs(scores.accuracy - end) / np.sqrt(end * (1 - end) / 60)
        assert z == pytest.approx(1.96, abs=1e-3)
    stubborn = Performance(2)
    for label in [0] * 9 + [1]:
        stubborn.add(label, np.array([1.0, 0.0]))
    assert stubborn.accuracy == stubborn.chance == 0.9


def test_over_all_orders_of_the_labels_the_mean_e_value_is_one_and_right_ones_pass():
    log_odds, e_values = np.random.default_rng(0).normal(size=(7, 2, 2)) + 2 * np.eye(2), []
    for orders in itertools.product([(0, 1), (1, 0)], repeat=7):
        test = ChanceTest()
        for order, pair in zip(orders, log_odds, strict=True):
            test.bet(order, pair)
        e_values.append(10**test.log10)
    assert np.mean(e_values) == pytest.approx(1) and e_values[0] > 10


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
    expected = MODEL.probabilities(MODEL.scores(POWER.summary(window)))
    np.testing.assert_allclose(values[-1], expected, rtol=1e-5)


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
