"""What the studies share: their results, and ways to drive the estimators."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from scipy import signal, stats

from benchmarks.common import NO_EXTRAS, last, replayed, samples
from processors.mi.amplitude_bins import BinHistory
from processors.mi.spectrum import SlidingMI
from processors.mi.surrogate_trials import event_trials
from processors.signal.filters import design_filter
from processors.snapshot import Snapshot
from processors.streams import Array, Input
from sim_sources.simulation import Simulation
from streamer.settings import RankingSettings

SFREQ = 125.0  # the rate at which the engine ranks a 250 Hz waveform
RANKING = RankingSettings()
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555", "#e69f00")
Table = dict[str, dict[str, float]]  # by row, then by column


@dataclass(frozen=True)
class Result:
    """A study's tables, by title, and its plot."""

    tables: dict[str, Table]
    figure: Figure

    def save(self, folder: Path, name: str) -> None:
        self.figure.savefig(folder / f"{name}.png", dpi=80, metadata={"Software": None})
        rounded = json.loads(json.dumps(self.tables), parse_float=lambda t: round(float(t), 4))
        (folder / f"{name}.json").write_text(json.dumps(rounded, indent=1) + "\n", encoding="utf-8")

    def __str__(self) -> str:
        lines = []
        for title, rows in self.tables.items():
            columns = list(next(iter(rows.values())))
            cells = [[title, *columns], ["---"] * (1 + len(columns))]
            cells += [[name, *(f"{row[c]:.3g}" for c in columns)] for name, row in rows.items()]
            lines += ["| " + " | ".join(row) + " |" for row in cells] + [""]
        return "\n".join(lines).rstrip()


def panels(count: int) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(4.2 * count, 3.7), layout="constrained")
    axes = list(figure.subplots(1, count, squeeze=False)[0])
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def draw_rows(axes: Any, rows: Table, **labels: Any) -> None:
    """Draw each row of a table whose columns are numbers as one line."""
    for name, row in rows.items():
        axes.plot([float(x) for x in row], list(row.values()), "o-", markersize=4, label=name)
    axes.set(**labels)
    axes.legend(frameon=False, fontsize=8)


def by_column(columns: Sequence[float], values: Any) -> dict[str, float]:
    return {f"{column:g}": float(value) for column, value in zip(columns, values, strict=True)}


def last_snapshot(source: Input, preset: str, overrides: Mapping[str, Any]) -> Snapshot:
    """Run a session, without the locations and the network that no study reads from it."""
    return last(replayed([source], preset, {**NO_EXTRAS, **overrides}))


def brain_signal(scene: Simulation) -> Array:
    """Give a scene's brain channels in the default band, (n_samples, n_channels)."""
    return band_passed(samples(scene)[:, :-1])


def band_passed(data: Array) -> Array:
    return signal.sosfilt(design_filter(SFREQ, 1.0, 40.0), data, axis=0)


def mi_spectrum(
    values: Array,
    starts: Array,
    length: int,
    *,
    n_surrogates: int,
    bins: int = RANKING.bins,
    steps: int = RANKING.steps,
) -> Array:
    """Give the MI (1 + n_surrogates, n_components) with windows of `length` from `starts`."""
    history = BinHistory(len(values), values.shape[1], bins)
    history.rebuild(values, 0)
    steps, reach = min(steps, length), max(2 * length, round(1.5 * SFREQ))
    sliding = SlidingMI(history, steps, reach, n_surrogates=n_surrogates)
    return sliding.update(event_trials(starts.tolist(), length, steps), 0, len(values))


def area_under_roc(scores: Array, related: Array) -> float:
    wins = stats.rankdata(scores)[related].sum() - related.sum() * (related.sum() + 1) / 2
    return float(wins / (related.sum() * (~related).sum()))
