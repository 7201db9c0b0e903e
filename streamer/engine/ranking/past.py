"""Rewrites the components' past features after a refit."""

import numpy as np

from processors.signal.ring import Ring
from processors.streams import Array


def rewrite_past(past: Ring, values: Array, *, event_fitted: Array, replaced: Array) -> None:
    """Put `values` (n_steps, n_columns), as the new filters give them, over the newest steps.

    Columns that are `event_fitted` keep the values of their time's filters, which had not seen
    those events, or have none if their source is `replaced`. `values` are changed to match.
    """
    start = past.stop - len(values)
    if event_fitted.any():
        values[:, event_fitted] = past.get(start, past.stop)[:, event_fitted]
        values[:, replaced[event_fitted[replaced]]] = np.nan
    past.put(start, values)
