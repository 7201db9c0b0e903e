"""Labels the components that carry a muscle or a tugged lead, which the sites have found."""

import numpy as np

from processors.snapshot import Artifact
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.sites.stage import SiteStage
from streamer.engine.unmixing.fit_result import Fit


def doubted_components(fit: Fit, ranker: Ranker, site_stage: SiteStage) -> dict[int, Artifact]:
    """Give labels by id, for components that may respond.

    On an implant, such a component rests on the contact with the largest weight in its filter.
    While an artifact follows the task, that must be sound cortex. On the scalp, a component whose
    power rises is muscle if the site at its peak is.
    """
    labels: dict[int, Artifact] = {}
    for name, sites in site_stage.by_target.items():
        results, flags, statuses = ranker.by_target[name], sites.flags, sites.statuses
        is_muscle = statuses.reason == "scalp muscle"
        if not (flags.has_artifact or is_muscle.any()):
            continue
        is_sound = np.any([each.responds for each in site_stage.by_target.values()], axis=0)
        for slot in np.flatnonzero(results.may_respond & (fit.ids >= 0)).tolist():
            id_, contact = int(fit.ids[slot]), np.abs(fit.filters[slot] * fit.scale).argmax()
            peak = int(np.abs(fit.topographies[slot]).argmax())
            if not flags.has_artifact:
                if is_muscle[peak] and results.directions[slot] > 0:
                    labels[id_] = "muscle"
            elif flags.tugged[contact]:
                labels[id_] = "movement"
            elif not (is_sound[contact] or flags.cortex[contact]):
                labels[id_] = flags.label
    return labels
