import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score, normalized_mutual_info_score

from processors.mi.amplitude_bins import BinHistory
from processors.mi.spectrum import SlidingMI
from processors.mi.surrogate_test import surrogate_test
from processors.mi.surrogate_trials import block_trial, event_trials, reference_levels

LENGTH, STEPS = 24, 6


def bins_of(values, history):
    """The twin of `count_bins`."""
    return (values[:, None] >= history.edges[1:-1]).sum(axis=1)


def from_scratch(bins, trials, all_onsets, start, stop, with_rest):
    """The twin of `add_runs` and `shared_information`: list the pairs, and ask sklearn."""
    shared, observed = [], None
    for onsets in all_onsets:
        pairs = [
            (sample, symbol)
            for trial, onset in zip(trials, onsets, strict=True)
            for first, last, symbol in trial.runs
            for sample in range(onset + first, onset + last)
        ]
        if with_rest:
            pairs += [(t, -1) for t in set(range(start, stop)) - {sample for sample, _ in pairs}]
        samples, symbols = np.array(pairs).T
        columns = bins[samples].T
        shared.append([len(pairs) * mutual_info_score(symbols, column) for column in columns])
        observed = observed or [
            normalized_mutual_info_score(symbols, column, average_method="geometric")
            for column in columns
        ]
    return np.array(shared) / shared[0] * observed


def slide(seed, n_samples, window, mean_gap, hop):
    rng = np.random.default_rng(seed)
    events = np.cumsum(rng.integers(1, 2 * mean_gap, n_samples))
    events = events[events < n_samples - LENGTH]
    values = rng.normal(size=(n_samples, 3)).astype(np.float32)
    values[events[:, None] + np.arange(8, 14), 0] += 2
    history = BinHistory(window + 2 * hop, 3, 4)
    history.rebuild(values[:hop], 0)
    estimator = SlidingMI(history, STEPS, 60, n_surrogates=5, seed=(seed,))
    for stop in range(2 * hop, n_samples + 1, hop):
        history.append(values[stop - hop : stop])
        start = max(0, stop - window)
        inside = events[(events >= start) & (events <= stop - LENGTH)].tolist()
        trials = event_trials(inside, LENGTH, STEPS, crowded=30, group=100)
        if len(trials) > 6 and rng.random() < 0.2:  # a marker that has yet to arrive
            del trials[rng.integers(len(trials))]
        spectrum = estimator.update(trials, start, stop)
    bins = bins_of(values, history)
    onsets = estimator.onsets()
    fresh = SlidingMI(history, STEPS, 60, n_surrogates=5, seed=(seed,))
    np.testing.assert_array_equal(fresh.update(trials, start, stop), spectrum)
    assert onsets[0].tolist() == [trial.onset for trial in trials]
    expected = from_scratch(bins, trials, onsets, start, stop, True)
    np.testing.assert_allclose(spectrum, expected, atol=1e-6)
    return spectrum, onsets


@given(st.integers(0, 1000), st.integers(10, 90), st.integers(50, 400))
@pytest.mark.slow
def test_incremental_mi_equals_a_fresh_computation_after_many_windows(seed, mean_gap, hop):
    slide(seed, 12_000, 1000, mean_gap, hop)


@pytest.mark.statistical
def test_counters_that_wrap_do_no_harm():
    spectrum, onsets = slide(0, 600_000, 4000, 60, 2000)  # each bin passes 2**16 twice
    assert spectrum[0, 0] > 3 * spectrum[1:].max()
    assert (np.diff(onsets, axis=1) > 0).all()
    assert (onsets[1:] != onsets[0]).mean() > 0.9


def test_continuous_mi_equals_a_fresh_computation():
    rng = np.random.default_rng(0)
    reference = np.repeat(rng.exponential(size=400), 5)
    values = (rng.normal(size=(2000, 2)) + np.outer(reference, [1, 0])).astype(np.float32)
    history = BinHistory(2000, 2, 5)
    history.rebuild(values, 0)
    levels = reference_levels(reference, 4)
    blocks = [block_trial(t, reference[t : t + 100 : 5], levels, 5) for t in range(0, 2000, 100)]
    estimator = SlidingMI(history, 4, 100, continuous=True, n_surrogates=5)
    estimator.update(blocks[:12], 0, 1200)
    spectrum = estimator.update(blocks[8:], 800, 2000)
    bins = bins_of(values, history)
    expected = from_scratch(bins, blocks[8:], estimator.onsets(), 800, 2000, False)
    np.testing.assert_allclose(spectrum, expected, atol=1e-6)
    symbols = np.searchsorted(levels, reference[800:])
    plain = normalized_mutual_info_score(symbols, bins[800:, 0], average_method="geometric")
    assert spectrum[0, 0] == pytest.approx(plain)


@pytest.mark.statistical
def test_the_uniform_scheme_has_the_same_observed_mi():
    values = np.random.default_rng(0).normal(size=(3000, 2))
    history = BinHistory(3000, 2, 4)
    history.rebuild(values, 0)
    trials = event_trials(range(50, 2900, 70), LENGTH, STEPS)
    jitter, uniform = (
        SlidingMI(history, STEPS, 60, n_surrogates=200, scheme=scheme).update(trials, 0, 3000)
        for scheme in ("jitter", "uniform")
    )
    np.testing.assert_array_equal(jitter[0], uniform[0])
    np.testing.assert_allclose(uniform[1:].mean(axis=0), jitter[1:].mean(axis=0), rtol=0.25)


def test_bins_have_equal_counts_and_nan_is_in_none():
    values = np.random.default_rng(0).lognormal(size=(1200, 2))
    values[:400, 1] = np.nan
    history = BinHistory(1200, 2, 4)
    history.rebuild(values, 7)
    assert history.counts(7, 1207).T.tolist() == [[300] * 4, [200] * 4]


@pytest.mark.statistical
def test_a_reference_at_rest_is_one_symbol():
    rng = np.random.default_rng(0)
    reference = np.concatenate((rng.normal(1, 0.1, 900), rng.uniform(2, 10, 100)))
    symbols = np.searchsorted(reference_levels(reference, 4), reference)
    assert set(symbols[:900]) == {0}
    assert set(symbols[900:]) >= {1, 2, 3}


@pytest.mark.statistical
@pytest.mark.parametrize("correction", ["max", "bonferroni"])
def test_p_counts_the_observed_value_and_matches_the_threshold(correction):
    spectrum = np.random.default_rng(0).gamma(3, size=(1000, 8))
    spectrum[0] = np.linspace(3, 24, 8)
    (test,) = surrogate_test([spectrum], 0.05, correction)
    np.testing.assert_allclose(test.p, (1 + (spectrum[1:] >= spectrum[0]).sum(axis=0)) / 1000)
    assert ((test.p_corrected <= 0.05) == (test.mi > test.threshold)).all()
    assert 0 < (test.p_corrected <= 0.05).sum() < 8


@pytest.mark.statistical
def test_the_correction_covers_components_and_targets():
    rng = np.random.default_rng(0)
    scales = rng.lognormal(size=(3, 1, 10))
    alarms = [
        any((test.p_corrected <= 0.05).any() for test in surrogate_test(list(spectra)))
        for spectra in rng.gamma(3, size=(1500, 3, 100, 10)) * scales
    ]
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.015)
