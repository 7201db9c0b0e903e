"""Runs the engine and the fast path together, as a replay does, and keeps what comes out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.common import QUICK
from benchmarks.sizes import lasting, shrunk
from processors.closed_loop.phase_tracker import Tracker
from processors.closed_loop.trigger_rules import Triggers
from processors.snapshot import Action, Snapshot
from processors.streams import Array, Input, Marker
from streamer.config import load_settings
from streamer.engine.pipeline import Engine


@dataclass(frozen=True)
class Steered:
    """The first target's outputs, by sample.

    Attributes
    ----------
    data : ndarray, shape (n_samples, n_picks)
    filters : ndarray, shape (n_samples, n_picks)
        Of the component that was followed; 0 while there was none.
    analytic : ndarray of complex
        At the delay that is set.
    fired : dict
        By each further rule's name, the samples at which it fired.
    """

    data: Array
    stamps_s: Array
    filters: Array
    analytic: Array
    fired: dict[str, Array]
    snapshot: Snapshot


def steered(
    run: Input,
    preset: str,
    overrides: Mapping[str, Any],
    rules: Mapping[str, Mapping[str, float]],
    *,
    pinned: str | None = None,
    spoil: Callable[[Array, Array], tuple[Array, Array]] = lambda *given: given,
) -> Steered:
    """`pinned` names a channel to follow. `spoil` may change each chunk's samples and stamps."""

    def engine_with(more: Mapping[str, Any]) -> Engine:
        quick = QUICK | {"sites.enabled": False, "control.output": "envelope"}
        quick |= {"decomposition.method": "channels"} if pinned else {}
        quick |= lasting(20)
        settings = load_settings(preset, shrunk({**quick, **overrides, **more}))
        return Engine(run.streams, settings, run.event_counts)

    engine = engine_with({})
    loop_stage, setup, target = (
        engine.loop_stage,
        engine.tracker_setup(),
        next(iter(engine.settled)),
    )
    assert loop_stage and setup
    tracker, triggers, parts = Tracker(setup), {}, []
    for name, rule in rules.items():
        loop = engine_with({"control.triggers": {target: dict(rule)}}).plan.loop
        assert loop
        triggers[name] = Triggers(loop.rules, (), setup.sfreq)
    fired: dict[str, list[float]] = {name: [] for name in rules}
    for item in run.read(0.25):
        if isinstance(item, Marker):
            engine.mark(item.label, item.stamp_s)
            continue
        data, stamps_s = spoil(item.data, item.stamps_s)
        if not len(data):
            continue
        tracked = tracker.apply(data, stamps_s)
        for name, each in triggers.items():
            fired[name] += [marker.stamp_s for marker in each.apply(tracked, stamps_s, None)]
        tuning, picked = tracked.choice.tunings.get(target), data[:, setup.picks]
        analytic = tracked.analytic[:, 0, 0] if tuning else np.full(len(data), np.nan)
        filters = np.broadcast_to(tuning.filter if tuning else 0.0, picked.shape)
        parts.append((picked, stamps_s, filters, analytic))
        for snapshot in engine.push(data, stamps_s):
            own = [x["id"] for x in snapshot["components"] if x["peak_channel"] == pinned]
            if own and not snapshot["rankings"][target]["pinned"]:
                engine.act(Action(action="pin", target=target, id=own[0]))
            tracker.choose(loop_stage.choice())
        if engine.done:
            break
    data, stamps_s, filters, analytic = (np.concatenate(part) for part in zip(*parts, strict=True))
    samples = {name: np.searchsorted(stamps_s, each) for name, each in fired.items()}
    final = snapshot if engine.done else engine.end_run()[-1]
    return Steered(data, stamps_s, filters, analytic, samples, final)
