"""The narrow band in which each component's MI is measured, once earlier trials have shown one."""

from collections.abc import Mapping, Sequence

import numpy as np

from processors.mi.surrogate_trials import explained_variance
from processors.signal.ring_buffer import Ring
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target, TimedTarget

_RANKED = -1
_CLEARLY = 1.3  # times the variance explained; the best of several bands has luck on its side


class Rhythms:
    """Chooses each component's narrow band.

    A choice of band is fitted to the events, so it holds only for the steps that come after it.

    Attributes
    ----------
    bands : ndarray of int, shape (n_slots,)
        The present choice among the bank's bands; -1 for the ranked band.
    """

    def __init__(self, plan: Plan, signal: Signal) -> None:
        self._signal = signal
        self.bands = np.full(plan.n_columns, _RANKED)
        self._past = Ring(plan.history, plan.n_columns, dtype=np.int8)
        self._ranked, *banks = plan.component_features
        self._bank = banks[0] if banks else None
        self._scales: dict[int, tuple[Array, Array]] = {}

    @property
    def reported_hz(self) -> list[list[float] | None]:
        """Each column's present band; None for a waveform."""
        chosen = self.bands.tolist()
        named = {
            band: self._bank.reported_hz(band)
            if self._bank and band != _RANKED
            else self._ranked.reported_hz()
            for band in set(chosen)
        }
        return [named[band] for band in chosen]

    def advance(self, n_steps: int) -> None:
        self._past.append(np.tile(self.bands, (n_steps, 1)))

    def refit(
        self,
        filters: Array,
        ranked: Array,
        replaced: Array,
        responses: Mapping[int, Sequence[Target]],
    ) -> Array:
        """Take new filters, and give the window `ranked` as `substituted` would.

        The `replaced` slots hold other sources now. Each slot in `responses` takes the band whose
        power has followed its targets best, from the next step on.
        """
        self.bands[replaced] = _RANKED
        for piece in self._past.pieces(self._past.start, self._past.stop):
            piece[:, replaced] = _RANKED
        start, stop = self._past.stop - len(ranked), self._past.stop
        is_narrow = (self._past.get(start, stop) != _RANKED).any(axis=0) | (self.bands != _RANKED)
        choosing = {slot for slot, targets in responses.items() if targets}
        slots = sorted({*np.flatnonzero(is_narrow).tolist(), *choosing})
        if not (self._bank and slots):
            return ranked
        # Of these, the first steps are those known in the window, and the last are level with it.
        late = self._bank.lag_steps
        power = self._signal.feature(filters[slots], start - late, stop, self._bank)
        self._scales = {}
        for slot, own in zip(slots, power.swapaxes(0, 1), strict=True):
            by_band = np.ascontiguousarray(own.T)
            self._scales[slot] = _scales(by_band[:, : len(ranked)], ranked[:, slot])
            if timed := [each for each in responses.get(slot, ()) if isinstance(each, TimedTarget)]:
                self._choose(slot, np.vstack((by_band[:, late:], ranked[:, slot])).T, timed)
        return self._in_place_of(ranked, slots, power[: len(ranked)])

    def substituted(self, filters: Array, ranked: Array) -> Array:
        """Put each slot's own band, on their scale, in place of the newest steps `ranked`."""
        slots = np.flatnonzero(self.bands != _RANKED).tolist()
        if not (self._bank and slots and len(ranked)):
            return ranked
        stop = self._past.stop
        power = self._signal.known_feature(filters[slots], stop - len(ranked), stop, self._bank)
        return self._in_place_of(ranked, slots, power)

    def _choose(self, slot: int, values: Array, targets: Sequence[TimedTarget]) -> None:
        """Choose a slot's band. `values` is (n_steps, n_bands + 1), with the ranked band last."""
        start, stop = self._past.stop - len(values), self._past.stop
        each = [explained_variance(values, target.trials(start, stop), start) for target in targets]
        *shares, wide = np.sum(each, axis=0)
        needed = 1.0 if self.bands[slot] == np.argmax(shares) else _CLEARLY
        self.bands[slot] = np.argmax(shares) if max(shares) > needed * wide else _RANKED

    def _in_place_of(self, ranked: Array, slots: list[int], power: Array) -> Array:
        """Put the chosen bands of `power`, (n_steps, len(slots), n_bands), into `ranked`."""
        chosen = self._past.get(self._past.stop - len(ranked), self._past.stop, slots)
        gains, offsets = np.array([self._scales[slot] for slot in slots]).swapaxes(0, 1)
        steps, columns, values = np.c_[: len(ranked)], np.arange(len(slots)), ranked.copy()
        own = gains[columns, chosen] * power[steps, columns, chosen] + offsets[columns, chosen]
        values[:, slots] = np.where((chosen != _RANKED) & np.isfinite(own), own, ranked[:, slots])
        return values


def _scales(narrow: Array, wide: Array) -> tuple[Array, Array]:
    """Give the gains and offsets that lend (n_bands, n_steps) the mean and spread of `wide`."""
    if (known := np.isfinite(wide + narrow[0])).sum() < 2:
        return (np.full(len(narrow), np.nan),) * 2
    narrow, wide = narrow.compress(known, axis=1), wide[known]
    spreads = narrow.std(axis=1)
    gains = wide.std() / np.where(spreads > 0, spreads, np.nan)
    return gains, wide.mean() - gains * narrow.mean(axis=1)
