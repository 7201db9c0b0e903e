"""How a span's choices are scored against templates, and how a response is measured."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.kernels import part_sums, running_sums, standardised, tamed
from processors.mi.surrogate_trials import Run
from processors.streams import Array


@dataclass(frozen=True)
class Scores:
    """The scores of a span's candidate onsets, each centred over them.

    Attributes
    ----------
    of_templates : ndarray, shape (n_columns, n_templates, n_choices)
        In about standard deviations of the noise.
    sums : ndarray, shape (n_columns, n_views, n_parts, n_choices)
        What the learnt scores are made of.
    """

    of_templates: Array
    sums: Array


@dataclass(frozen=True)
class Found:
    """The part of a mean response that each column reports. Arrays are by column.

    Attributes
    ----------
    rows, effects : ndarray
        The row of the response, and its value.
    bands : ndarray of int
        Which of the feature's bands that is in.
    windows : ndarray of int, shape (n_columns, 2), or None
        Its first step and the one after its last, from the start of the event window.
    is_rebound : ndarray of bool
    """

    rows: Array
    effects: Array
    bands: Array
    windows: Array | None
    is_rebound: Array

    @classmethod
    def at(cls, rows: Array, means: Array, windows: Array | None) -> "Found":
        """Build it for a feature with one band, and no rebound."""
        columns = np.arange(len(rows))
        return cls(rows, means[rows, columns], 0 * columns, windows, columns < 0)

    def or_else(self, other: "Found", where: Array) -> "Found":
        """Give the `other` of the same scoring for the columns that `where` marks."""
        windows = self.windows
        if windows is not None and other.windows is not None:
            windows = np.where(where[:, None], other.windows, windows)
        return Found(
            rows=np.where(where, other.rows, self.rows),
            effects=np.where(where, other.effects, self.effects),
            bands=np.where(where, other.bands, self.bands),
            windows=windows,
            is_rebound=np.where(where, other.is_rebound, self.is_rebound),
        )


class Scoring(ABC):
    """The templates of one kind of feature, against one kind of target.

    Attributes
    ----------
    weights : ndarray, shape (n_templates,)
        The prior probability of each template.
    n_views, n_parts : int
        A learnt score weighs so many versions of the feature, each summed over so many stretches.
    n_rows : int
        Of a response.
    rebound_rows, rebound_templates : ndarray of bool
        The rows of a response that are a rebound, and their templates, whose scores are negated.
    broad_rows : ndarray or slice
        The rows that a missed response is bounded in.
    margins : (int, int)
        The steps that a score reads before a trial and after it.
    exponents : mapping
        The exponents of a template's e-values, with their prior probabilities. An e-value is
        largest when its exponent is about the response's size in standard deviations.
    templates_share : float
        The prior probability of all templates together. Learnt scores have the rest.
    late_share : float
        Scales the templates' prior of starting after the first trial.
    pooled : float
        At a site, the prior of one more template: the posterior mixture over all sites.
    """

    weights: Array
    n_views: int
    n_parts: int
    n_rows: int
    rebound_rows: Array = np.zeros(1, bool)
    rebound_templates: Array = np.zeros(1, bool)
    broad_rows: Array | slice = slice(None)
    margins = (0, 0)
    exponents: ClassVar[Mapping[float, float]] = {0.5: 0.3, 1.2: 0.4, 3.0: 0.3}
    templates_share = 0.5
    late_share = 1.0
    pooled = 0.0

    def scores(self, span: Span, values: Array) -> Scores:
        """Score `values`, (span.stop - span.start, n_columns), which are NaN where unknown."""
        of_templates, sums = self._at_candidates(span, values)
        if span.labellings is None:  # each candidate onset is a choice
            return Scores(of_templates, sums)
        # In a contrast, a choice labels the events A or B. Its score is the mean over its A less
        # the mean over its B, scaled to the noise of one event.
        contrasts = span.labellings.T / np.linalg.norm(span.labellings[0])
        differences = sums @ contrasts
        differences -= differences.mean(axis=-1, keepdims=True)
        return Scores(of_templates @ contrasts, differences)

    @abstractmethod
    def _at_candidates(self, span: Span, values: Array) -> tuple[Array, Array]:
        """Give the parts of `Scores`, with each candidate onset as a choice."""

    @abstractmethod
    def response(self, span: Span, values: Array) -> tuple[Array, float]:
        """Measure the true choice on `values`, in their unit, and give its weight in an average.

        The response is (n_rows, n_columns). Each kind of scoring says what its rows are.
        """

    @abstractmethod
    def found(self, means: Array, templates: Array) -> Found:
        """Describe a mean response, (n_rows, n_columns), given each column's best template."""


def half_height(means: Array, peaks: Array) -> Array:
    """Give the rows (n_columns, 2) around each column's peak in which it has over half of that."""
    rows, heights = np.arange(len(means))[:, None], means[peaks, np.arange(len(peaks))]
    is_low = means * np.sign(heights) < np.abs(heights) / 2
    starts = np.where(is_low & (rows < peaks), rows + 1, 0).max(axis=0)
    stops = np.where(is_low & (rows > peaks), rows, len(means)).min(axis=0)
    return np.column_stack((starts, stops))


def running_views(values: Array, n_views: int) -> list[Array]:
    """Give running sums of the standardised values, with outliers tamed.

    The second view is their distance from the middle, which shows a response that is not in phase.
    """
    level = tamed(standardised(np.ascontiguousarray(values, np.float32)))
    views = [level] if n_views == 1 else [level, np.abs(level)]
    return [running_sums(standardised(view)) for view in views]


def summed_parts(views: Sequence[Array], runs: Sequence[Run], n_parts: int, onsets: Array) -> Array:
    """Add up each part's `runs` from each onset, as (n_columns, n_views, n_parts, n_onsets)."""
    sums = np.zeros((views[0].shape[1], len(views), n_parts, len(onsets)), np.float32)
    by_column = np.empty((*sums.shape[:2], len(views[0])), np.float32)
    for number, view in enumerate(views):
        by_column[:, number] = view.T
    part_sums(
        by_column.reshape(-1, len(views[0])),
        np.array(runs, np.int64),
        np.ascontiguousarray(onsets, np.int64),
        sums.reshape(-1, *sums.shape[2:]),
    )
    return sums


def unit_variance(scores: Array) -> Array:
    """Scale centred scores (n_columns, n_templates, n_onsets) in place, by their own spread."""
    variances = np.einsum("csk,csk->cs", scores, scores) / scores.shape[-1]
    scores /= np.sqrt(variances)[..., None] + np.float32(1e-6)
    return scores


def running(values: Array) -> Array:
    """Give each column's sum before each step and after the last, in double precision."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def at(values: Array, steps: Array) -> Array:
    """Give the rows of (n_steps, ...) at `steps`, which may have any shape."""
    return values.take(steps, axis=0, mode="clip")  # a run may end within a span's margin


def centred(values: Array) -> Array:
    """Take each column's mean off, and put 0 for what is unknown."""
    if np.isfinite(sums := values.sum(axis=0, dtype=np.float64)).all():
        return values - sums / len(values)
    known = np.isfinite(values)
    means = np.where(known, values, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, values - means, 0.0)
