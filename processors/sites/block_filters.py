"""A spatial filter for every channel, held and applied as the blocks of a block-diagonal matrix."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from processors.array_helpers import as_slice
from processors.streams import Array
from processors.unmixing.average_reference import Reference

_TILE = 64  # channels; what a run of filters reads is rounded out to multiples of this


class FilterBlock:
    """One block of filters: `weights`, (n, n), has a row for each of the n rising `channels`."""

    def __init__(self, channels: Array, weights: Array) -> None:
        self.channels, self.weights, self._columns = channels, weights, as_slice(channels)

    @cached_property
    def _transposed(self) -> Array:
        return self.weights.T.astype(np.float32)

    def project(self, data: Array, out: Array) -> None:
        """Filter its own columns of `data` into those of `out`, both (n_samples, n_channels)."""
        if isinstance(own := self._columns, slice):
            np.matmul(data[:, own], self._transposed, out=out[:, own])
        else:
            out[:, own] = data[:, own] @ self._transposed


class BlockFilters:
    """Stands for a matrix (n_channels, n_channels). A channel in no block is re-referenced."""

    def __init__(self, reference: Reference, blocks: Sequence[FilterBlock]) -> None:
        self.reference, self.blocks = reference, blocks

    def __len__(self) -> int:
        return len(self.reference.good)

    def __getitem__(self, chosen: Array | list[int] | slice) -> Array:
        """Give these rows of the matrix, (n_chosen, n_channels)."""
        channels = np.arange(len(self))[chosen]
        rows = self.reference.apply((channels[:, None] == np.arange(len(self))).astype(np.float64))
        for block in self.blocks:
            places = np.searchsorted(block.channels, channels)
            own = np.flatnonzero(block.channels.take(places, mode="clip") == channels)
            rows[own] = 0.0
            rows[np.ix_(own, block.channels)] = block.weights[places[own]]
        return rows

    @cached_property
    def is_empty(self) -> Array:
        """Mark the rows that are all zeros, (n_channels,)."""
        is_empty = ~self.reference.good
        for block in self.blocks:
            is_empty[block.channels] = ~block.weights.any(axis=1)
        return is_empty

    def project(self, data: Array, out: Array) -> None:
        """Write every channel's filter of `data` to `out`. Both are (n_samples, n_channels)."""
        if sum(len(block.channels) for block in self.blocks) < len(self):
            self.reference.apply(data, out)
        for block in self.blocks:
            block.project(data, out)


Filters = Array | BlockFilters  # an array is (n_filters, n_channels)


@np.errstate(invalid="ignore")  # as in `Reference.apply`
def project(data: Array, filters: Filters, out: Array | None = None) -> Array:
    """Give `data @ filters.T`, (n_samples, n_filters), for (n_samples, n_channels) of float32."""
    out = np.empty((len(data), len(filters)), np.float32) if out is None else out
    if isinstance(filters, BlockFilters):
        filters.project(data, out)
    else:
        for own, read in _runs(filters):
            np.matmul(data[:, read], filters[own, read].T.astype(np.float32), out=out[:, own])
    return out


def _runs(filters: Array) -> list[tuple[slice, slice]]:
    """Give runs of filters, and the channels that each reads: rows of one block read it alone."""
    whole = [(slice(None), slice(None))]
    if filters.shape[1] <= _TILE or not len(filters):
        return whole
    is_read = filters != 0
    firsts = is_read.argmax(axis=1) // _TILE * _TILE
    stops = -((is_read[:, ::-1].argmax(axis=1) - filters.shape[1]) // _TILE) * _TILE
    edges = [0, *(np.flatnonzero(np.diff(firsts) | np.diff(stops)) + 1).tolist(), len(filters)]
    runs = [(slice(a, b), slice(firsts[a], stops[a])) for a, b in pairwise(edges)]
    is_less = sum(read.stop - read.start for _, read in runs) <= 2 * filters.shape[1]
    return runs if is_less else whole


def empty_rows(filters: Filters) -> Array:
    """Mark the filters that are all zeros, such as a bad channel's, (n_filters,)."""
    return (
        filters.is_empty if isinstance(filters, BlockFilters) else np.asarray(~filters.any(axis=1))
    )
