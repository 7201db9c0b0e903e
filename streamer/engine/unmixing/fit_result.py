"""What the unmixing hands to the later stages."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

from processors.snapshot import Artifact, Kind
from processors.streams import Array


@dataclass(frozen=True)
class Fit:
    """The components of one refit. Arrays are by slot, then by channel.

    Attributes
    ----------
    ids : ndarray of int
        -1 in an empty slot.
    filters, patterns : ndarray
        As in `Components`.
    topographies : ndarray
        The patterns at unit length, with sensor types scaled apart.
    artifacts : mapping
        By id.
    doubted : set of int
        The ids among them that are labelled for the contacts they rest on, and not for themselves.
    reactivity : mapping
        For each guided slot, its reactivity to each target.
    good, scale, covariance : ndarray
        Of the channels, as in `Whitening`.
    """

    ids: Array
    kinds: Sequence[Kind]
    filters: Array
    patterns: Array
    topographies: Array
    artifacts: Mapping[int, Artifact]
    doubted: Set[int]
    reactivity: Mapping[int, Mapping[str, float]]
    good: Array
    scale: Array
    covariance: Array
