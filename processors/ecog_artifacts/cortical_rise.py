"""Which contacts keep a rise of their own, once muscle and jolts are taken out."""

from dataclasses import dataclass

import numpy as np

from processors.ecog_artifacts.muscle_detection import Muscle
from processors.ecog_artifacts.trial_covariances import Trials
from processors.sites.peak_test import t_values
from processors.sites.spatial_filters import residual_filters
from processors.streams import Array

# A filter is fitted as if the muscle had this many times its power. More would cancel it more
# deeply, and raise the noise.
NULLING = 30.0
_TO_SHOW, _TO_STAY = 4.0, 2.5  # t; the question is asked of many contacts, again and again
# Sources too faint to be found leave less than the first, and steps too small less than the second.
_LEAST_RISE, _LEAST_IF_TUGGED = np.log(1.2), np.log(2.0)
_STEEPER, _SURELY = 0.5, 2.0  # in the exponent, than the muscle; and the t of that, to show
_UNDER = 0.5  # the muscle's power at a contact, over the rise that is left there
_HIDDEN = 2.0  # times the noise power (3 dB), which cancelling the muscle may cost a contact
_ROUNDS = 6  # bounds the cost; each admits the rises of at least half the largest that is left


@dataclass(frozen=True)
class Cortex:
    """What is left of each contact's rise without the artifacts. Arrays are (n_channels,).

    Attributes
    ----------
    responds : ndarray of bool
        A rise is left that is neither the muscle's nor a jolt's.
    rises_db : ndarray
        That rise: the mean over trials of task against rest, in the mapped band.
    hidden : ndarray of bool
        Little of the contact's signal can be told from the muscle's.
    """

    responds: Array
    rises_db: Array
    hidden: Array


def find_cortex(trials: Trials, muscle: Muscle | None, *, tugged: Array, shown: Array) -> Cortex:
    """Test each contact's regression residual for a rise in power, by a t-test over trials.

    A responding contact would lend its rise to those that it predicts. So the strongest are taken
    out of the predictors first, and the rest are tested again.

    `tugged` and `shown`, (n_channels,), mark the contacts with jolts of their own, and those that
    did respond before.
    """
    pooled, everyone = trials.pooled[0], np.ones(len(shown), bool)
    covariance = pooled + NULLING * muscle.covariance if muscle else pooled
    responds, predictors = ~everyone, ~muscle.spared if muscle else everyone
    for _ in range(_ROUNDS):
        filters = residual_filters(covariance, everyone, predictors & ~responds)
        rises, passes = _tested(trials, filters, muscle, shown)
        passes &= rises > np.where(tugged, _LEAST_IF_TUGGED, _LEAST_RISE)
        responds &= passes
        if not (new := passes & ~responds).any():
            break
        responds |= new & (rises >= rises[new].max() / 2)
    hidden = ~everyone
    if muscle:
        rest = trials.rest[:, 0].mean(axis=0, dtype=np.float64)
        plain = residual_filters(rest, everyone, predictors & ~responds)
        noise, least = (np.einsum("ij,ij->i", each @ rest, each) for each in (filters, plain))
        hidden = ~responds & (noise > _HIDDEN * least)
    return Cortex(responds, 10 / np.log(10) * rises, hidden)


def _tested(
    trials: Trials, filters: Array, muscle: Muscle | None, shown: Array
) -> tuple[Array, Array]:
    """Give each contact's mean log ratio of task to rest, and whether that is cortex."""
    task, rest = trials.powers(filters, n_bands=2 if muscle else 1)
    log_ratios = np.log(task[:, 0] / rest[:, 0])
    rises = log_ratios.mean(axis=0)
    least_t = np.where(shown, _TO_STAY, _TO_SHOW)
    passes = trials.t_values(log_ratios, trials.bands.widths_hz[0]) > least_t
    if muscle:
        lower, upper = (task - rest).swapaxes(0, 1)
        # A source right under one contact cannot be cancelled. Only its spectrum gives it away.
        local = muscle.fields - np.median(muscle.fields, axis=0)
        is_under = np.square(local).sum(axis=1) > _UNDER * lower.mean(axis=0)
        excess = lower - upper * trials.bands.ratio(muscle.exponent + _STEEPER)
        is_steeper = t_values(excess) > np.where(shown, 0.0, _SURELY)
        is_leak = np.square(filters @ muscle.fields).sum(axis=1) > lower.mean(axis=0) / 3
        passes &= (is_steeper | ~is_under) & ~is_leak
    return rises, passes
