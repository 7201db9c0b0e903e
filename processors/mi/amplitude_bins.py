"""Running counts of each component's amplitude bins."""

import numpy as np

from processors.mi.kernels import count_bins, zero_counts
from processors.streams import Array

MAX_WINDOW = 2**16 - 1  # samples; the most that a 16-bit difference can count
_QUANTILE_SAMPLES = 1500  # at most; it bounds the sort, and fewer give noisier edges


def equal_count_edges(values: Array, n_bins: int) -> Array:
    """Give (n_bins + 1, n_components) edges for `values` (n_samples, n_components) with NaNs."""
    ordered = np.sort(np.ascontiguousarray(values[:: 1 + len(values) // _QUANTILE_SAMPLES].T))
    counts = np.isfinite(ordered).sum(axis=1)
    ranks = np.arange(1, n_bins)[:, None] * counts // n_bins
    edges = np.full((n_bins + 1, values.shape[1]), np.inf, np.float32)
    edges[0] = -np.inf
    if len(values):
        edges[1:-1] = np.nan_to_num(ordered[np.arange(len(counts)), ranks])
    return edges


class BinHistory:
    """Counts, for each time, how often each component has been in each bin so far.

    The histogram of any stretch is then one subtraction, whatever its length.

    Attributes
    ----------
    version : int
        Rises with each `rebuild`, after which histograms made earlier no longer fit.
    """

    def __init__(self, capacity: int, n_components: int, n_bins: int) -> None:
        self.running = zero_counts(capacity + 1, n_bins, n_components)
        self.edges = equal_count_edges(np.empty((0, n_components)), n_bins)
        self.stop = self._first = self.version = 0

    @property
    def start(self) -> int:
        """The oldest sample that `counts` can begin at."""
        return max(self._first, self.stop + 1 - len(self.running))

    def append(self, values: Array) -> None:
        """Count further samples, (n_samples, n_components), in the present bins."""
        count_bins(np.ascontiguousarray(values, np.float32), self.edges, self.running, self.stop)
        self.stop += len(values)

    def rebuild(self, values: Array, start: int) -> None:
        """Begin again with `values`, the first of which is sample `start`, and new bins."""
        self.edges = equal_count_edges(values, self.running.shape[1])
        self.stop = self._first = start
        self.version += 1
        self.append(values)

    def counts(self, start: int, stop: int) -> Array:
        """Give the (n_bins, n_components) histogram of a stretch."""
        return self.running[stop % len(self.running)] - self.running[start % len(self.running)]
