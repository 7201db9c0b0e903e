"""Functionally constrained components (Balsi et al., 2005), in a white space.

The contrast is independence plus a reactivity that saturates: once a filter reacts enough, only
independence moves it further.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from processors.streams import Array

_ENOUGH = 0.97  # the share of the starting reactivity at which it saturates
_SOFTNESS = 0.01
_WEIGHT = 5.0
_GAUSSIAN_LOG_COSH = 0.374567


class Response(Protocol):
    """How the white components react to one target."""

    def start(self, basis: Array) -> Array:
        """Give the most reactive unit filter within the orthonormal rows of `basis`."""

    def reactivity(self, weights: Array) -> tuple[float, Array]:
        """Give the reactivity of a unit filter, and its gradient."""


@dataclass(frozen=True)
class EvokedResponse:
    """Averages (n_times, rank) within the event window and before it."""

    average: Array
    baseline: Array

    def start(self, basis: Array) -> Array:
        inside = self.average @ basis.T
        return np.linalg.eigh(inside.T @ inside)[1][:, -1] @ basis

    def reactivity(self, weights: Array) -> tuple[float, Array]:
        gradient = np.sign(self.average @ weights) @ self.average / len(self.average)
        if len(self.baseline):
            gradient -= np.sign(self.baseline @ weights) @ self.baseline / len(self.baseline)
        return float(gradient @ weights), gradient


@dataclass(frozen=True)
class PowerResponse:
    """Covariances (rank, rank) during the task and outside it. A fall counts as much as a rise."""

    task: Array
    background: Array

    def start(self, basis: Array) -> Array:
        from scipy.linalg import eigh

        ridge = 1e-3 * np.eye(len(basis))
        ratios, axes = eigh(
            basis @ self.task @ basis.T + ridge, basis @ self.background @ basis.T + ridge
        )
        best = axes[:, np.abs(np.log(ratios)).argmax()] @ basis
        return best / np.linalg.norm(best)

    def reactivity(self, weights: Array) -> tuple[float, Array]:
        task, background = self.task @ weights, self.background @ weights
        during, outside = task @ weights + 1e-12, background @ weights + 1e-12
        change = np.log(during / outside)
        return float(abs(change)), 2 * np.sign(change) * (task / during - background / outside)


def guided_filters(white: Array, basis: Array, responses: Sequence[Response]) -> Array:
    """Extract one unit filter for each response, as (n_responses, rank).

    The weakest goes first, and each is deflated from the rest: else a strong neighbour would take
    the weak one's source with it. A response for which no dimension is left gets zeros.

    Parameters
    ----------
    white : ndarray of float32, shape (n_samples, rank)
    basis : ndarray, shape (n, rank)
        Orthonormal rows that span the space to search, such as the components that are no artifact.
    """
    filters = np.zeros((len(responses), white.shape[1]))
    if not len(basis):
        return filters
    strengths = [response.reactivity(response.start(basis))[0] for response in responses]
    for index in np.argsort(strengths)[: len(basis)]:
        filters[index] = _extract(white, basis, responses[index])
        basis = np.linalg.svd((basis @ filters[index])[None])[2][1:] @ basis
    return filters


def _extract(white: Array, basis: Array, response: Response) -> Array:
    start = response.start(basis)
    enough = _ENOUGH * response.reactivity(start)[0]
    if enough <= 0 or len(basis) == 1:
        return start

    def loss(point: Array) -> tuple[float, Array]:
        length = np.linalg.norm(point)
        weights = point @ basis / length
        source = white @ weights.astype(np.float32)
        slope = np.tanh(source)
        log_cosh = np.mean(np.abs(source) - np.log(1 + np.abs(slope)), dtype=np.float64)
        excess = log_cosh - _GAUSSIAN_LOG_COSH
        reactivity, pull = response.reactivity(weights)
        shortfall = (1 - reactivity / enough) / _SOFTNESS
        # The logarithm makes the weight mean the same for a strongly and a barely non-Gaussian source.
        floor = excess**2 + 1e-5
        value = _WEIGHT * _SOFTNESS * np.logaddexp(0, shortfall) - 0.25 * np.log(floor)
        gradient = -_WEIGHT * expit(shortfall) * pull / enough
        gradient -= 0.5 * excess / floor * (slope @ white) / len(white)
        return float(value), basis @ (gradient - (gradient @ weights) * weights) / length

    best = minimize(loss, basis @ start, jac=True, method="L-BFGS-B", options={"maxiter": 12}).x
    return best @ basis / np.linalg.norm(best)
