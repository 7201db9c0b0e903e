"""Labels components as artifacts, or clears them, by what the sites have found."""

import numpy as np

from processors.snapshot import Artifact
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.sites.stage import SiteStage
from streamer.engine.unmixing.fit_result import Fit

_SHARED = 0.5  # of a site's wave; a reference lends the others far less


def doubted_components(fit: Fit, ranker: Ranker, site_stage: SiteStage) -> dict[int, Artifact]:
    """Give labels by id, for components that may respond.

    On an implant, such a component rests on the contact with the largest weight in its filter.
    While an artifact follows the task, that must be sound cortex. On the scalp, a component whose
    power rises is muscle if the site at its peak is. Anywhere, it is a rhythm if that site is.
    """
    labels: dict[int, Artifact] = {}
    for name, sites in site_stage.by_target.items():
        results, flags, statuses = ranker.by_target[name], sites.flags, sites.statuses
        if check := sites.breadth_check:  # only without a site can a component make the verdict
            asked = results.confirmed & (fit.ids >= 0) & (not sites.responds.any())
            narrow = check.narrow_components(fit.ids[asked], fit.filters[asked])
            labels |= dict.fromkeys(narrow.intersection(fit.ids.tolist()), "narrowband")
        is_muscle = statuses.reason == "scalp muscle"
        is_rhythm = statuses.reason == "rhythm"
        if not (flags.has_artifact or (is_muscle | is_rhythm).any()):
            continue
        is_sound = np.any([each.responds for each in site_stage.by_target.values()], axis=0)
        for slot in np.flatnonzero(results.may_respond & (fit.ids >= 0)).tolist():
            id_, contact = int(fit.ids[slot]), np.abs(fit.filters[slot] * fit.scale).argmax()
            peak = int(np.abs(fit.topographies[slot]).argmax())
            if is_rhythm[peak]:
                labels[id_] = "rhythm"
            elif not flags.has_artifact:
                if is_muscle[peak] and results.directions[slot] > 0:
                    labels[id_] = "muscle"
            elif flags.tugged[contact]:
                labels[id_] = "movement"
            elif not (is_sound[contact] or flags.cortex[contact]):
                labels[id_] = flags.label
    return labels


def cleared_components(
    fit: Fit, ranker: Ranker, site_stage: SiteStage, labels: dict[int, Artifact]
) -> set[int]:
    """Give the ids of those that are labelled a muscle or a bad channel, and carry an evoked wave.

    The ICA may isolate one sensor's noise along with its part of a response. But a wave in phase
    with the events, at the peak's site and at two more, is no muscle's and no single sensor's.
    """
    cleared: set[int] = set()
    is_suspect = np.isin(fit.ids, [id_ for id_, x in labels.items() if x in ("muscle", "channel")])
    for name, sites in site_stage.by_target.items():
        results = ranker.by_target[name]
        for slot in np.flatnonzero(is_suspect & results.may_respond).tolist():
            peak = int(np.abs(fit.topographies[slot]).argmax())
            if sites.confirmed[peak] and (feature := sites.leading[peak]).is_linear:
                effects = sites.found[feature].effects * sites.confirmed
                if not feature.is_slow_wave and (effects / effects[peak] > _SHARED).sum() >= 3:
                    cleared.add(int(fit.ids[slot]))
    return cleared
