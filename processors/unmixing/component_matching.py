"""Keeps each component's slot, id and sign from one fit to the next."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from processors.streams import Array
from processors.unmixing.whitening import Whitening

# The least correlation between two fits of one source. A higher one would give new ids more often,
# and a lower one would let an id pass to another source.
SAME_SOURCE = 0.6


@dataclass(frozen=True)
class Components:
    """A fixed number of slots, each empty (id -1, zeros) or holding a component.

    Attributes
    ----------
    ids : ndarray of int, shape (n_slots,)
    filters : ndarray, shape (n_slots, n_channels)
        From recorded channels to sources of unit variance.
    patterns : ndarray, shape (n_slots, n_channels)
        The sources on the re-referenced channels, in the recorded units.
    """

    ids: Array
    filters: Array
    patterns: Array

    @classmethod
    def empty(cls, n_slots: int, n_channels: int) -> "Components":
        """Give slots that are all empty."""
        shape = (n_slots, n_channels)
        return cls(np.full(n_slots, -1), np.zeros(shape), np.zeros(shape))

    @property
    def present(self) -> Array:
        """Mark the slots that hold a component, (n_slots,)."""
        return self.ids >= 0

    def __getitem__(self, slots: slice | Array) -> "Components":
        return Components(self.ids[slots], self.filters[slots], self.patterns[slots])

    def joined(self, other: "Components") -> "Components":
        """Give these slots, followed by the `other`'s."""
        return Components(
            np.concatenate((self.ids, other.ids)),
            np.concatenate((self.filters, other.filters)),
            np.concatenate((self.patterns, other.patterns)),
        )

    def are_usable_with(self, whitening: Whitening) -> bool:
        """Tell whether each component has a filter, and one that uses good channels alone."""
        whole = self.filters[self.present].any(axis=1).all()
        return bool(whole and not self.filters[:, ~whitening.good].any())

    def within(self, whitening: Whitening) -> Array:
        """Express the components in a newer white space: (n_slots, rank), at most unit length."""
        if self.are_usable_with(whitening):
            return whitening.carry(self.filters)
        # A filter that has lost a channel no longer cancels its noise. The topography still holds.
        return unit_rows(self.patterns @ whitening.filters.T)


def match_components(
    old: Components, rotation: Array, whitening: Whitening, next_id: int
) -> Components:
    """Put the components `rotation` (n, rank) of a white space where their predecessors were.

    The match is a linear assignment by absolute correlation, in the white space, where even
    neighbouring sources differ. Components with no predecessor get ids from `next_id` on, and a
    positive peak.
    """
    new = Components.empty(*old.filters.shape)
    held = np.flatnonzero(old.present)
    similarity = old[held].within(whitening) @ rotation.T
    slots, signs = np.full(len(rotation), -1), np.ones(len(rotation))
    for row, column in zip(*linear_sum_assignment(-np.abs(similarity)), strict=True):
        if abs(similarity[row, column]) >= SAME_SOURCE:
            slots[column], signs[column] = held[row], np.sign(similarity[row, column])
            new.ids[held[row]] = old.ids[held[row]]
    patterns = rotation @ whitening.patterns
    born = np.flatnonzero(slots < 0)
    slots[born] = np.flatnonzero(~new.present)[: len(born)]
    new.ids[slots[born]] = next_id + np.arange(len(born))
    signs[born] = peak_signs(patterns[born] / whitening.scale)
    new.filters[slots] = signs[:, None] * rotation @ whitening.filters
    new.patterns[slots] = signs[:, None] * patterns
    return new


def unit_rows(rows: Array) -> Array:
    """Scale each row to length 1; rows of zeros stay."""
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def peak_signs(topographies: Array) -> Array:
    """Give the sign of each row's largest value."""
    peaks = topographies[np.arange(len(topographies)), np.abs(topographies).argmax(axis=1)]
    return np.where(peaks < 0, -1.0, 1.0)
