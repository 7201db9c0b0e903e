"""Linear discriminant analysis of trials from several sessions. Classes count alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processors.streams import Array

_MI_FLOOR = 0.5  # of the mean MI is added to each component's: a faint one may still help


@dataclass(frozen=True)
class Training:
    """What a decoder is fitted to: trials, each class's in order of time, and components.

    Attributes
    ----------
    summaries : ndarray, shape (n_trials, ..., n_channels)
    labels, sessions : ndarray of int, shape (n_trials,)
        Each session has every class. The highest session is the present one.
    basis : ndarray, shape (n_components, n_channels)
    mi : ndarray, shape (n_components,)
    """

    summaries: Array
    labels: Array
    sessions: Array
    basis: Array
    mi: Array

    @cached_property
    def prior(self) -> Array:
        """How much each component is expected to tell."""
        mi = np.maximum(self.mi, 0.0)
        return (mi / (mi.mean() or 1.0) + _MI_FLOOR) ** 0.5

    @cached_property
    def contrasts(self) -> Array:
        """Weights (n, n_trials) for each class against the others; two classes need only one."""
        members = self.labels == np.arange(self.labels.max() + 1)[:, None]
        shares = np.zeros(members.shape)
        for own in (self.sessions == session for session in set(self.sessions)):
            shares[:, own] = members[:, own] / members[:, own].mean(axis=1, keepdims=True)
        contrasts = shares - shares.mean(axis=0)
        return contrasts[:1] if len(contrasts) == 2 else contrasts

    def level(self, values: Array, session: int, latest: int = 0) -> Array:
        """Give the mean of a session's class means, of their `latest` trials or of all."""
        own = (values[(self.sessions == session) & (self.labels == x)] for x in set(self.labels))
        return np.mean([each[-latest:].mean(axis=0) for each in own], axis=0)


def discriminant(
    features: Array,
    training: Training,
    *,
    latest: int = 0,
    structured: Callable[[Array], Array] = lambda covariance: covariance,
) -> tuple[Array, Array]:
    """Fit a shrinkage LDA to `features`, (n_trials, n_features), in its least-squares form.

    Give weights (n_classes, n_features) and biases (n_classes,), whose scores are about 1 for a
    trial's class and 0 for the others. Each session has its own level. The biases are for that of
    the `latest` trials of each class. `structured` may impose what is known of the covariance
    within classes.
    """
    labels, sessions = training.labels, training.sessions
    levels = {session: training.level(features, session) for session in set(sessions)}
    centred, n_classes = features - np.array([levels[s] for s in sessions]), labels.max() + 1
    means = np.array([centred[labels == label].mean(axis=0) for label in range(n_classes)])
    within = structured(ledoit_wolf(centred - means[labels]))
    weights = np.linalg.solve(within + means.T @ means / n_classes, means.T / n_classes).T
    return weights, 1 / n_classes - weights @ training.level(features, sessions.max(), latest)


def ledoit_wolf(residuals: Array) -> Array:
    """Give the covariance of (n_trials, n_features), shrunk by Ledoit and Wolf's rule.

    It is shrunk by at least 1%, towards a multiple of the identity.
    """
    count, size = residuals.shape
    covariance = residuals.T @ residuals / count
    target = np.trace(covariance) / size * np.eye(size)
    noise = (np.mean(np.square(residuals).sum(axis=1) ** 2) - np.square(covariance).sum()) / count
    share = np.clip(noise / (np.square(covariance - target).sum() or 1.0), 0.01, 1.0)
    return (1 - share) * covariance + share * target + 1e-9 * np.eye(size)
