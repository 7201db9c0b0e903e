"""Finds the muscle in the rise of a covariance, by factor analysis and a vote over assessments.

The rise from rest to task is taken apart as D + A Aᵀ. D is diagonal: the cortex under each contact.
The columns of A are the fields of sources that many contacts share at zero lag. Such a source is
muscle if it follows the task and has two of three marks: a flat spectrum, a wide field that fades
and whose contacts have no rise of their own, and a peak at the electrode's edge.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from processors.ecog_artifacts.trial_covariances import Trials
from processors.streams import Array

_ITERATIONS = 6  # the sources may double with each, so up to 32 are found
_OVER_NOISE = 1.2  # times the largest eigenvalue that sampling noise gives
_RIDGE = 1e-3  # keeps D solvable where a shared source explains nearly all of a contact
_LOCKED_T = 4.0  # over trials; strict, since the sources were fitted to those same trials
_LEAST_RISE = np.log(1.4)  # a source's own power, in the task over at rest; 1.5 dB
# Exponents x of a spectrum 1 / f^x. Cortex has 2 to 4 in this band, and muscle about 0 to 1.
_FLAT, _STEEP = 1.2, 2.8
_ALIKE = 0.6  # sources of one muscle differ by no more than this
_HARMLESS = 0.12  # of a site's power at rest; 0.5 dB
_FOCAL, _WIDE = 2.5, 6.0  # effective numbers of contacts
_OF_PEAK = 0.3  # of a field, within which a contact lies over its source
_MOST_COVERED = 1 / 3  # of the contacts; a wider field has the background mixed into it
_SKIRT = 1.25  # times the contacts at half the height; a field that fades covers about twice
_HELD = 0.7  # of a field's energy
_OWN_SHARE = 0.15  # of a shared source's power. Neighbouring cortex always has some of its own
_FOR_MUSCLE = 2  # votes a trial; a contact shown falsely as cortex is worse than a doubt
_MOST_AGAINST = 3  # so two assessments in a row that find muscle always carry


@dataclass(frozen=True)
class Muscle:
    """The muscle that follows a task.

    Attributes
    ----------
    fields : ndarray, shape (n_channels, n_sources)
        Their squares are densities in the mapped band.
    exponent : float
        The x of its spectrum, 1 / f^x.
    spared : ndarray of bool, shape (n_channels,)
        The contacts over the other shared sources that follow the task, which are cortex.
    """

    fields: Array
    exponent: float
    spared: Array

    @property
    def covariance(self) -> Array:
        """What it adds in the mapped band, (n_channels, n_channels)."""
        return self.fields @ self.fields.T

    def passes(self, filters: Array, trials: Trials) -> bool:
        """Tell whether enough gets through `filters`, (n, n_channels), to confirm a site."""
        at_rest = trials.powers(filters, n_bands=1)[1, :, 0].mean(axis=0)
        return bool((np.square(filters @ self.fields).sum(axis=1) > _HARMLESS * at_rest).any())

    def holds(self, fields: Array) -> bool:
        """Tell whether `fields`, (n_channels, n), lie mostly in the span of its own.

        The level that all contacts share is left out.
        """
        own, others = (each - np.median(each, axis=0) for each in (self.fields, fields))
        return bool(np.square(linalg.orth(own).T @ others).sum() > _HELD * np.square(others).sum())

    def at(self, chosen: Array) -> "Muscle":
        """Give it on the `chosen` channels alone."""
        return Muscle(self.fields[chosen], self.exponent, self.spared[chosen])

    def among(self, known: Array) -> "Muscle":
        """Undo `at`, with no field at the channels that are not `known`."""
        fields, spared = np.zeros((len(known), self.fields.shape[1])), known.copy()
        fields[known], spared[known] = self.fields, self.spared
        return Muscle(fields, self.exponent, spared)


class Shared(NamedTuple):
    """The shared sources that follow a task.

    `cortex`, (n_channels, n_sources), has the fields of all but the muscle's.
    """

    muscle: Muscle | None
    cortex: Array


def find_shared(trials: Trials, at_edge: Array) -> Shared | None:
    """Fit the factor model, and sort its sources into muscle and cortex.

    `at_edge`, (n_channels,), marks the contacts at the electrode's edge. None means that no shared
    source was found to follow the task.
    """
    rise, pooled = trials.rise, trials.pooled.sum(axis=0)
    pooled += np.diag(1e-9 * np.diag(pooled))  # a recording against its own mean is singular
    precision = np.linalg.inv(pooled)
    noise = np.sqrt(2 * len(pooled)) * trials.relative_error(trials.bands.widths_hz.sum())
    filters = _shared_sources(rise.sum(axis=0), pooled, precision, _OVER_NOISE * noise)
    if not len(filters):
        return None
    own = np.array([own_rises(each, precision, pooled @ filters.T) for each in rise])
    if not len(filters := _locked(trials, filters, pooled)):
        return None
    # Sources with different spectra are parted by diagonalising both bands' shares at once.
    lower, upper = (
        filters @ (each - np.diag(d)) @ filters.T for each, d in zip(rise, own, strict=True)
    )
    whole = lower + upper
    if np.linalg.eigvalsh(whole).min() <= 0:
        return None
    upper_shares, turn = linalg.eigh(upper, whole)
    upper_shares = upper_shares.clip(0, 0.9)
    exponents = trials.bands.exponent(1 - upper_shares, upper_shares)
    fields = pooled @ filters.T @ whole @ turn * np.sqrt(1 - upper_shares)
    is_muscle = np.array(
        [_is_muscle(*each, own[0], at_edge) for each in zip(fields.T, exponents, strict=True)]
    )
    # A burst that keeps no time with the task passes the first test mixed with cortex that does.
    is_locked = _is_locked(trials, turn.T @ filters)
    if not (is_muscle := is_muscle & is_locked).any():
        return Shared(None, fields[:, is_locked])
    exponent = float(np.median(exponents[is_muscle]))
    is_muscle |= exponents < exponent + _ALIKE
    spared = np.asarray(_over(fields[:, ~is_muscle], _OF_PEAK).any(axis=1))
    return Shared(Muscle(fields[:, is_muscle], exponent, spared), fields[:, ~is_muscle & is_locked])


def _over(fields: Array, share: float) -> Array:
    """Mark, in `fields` (n_channels, n_sources), the contacts above a `share` of each peak."""
    heights = np.abs(fields - np.median(fields, axis=0))
    return heights > share * heights.max(axis=0)


def own_rises(rise: Array, precision: Array, fields: Array) -> Array:
    """Estimate D's diagonal by weighted least squares, whatever the shared sources add to `rise`.

    `rise` and `precision`, the inverse of the pooled covariance, are (n_channels, n_channels). The
    sources' `fields` are (n_channels, n_sources).
    """
    weighted = precision @ fields
    blind = precision - weighted @ np.linalg.solve(fields.T @ weighted, weighted.T)
    scale = np.diag(precision)
    normal = blind**2 / scale / scale[:, None] + _RIDGE * np.eye(len(scale))
    seen = np.einsum("ij,ij->i", blind @ rise, blind) / scale
    return np.maximum(np.linalg.solve(normal, seen) / scale, 0.0)


def _shared_sources(rise: Array, pooled: Array, precision: Array, least: float) -> Array:
    """Give filters (n, n_channels), white on `pooled`, for what D leaves of the rise.

    The number of sources may only double with each round. So a contact's own rise goes to D first,
    and is not taken for a source whose field is that one contact.
    """
    white = linalg.solve_triangular(np.linalg.cholesky(pooled), np.eye(len(pooled)), lower=True)
    filters = white[:0]
    for _ in range(_ITERATIONS):
        own = own_rises(rise, precision, pooled @ filters.T)
        most, size = min(max(2 * len(filters), 1), len(pooled) // 3), len(pooled)
        left = white @ (rise - np.diag(own)) @ white.T
        sizes, vectors = linalg.eigh(left, subset_by_index=(size - most, size - 1))
        if not (count := (sizes > least).sum()):
            return white[:0]
        filters = vectors[:, -count:].T @ white
    return filters


def _locked(trials: Trials, filters: Array, pooled: Array) -> Array:
    """Keep the mixtures of `filters` that rise in trial after trial, and not in a few loud ones."""
    rises = filters @ (trials.task - trials.rest).sum(axis=1) @ filters.T
    mean = rises.mean(axis=0)
    sizes, vectors = np.linalg.eigh(((rises - mean) @ (rises - mean)).mean(axis=0))
    scatter = vectors * np.sqrt(np.maximum(sizes, 1e-12)) @ vectors.T
    mixtures = linalg.eigh(mean, scatter)[1].T
    is_locked = _is_locked(trials, mixtures @ filters)
    # The locked sources' fields are the matching columns of the mixtures' inverse.
    return np.linalg.qr(np.linalg.inv(mixtures)[:, is_locked])[0].T @ filters


def _is_locked(trials: Trials, filters: Array) -> Array:
    task, rest = trials.powers(filters).sum(axis=2)
    log_ratios = np.log(task / rest)
    is_steady = trials.t_values(log_ratios, trials.bands.widths_hz.sum()) > _LOCKED_T
    return is_steady & (log_ratios.mean(axis=0) > _LEAST_RISE)


def _is_muscle(field: Array, exponent: float, own: Array, at_edge: Array) -> bool:
    # The level that all contacts share is lost in the reference's noise, unless that is the source.
    power = np.square(field - np.median(field))
    spread = power.sum() ** 2 / np.square(power).sum()
    strongest = np.argsort(-power)[: round(spread)]
    is_all_shared = spread >= _WIDE and np.median(own[strongest] / power[strongest]) < _OWN_SHARE
    marks = [exponent < _FLAT, is_all_shared and not _has_border(field), at_edge[strongest[0]]]
    return bool(spread >= _FOCAL and exponent < _STEEP and np.sum(marks) >= 2)


def _has_border(field: Array) -> bool:
    """Tell whether a field ends at once. One that comes from beyond the skull can only fade."""
    inner, outer = (_over(field[:, None], _OF_PEAK / x).mean() for x in (2, 4))
    return bool(outer <= min(_SKIRT * inner, _MOST_COVERED))


class MuscleVote:
    """An assessment counts by its trials. One that misses a source says nothing of it.

    A burst in the background can mix with a patch of cortex once, and make it seem wide.

    Attributes
    ----------
    muscle : Muscle or None
        By contact of the group.
    spared : ndarray of bool
        The contacts over the cortical sources that were last found to be shared.
    explained : ndarray of bool
        Those over any cortical source that was found since the muscle last was.
    """

    def __init__(self, n_contacts: int) -> None:
        self.muscle: Muscle | None = None
        self._cortex, self._balance = np.zeros((n_contacts, 0)), 0
        self.explained = np.zeros(n_contacts, bool)

    @property
    def spared(self) -> Array:
        if self.muscle:
            return self.muscle.spared
        # One contact that is left to predict the others would cancel all that they share.
        over = _over(self._cortex, _OF_PEAK / 2)
        return np.asarray(over[:, over.mean(axis=0) <= _MOST_COVERED].any(axis=1))

    def found_muscle(self, muscle: Muscle, n_trials: int) -> None:
        """Count a finding of muscle. Earlier votes for cortex count only if in its fields."""
        if not (self.muscle or muscle.holds(self._cortex)):
            self._balance = 0
        self.explained[:] = False
        self._balance += _FOR_MUSCLE * n_trials
        self.muscle = muscle if self._balance > 0 else None

    def found_cortex(self, fields: Array, n_trials: int) -> None:
        """Count a finding of shared sources without muscle, with `fields` (n_contacts, n)."""
        self.explained |= _over(fields, _OF_PEAK).any(axis=1)
        if fields.size and (self.muscle is None or self.muscle.holds(fields)):
            self._cortex = fields
            self._balance = max(self._balance - n_trials, -_MOST_AGAINST * n_trials)
            self.muscle = self.muscle if self._balance > 0 else None

    def forget_muscle(self) -> None:
        """Drop the muscle and the votes for it. Votes for cortex stay."""
        self.muscle, self._balance = None, min(self._balance, 0)
