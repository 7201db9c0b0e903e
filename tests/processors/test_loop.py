"""The analytic signal's filters, the fast path that runs them, and the triggers' rules."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from processors.closed_loop.analytic_signal import Analytic, Spectrum, filtered
from processors.closed_loop.phase_accuracy import Angles, Match
from processors.closed_loop.phase_tracker import Tracker, TrackerChoice, TrackerSetup, Tuning
from processors.closed_loop.trigger_rules import Rule, Triggers
from processors.signal.filters import CausalFilter, design_filter

SFREQ, TIMES_S = 500, np.arange(15_000) / 500
SOS = design_filter(SFREQ, 1, 24, (50,), (1, 4))
SETUP = TrackerSetup(SFREQ, [0, 1, 2, 3], SOS, design_filter(SFREQ, 8, 30), 5, "phase", 0.0)
ANALYTIC = Analytic((8, 12), 100, SOS, SFREQ)
AT_PEAK = Rule(0.0, 0.0, None, None, 0.05)


def channels(seed=0, size=1.0):
    """A tone of 10.3 Hz in the first of four channels."""
    data = 0.3 * np.random.default_rng(seed).normal(size=(len(TIMES_S), 4))
    data[:, 0] += size * np.cos(2 * np.pi * 10.3 * TIMES_S)
    return data


def rows(data):
    return CausalFilter(SOS, 4).apply(data)[::5, 0]


def tracker():
    values = rows(channels(seed=1))
    taps = ANALYTIC.taps(Spectrum.of(values, 100), 0.0)
    quantiles = np.tile(np.linspace(0, 2, 101), (2, 1))
    tuning = Tuning(np.eye(4)[0], 10.0, np.array([taps, taps]), quantiles, 1.0, 1.0, 0.4)
    made = Tracker(SETUP)
    made.choose(TrackerChoice({"go": tuning}, np.ones(4, bool)))
    return made


def fired_s(rule, data, stamps_s=TIMES_S, chunk=500, age_s=None):
    made, triggers, found = tracker(), Triggers({"go": rule}, (), SFREQ), []
    for at in range(0, len(data), chunk):
        stamps = stamps_s[at : at + chunk]
        now_s = age_s and stamps[-1] + age_s(stamps[-1])
        found += triggers.apply(made.apply(data[at : at + chunk], stamps), stamps, now_s)
    return np.array([each.stamp_s for each in found])


def errors_deg(times_s, wanted_deg=0):
    return (360 * 10.3 * times_s - wanted_deg + 180) % 360 - 180


def test_the_truth_is_scipys_on_the_raw_signal_and_unknown_near_a_mask():
    data = channels(size=0.0)
    passed = signal.sosfiltfilt(
        signal.butter(12, (8, 12), "band", fs=SFREQ, output="sos"), data[:, 0]
    )
    values, stock = rows(data), np.roll(signal.hilbert(passed), 50)[::5]
    values[1500] = np.nan
    truth = ANALYTIC.truth(values, 0.1)
    known = np.isfinite(truth)
    assert not known[1300:1700].any() and known.sum() > 2000
    assert np.abs(truth - stock)[known].mean() < 0.06 * np.abs(stock).mean()


@pytest.mark.statistical
def test_the_fitted_filter_beats_the_plain_one_on_new_signal_and_gains_by_a_delay():
    poles = np.poly([0.97 * np.exp(2j * np.pi * hz / 100) for hz in (9, -9)]).real
    seen, unseen = signal.lfilter([1], poles, np.random.default_rng(0).normal(size=(2, 12_000)))
    analytic = replace(ANALYTIC, sos=np.array([[1.0, 0, 0, 1, 0, 0]]))

    def r(spectrum, delay_s):
        match = Match()
        match.add(
            filtered(unseen, analytic.taps(spectrum, delay_s)), analytic.truth(unseen, delay_s)
        )
        return match.envelope_r

    own, white = Spectrum.of(seen, 100), Spectrum(100, np.zeros(1))
    assert r(white, 0) + 0.04 < r(own, 0) < r(own, 0.1) - 0.05
    assert own.peak_hz((5, 30)) == pytest.approx(9, abs=0.4)


def test_the_scores_are_those_of_numpy_and_scipy():
    rng, match, angles = np.random.default_rng(0), Match(), Angles()
    truth = rng.normal(size=(500, 2)) @ [1, 1j]
    estimate = 1j * truth + rng.normal(size=500)
    for part in np.split(np.arange(500), 5):
        match.add(np.r_[estimate[part], np.nan], np.r_[truth[part], 1])
    errors = np.angle(estimate / truth)
    assert match.envelope_r == pytest.approx(np.corrcoef(abs(estimate), abs(truth))[0, 1])
    assert match.errors.mean_deg == pytest.approx(np.degrees(stats.circmean(errors)))
    assert match.errors.sd_deg == pytest.approx(np.degrees(stats.circstd(errors)))
    angles.add(np.radians([-5, 5, 90]))
    assert angles.counts[[0, 6]].tolist() == [2, 1]


def test_the_fast_path_is_the_engines_filter_whatever_the_chunks():
    data, made = channels(), tracker()
    whole = tracker().apply(data, TIMES_S)
    parts = [made.apply(data[at : at + 7], TIMES_S[at : at + 7]) for at in range(0, 2100, 7)]
    np.testing.assert_array_equal(np.concatenate([x.output for x in parts]), whole.output[:2100])
    expected = filtered(rows(data), whole.choice.tunings["go"].taps[0])
    np.testing.assert_allclose(whole.analytic[1000::5, 0, 0], expected[200:], atol=1e-9)
    assert np.isnan(whole.output[:500]).all()
    off_deg = errors_deg(TIMES_S[1000:], np.degrees(whole.output[1000:, 0]))
    assert abs(off_deg.mean()) < 3 and off_deg.std() < 15


@pytest.mark.parametrize("wanted_deg", [0, 90, 180, -90])
def test_a_trigger_hits_its_phase_and_keeps_its_refractory_time(wanted_deg):
    found_s = fired_s(replace(AT_PEAK, phase_deg=wanted_deg, refractory_s=0.5), channels())
    assert len(found_s) > 40 and np.diff(found_s).min() >= 0.5
    assert abs(errors_deg(found_s, wanted_deg).mean()) < 8


def test_live_only_a_chunks_last_sample_fires_so_a_long_chunk_is_never_late():
    found_s = fired_s(AT_PEAK, channels(), chunk=20, age_s=lambda _: 0.002)
    assert len(found_s) > 40 and set(np.round(found_s * SFREQ) % 20) == {19}
    assert abs(errors_deg(found_s).mean()) < 8 and errors_deg(found_s).std() < 25


@pytest.mark.parametrize("late_s", [0.05, 1.0])
def test_samples_that_come_late_fire_nothing(late_s):
    found_s = fired_s(AT_PEAK, channels(), chunk=2, age_s=lambda s: 0.002 + late_s * (10 < s < 15))
    assert np.histogram(found_s, (5, 10, 15, 20))[0].astype(bool).tolist() == [True, False, True]


@pytest.mark.parametrize("fault", ["gap", "nan", "zeros", "flat", "step", "one pops", "burst"])
@pytest.mark.parametrize("rule", [AT_PEAK, Rule(None, 0.5, None, None, 0.05)])
def test_nothing_fires_in_a_fault_or_the_second_after_it(fault, rule):
    data, stamps_s, own = channels(), TIMES_S.copy(), slice(5000, 5500)
    if fault == "gap":
        stamps_s[5000:] += 1
    elif fault == "flat":
        data[own, 2] = data[4999, 2]
    elif fault == "one pops":
        data[own, 3] += 50
    else:
        burst = 20 * np.cos(20 * np.pi * TIMES_S[own, None])
        data[own] += {"nan": np.nan, "zeros": -data[own], "step": 20, "burst": burst}[fault]
    found_s = fired_s(rule, data, stamps_s)
    # A channel is known to be flat only once it has been so for a while.
    assert not ((found_s > (10.05 if fault == "flat" else 10.004)) & (found_s < 11.95)).any()
    assert (found_s < 10).sum() > 10 and (found_s > 15).sum() > 10


def test_nothing_fires_while_the_engine_masks():
    tracked = tracker().apply(channels(), TIMES_S)
    masked = tracked._replace(choice=replace(tracked.choice, is_masked=True))
    found = [
        Triggers({"go": AT_PEAK}, (), SFREQ).apply(x, TIMES_S, None) for x in (tracked, masked)
    ]
    assert found[0] and not found[1]


def test_stamps_that_always_jitter_are_no_gaps():
    jitter_s = np.repeat(np.random.default_rng(0).uniform(0, 0.01, 1500), 10)
    found = tracker().apply(channels(), TIMES_S + jitter_s)
    assert np.isfinite(found.output[2000:]).all()


def test_short_gaps_are_gaps_however_often_they_come():
    found = tracker().apply(channels(), TIMES_S + 0.02 * (TIMES_S // 2))
    assert np.isnan(found.output[1000::1000]).all() and np.isfinite(found.output[1900::1000]).all()


@pytest.mark.parametrize(("above", "below", "starts_s"), [(0.6, None, 4), (None, 0.5, 8)])
def test_a_level_fires_once_each_time_it_is_crossed(above, below, starts_s):
    data = channels(size=0.4 + 1.4 * (TIMES_S % 8 >= 4))
    found_s = fired_s(Rule(None, above, below, None, 1.0), data)
    lags_s = found_s - np.arange(starts_s, 30, 8)
    assert (lags_s >= 0).all() and (lags_s < 0.8).all()


def test_a_probability_fires_when_it_passes_the_level_and_not_when_it_comes_back_above_it():
    made, triggers = (
        tracker(),
        Triggers({"b": Rule(None, None, None, 0.8, 0.05)}, ("a", "b"), SFREQ),
    )
    data, found = channels(), []
    for second, p in enumerate([0.5, 0.5, 0.9, 0.95, np.nan, 0.9, 0.1, 0.9]):
        triggers.hear(np.array([1 - p, p]))
        own = slice(SFREQ * second, SFREQ * (second + 1))
        found += triggers.apply(made.apply(data[own], TIMES_S[own]), TIMES_S[own], None)
    assert [(each.label, each.stamp_s) for each in found] == [("b", 2), ("b", 7)]
