"""The confidence sequence, and the rule that calls a contact quiet, on made trials."""

import numpy as np
import pytest

from processors.evidence.confidence_sequence import bounds
from processors.sites.ruling_out import Changes, Stretches, performed, steadiness, step_down
from processors.sites.status import PRECEDENCE, Finding, decide

LENGTH = 36


@pytest.mark.statistical
def test_an_interval_holds_at_every_stopping_time_where_a_plain_one_does_not():
    x = np.random.default_rng(0).normal(3, 7, size=(200, 4000))
    n = np.arange(1, 201)[:, None]
    mean = x.cumsum(axis=0) / n
    sd = np.sqrt(np.maximum(np.square(x).cumsum(axis=0) / n - mean**2, 0))
    low, high = bounds(mean, sd, n, 0.05)
    assert 0.01 < ((low > 3) | (high < 3)).any(axis=0).mean() < 0.05
    assert (np.abs(mean - 3) > 1.96 * sd / np.sqrt(n))[10:].any(axis=0).mean() > 0.25
    assert np.isinf(high[:2]).all() and (high - low)[-1].mean() < 4.5


@pytest.mark.statistical
@pytest.mark.parametrize("uneven", [0.0, 0.4])
def test_a_change_of_just_the_limit_is_called_quiet_in_few_sessions(uneven):
    """Half of 16 contacts change by 2, in one stretch, by an amount that may vary."""
    rng, n_wrong, n_quiet = np.random.default_rng(0), 0, 0
    for _ in range(150):
        steps = rng.normal(size=(25, 9, 16))
        trials = 0.6 * (steps[:, 2:] + steps[:, 1:-1]) / 2**0.5 - 0.6 * steps[:, :1]
        trials[:, 3, :8] += 2 * (1 + uneven * rng.normal(size=(25, 1))) * np.resize([1, -1], 8)
        quiet, everyone = np.zeros(16, bool), np.ones(16, bool)
        for n in range(3, 26):
            changes = Changes.of(trials[:n], np.ones((n, 16)))
            quiet = step_down(changes, 2.0, 0.05, everyone, quiet)
        n_wrong, n_quiet = n_wrong + quiet[:8].any(), n_quiet + quiet[8:].sum()
    assert n_wrong <= 0.05 * 150 and n_quiet > 0.95 * 8 * 150


def test_a_stretch_is_measured_against_the_time_before_and_ends_with_the_next_event():
    stretches = Stretches(LENGTH)
    values = np.zeros((stretches.before + 2 * LENGTH, 3), np.float32)
    values[stretches.before + LENGTH :, 0] = 3  # until the next event
    values[stretches.before + 3 : stretches.before + 8, 1] = 50  # a spike
    values[:, 2] = np.nan
    changes = stretches.changes(values)
    assert changes[0, 0] == 0 and (changes[stretches.windows[:, 0] >= LENGTH, 0] == 3).all()
    assert not changes[:, 1].any() and np.isnan(changes[:, 2]).all()
    values[: stretches.before - 2] = np.nan
    assert np.isnan(stretches.changes(values)).all()


def test_bursts_lower_a_trials_weight_and_a_lasting_response_hardly_does():
    noise = np.random.default_rng(0).normal(size=(90, 1))
    values = noise + np.column_stack(
        [[0] * 90, np.arange(90) // 30 == 1, 4 * (np.arange(90) % 7 < 3)]
    )
    calm, responding, bursting = steadiness(values, 3)
    assert responding > 0.85 * calm > 3 * bursting


def test_a_trial_is_done_if_it_has_half_the_response_whenever_that_comes():
    responses = np.array([[4, 0, 0], [0, 0, 5], [0.3, 0.5, 0], [np.nan] * 3, [0, 3, np.nan]])
    done, stretch = performed(responses)
    assert done.tolist() == [True, True, False, False, True] and stretch[done].tolist() == [0, 2, 1]


@pytest.mark.parametrize("reason", PRECEDENCE)
def test_only_what_is_ruled_out_and_nothing_else_is_silent(reason):
    confirmed, both = np.array([True, False]), np.ones(2, bool)
    status = decide(confirmed, [Finding(both, reason), Finding(both, "ruled out")]).status
    hides = reason in ("bad", "stimulated", "own lead", "hidden", "paired", "shared")
    assert status[0] != "silent" and status[1] == ("untested" if hides else "silent")
    assert decide(confirmed, [Finding(both, reason)]).status[1] != "silent" or reason == "ruled out"
