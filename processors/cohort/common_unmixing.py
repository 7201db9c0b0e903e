"""One unmixing for many recordings, so that a component means the same in each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.artifacts import Measures, judge, line_shares, measure_spatial, measure_temporal
from processors.coupling import cluster_topographies
from processors.signal.filters import MAINS_HZ
from processors.snapshot import Artifact
from processors.streams import Array, Channel
from processors.unmixing.average_reference import Reference, type_pools
from processors.unmixing.component_matching import peak_signs
from processors.unmixing.ica import STRETCH_S, fit_rotation
from processors.unmixing.whitening import whiten

MOST_NODES = 8  # more would leave the autoregressive model too few samples for each weight
_VARIANCE_SHARE = 0.99  # kept by PCA; more would add weak components for the ICA to fit


@dataclass(frozen=True, eq=False)
class CommonUnmixing:
    """One unmixing for all recordings, the strongest component first.

    Attributes
    ----------
    filters, topographies : ndarray, shape (n_components, n_channels)
    artifacts : dict
        The label of each component that has one.
    clusters : list of list of int
        Of the other components, each with its representative first.
    """

    filters: Array
    topographies: Array
    artifacts: dict[int, Artifact]
    clusters: list[list[int]]

    @property
    def nodes(self) -> list[int]:
        """The representatives of the strongest clusters, between which coupling is measured."""
        return [cluster[0] for cluster in self.clusters[:MOST_NODES]]


def fit_common_unmixing(
    data: Array,
    sfreq: float,
    channels: Sequence[Channel],
    *,
    average: bool = True,
    most: int = 40,
    label: bool = True,
) -> CommonUnmixing:
    """Fit a group ICA to recordings that are concatenated in time.

    `data` is (n_samples, n_channels): like shares of all recordings, on one scale. PCA keeps 99% of
    the variance, in `most` components at most. `average` takes the average reference first, and
    `label` looks for artifacts.
    """
    types = [channel.type for channel in channels]
    whitening = whiten(
        data, types, Reference(type_pools(types, average), np.ones(len(types), bool))
    )
    variances = np.sum((whitening.patterns / whitening.scale) ** 2, axis=1)
    rank = 1 + int(np.searchsorted(np.cumsum(variances), _VARIANCE_SHARE * variances.sum()))
    space = whitening.truncated(min(max(rank, 2), most))
    size, rank = round(STRETCH_S * sfreq), len(space.filters)
    white = (data[: len(data) // size * size] @ space.filters.T).astype(np.float32)
    rotation = fit_rotation(white.reshape(-1, size, rank))
    fields = rotation @ space.patterns / space.scale
    powers = np.sum(fields**2, axis=1)
    order = np.argsort(-powers)
    signs = peak_signs(fields[order])[:, None]
    filters = signs * rotation[order] @ space.filters
    topographies = signs * (fields / np.sqrt(powers)[:, None])[order]

    artifacts: dict[int, Artifact] = {}
    if label:
        scaled = ((space.reference / space.scale[:, None]) @ data.T).astype(np.float32)
        eog_ecg = dict.fromkeys(("eog", "ecg"), np.empty((0, len(data)), np.float32))
        measures = Measures(
            measure_temporal(scaled, sfreq, filters * space.scale, topographies, eog_ecg=eog_ecg),
            measure_spatial(topographies, channels),
            line_shares(filters @ data.T, sfreq, MAINS_HZ),
        )
        for kind, fits in reversed(judge(measures).items()):  # the surest label has the last word
            artifacts |= dict.fromkeys(np.flatnonzero(fits).tolist(), kind)
    brain = [index for index in range(rank) if index not in artifacts]
    clusters = cluster_topographies(topographies[brain], powers[order][brain])
    return CommonUnmixing(
        filters, topographies, artifacts, [[brain[k] for k in c] for c in clusters]
    )
