"""Rules that fire a stimulator: at a phase, or when an envelope or a probability passes a level."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processors.closed_loop.phase_tracker import Tracked, Tuning
from processors.streams import Array, Marker

_WIDEST = math.radians(22.5)  # a phase further than this from the one wanted is a miss
_OLDEST_S = 0.25  # an older sample fires nothing: the state that it shows may have passed
_OTHER_CLOCK_S = 30.0  # a stamp this far off says nothing of its sample's age
# A sample later than the first would miss its phase by 45° or more. The levels must have held for
# the second, since the phase of a rhythm that has just begun is unsure.
_LATE_CYCLES, _STEADY_CYCLES = 1 / 8, 1.0
_DRIFT = 1e-3  # by which the usual age may grow, in seconds a second


@dataclass(frozen=True)
class Rule:
    """When to fire: all conditions must hold. Envelope levels are quantiles, from 0 to 1."""

    phase_deg: float | None
    envelope_above: float | None
    envelope_below: float | None
    probability_above: float | None
    refractory_s: float

    @property
    def needs_component(self) -> bool:
        """Whether it reads a component, and not only the decoder's probability."""
        return (self.phase_deg, self.envelope_above, self.envelope_below) != (None, None, None)


class Trigger:
    """Decides at each moment that it is asked.

    With a phase it fires there, once the levels have held for a cycle. Without one it fires when
    they begin to hold, and so not on a signal that comes back from a fault with them holding.
    """

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self._tuning: Tuning | None = None
        self._levels = -math.inf, math.inf
        self._fired_s = self._asked_s = -math.inf
        self._since_s, self._error, self._is_armed = math.inf, math.nan, False

    def tune(self, tuning: Tuning | None) -> None:
        """Turn the rule's quantiles into levels of this component's envelope."""
        if tuning and tuning is not self._tuning:
            rule, percents = self.rule, np.arange(101)
            quantiles = tuning.quantiles[int(rule.phase_deg is not None)]
            above, below = (
                np.interp(100 * share, percents, quantiles) if share else default
                for share, default in ((rule.envelope_above, -1.0), (rule.envelope_below, math.inf))
            )
            self._levels = float(above), float(below)
        self._tuning = tuning

    def decide(self, stamp_s: float, analytic: complex, probability: float, late_s: float) -> bool:
        """Tell whether to fire. NaN is not valid; `late_s` is the sample's age beyond the usual."""
        rule, step_s, self._asked_s = self.rule, stamp_s - self._asked_s, stamp_s
        if step_s < -rule.refractory_s:  # the clock was set back
            self._fired_s, self._since_s = stamp_s, math.inf
        size = abs(analytic) if rule.needs_component else 0.0
        probability = probability if rule.probability_above is not None else 1.0
        if math.isnan(size + probability):
            self._since_s, self._error, self._is_armed = math.inf, math.nan, False
            return False
        above, below = self._levels
        holds = above < size < below and probability > (rule.probability_above or 0.0)
        self._since_s = min(self._since_s, stamp_s) if holds else math.inf
        if rule.phase_deg is None:
            is_due, self._is_armed = holds and self._is_armed, not holds
        else:
            is_due = self._is_at_phase(analytic, stamp_s, step_s, late_s)
        if fires := is_due and stamp_s - self._fired_s >= rule.refractory_s:
            self._fired_s = stamp_s
        return fires

    def _is_at_phase(self, analytic: complex, stamp_s: float, step_s: float, late_s: float) -> bool:
        """Tell whether this moment is the nearest to the phase. Long chunks skip most cycles."""
        assert self._tuning and self.rule.phase_deg is not None
        hz, before = self._tuning.centre_hz, self._error
        error = cmath.phase(analytic) - math.radians(self.rule.phase_deg)
        self._error = error = math.remainder(error, math.tau)
        early = min(math.pi * hz * abs(step_s), _WIDEST)
        has_come = early == _WIDEST or -math.pi / 2 < before < -early
        is_steady = (stamp_s - self._since_s) * hz >= _STEADY_CYCLES
        return has_come and -early <= error <= _WIDEST and is_steady and late_s * hz < _LATE_CYCLES


class Triggers:
    """All of a session's rules, by target.

    Attributes
    ----------
    stale_s : float
        How much signal came too late for a trigger.
    """

    def __init__(self, rules: Mapping[str, Rule], classes: tuple[str, ...], sfreq: float) -> None:
        self._triggers = {name: Trigger(rule) for name, rule in rules.items()}
        self._classes, self._sfreq = classes, sfreq
        self._probabilities: dict[str, float] = {}
        self._usual_age_s, self.stale_s = math.inf, 0.0

    def hear(self, probabilities: Array) -> None:
        """Take the decoder's latest output, (n_classes,)."""
        self._probabilities = dict(zip(self._classes, probabilities.tolist(), strict=True))

    def apply(self, tracked: Tracked, stamps_s: Array, now_s: float | None) -> list[Marker]:
        """Give each target that fires, with its sample's stamp.

        Live, `now_s` is the time, and only the newest sample can fire: the others are past.
        """
        samples, late_s = range(len(stamps_s)), 0.0
        if now_s is not None:
            samples, late_s = samples[-1:], self._late_s(now_s - stamps_s[-1], len(stamps_s))
        is_usable = late_s < math.inf and not tracked.choice.is_masked
        fired, names = [], list(tracked.choice.tunings)
        for name, trigger in self._triggers.items():
            trigger.tune(tuning := tracked.choice.tunings.get(name))
            column = names.index(name) if tuning else 0, int(trigger.rule.phase_deg is not None)
            heard = self._probabilities.get(name, math.nan)
            for at in samples:
                is_valid = is_usable and tracked.sound_s[at] > 0
                analytic = (
                    complex(tracked.analytic[at][column]) if is_valid and tuning else math.nan
                )
                stamp_s = float(stamps_s[at])
                if trigger.decide(stamp_s, analytic, heard if is_valid else math.nan, late_s):
                    fired.append(Marker(name, stamp_s))
        return sorted(fired, key=lambda each: each.stamp_s)

    def _late_s(self, age_s: float, n_samples: int) -> float:
        """Give how much older than usual the newest sample is, or infinity if it is stale."""
        span_s = n_samples / self._sfreq
        self._usual_age_s = min(self._usual_age_s + _DRIFT * span_s, age_s)
        late_s = max(age_s - self._usual_age_s - 1 / self._sfreq, 0.0)
        if late_s > _OLDEST_S or _OLDEST_S < age_s < _OTHER_CLOCK_S:
            self.stale_s += span_s
            return math.inf
        return late_s
