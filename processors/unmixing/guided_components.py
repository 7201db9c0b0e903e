"""Functionally constrained components (Balsi et al., 2005), in a white space.

The contrast is independence plus a reactivity that saturates: once a filter reacts enough, only
independence moves it further. A filter, `weights`, is (rank,) and has unit length.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import circulant
from scipy.optimize import minimize
from scipy.special import expit

from processors.streams import Array
from processors.unmixing.component_matching import SAME_SOURCE, unit_rows
from processors.unmixing.ica import dependence

_ENOUGH = 0.97  # the share of the starting reactivity at which it saturates
_NEARLY_AS_GOOD = 0.75  # of that; the last fit's source is kept above it, so that ids stay
_SOFTNESS = 0.01  # the width of the penalty's knee (a softplus), as a share of the saturation
_WEIGHT = 5.0  # the penalty's slope below the knee; more holds reactivity against independence
_POWER_FLOOR = 0.3  # added to each stretch's power, so that silence by chance counts for little


class Response(Protocol):
    """How the white components react to one target."""

    def start(self, basis: Array) -> Array:
        """Give a highly reactive unit filter within the orthonormal rows of `basis`."""

    def reactivity(self, weights: Array) -> tuple[float, Array]:
        """Give the reactivity of a unit filter, and its gradient."""

    def pattern(self, weights: Array) -> Array:
        """Give the topography, in the white space, of the source that a unit filter extracts."""

    def chance(self, weights: Array) -> Array | None:
        """Give patterns (n, rank) found where there is no response; None if there are none."""


@dataclass(frozen=True)
class EvokedResponse:
    """Averages (n_times, rank) within the event window and before it.

    `flattened` is the baseline, the average and what follows, weighted so that its noise is equal
    at all frequencies.
    """

    average: Array
    baseline: Array
    flattened: Array

    def start(self, basis: Array) -> Array:
        """Give the average's first principal axis within `basis`."""
        inside = self.average @ basis.T
        return np.linalg.eigh(inside.T @ inside)[1][:, -1] @ basis

    def reactivity(self, weights: Array) -> tuple[float, Array]:
        """Give the mean absolute average less the baseline's, and its gradient."""
        gradient = np.sign(self.average @ weights) @ self.average / len(self.average)
        if len(self.baseline):
            gradient -= np.sign(self.baseline @ weights) @ self.baseline / len(self.baseline)
        return float(gradient @ weights), gradient

    def pattern(self, weights: Array) -> Array:
        # Deflation bends a filter away from its neighbour's source. The response that it picks
        # up still has the topography of its own.
        """Give the regression of the white components' average on the filter's."""
        course = self.flattened @ weights
        return course @ self.flattened / max(course @ course, 1e-300)

    def chance(self, weights: Array) -> Array | None:
        """Give that regression on the baseline, at each circular shift of the response."""
        if not (length := len(self.baseline)):
            return None
        course = self.flattened[length : 2 * length] @ weights
        return circulant(course) @ self.flattened[:length] / max(course @ course, 1e-300)


@dataclass(frozen=True)
class PowerResponse:
    """White stretches (n_stretches, n_samples, rank), and the symbol, from 0 up, of each.

    Reactivity is the correlation ratio of log power with the symbols. So a fall counts as much as
    a rise, and a burst that meets an event by chance counts for little.
    """

    stretches: Array
    symbols: Array

    def start(self, basis: Array) -> Array:
        """Give the axis whose power changes most like that of the most reactive row of `basis`."""
        sources, power = self._through(basis)
        levels, explained = self._levels(power)
        best = (explained.var(axis=0) / (levels.var(axis=0) + 1e-12)).argmax()
        evened = sources / np.sqrt(power + _POWER_FLOOR)[:, None]
        weighted = evened * explained[:, best, None, None].astype(np.float32)
        change = weighted.reshape(-1, len(basis)).T @ evened.reshape(-1, len(basis))
        # The leading eigenvector would mostly fit noise. The rows of `basis` are nearly
        # independent, so only those cross terms that stand out from the rest are kept.
        across = change - np.diag(np.diag(change))
        noise = 1.48 * np.median(np.abs(across))
        change -= np.clip(across, -2 * noise, 2 * noise)
        return np.linalg.eigh(change.astype(np.float64))[1][:, -1] @ basis

    def reactivity(self, weights: Array) -> tuple[float, Array]:
        """Give the correlation ratio, from 0 to 1, and its gradient."""
        sources, power = self._through(weights[None])
        levels, explained = self._levels(power)
        between, total = np.sum(explained**2) + 1e-12, np.sum(levels**2) + 1e-12
        ratio = float(np.sqrt(between / total))
        slopes = 2 * ratio * (explained / between - levels / total) / (power + _POWER_FLOOR)
        scores = (sources * slopes[:, None].astype(np.float32)).ravel() / sources.shape[1]
        return ratio, (scores @ self.stretches.reshape(len(scores), -1)).astype(np.float64)

    def pattern(self, weights: Array) -> Array:
        """Give the filter itself, which in a white space is its own topography."""
        return weights

    def chance(self, weights: Array) -> Array | None:
        """Give None, since power has no baseline to find patterns in."""
        return None

    def _through(self, filters: Array) -> tuple[Array, Array]:
        flat = self.stretches.reshape(-1, filters.shape[1]) @ filters.T.astype(np.float32)
        sources = flat.reshape(*self.stretches.shape[:2], -1)
        return sources, np.square(sources).mean(axis=1)

    def _levels(self, power: Array) -> tuple[Array, Array]:
        """Give each stretch's centred log power, and the mean of that over its symbol."""
        levels = np.log(power + _POWER_FLOOR, dtype=np.float64)
        levels -= levels.mean(axis=0)
        members = self.symbols == np.arange(self.symbols.max() + 1)[:, None]
        means = members @ levels / np.maximum(members.sum(axis=1), 1)[:, None]
        return levels, means[self.symbols]


def guided_filters(
    white: Array, basis: Array, responses: Sequence[Response], previous: Array
) -> Array:
    """Extract one unit filter for each response, as (n_responses, rank).

    The weakest goes first, and each is deflated from the rest: else a strong neighbour would take
    the weak one's source with it. A response for which no dimension is left gets zeros.

    Parameters
    ----------
    white : ndarray of float32, shape (n_stretches, n_samples, rank)
    basis : ndarray, shape (n, rank)
        Orthonormal rows that span the space to search, such as the components that are no artifact.
    previous : ndarray, shape (n_responses, rank)
        The last fit's filters, or zeros. Of two sources that react alike, the one it found is kept.
    """
    filters = np.zeros((len(responses), white.shape[-1]))
    if not len(basis):
        return filters
    strengths = [response.reactivity(response.start(basis))[0] for response in responses]
    for index in np.argsort(strengths)[: len(basis)]:
        filters[index] = _extract(white, basis, responses[index], previous[index])
        basis = _deflated(basis, filters[index])
    return filters


def selective_filters(filters: Array, basis: Array, responses: Sequence[Response]) -> Array:
    """Make each of `guided_filters` blind to the other responses' sources, as far as they differ.

    Deflation spares the first filter, which so answers a strong neighbour more than its own source.
    But of two responses from one source, a filter blind to one is blind to both. So it goes by
    degrees: not at all while two topographies differ as by chance, and fully at twice that.

    `filters` and the result are (n_responses, rank).
    """
    found = {
        index: (basis @ response.pattern(weights), chance @ basis.T)
        for index, (response, weights) in enumerate(zip(responses, filters, strict=True))
        if weights.any() and (chance := response.chance(weights)) is not None
    }
    if len(found) < 2:
        return filters
    patterns = np.array([pattern for pattern, _ in found.values()])
    noise = np.array([np.sum(chance**2) / len(chance) for _, chance in found.values()])
    noise /= np.maximum(np.sum(patterns**2, axis=1), 1e-300)
    fields, selective = unit_rows(patterns), filters.copy()
    overlap = fields @ fields.T
    degrees = np.clip((1 - overlap**2) / (noise[:, None] + noise + 1e-12) - 1, 1e-9, 1 - 1e-6)
    for index, degree in zip(found, degrees, strict=True):
        passed = fields @ basis @ filters[index]
        removed = np.linalg.solve(overlap + np.diag(1 / degree - 1), passed) @ fields @ basis
        selective[index] -= removed
    return unit_rows(selective)


def _deflated(basis: Array, taken: Array) -> Array:
    """Take a direction out of `basis`, by the reflection that changes its other rows least."""
    mirror = basis @ taken
    nearest = np.abs(mirror).argmax()
    mirror[nearest] += np.sign(mirror[nearest])
    return np.delete(basis - 2 * np.outer(mirror, mirror @ basis) / (mirror @ mirror), nearest, 0)


def _extract(white: Array, basis: Array, response: Response, previous: Array) -> Array:
    start = response.start(basis)
    enough = _ENOUGH * response.reactivity(start)[0]
    kept = basis @ previous @ basis
    if (length := np.linalg.norm(kept)) > SAME_SOURCE and abs(start @ kept) < SAME_SOURCE:
        held = response.reactivity(kept / length)[0]
        if held > _NEARLY_AS_GOOD * enough:
            start, enough = kept / length, held
    if enough <= 0 or len(basis) == 1:
        return start

    def loss(point: Array) -> tuple[float, Array]:
        length = np.linalg.norm(point)
        weights = point @ basis / length
        value, gradient = dependence(white, weights)
        reactivity, pull = response.reactivity(weights)
        shortfall = (1 - reactivity / enough) / _SOFTNESS
        value += _WEIGHT * _SOFTNESS * np.logaddexp(0, shortfall)
        gradient -= _WEIGHT * expit(shortfall) * pull / enough
        return float(value), basis @ (gradient - (gradient @ weights) * weights) / length

    best = minimize(loss, basis @ start, jac=True, method="L-BFGS-B", options={"maxiter": 8}).x
    return best @ basis / np.linalg.norm(best)
