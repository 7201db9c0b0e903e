"""Localises topographies by their correlation with the lead field's columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processors.errors import InputError, choices
from processors.localisation.head_sphere import LEAST_CHANNELS, MEG_TYPES, require_enough
from processors.localisation.leadfield import LeadField
from processors.localisation.off_grid_dipole import Refined, refine
from processors.localisation.sensor_weighting import (
    balance,
    orthonormal,
    projector,
    to_si,
    whitener,
)
from processors.localisation.subspace_scan import scan
from processors.streams import Array, Channel

POOR_GOODNESS = 0.85  # of the variance; a residual of 15% is a usual limit for one dipole
_MINIMUM_NORM_SNR = 3.0  # in amplitude; MNE's default for averages


@dataclass(frozen=True)
class Dipole:
    """The one dipole that best explains a topography.

    Attributes
    ----------
    position_m : tuple of 3 float
        In the head frame.
    orientation : tuple of 3 float, or None
        A unit vector; None where the lead field fixes it.
    goodness : float
        The share of the topography's power that a dipole there explains, 0 to 1.
    at_edge : bool
        The fit pressed against the edge of the brain, as it does for eyes and muscles.
    """

    position_m: tuple[float, float, float]
    orientation: tuple[float, float, float] | None
    goodness: float
    at_edge: bool

    @property
    def poor(self) -> bool:
        """Whether the goodness of fit is too low for one dipole to stand for the source."""
        return self.goodness < POOR_GOODNESS


@dataclass(frozen=True)
class SubspaceDipole:
    """One of the dipoles that together explain a subspace. The other attributes are a `Dipole`'s.

    Attributes
    ----------
    correlation : float
        Of its field with the subspace, 0 to 1.
    moments_am : ndarray, shape (n_times,)
        Along its orientation.
    """

    position_m: tuple[float, float, float]
    orientation: tuple[float, float, float] | None
    correlation: float
    at_edge: bool
    moments_am: Array


class Localiser:
    """A lead field prepared for one set of channels. Build another when the bad channels change.

    Parameters
    ----------
    lead : LeadField
    channels : sequence of Channel
        The columns of the topographies, which are in these channels' units and against any common
        reference. Channels that `lead` lacks are passed over. Their `projections` are applied
        to it.
    bads : collection of str
        Channels to pass over.
    covariance : ndarray, shape (n_channels, n_channels), optional
        Of the signal from which the topographies were estimated. Their errors are coloured like
        that signal, so weighting by it makes positions more exact.
    """

    def __init__(
        self,
        lead: LeadField,
        channels: Sequence[Channel],
        bads: Collection[str] = (),
        covariance: Array | None = None,
    ) -> None:
        self.lead, self._n_channels = lead, len(channels)
        columns = {name: index for index, name in enumerate(lead.ch_names.tolist())}
        if not any(channel.name in columns for channel in channels):
            raise InputError(
                f"The lead field is for other channels ({choices(columns, most=6)}). "
                "Give a forward solution made for this recording."
            )
        self._picks = [
            i for i, c in enumerate(channels) if c.name in columns and c.name not in bads
        ]
        require_enough(len(self._picks))
        used = [channels[index] for index in self._picks]
        gain = lead.gain[..., [columns[channel.name] for channel in used]].astype(float)
        balanced = balance(gain, np.array([channel.type for channel in used]))
        projection = projector(used, balanced)
        if (rank := round(np.trace(projection))) < LEAST_CHANNELS:
            raise InputError(
                f"The projectors leave {rank} of {len(used)} dimensions, and localisation needs "
                f"{LEAST_CHANNELS}. Use more channels, or turn localisation off."
            )
        balanced = balanced @ projection
        self._to_balanced = to_si(used)[:, None] * balanced
        self._whitener = np.eye(len(used))
        if covariance is not None:
            if covariance.shape != (len(channels), len(channels)):
                raise InputError(
                    f"The covariance has shape {covariance.shape}. "
                    f"Give one over all {len(channels)} channels."
                )
            picked = covariance[np.ix_(self._picks, self._picks)]
            self._whitener = whitener(self._to_balanced.T @ picked @ self._to_balanced)
        self._gain = _times(gain, balanced @ self._whitener)
        # MEG is all but blind to a radial dipole, whose field would only fit the noise.
        self._rank = min(gain.shape[1], 2 if all(c.type in MEG_TYPES for c in used) else 3)
        self._bases = orthonormal(self._gain, self._rank).astype(np.float32)

    def correlation(self, topographies: Array) -> Array:
        """Return each topography's correlation with the best dipole at each grid point.

        This is equations 7 and 8 of Hild and Nagarajan. Their generalised eigenproblem has rank
        one, so its answer is the length of the unit topography's projection on the point's columns.

        Parameters
        ----------
        topographies : ndarray, shape (n_components, n_channels)

        Returns
        -------
        ndarray, shape (n_components, n_points)
            From 0 to 1. The maximum over components is the paper's joint map.
        """
        return _scan(self._bases, self._balanced(topographies) @ self._whitener)

    def minimum_norm(self, topographies: Array) -> Array:
        """Return minimum-norm maps (n_components, n_points), each with a peak of 1.

        They are standardised as in sLORETA, since plain ones peak at the surface whatever the
        depth. Unlike a dipole, they can show several sources in one topography.
        """
        root, bases = self._minimum_norm
        maps = _scan(bases, self._balanced(topographies) @ self._whitener @ root)
        return maps / np.maximum(maps.max(axis=1, keepdims=True), 1e-30)

    def dipoles(self, topographies: Array) -> list[Dipole]:
        """Fit one dipole to each of (n_components, n_channels), from the correlation's peak."""
        balanced = self._balanced(topographies)
        starts = _scan(self._bases, balanced @ self._whitener).argmax(axis=1)
        return [self._dipole(row, start) for row, start in zip(balanced, starts, strict=True)]

    def sources(self, subspace: Array, average: Array) -> list[SubspaceDipole]:
        """Fit as many dipoles as `subspace` has rows, and their courses in `average`.

        Both are (n, n_channels). The rows' lengths say how surely each is known.
        """
        rows, average = (
            each[:, self._picks] @ self._to_balanced @ self._whitener
            for each in (subspace, average)
        )
        found, basis = scan(self.lead, self._gain, self._bases, rows), np.linalg.qr(rows.T)[0]
        courses = np.linalg.lstsq(np.array([each.field for each in found]).T, average.T)[0]
        dipoles = []
        for each, course in zip(found, courses, strict=True):
            size_am = np.linalg.norm(moment := self._moment(each.place.gain, each.field))
            dipole = SubspaceDipole(
                position_m=_triple(each.place.position_m),
                orientation=_triple(moment / size_am) if len(moment) == 3 else None,
                correlation=min(float(np.linalg.norm(each.field @ basis)), 1.0),
                at_edge=each.place.at_edge,
                moments_am=size_am * course,
            )
            dipoles.append(dipole)
        return dipoles

    def _dipole(self, balanced: Array, start: int) -> Dipole:
        white = balanced @ self._whitener
        fit = Refined(self.lead.points_m[start], self._gain[start], at_edge=False)
        if self.lead.step_m > 0 and white.any():
            fit = refine(
                self.lead, self._gain, self._rank, lambda x: np.sum((x @ white) ** 2, axis=1), start
            )
        # Goodness is judged unweighted, on the topography as the user sees it.
        basis = orthonormal(fit.gain, self._rank)
        seen = orthonormal(basis @ self._colourer, self._rank)
        goodness = min(float(np.sum((seen @ balanced) ** 2)), 1.0)
        orientation = None
        if len(fit.gain) == 3 and white.any():
            moment = self._moment(fit.gain, white)
            orientation = _triple(moment / np.linalg.norm(moment))
        return Dipole(_triple(fit.position_m), orientation, goodness, fit.at_edge)

    def _moment(self, gain: Array, field: Array) -> Array:
        """Give the moment at a point with this `gain` that comes nearest to a whitened `field`."""
        axes, sizes, rows = np.linalg.svd(gain, full_matrices=False)
        kept = slice(self._rank)
        return axes[:, kept] @ (rows[kept] @ field / sizes[kept])

    @cached_property
    def _colourer(self) -> Array:
        return np.linalg.inv(self._whitener)

    @cached_property
    def _minimum_norm(self) -> tuple[Array, Array]:
        rows = self._gain.reshape(-1, len(self._picks))
        root = whitener(rows.T @ rows, _MINIMUM_NORM_SNR**-2)
        return root, orthonormal(_times(self._gain, root), self._rank).astype(np.float32)

    def _balanced(self, topographies: Array) -> Array:
        if topographies.ndim != 2 or topographies.shape[1] != self._n_channels:
            raise InputError(
                f"The topographies have shape {topographies.shape}. "
                f"Give (n_components, {self._n_channels})."
            )
        picked = topographies[:, self._picks]
        if not np.isfinite(picked).all():
            raise InputError("A topography is not finite. Mark the broken channels as bad.")
        balanced = picked @ self._to_balanced
        # What rounding leaves of a topography that is all reference must not be localised.
        sizes = np.linalg.norm(np.abs(picked) @ np.abs(self._to_balanced), axis=1)
        balanced[np.linalg.norm(balanced, axis=1) < 1e-9 * sizes] = 0
        return _unit_rows(balanced)


def _times(gain: Array, matrix: Array) -> Array:
    # One large product is several times faster than one for each point.
    return (gain.reshape(-1, len(matrix)) @ matrix).reshape(gain.shape)


def _scan(bases: Array, topographies: Array) -> Array:
    n_points, rank, n_channels = bases.shape
    products = _unit_rows(topographies).astype(np.float32) @ bases.reshape(-1, n_channels).T
    products *= products
    by_point = products.reshape(len(topographies), n_points, rank) @ np.ones(rank, np.float32)
    return np.sqrt(np.minimum(by_point, 1))


def _unit_rows(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)


def _triple(vector: Array) -> tuple[float, float, float]:
    x, y, z = vector.tolist()
    return x, y, z


def sharpen(values: Array, share: float = 0.02, level: float = 0.25) -> Array:
    """Scale maps (..., n_points) to 0-1 and raise each to a power (Hild and Nagarajan).

    The power is the least, from 1 up, that leaves at most `share` of the points above `level`.
    Peaks stay where they are. The width of a sharpened peak is set by `share`, so it says nothing
    about the size of the source or the certainty of its place. A flat map becomes all zero.
    """
    shifted = values - values.min(axis=-1, keepdims=True)
    top = shifted.max(axis=-1, keepdims=True)
    scaled = shifted / np.where(top > 0, top, 1)
    edge = np.quantile(scaled, 1 - share, axis=-1, keepdims=True, method="higher").astype(float)
    return scaled ** (np.log(level) / np.log(np.clip(edge, level, 1 - 1e-9)))
