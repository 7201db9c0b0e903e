"""Joint histograms of components and one reference, for it and all its surrogates."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import xlogy

from processors.mi.amplitude_bins import BinHistory
from processors.mi.kernels import add_runs, shared_information, zero_counts
from processors.mi.surrogate_trials import Run, Trial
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


class _HeldTrial(NamedTuple):
    cell: _Cell
    previous: _Cell | None
    ramp: _Entry
    cover: _Entry


class SlidingMI:
    """The normalised MI of each component with one reference, over a window that slides.

    It is the plug-in estimate I(X; Y) / sqrt(H(X) H(Y)), from 0 to 1, for a component's amplitude
    bin X and the reference's symbol Y.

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
        self._tables = zero_counts(*shape)
        self._held: list[_HeldTrial] = []
        self._trials: list[Trial] = []
        self._no_floors = np.zeros(len(self._tables), np.int64)
        self._version, self._start, self._stop = history.version, 0, 0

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
            self._slide(list(trials), start, stop)
        self._version, self._start, self._stop = history.version, start, stop
        return _normalised(self._tables, history.counts(start, stop), self._rest_row)

    def counts(self) -> Array:
        """Give that window's joint histograms, (1 + n_surrogates, n_rows, n_bins, n_components)."""
        counts = self._tables.copy()
        if self._rest_row >= 0:
            total = self._history.counts(self._start, self._stop)
            counts[:, self._rest_row] = total - counts[:, self._rest_row]
        return counts

    def information(self, counts: Array) -> Array:
        """Give the MI of such `counts`, as `update` does."""
        return _normalised(counts, counts[0, 0], -1)

    def onsets(self) -> Array:
        """Give each trial's onset in the reference and each jittered surrogate, for inspection."""
        return np.column_stack([held.ramp.onsets for held in self._held])

    def _slide(self, trials: list[Trial], start: int, stop: int) -> None:
        gone, first, last = self._steady(trials, start)
        before = self._held
        leaving = before[: gone + first] + before[gone + last :]
        ramps = {held.cell: held.ramp for held in leaving}
        covers = {(held.previous, held.cell): held.cover for held in leaving}
        now: list[_HeldTrial] = []
        for index in (*range(first), *range(last, len(trials))):
            if index == last:
                now += before[gone + first : gone + last]
            cell = self._cell(trials, index, start, stop)
            ramp = ramps.get(cell) or _Entry(
                _array(cell.trial.runs), self._jitter(cell), self._no_floors
            )
            # What a trial covers depends on the one before it; its ramp does not.
            previous = now[-1].cell if now and self._rest_row >= 0 else None
            floors = now[-1].ramp.onsets + previous.trial.length if previous else self._no_floors
            cover = covers.get((previous, cell)) or _Entry(
                self._cover(cell.trial), ramp.onsets, floors
            )
            now.append(_HeldTrial(cell, previous, ramp, cover))
        entering = now[:first] + now[last:]
        if self._version != self._history.version or self._start < self._history.start:
            self._tables[:], leaving, entering = 0, [], now
        old, new = (
            {id(e): e for held in each for e in (held.ramp, held.cover)}
            for each in (leaving, entering)
        )
        self._add(
            [(entry, -1) for key, entry in old.items() if key not in new]
            + [(entry, 1) for key, entry in new.items() if key not in old]
        )
        self._held, self._trials = now, trials

    def _steady(self, trials: list[Trial], start: int) -> tuple[int, int, int]:
        """Give how many trials have left, and the range of those that no change can reach."""
        old, onset = self._trials, attrgetter("onset")
        gone = bisect_left(old, trials[0].onset, key=onset) if trials else 0
        last = len(old) - gone - 2  # the newest may have grown, which its neighbour would feel
        if last <= 0 or start < self._start or trials[: last + 1] != old[gone:-1]:
            return 0, 0, 0
        while (
            last > 0 and trials[last - 1].onset + trials[last - 1].length + self._reach > self._stop
        ):
            last -= 1
        first = max(bisect_left(trials, start + self._reach, key=onset), 1) + 1
        return (gone, first, last) if first < last else (0, 0, 0)

    def _cell(self, trials: list[Trial], index: int, start: int, stop: int) -> _Cell:
        trial, back, forth = trials[index], self._reach, self._reach
        if self._rest_row >= 0 and len(trials) > 1:
            # The first and the last take their one interval for both sides.
            before, after = (
                trials[n + 1].onset - trials[n].onset - trials[n].events[-1]
                for n in (max(index - 1, 0), min(index, len(trials) - 2))
            )
            back, forth = min(back, before // 2), min(forth, (after - 1) // 2)
        latest = min(trial.onset + forth, stop - trial.length)
        return _Cell(trial, max(trial.onset - back, start), latest)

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
        floors = self._no_floors
        for trial, onsets in zip(trials, drawn, strict=True):
            onsets[0] = trial.onset
            yield _Entry(_array(trial.runs), onsets, floors)
            yield _Entry(self._cover(trial), onsets, floors)
            floors = np.maximum(floors, onsets + trial.length)

    def _cover(self, trial: Trial) -> Array:
        """Give runs over the samples that the trial's events cover, each sample once."""
        cover: list[Run] = []
        for event in trial.events if self._rest_row >= 0 else ():
            start = max(event, cover[-1][1]) if cover else event
            cover.append((start, event + trial.length - trial.events[-1], self._rest_row))
        return _array(cover)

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
            onsets=np.column_stack([entry.onsets for entry, _ in changes]),
            floors=np.column_stack([entry.floors for entry, _ in changes]),
            floor_row=self._rest_row,
        )


def _normalised(tables: Array, total: Array, rest_row: int) -> Array:
    """Give each table's MI. `rest_row`, unless it is -1, stands for its complement in `total`."""
    out = np.empty((len(tables), tables.shape[-1]))
    shared_information(tables, total, rest_row, out)
    # All are scaled like the observed table. Surrogate events overlap more than real ones,
    # and dividing by their larger count would make them look less related than they are.
    observed = tables[0].astype(np.float64)
    if rest_row >= 0:
        observed[rest_row] = total - observed[rest_row]
    entropies = entropy(observed.sum(axis=0)) * entropy(observed.sum(axis=1))
    return out * np.where(entropies > 1e-6, np.maximum(entropies, 1e-6) ** -0.5, 0.0)


def _array(runs: Sequence[Run]) -> Array:
    return np.array(runs, np.int64).reshape(-1, 3)


def entropy(counts: Array) -> Array:
    """Give count x entropy, in nats, of each column."""
    return xlogy(counts.sum(axis=0), counts.sum(axis=0)) - xlogy(counts, counts).sum(axis=0)
