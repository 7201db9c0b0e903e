"""The part of a snapshot that is only drawn: sensors, averages, traces and event-related means."""

import math

import numpy as np

from processors.event_related.packed_averages import pack
from processors.snapshot import Average, Detail, EventRelated, Evoked, Sensors, Trace, Traces
from processors.streams import Array
from streamer.engine.event_related_averages import Averages
from streamer.engine.fast_path_setup import control_choice
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.ranking.target_results import ComponentResults
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sources.source_analysis import SourceAnalysis
from streamer.engine.targets.continuous import ContinuousTarget
from streamer.engine.targets.contrast import ContrastTarget
from streamer.engine.targets.events import EventTarget
from streamer.engine.unmixing.fit_result import Fit

LEADING = 6  # components drawn for each target
_TRACE_S, _TRACE_SFREQ = 12.0, 64.0
_AVERAGE_POINTS, _REFERENCE_POINTS = 100, 8


def detail(
    plan: Plan,
    sensors: Sensors,
    signal: Signal,
    *,
    fit: Fit | None,
    ranker: Ranker,
    source_analysis: SourceAnalysis,
    evoked: dict[str, Evoked],
    related: dict[str, EventRelated],
    with_curves: bool,
) -> Detail:
    """Give what is drawn of the present components. A held ranking gets no averages here."""
    if fit:
        sensors = Sensors(**{**sensors, "scale": fit.scale.tolist()})
    ids = fit.ids if fit else np.empty(0, int)
    chosen = {name: _leading(ids, results) for name, results in ranker.by_target.items()}
    slots = sorted({slot for group in chosen.values() for slot in group})
    averages = {}
    traces = Traces(sfreq=plan.step_sfreq, components=[], references={}, events={})
    if with_curves:
        features = _standardised(ranker.recent_features(slots))
        traces = _traces(plan, signal, ranker, ids[slots], features)
        for name in (name for name, results in ranker.by_target.items() if not results.held):
            columns = features[:, [slots.index(slot) for slot in chosen[name]]]
            averages[name] = leading_averages(plan, ranker, name, ids, columns)
    choice = control_choice(plan, signal, ranker)
    scales = zip(choice.targets, choice.mean.tolist(), choice.spread.tolist(), strict=True)
    return Detail(
        feature=plan.feature_name,
        expected=plan.expected_name,
        sfreq=plan.sfreq,
        sensors=sensors,
        averages=averages,
        evoked=evoked,
        related=related,
        control={name: [mean, spread] for name, mean, spread in scales if spread > 0},
        traces=traces,
        head=source_analysis.head,
        source_maps=[
            found for id_ in ids[slots].tolist() if (found := source_analysis.source_map(id_))
        ],
        network=source_analysis.network,
    )


def _leading(ids: Array, results: ComponentResults) -> list[int]:
    """Give the slots of the best components and of the selected one, while `ids` has them."""
    if not len(ids):
        return []
    mi, then = results.mi, ids
    if held := results.held:
        mi, then = held.mi, held.ids
    order = np.argsort(-mi, kind="stable")
    order = order[then[order] >= 0][:LEADING]
    best = order[then[order] == ids[order]]
    return list(dict.fromkeys(best.tolist() + np.flatnonzero(ids == results.selected).tolist()))


def leading_averages(
    plan: Plan, ranker: Ranker, name: str, ids: Array, features: Array | None = None
) -> list[Average]:
    """Average a target's leading components over the window. `features` are theirs, if at hand."""
    results = ranker.by_target[name]
    slots, target = _leading(ids, results), results.target
    if (own := target.own_feature) or features is None:
        features = _standardised(ranker.recent_features(slots, own))
    return _averages(plan, results, ranker.window, ids[slots], features)


def _averages(
    plan: Plan, results: ComponentResults, window: tuple[int, int], ids: Array, features: Array
) -> list[Average]:
    target, start = results.target, window[1] - len(features)
    if results.n_events < 2:
        return []
    if isinstance(target, ContinuousTarget):
        # One value for each block and level: samples within a block are not independent.
        steps = np.array(results.onsets)[:, None] + np.arange(target.reach)
        levels = _to_unit_range(target.values_at(steps))
        x = np.linspace(0, 1, _REFERENCE_POINTS)
        member = (np.abs(levels[:, None] - x[:, None]) <= 0.5 * x[1]).astype(np.float32)
        values = features[steps - start]
        counts = member @ np.isfinite(values)
        mean, sem = _mean(member @ np.nan_to_num(values) / np.where(counts > 0, counts, np.nan))
    else:
        length = plan.steps(plan.event_s)
        lags = np.arange(-(length // 4), length + length // 4, 1 + length // _AVERAGE_POINTS)
        x = plan.event_window_s[0] + lags / plan.step_sfreq
        if isinstance(target, ContrastTarget):
            a, b = (_mean(_epochs(features, p.starts(*window), lags - start)) for p in target.parts)
            mean, sem = a[0] - b[0], np.hypot(a[1], b[1])
        else:
            assert isinstance(target, EventTarget)
            mean, sem = _mean(_epochs(features, target.starts(*window), lags - start))
    return [
        Average(id=id_, x=x.round(4).tolist(), mean=_listed(mean[:, k]), sem=_listed(sem[:, k]))
        for k, id_ in enumerate(ids.tolist())
    ]


def _traces(plan: Plan, signal: Signal, ranker: Ranker, ids: Array, features: Array) -> Traces:
    stop = ranker.n_steps
    stride = math.ceil(plan.step_sfreq / _TRACE_SFREQ)
    count = min(len(features), plan.steps(_TRACE_S)) // stride
    recent = (
        features[len(features) - count * stride :].reshape(count, stride, len(ids)).mean(axis=1)
    )
    steps = np.arange(stop - count * stride, stop, stride)
    references, events = {}, {}
    for name, results in ranker.by_target.items():
        target = results.target
        if isinstance(target, ContinuousTarget):
            references[name] = _listed(_standardised(target.values_at(steps)))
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


def _epochs(features: Array, starts: list[int], lags: Array) -> Array:
    steps = np.array(starts, int)[:, None] + lags
    inside = (steps >= 0) & (steps < len(features))
    return np.where(inside[..., None], features[np.where(inside, steps, 0)], np.nan)


def _mean(values: Array) -> tuple[Array, Array]:
    """Give the mean along the first axis, and its standard error."""
    mean, spread, count = _moments(values)
    return mean, spread / np.sqrt(np.where(count > 1, count - 1, np.nan))


def _moments(values: Array) -> tuple[Array, Array, Array]:
    """Give the mean, spread and count of the finite values along the first axis; NaN for none."""
    known = np.isfinite(values)
    if len(values) and known.all():
        return values.mean(axis=0), values.std(axis=0), np.full(values.shape[1:], len(values))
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


def event_related(averages: Averages, n_channels: int) -> EventRelated | None:
    """Pack a target's event-related means; None before the first trial."""
    means, spectrogram, ids = averages.means, averages.spectrogram, averages.ids
    if not means.n_trials.any():
        return None
    rows = np.concatenate((np.ones(n_channels, bool), ids >= 0))
    return EventRelated(
        ids=ids[ids >= 0].tolist(),
        n_trials=means.n_trials[rows].tolist(),
        span_s=np.round(spectrogram.span_s, 5).tolist(),
        task_s=np.round(spectrogram.task_s, 5).tolist(),
        rest_s=np.round(spectrogram.rest_s, 5).tolist(),
        edges_hz=spectrogram.edges_hz.round(3).tolist(),
        point_s=spectrogram.point_s,
        power_db=pack(means.power_db[rows]),
        waveforms=pack(means.waveforms[rows]),
    )
