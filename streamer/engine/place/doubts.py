"""Labels the components that carry a muscle or a tugged lead, which the sites have found."""

import numpy as np

from processors.evidence.wealth import MAY_RESPOND
from processors.snapshot import Artifact
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.sites.watch import SiteWatch
from streamer.engine.unmixing.fit import Fit


def doubted_components(fit: Fit, ranker: Ranker, watch: SiteWatch) -> dict[int, Artifact]:
    """While an artifact follows a task, a component that does so too must rest on sound cortex.

    It rests on the contact with the largest weight in its filter.
    """
    found = {name: sites.verdicts for name, sites in watch.tallies.items()}
    if not any(verdicts.has_artifact for verdicts in found.values()):
        return {}
    peaks = np.abs(fit.filters * fit.scale).argmax(axis=1)
    is_sound = np.any([sites.counts for sites in watch.tallies.values()], axis=0)
    labels: dict[int, Artifact] = {}
    for name, verdicts in found.items():
        tally = ranker.tallies[name]
        responding = (tally.confirmed | (tally.log10_evidence >= MAY_RESPOND)) & (fit.ids >= 0)
        for slot in np.flatnonzero(responding & verdicts.has_artifact).tolist():
            peak, id_ = peaks[slot], int(fit.ids[slot])
            if verdicts.tugged[peak]:
                labels[id_] = "movement"
            elif not (is_sound[peak] or verdicts.cortex[peak]):
                labels[id_] = "muscle" if verdicts.has_muscle else "movement"
    return labels
