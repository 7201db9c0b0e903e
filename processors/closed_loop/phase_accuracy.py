"""How well an estimate matches the two-sided truth, and which phases were hit."""

import numpy as np

from processors.streams import Array

N_BINS = 24  # of 15° each, for the histogram alone


class Angles:
    """Circular statistics. `counts` is a histogram whose first bin is centred on 0."""

    def __init__(self) -> None:
        self.counts, self._sum = np.zeros(N_BINS, int), 0j

    def add(self, radians: Array) -> None:
        """Count (n,) angles."""
        bins = np.round(radians * N_BINS / (2 * np.pi)).astype(int) % N_BINS
        self.counts += np.bincount(bins, minlength=N_BINS)
        self._sum += np.exp(1j * radians).sum()

    @property
    def mean_deg(self) -> float | None:
        """The circular mean, from -180 to 180; None without an angle."""
        return float(np.angle(self._sum, deg=True)) if self.counts.any() else None

    @property
    def sd_deg(self) -> float | None:
        """The circular standard deviation, √(-2 ln R)."""
        if (count := self.counts.sum()) < 2:
            return None
        return float(np.degrees(np.sqrt(2 * np.log(1 / np.clip(abs(self._sum) / count, 1e-9, 1)))))


class Match:
    """How well a session's estimates match the truth. `errors` are their phase less its."""

    def __init__(self) -> None:
        self.errors, self._moments = Angles(), np.zeros((3, 3))

    def add(self, estimate: Array, truth: Array) -> None:
        """Score analytic signals, (n_rows,). Rows where either is NaN are left out."""
        known = np.isfinite(estimate + truth)
        estimate, truth = estimate[known], truth[known]
        self.errors.add(np.angle(estimate * truth.conj()))
        values = np.array([np.ones(len(truth)), np.abs(estimate), np.abs(truth)])
        self._moments += values @ values.T

    @property
    def n_rows(self) -> int:
        """The rows that have been compared."""
        return int(self._moments[0, 0])

    @property
    def envelope_r(self) -> float | None:
        """Pearson's correlation of the two envelopes; None while it is undefined."""
        if self.n_rows < 2:
            return None
        sums = self._moments[0, 1:]
        covariance = self._moments[1:, 1:] - np.outer(sums, sums) / self.n_rows
        scale = np.sqrt(max(covariance[0, 0] * covariance[1, 1], 0.0))
        return float(covariance[0, 1] / scale) if scale else None
