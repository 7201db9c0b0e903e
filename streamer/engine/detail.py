"""The part of a snapshot that is only drawn: sensors, averages and traces."""

import math

import numpy as np

from processors.snapshot import Average, Detail, Sensors, Trace, Traces
from processors.streams import Array, StreamInfo
from streamer.engine.analysis import Analysis
from streamer.engine.channels import pick
from streamer.engine.plan import Plan
from streamer.engine.sources import Sources
from streamer.engine.targets import ContinuousTarget, EventTarget
from streamer.engine.verdict import Verdict

LEADING = 6  # components drawn for each target
_TRACE_S, _TRACE_SFREQ = 12.0, 64.0
_AVERAGE_POINTS, _REFERENCE_POINTS = 100, 8


def sensors(plan: Plan) -> Sensors:
    info = StreamInfo("the decomposed channels", plan.sfreq, tuple(plan.channels))
    layout: list[list[float] | None] = [None] * len(plan.channels)
    for row, names in enumerate(plan.settings.input.layout):
        for column, name in enumerate(names):
            if name:
                layout[pick(info, [name], "input.layout")[0]] = [column, row]
    return Sensors(
        types=plan.types,
        units=[channel.unit for channel in plan.channels],
        scale=[1.0] * len(layout),
        positions_m=[c.position_m and [float(x) for x in c.position_m] for c in plan.channels],
        layout=layout,
    )


def leading(analysis: Analysis, verdict: Verdict) -> list[int]:
    """Give the places of the best components and of the selected one."""
    ids = analysis.ids
    order = np.argsort(-verdict.mi, kind="stable")
    best = order[ids[order] >= 0][:LEADING].tolist()
    return list(dict.fromkeys(best + np.flatnonzero(ids == verdict.selected).tolist()))


def detail(analysis: Analysis, sources: Sources, layout: Sensors) -> Detail:
    if whitening := analysis.decomposer.whitening:
        layout = Sensors(**{**layout, "scale": whitening.scale.tolist()})
    chosen = {name: leading(analysis, verdict) for name, verdict in analysis.verdicts.items()}
    places = sorted({place for group in chosen.values() for place in group})
    stop = analysis.features.stop
    start = max(0, stop - analysis.plan.window)
    features = _standardised(analysis.features.get(start, stop, places))
    averages = {}
    for name, verdict in analysis.verdicts.items():
        columns = features[:, [places.index(place) for place in chosen[name]]]
        averages[name] = _averages(analysis, verdict, analysis.ids[chosen[name]], columns, start)
    located = [sources.locator.places.get(id_) for id_ in analysis.ids[places].tolist()]
    return Detail(
        feature=analysis.plan.feature_name,
        sfreq=analysis.plan.sfreq,
        sensors=layout,
        averages=averages,
        traces=_traces(analysis, analysis.ids[places], features),
        head=sources.locator.head,
        source_maps=[p.source_map for p in located if p and p.source_map],
        network=sources.network,
    )


def _averages(
    analysis: Analysis, verdict: Verdict, ids: Array, features: Array, start: int
) -> list[Average]:
    plan, target = analysis.plan, verdict.target
    if verdict.n_events < 2:
        return []
    if isinstance(target, EventTarget):
        margin = target.length // 4
        lags = np.arange(-margin, target.length + margin, 1 + target.length // _AVERAGE_POINTS)
        steps = np.array(target.starts(*analysis.window))[:, None] + lags - start
        inside = (steps >= 0) & (steps < len(features))
        epochs = np.where(inside[..., None], features[np.where(inside, steps, 0)], np.nan)
        x = plan.settings.targets.window_s[0] + lags / plan.step_sfreq
    else:
        assert isinstance(target, ContinuousTarget)
        # One value for each block and level: samples within a block are not independent.
        steps = np.array([trial.onset for trial in verdict.trials])[:, None] + np.arange(
            target.reach
        )
        levels = _to_unit_range(target.values.take(steps))
        x = np.linspace(0, 1, _REFERENCE_POINTS)
        member = (np.abs(levels[:, None] - x[:, None]) <= 0.5 * x[1]).astype(np.float32)
        values = features[steps - start]
        counts = member @ np.isfinite(values)
        epochs = member @ np.nan_to_num(values) / np.where(counts > 0, counts, np.nan)
    mean, spread, count = _moments(epochs)
    sem = spread / np.sqrt(np.where(count > 1, count - 1, np.nan))
    return [
        Average(id=id_, x=x.round(4).tolist(), mean=_listed(mean[:, k]), sem=_listed(sem[:, k]))
        for k, id_ in enumerate(ids.tolist())
    ]


def _traces(analysis: Analysis, ids: Array, features: Array) -> Traces:
    plan, signal, stop = analysis.plan, analysis.signal, analysis.features.stop
    stride = math.ceil(plan.step_sfreq / _TRACE_SFREQ)
    count = min(len(features), plan.steps(_TRACE_S)) // stride
    recent = (
        features[len(features) - count * stride :].reshape(count, stride, len(ids)).mean(axis=1)
    )
    steps = np.arange(stop - count * stride, stop, stride)
    references, events = {}, {}
    for name, verdict in analysis.verdicts.items():
        target = verdict.target
        if isinstance(target, ContinuousTarget):
            values = target.values
            known = values.take(steps[(steps >= values.start) & (steps < values.stop)])
            references[name] = _listed(_standardised(known)) + [None] * (count - len(known))
        elif isinstance(target, EventTarget):
            times = target.recent_times(stop - count * stride)
            events[name] = [
                round(time_s, 3) for time_s in times if time_s < signal.time_s - 2 / plan.sfreq
            ]
    return Traces(
        sfreq=plan.step_sfreq / stride,
        components=[
            Trace(id=id_, values=_listed(recent[:, k])) for k, id_ in enumerate(ids.tolist())
        ],
        references=references,
        events=events,
    )


def _moments(values: Array) -> tuple[Array, Array, Array]:
    """Give the mean, spread and count of the finite values along the first axis; NaN for none."""
    known = np.isfinite(values)
    count = known.sum(axis=0)
    divisor = np.where(count > 0, count, np.nan)
    mean = np.where(known, values, 0).sum(axis=0) / divisor
    return mean, np.sqrt((np.where(known, values - mean, 0) ** 2).sum(axis=0) / divisor), count


def _standardised(values: Array) -> Array:
    mean, spread, _ = _moments(values[:: 1 + len(values) // 1000])
    return ((values - mean) / np.where(spread > 0, spread, 1.0)).astype(np.float32)


def _to_unit_range(values: Array) -> Array:
    low, high = np.nanquantile(values[:, :: 1 + values.size // 4000], (0.005, 0.995))
    return np.clip((values - low) / max(high - low, 1e-30), 0, 1)


def _listed(values: Array) -> list[float | None]:
    rounded = values.astype(np.float64).round(3).tolist()
    return (
        rounded if np.isfinite(values).all() else [v if math.isfinite(v) else None for v in rounded]
    )
