"""Joint histograms of components and one reference, for it and all its surrogates."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import xlogy

from processors.mi.history import BinHistory
from processors.mi.kernels import add_runs, normalised_mi
from processors.mi.trials import Run, Trial
from processors.streams import Array

Scheme = Literal["jitter", "uniform"]


class _Cell(NamedTuple):
    """A trial, and the earliest and latest onset that a surrogate may give it."""

    trial: Trial
    earliest: int
    latest: int


class _Entry(NamedTuple):
    """What one trial adds to the tables: runs (n, 3), and an onset and a floor for each table."""

    runs: Array
    onsets: Array
    floors: Array


@lru_cache(maxsize=4)
def _n_log_n(size: int) -> Array:
    counts = np.arange(size, dtype=np.float64)
    return xlogy(counts, counts)


class SlidingMI:
    """The normalised MI of each component with one reference, over a window that slides.

    Each surrogate keeps its own joint histogram. A trial that enters the window adds to it and
    one that leaves subtracts, so the work does not depend on the window's length.

    Parameters
    ----------
    history : BinHistory
        The components.
    n_symbols : int
        The steps of an event's ramp, or the levels of a continuous reference.
    reach : int
        The furthest, in samples, that a surrogate moves a trial.
    continuous : bool
        Events stay between the midpoints to their neighbours, and samples outside every event get
        a symbol of their own. The blocks of a continuous reference move freely.
    scheme : {"jitter", "uniform"}
        "uniform" draws onsets anywhere in the window, and so starts afresh at each update.
    """

    def __init__(
        self,
        history: BinHistory,
        n_symbols: int,
        reach: int,
        *,
        continuous: bool = False,
        n_surrogates: int = 1000,
        scheme: Scheme = "jitter",
        seed: Sequence[int] = (0,),
    ) -> None:
        self._history, self._reach, self._seed = history, reach, tuple(seed)
        self._uniform = scheme == "uniform"
        self._rest_row = -1 if continuous else n_symbols
        shape = (1 + n_surrogates, n_symbols + (not continuous), *history.running.shape[1:])
        self._tables = np.zeros(shape, np.uint16)
        self._entries: dict[tuple[_Cell, _Cell | None], _Entry] = {}
        self._version, self._start = history.version, 0

    def update(self, trials: Sequence[Trial], start: int, stop: int) -> Array:
        """Move to the window `start` to `stop`, in which `trials` lie whole and in order.

        Returns
        -------
        ndarray, shape (1 + n_surrogates, n_components)
            The observed MI first.
        """
        history = self._history
        if self._uniform:
            self._tables[:] = 0
            self._add([(entry, 1) for entry in self._scatter(trials, start, stop)])
        else:
            self._slide(trials, start, stop)
        counted = stop - start + sum(trial.length * len(trial.events) for trial in trials)
        out = np.empty((len(self._tables), self._tables.shape[-1]))
        table = _n_log_n(1 << counted.bit_length())
        normalised_mi(self._tables, history.counts(start, stop), self._rest_row, table, out)
        return out

    def onsets(self) -> Array:
        """Give each trial's onset in the reference and each jittered surrogate, for inspection."""
        return np.column_stack([entry.onsets for entry in self._entries.values()])

    def _slide(self, trials: Sequence[Trial], start: int, stop: int) -> None:
        old = self._entries
        new: dict[tuple[_Cell, _Cell | None], _Entry] = {}
        previous: _Cell | None = None
        floors = np.zeros(len(self._tables), np.int64)
        for cell in self._cells(trials, start, stop):
            key = (cell, previous)
            entry = old.get(key) or _Entry(self._runs(cell.trial), self._jitter(cell), floors)
            new[key] = entry
            if self._rest_row >= 0:
                previous, floors = cell, entry.onsets + cell.trial.length
        if self._version != self._history.version or self._start < self._history.start:
            self._tables[:], old = 0, {}
        self._add(
            [(entry, -1) for key, entry in old.items() if key not in new]
            + [(entry, 1) for key, entry in new.items() if key not in old]
        )
        self._entries, self._version, self._start = new, self._history.version, start

    def _cells(self, trials: Sequence[Trial], start: int, stop: int) -> Iterator[_Cell]:
        for index, trial in enumerate(trials):
            back = forth = self._reach
            if self._rest_row >= 0 and index > 0:
                before = trials[index - 1]
                back = min(back, (trial.onset - before.onset - before.events[-1]) // 2)
            if self._rest_row >= 0 and index + 1 < len(trials):
                gap = trials[index + 1].onset - trial.onset - trial.events[-1]
                forth = min(forth, (gap - 1) // 2)
            latest = min(trial.onset + forth, stop - trial.length)
            yield _Cell(trial, max(trial.onset - back, start), latest)

    def _jitter(self, cell: _Cell) -> Array:
        rng = np.random.default_rng((*self._seed, cell.trial.onset))
        onsets = rng.integers(cell.earliest, cell.latest + 1, len(self._tables))
        onsets[0] = cell.trial.onset
        return onsets

    def _scatter(self, trials: Sequence[Trial], start: int, stop: int) -> Iterator[_Entry]:
        latest = stop - max((trial.length for trial in trials), default=0)
        rng = np.random.default_rng((*self._seed, stop))
        drawn = rng.integers(start, latest + 1, (len(trials), len(self._tables)))
        if self._rest_row >= 0:
            drawn.sort(axis=0)
        floors = np.zeros(len(self._tables), np.int64)
        for trial, onsets in zip(trials, drawn, strict=True):
            onsets[0] = trial.onset
            yield _Entry(self._runs(trial), onsets, floors)
            floors = np.maximum(floors, onsets + trial.length)

    def _runs(self, trial: Trial) -> Array:
        """List the trial's runs, and for events the samples they cover, each sample once."""
        cover: list[Run] = []
        if self._rest_row >= 0:
            length = trial.length - trial.events[-1]
            for event in trial.events:
                start = max(event, cover[-1][1]) if cover else event
                cover.append((start, event + length, self._rest_row))
        return np.array([*trial.runs, *cover], np.int64).reshape(-1, 3)

    def _add(self, changes: list[tuple[_Entry, int]]) -> None:
        if not changes:
            return
        sizes = [len(entry.runs) for entry, _ in changes]
        runs = np.empty((sum(sizes), 5), np.int64)
        runs[:, 0] = np.repeat(np.arange(len(changes)), sizes)
        runs[:, 1:4] = np.concatenate([entry.runs for entry, _ in changes])
        runs[:, 4] = np.repeat([sign for _, sign in changes], sizes)
        running = self._history.running
        add_runs(
            self._tables.reshape(*self._tables.shape[:2], -1),
            running.reshape(len(running), -1),
            runs,
            np.column_stack([entry.onsets for entry, _ in changes]),
            np.column_stack([entry.floors for entry, _ in changes]),
            self._rest_row,
        )
