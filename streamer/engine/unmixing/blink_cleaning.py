"""Takes the blinks out of the stored signal, so that the decomposition sees it cleaned."""

from importlib import import_module

import numpy as np

from processors.artifacts.blink_removal import remove_blinks
from processors.signal.ring_buffer import Ring
from processors.streams import Array
from processors.unmixing.component_matching import Components
from processors.unmixing.whitening import whiten
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.unmixing import blind_fit
from streamer.engine.unmixing.artifact_labels import Labeller

_FIRST_FIT_S, _REFIT_S = 5.0, 8.0
_CONTEXT_S = 12.0  # tells a blink's size from that of the rest
_REDO_S = 1.0  # a blink at the very end was only half seen
_MOST_S = 60.0  # how far back the first cleaning reaches
_LEAST_S = 2.5


class BlinkCleaner:
    """A first ICA, on the signal as recorded, finds the ocular components; EMD finds their blinks.

    It never sees the events, so the statistics of the cleaned signal stay valid.
    """

    def __init__(self, plan: Plan, signal: Signal, notices: Notices, most: int) -> None:
        import_module("emd.sift")  # it is slow to load, which must not happen amid the signal
        self._plan, self._signal = plan, signal
        self._removed = Ring(plan.capacity, len(plan.picks))
        self._most = min(len(plan.picks), most)
        self._components = Components.empty(self._most, len(plan.picks))
        self._labeller = Labeller(plan, signal, notices)
        self._good = np.empty(0, bool)
        self._due = round(_FIRST_FIT_S * plan.row_sfreq)
        self._cleaned = self._next_id = 0

    def update(self, memory_start: int, slowed: int) -> None:
        signal, sfreq, stop = self._signal, self._plan.row_sfreq, self._signal.n_rows
        self._removed.append(np.zeros((stop - self._removed.stop, len(self._plan.picks))))
        changed = len(self._good) and (self._good == self._signal.bad).any()
        if stop >= self._due or changed:
            self._due = stop + round(slowed * min(_REFIT_S * sfreq, stop / 2))
            self._refit(memory_start)
        ocular = [id_ for id_, label in self._labeller.labels.items() if label == "ocular"]
        if not ocular:
            return
        eyes = self._components[np.isin(self._components.ids, ocular)]
        redo = max(self._cleaned - round(_REDO_S * sfreq), stop - round(_MOST_S * sfreq))
        start = max(
            signal.first_row, min(redo - round(_REDO_S * sfreq), stop - round(_CONTEXT_S * sfreq))
        )
        if stop - start < _LEAST_S * sfreq:
            return
        recorded = signal.rows(start, stop) + self._removed.get(start, stop)
        courses = np.nan_to_num(recorded) @ eyes.filters.T
        skip = max(redo - start, 0)
        blinks = (courses - remove_blinks(courses, sfreq))[skip:] @ eyes.patterns
        signal.rewrite(start + skip, recorded[skip:] - blinks)
        self._removed.put(start + skip, blinks)
        self._cleaned = stop

    def _recorded(self, numbers: Array) -> Array:
        return self._signal.rows_at(numbers) + self._removed.take(numbers)

    def _refit(self, memory_start: int) -> None:
        plan, signal = self._plan, self._signal
        numbers, good = signal.stretches(memory_start, blind_fit.FIT_ROWS), ~signal.bad
        if numbers.size < _LEAST_S * plan.row_sfreq or not good.any():
            return
        whitening = whiten(self._recorded(numbers.ravel()), plan.types, plan.reference(good))
        if not len(whitening.filters):
            return
        sample = blind_fit.Sample(self._recorded, numbers, memory_start)
        space = blind_fit.affordable(whitening, self._components, sample, self._most)
        self._components, self._good = (
            blind_fit.ica(self._components, space, sample, self._next_id),
            good,
        )
        self._next_id = max(self._next_id, int(self._components.ids.max()) + 1)
        self._labeller.update(self._components, whitening)
