import numpy as np
import pytest
from sklearn.metrics import mutual_info_score

from processors.evidence.candidate_onsets import contrast_span, labellings
from processors.evidence.e_process import Evidence
from processors.mi.amplitude_bins import BinHistory
from processors.mi.contrast import ContrastMI, Group
from processors.mi.surrogate_trials import Pace
from tests.support import scoring_of

PACE = Pace(sfreq=20, event_s=1.0, most_steps=4)
(RAMP,) = PACE.bet_trials([0])


def test_the_rarer_label_never_comes_twice_in_a_row():
    assert labellings(2, 1).tolist() == [[True, False], [False, True]]
    assert (~labellings(5, 3)).nonzero()[1].reshape(-1, 2).tolist() == [
        *([0, 2], [0, 3], [0, 4]),
        *([1, 3], [1, 4], [2, 4]),
    ]
    assert len(labellings(4, 0)) == len(labellings(4, 4)) == 1


@pytest.mark.parametrize("smooth", [0, 3])
@pytest.mark.parametrize(("size", "n_a"), [(2, 1), (6, 1), (6, 4)])
def test_a_bet_is_fair_over_the_labellings(smooth, size, n_a):
    scoring, onsets = scoring_of(PACE, 4, smooth), (100 + 30 * np.arange(size)).tolist()
    feature, e_values = np.random.default_rng(0).normal(size=(400, 3)).cumsum(axis=0), []
    for is_a in labellings(size, n_a).tolist():
        span, evidence = (
            contrast_span(RAMP, onsets, is_a, scoring.margins),
            Evidence(3, scoring, 1, pooled=0.5),
        )
        evidence.bet(span, feature[span.start : span.stop])
        e_values.append(10**evidence.log10)
    np.testing.assert_allclose(np.mean(e_values, axis=0), 1, rtol=1e-5)
    assert np.ptp(e_values) > 0.01


def test_the_mi_is_that_with_the_task_given_the_step_also_after_sliding():
    rng, history = np.random.default_rng(0), BinHistory(2000, 2, 3)
    values = rng.normal(size=(2000, 2)).astype(np.float32)
    history.rebuild(values, 0)
    pairs = labellings(2, 1)
    groups = [Group((at, at + 40), tuple(pairs[at % 3 % 2]), pairs) for at in range(0, 1900, 100)]
    estimator = ContrastMI(history, RAMP.runs, 19, (0,))
    estimator.update(groups[:12])
    found = estimator.update(groups[5:])
    np.testing.assert_array_equal(
        found, ContrastMI(history, RAMP.runs, 19, (0,)).update(groups[5:])
    )
    onsets, is_a = (np.concatenate([group[n] for group in groups[5:]]) for n in (0, 1))
    steps = onsets[:, None, None] + np.arange(20).reshape(4, 5)
    bins = np.searchsorted(history.edges[1:-1, 0], values[steps, 0], side="right")
    given = np.mean([mutual_info_score(is_a.repeat(5), bins[:, n].ravel()) for n in range(4)])
    scale = np.sqrt(mutual_info_score(bins.ravel(), bins.ravel()) * np.log(2))
    assert found[0, 0] == pytest.approx(given / scale, abs=1e-5)
