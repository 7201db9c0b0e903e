"""Thresholds that hold over all links and bands at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from processors.errors import InputError
from processors.snapshot import Link
from processors.streams import Array


@dataclass(frozen=True, eq=False)
class Coupling:
    """One measure between every two components.

    Attributes
    ----------
    measure : "mi" or "pdc"
    bands : tuple of str
    values, thresholds : ndarray, shape (n_bands, n_components, n_components)
        Indexed [band, sink, source]; symmetric for "mi". The diagonal holds 0 and infinity.
    """

    measure: Literal["pdc", "mi"]
    bands: tuple[str, ...]
    values: Array
    thresholds: Array

    def links(self, ids: Sequence[int] | None = None) -> list[Link]:
        """List what is above its threshold, strongest first, naming components by `ids`."""
        names = range(self.values.shape[1]) if ids is None else ids
        found = [
            Link(
                source=int(names[source]),
                sink=int(names[sink]),
                measure=self.measure,
                band=self.bands[band],
                value=float(self.values[band, sink, source]),
                threshold=float(self.thresholds[band, sink, source]),
            )
            for band, sink, source in np.argwhere(self.values > self.thresholds)
            if self.measure == "pdc" or source < sink
        ]
        return sorted(found, key=lambda link: -link["value"])


def check_level(alpha: float, n_surrogates: int) -> None:
    """Raise InputError unless `alpha` is a probability that so many surrogates can reach."""
    if not 0 < alpha < 1:
        raise InputError(f"alpha is {alpha}. Give a value between 0 and 1.")
    if alpha * (n_surrogates + 1) < 1:
        raise InputError(
            f"{n_surrogates} surrogates can never reach alpha {alpha:g}. "
            f"Give {math.ceil(1 / alpha) - 1} or more."
        )


def family_thresholds(surrogates: Array, alpha: float) -> Array:
    """Return thresholds (...) that a fresh draw passes anywhere with probability `alpha`.

    `surrogates` is (n_surrogates, ...). This is the max-statistic test on standardised values,
    which controls the family-wise error rate.
    """
    count = len(surrogates)
    mean, spread = surrogates.mean(axis=0), surrogates.std(axis=0, ddof=1)
    largest = ((surrogates - mean) / np.where(spread > 0, spread, 1)).reshape(count, -1).max(axis=1)
    level = np.sort(largest)[-math.floor(alpha * (count + 1) + 1e-9)]
    # A surrogate is part of its own mean and spread, and the observed value is not. Restate the
    # level as it would be had that surrogate been left out, or the test would be too lenient.
    room = max((count - 1) ** 2 - count * level**2, 1e-12)
    return mean + spread * level * count * math.sqrt((count - 2) / ((count - 1) * room))
