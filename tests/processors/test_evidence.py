import numpy as np
import pytest
from scipy import signal

from processors.evidence import Evidence, draw_span
from processors.mi.trials import event_trials

pytestmark = pytest.mark.statistical


def watch(feature, onsets, width):
    rng = np.random.default_rng(1)
    evidence = Evidence(feature.shape[1], 4, continuous=False, with_spread=True)
    course = []
    for trial in event_trials(onsets.tolist(), 20, 4):
        span = draw_span(trial, width, rng)
        evidence.bet(trial, span, feature[span.start : span.stop])
        course.append(evidence.log10)
    return evidence, np.array(course)


def noise(n_samples, n_components):
    white = np.random.default_rng(0).normal(size=(n_samples, n_components))
    return signal.lfilter([0.45], [1, -0.9], white, axis=0)


@pytest.mark.parametrize("jitter", [0, 15])
def test_null_components_seldom_ever_pass(jitter):
    onsets = 100 + 50 * np.arange(150) + np.random.default_rng(2).integers(0, jitter + 1, 150)
    _, course = watch(noise(7800, 400), onsets, 50)
    assert (course.max(axis=0) >= np.log10(20)).mean() <= 0.05
    assert (course.max(axis=0) >= np.log10(2)).mean() > 0.05  # the bets are real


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


def test_the_true_onset_is_anywhere_in_its_span():
    rng, (trial,) = np.random.default_rng(0), event_trials([1000], 20, 4)
    spans = [draw_span(trial, 10, rng) for _ in range(2000)]
    assert {span.start + span.candidates[span.true] for span in spans} == {1000}
    np.testing.assert_allclose(np.bincount([span.true for span in spans]), 200, rtol=0.25)
