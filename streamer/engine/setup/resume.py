"""An earlier session's decomposition, as the start of this one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from processors.channels import counterparts
from processors.errors import InputError, choices
from processors.unmixing.identity import Components
from sinks.stored import read_summary
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan


def earlier_components(
    folder: Path, plan: Plan, target_names: Sequence[str], notices: Notices
) -> Components:
    """Read the components of the session in `folder`, matching channels by name."""
    summary = read_summary(folder)
    kind = plan.method.removesuffix("s")
    blind = [component for component in summary["components"] if component["kind"] == kind]
    if not blind:
        raise InputError(
            f"The session in {folder} holds no {kind!r} components. Start from one that ran for "
            "longer, and with the same decomposition.method."
        )
    found = counterparts(plan.channels, summary["channels"])
    here, there = list(found), list(found.values())
    missing = [name for index, name in enumerate(summary["channels"]) if index not in there]
    if len(there) < 0.75 * len(summary["channels"]):
        raise InputError(
            f"The session in {folder} used channels that are missing here: {choices(missing)}. "
            "Start from a session with the same channels, or name these with --montage."
        )
    if missing:
        notices.warn(f"The earlier decomposition is used without {choices(missing)}.")
    chosen = dict(enumerate(blind[: plan.n_blind]))
    for component in summary["components"] if plan.n_slots > plan.n_blind else ():
        if component["target"] in target_names:
            chosen[plan.n_blind + target_names.index(component["target"])] = component
    scale = np.array(summary["detail"]["sensors"]["scale"])[there]
    start = Components.empty(plan.n_slots, len(plan.channels))
    for slot, component in chosen.items():
        start.ids[slot] = component["id"]
        start.patterns[slot, here] = np.array(component["topography"])[there] * scale
        # A filter that lacks channels is left empty, and made anew from its topography.
        if not missing:
            start.filters[slot, here] = np.array(component["filter"])[there] / scale
    return start
