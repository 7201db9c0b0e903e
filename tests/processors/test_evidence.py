import numpy as np
import pytest
from scipy import signal

from processors.evidence.candidate_onsets import Span, draw_span
from processors.evidence.e_process import Evidence
from processors.mi.surrogate_trials import Pace, event_trials
from tests.support import scoring_of

pytestmark = pytest.mark.statistical

PACE = Pace(sfreq=20, event_s=1.0, most_steps=4)


def watch(feature, onsets, width, smooth=0, seed=1, **options):
    rng, scoring = np.random.default_rng(seed), scoring_of(PACE, 4, smooth)
    evidence, course = Evidence(feature.shape[1], scoring, **options), []
    for trial in event_trials(onsets.tolist(), 20, 4):
        span = draw_span(trial, width, rng, scoring.margins)
        evidence.bet(span, feature[span.start : span.stop])
        course.append(evidence.log10)
    return evidence, np.array(course)


def noise(n_samples, n_components):
    white = np.random.default_rng(0).normal(size=(n_samples, n_components))
    return signal.lfilter([0.45], [1, -0.9], white, axis=0)


@pytest.mark.parametrize(("jitter", "smooth"), [(0, 0), (15, 0), (0, 3)])
def test_null_components_seldom_ever_pass(jitter, smooth):
    onsets = 100 + 50 * np.arange(40) + np.random.default_rng(2).integers(0, jitter + 1, 40)
    # The promise holds over the random spans too, and all columns of one watch share those.
    peaks = np.array(
        [
            watch(feature, onsets, 50, smooth, seed, pooled=0.5 * bool(smooth))[1].max(axis=0)
            for seed, feature in enumerate(np.split(noise(2300, 1440), 12, axis=1))
        ]
    )
    assert (peaks >= np.log10(20)).mean() <= 0.05
    assert (peaks >= np.log10(2)).mean() > 0.05  # the bets are real


def test_responses_in_level_in_spread_and_late_ones_all_gain():
    onsets, feature = 100 + 50 * np.arange(500), noise(25_200, 4)
    window = onsets[:, None] + np.arange(5, 15)
    feature[window, 0] += 0.8
    feature[window, 1] *= 2.5
    feature[window[400:], 2] -= 1.2
    evidence, course = watch(feature, onsets, 50)
    assert (course[100, :2] > 4).all()
    assert course[399, 2] < 2 < 4 < course[-1, 2]
    assert course[:, 3].max() < 2
    evidence.forget(np.array([0]))
    assert evidence.log10[0] < -1  # a newcomer gets only what is still in reserve
    assert evidence.log10[1] == course[-1, 1]


@pytest.mark.parametrize("smooth", [0, 3])
def test_a_bet_is_fair_over_the_candidates(smooth):
    scoring, (trial,) = scoring_of(PACE, 4, smooth), event_trials([100], 20, 4)
    drawn, e_values = draw_span(trial, 30, np.random.default_rng(0), scoring.margins), []
    feature = noise(drawn.stop - drawn.start, 3)
    feature[40:50] = np.nan
    for true in range(len(drawn.candidates)):
        evidence = Evidence(3, scoring, expected=-1, reserved=np.array([0, 0.5, 0.7]))
        evidence.bet(Span(trial, drawn.start, drawn.stop, drawn.candidates, true), feature)
        e_values.append(10**evidence.log10)
    np.testing.assert_allclose(np.mean(e_values, axis=0), 1, rtol=1e-5)
    assert np.ptp(e_values) > 0.01


def test_a_review_adds_no_more_than_was_set_aside_for_it():
    scoring = scoring_of(PACE, 4, 3)
    evidence = Evidence(2, scoring, reserved=np.array([0.7, 0.0]))
    np.testing.assert_allclose(released := evidence.release(0.2), [0.14, 0])
    np.testing.assert_allclose(10**evidence.log10, [0.86, 1])
    onsets, feature = 100 + 50 * np.arange(12), noise(900, 1)
    feature[onsets[:, None] + np.arange(20)] -= 5
    review, course = watch(feature, onsets, 50, 3)
    evidence.credit(np.array([0]), review, released[:1])
    assert evidence.log10[0] == pytest.approx(course[-1, 0] + np.log10(0.14), abs=0.01)
    assert evidence.directions(np.inf)[0] == -1


def test_the_true_onset_is_anywhere_in_its_span():
    rng, (trial,) = np.random.default_rng(0), event_trials([1000], 20, 4)
    spans = [draw_span(trial, 10, rng) for _ in range(2000)]
    assert {span.start + span.candidates[span.true] for span in spans} == {1000}
    np.testing.assert_allclose(np.bincount([span.true for span in spans]), 200, rtol=0.25)
