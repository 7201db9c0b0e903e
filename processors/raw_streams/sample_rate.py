"""The rate that a recording's stamps imply, however rounded, bursty or broken they are."""

import math

import numpy as np

from processors.streams import Array

_BURST_S = 0.2  # the usual bursts of a wireless link are shorter
_HELD_S = 2.0  # a sender that catches up does so within this time
_LEAST_STRETCHES = 4


def measured_rate(stamps_s: Array) -> float:
    """Give samples over time, without pauses and losses; 0 if the stamps do not advance."""
    steps_s = np.diff(stamps_s)
    if not (steps_s > 0).any():
        return 0.0
    usual_s = float(np.median(steps_s[steps_s > 0]))
    short_s = steps_s[np.abs(steps_s) <= max(_BURST_S, 5 * usual_s)]
    held_s = steps_s[np.abs(steps_s) <= max(_HELD_S, 5 * usual_s)]
    # Stamps may be even within bursts that take next to none of the time.
    if short_s.sum() > held_s.sum() / 4 and _is_even(short_s, len(steps_s), usual_s):
        return _rate(short_s[np.abs(short_s - usual_s) < 0.75 * usual_s])
    rough = _rate(held_s)
    size = max(2, round(rough))
    if rough == 0 or len(stamps_s) < _LEAST_STRETCHES * size:
        return _rate(short_s) or rough
    return _envelope_rate(stamps_s, size, 1 / rough) or rough


def nominal_rate(measured: float) -> float:
    """Round a rate that is whole but for the drift between two clocks."""
    return (
        float(round(measured))
        if math.isclose(measured, round(measured), rel_tol=1e-3)
        else measured
    )


def _rate(steps_s: Array) -> float:
    return len(steps_s) / float(steps_s.sum()) if steps_s.sum() > 0 else 0.0


def _is_even(steps_s: Array, n_steps: int, usual_s: float) -> bool:
    """Whether the stamps are so even that each long step must stand for lost samples.

    A loss makes a step of whole periods, and never a short one. Jitter does neither.
    """
    plain = np.abs(steps_s - usual_s) < usual_s / 2
    long_s = steps_s[~plain & (steps_s > usual_s)]
    n_short = len(steps_s) - plain.sum() - len(long_s)
    if plain.sum() <= 0.9 * n_steps or n_short > len(long_s) / 10:
        return False
    if len(long_s) == 0:
        return True
    period_s = steps_s[plain].mean()
    rounding_s = max(np.abs(steps_s[plain] - period_s).max(), period_s / 100)
    return bool(np.median(np.abs(long_s - period_s * np.round(long_s / period_s))) <= rounding_s)


def _envelope_rate(stamps_s: Array, size: int, period_s: float) -> float:
    """Follow the earliest stamp of each stretch of `size` samples, as delivery only delays.

    What a sender makes up for cancels. A lasting rise is a gap, and is left out.
    """
    numbers = np.arange(len(stamps_s) // size * size).reshape(-1, size)
    for _ in range(3):  # which stamp is the earliest depends on the period
        earliest = numbers[:, 0] + (stamps_s[numbers] - numbers * period_s).argmin(axis=1)
        counts, spans_s = np.diff(earliest), np.diff(stamps_s[earliest])
        rises_s = np.abs(spans_s - counts * np.quantile(spans_s / counts, 0.5, method="lower"))
        # The first two are the least gap that a session's timeline finds.
        kept = rises_s <= max(0.02, 2.5 * period_s, 5 * np.quantile(rises_s, 0.5, method="lower"))
        period_s = float(spans_s[kept].sum() / counts[kept].sum())
    return 1 / period_s if period_s > 0 else 0.0
