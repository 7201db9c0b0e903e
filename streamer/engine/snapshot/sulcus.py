"""One target's averages and reversal as plain data."""

from collections.abc import Iterator, Sequence

import numpy as np

from processors.channels.electrodes import Patch
from processors.snapshot import Evoked, Reversal
from processors.ssep.epochs import TIMES_S
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.sulcus_search import Sulcus

_SHOWN = (TIMES_S >= -0.005) & (TIMES_S <= 0.06)


def reversal(plan: Plan, sulcus: Sulcus | None) -> Reversal | None:
    if sulcus is None or not sulcus.pairs or sulcus.latency_s is None:
        return None
    between = [[plan.channels[index].name for index in pair] for pair in sulcus.pairs]
    behind = [plan.channels[index].name for index in sulcus.postcentral]
    return Reversal(between=between, latency_s=sulcus.latency_s, postcentral=behind or None)


def evoked(
    plan: Plan, sulcus: Sulcus, patches: Sequence[Patch], bad: Array, bridged: bool
) -> Evoked:
    names, mean = [channel.name for channel in plan.channels], sulcus.mean
    strips = [row for patch in patches for row in _rows(patch)]
    means = {}
    if mean is not None:
        # A waveform may be in volts or in microvolts.
        digits = 4 - int(np.log10(np.median(np.abs(mean).max(axis=0)) + 1e-30))
        shown = mean[_SHOWN].astype(np.float64).round(digits).T.tolist()
        means = {names[at]: shown[at] for row in strips for at in row if not bad[at]}
    return Evoked(
        n_events=sulcus.n_events,
        start_s=float(TIMES_S[_SHOWN][0]),
        sfreq=float(round(1 / (TIMES_S[1] - TIMES_S[0]))),
        bridged_s=list(plan.bridge_s) * bridged,
        strips=[[names[at] for at in row] for row in strips],
        means=means,
        latency_s=sulcus.latency_s,
        negative=[names[at] for at in sulcus.negative],
        positive=[names[at] for at in sulcus.positive],
        near=[names[at] for at in sulcus.near],
        inverted=plan.inverted,
        absent=sulcus.absent,
        doubt=sulcus.doubt,
    )


def _rows(patch: Patch) -> Iterator[list[int]]:
    """Follow the contacts' order, and begin a row wherever the next is no neighbour."""
    joined = {(a, b) for a, b in patch.pairs.tolist()}
    ends = [at for at in range(1, len(patch.picks)) if (at - 1, at) not in joined]
    return (row.tolist() for row in np.split(patch.picks, ends))
