"""Groups of components with like topographies."""

import numpy as np

from processors.errors import InputError
from processors.streams import Array


def cluster_topographies(
    topographies: Array, priority: Array | None = None, max_distance: float = 0.35
) -> list[list[int]]:
    """Cluster by average linkage on 1 - |cosine|, since a component's sign means nothing.

    Parameters
    ----------
    topographies : ndarray, shape (n_components, n_channels)
    priority : ndarray, shape (n_components,), optional
        Such as the MI. A cluster's representative is its member of highest priority, or without
        one, the member most like the others.
    max_distance : float
        Clusters farther apart than this, on average, stay apart.

    Returns
    -------
    list of list of int
        Row numbers, each cluster's representative first. Clusters come in order of priority, or
        without one, in the order of their representatives.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    if topographies.ndim != 2 or not np.isfinite(topographies).all():
        raise InputError("The topographies must be (n_components, n_channels) and finite.")
    count = len(topographies)
    if priority is not None and len(priority) != count:
        raise InputError(
            f"{len(priority)} priorities came with {count} topographies. Give one each."
        )
    if count < 2:
        return [[0]] * count
    lengths = np.linalg.norm(topographies, axis=1, keepdims=True)
    units = topographies / np.where(lengths > 0, lengths, 1)
    likeness = np.minimum(np.abs(units @ units.T), 1)
    tree = linkage(1 - likeness[np.triu_indices(count, 1)], "average")
    labels = fcluster(tree, max_distance, "distance")
    merit = np.sum(likeness * (labels == labels[:, None]), axis=1) if priority is None else priority
    clusters: dict[int, list[int]] = {}
    for row in np.argsort(-np.round(merit, 12), kind="stable").tolist():
        clusters.setdefault(labels[row], []).append(row)
    return sorted(clusters.values()) if priority is None else list(clusters.values())
