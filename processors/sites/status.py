"""The one table of precedence that turns what is known of a site into its status."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processors.snapshot import Artifact, Reason, Status
from processors.streams import Array

# For each reason, the status that it gives a confirmed site and any other; None leaves that to
# the rows below. A site that no row speaks for responds if it is confirmed, and else is open.
PRECEDENCE: dict[Reason, tuple[Status | None, Status | None]] = {
    "bad": ("untested", "untested"),
    "stimulated": ("untested", "untested"),
    "eyes": ("doubtful", None),
    "scalp muscle": ("doubtful", None),
    "own lead": ("doubtful", "untested"),
    "not cortex": ("doubtful", None),
    "narrow": ("doubtful", None),
    "rhythm": ("doubtful", None),
    "other task": ("doubtful", None),
    "component": ("doubtful", None),
    "relaxing muscle": ("unexpected", None),
    "other response": ("unexpected", None),
    "hidden": (None, "untested"),
    "paired": (None, "untested"),
    "shared": (None, "untested"),
    "ruled out": (None, "silent"),
    "noisy": (None, "untested"),
}
# A site's own signal gives these. They keep it from being the place, confirmed or not.
_SUSPECT = (
    *("stimulated", "scalp muscle", "own lead", "not cortex"),
    *("narrow", "rhythm", "other task", "relaxing muscle"),
)
_ORDER = list(PRECEDENCE)


class Finding(NamedTuple):
    """What one detector says of the `channels` that it marks."""

    channels: Array
    reason: Reason
    label: Artifact | None = None


@dataclass(frozen=True)
class Statuses:
    """Every site's status. Arrays are by channel.

    Attributes
    ----------
    status, reason : ndarray of str
        The reason is "" where no row of the table speaks.
    artifacts : dict
        The label of each confirmed site that an artifact explains, even if it is bad now.
    suspect : ndarray of bool
        Channels whose own signal speaks against them, confirmed or not.
    """

    status: Array
    reason: Array
    artifacts: dict[int, Artifact]
    suspect: Array

    @property
    def responds(self) -> Array:
        return self.status == "responds"

    @property
    def is_out_of_turn(self) -> Array:
        """Mark the sites whose response keeps step with the events, and is not theirs."""
        return np.isin(self.reason, ("rhythm", "other task"))


def decide(confirmed: Array, findings: Iterable[Finding]) -> Statuses:
    """Give each site the status of the first row of `PRECEDENCE` that speaks for it."""
    status = np.where(confirmed, "responds", "open").astype("U10")
    reason, suspect = np.full(len(confirmed), "", "U16"), np.zeros(len(confirmed), bool)
    artifacts: dict[int, Artifact] = {}
    for found in sorted(findings, key=lambda each: -_ORDER.index(each.reason)):
        if not found.channels.any():
            continue
        for among, given in zip((confirmed, ~confirmed), PRECEDENCE[found.reason], strict=True):
            if given:
                status[found.channels & among], reason[found.channels & among] = given, found.reason
        if found.label:
            labelled = np.flatnonzero(found.channels & confirmed).tolist()
            artifacts |= dict.fromkeys(labelled, found.label)
        suspect |= found.channels & (found.reason in _SUSPECT)
    return Statuses(status, reason, artifacts, suspect)
