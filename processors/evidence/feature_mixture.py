"""One e-process from those of several features of the same columns."""

from collections.abc import Sequence

import numpy as np

from processors.evidence.candidate_onsets import Span
from processors.evidence.e_process import Evidence
from processors.streams import Array


class Mixture:
    """A weighted mean of e-processes, which is one too. The methods are those of `Evidence`.

    `shares` are the prior probabilities of the `parts`.
    """

    def __init__(self, parts: Sequence[Evidence], shares: Sequence[float]) -> None:
        self.parts, self._shares = parts, shares

    @property
    def part_log10(self) -> Array:
        """Each part's e-process times its prior, (n_parts, n_columns)."""
        return np.array([part.log10 for part in self.parts]) + np.c_[np.log10(self._shares)]

    @property
    def log10(self) -> Array:
        """The mixture's evidence, (n_columns,)."""
        return log10_sum(self.part_log10)

    def bet(self, span: Span, values: Sequence[Array]) -> None:
        """Add a trial.

        `values` has a feature for each part, (span.stop - span.start, n_columns).
        """
        for part, own in zip(self.parts, values, strict=True):
            part.bet(span, own)

    def forget(self, columns: Array) -> None:
        for part in self.parts:
            part.forget(columns)

    def release(self, share: float) -> Array:
        """Release evidence in every part. They reserve alike, so one amount stands for all."""
        return np.mean([part.release(share) for part in self.parts], axis=0)

    def of(self, columns: Array) -> "Mixture":
        return Mixture([part.of(columns) for part in self.parts], self._shares)

    def credit(self, columns: Array, other: "Mixture", amounts: Array) -> None:
        for part, source in zip(self.parts, other.parts, strict=True):
            part.credit(columns, source, amounts)

    def directions(self, enough_log10: float) -> Array:
        """Give those of the part with most evidence."""
        each = np.array([part.directions(enough_log10) for part in self.parts])
        return each[self.part_log10.argmax(axis=0), np.arange(each.shape[1])]


def log10_sum(log10: Sequence[Array] | Array) -> Array:
    """Give the logarithm of the sum over the first axis."""
    return np.logaddexp.reduce(np.log(10) * np.array(log10)) / np.log(10)
