"""The median of many columns at once."""

import numpy as np

from processors.streams import Array


def column_medians(values: Array) -> Array:
    """Give `np.median(values, axis=0)` of (n_rows, n_columns), NaN included.

    NumPy sorts with vector instructions, several times as fast as it finds a median.
    """
    ordered, count = np.array(values.T, order="C"), len(values)
    ordered.sort(axis=1)
    middles = ordered[:, (count - 1) // 2 : count // 2 + 1].mean(axis=1)
    return np.where(np.isnan(ordered[:, -1]), np.nan, middles)
