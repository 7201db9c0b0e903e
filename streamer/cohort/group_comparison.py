"""The comparison of two groups' coupling, after Antonakakis et al. 2013."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from processors.cohort.common_unmixing import CommonUnmixing, fit_common_unmixing
from processors.cohort.group_tests import compare_groups, least_p
from processors.cohort.result_types import Comparison, CouplingTest
from processors.coupling.frequency_bands import usable_bands
from processors.errors import InputError, choices
from processors.snapshot import Sensors
from processors.streams import Array
from streamer.cohort.clean_segments import SFREQ, Segments, cut_segments, measure_coupling
from streamer.cohort.dask_cluster import Failure, Workers
from streamer.cohort.group_table import Participant
from streamer.settings import Settings

T = TypeVar("T")
_FIT_SAMPLES = 120_000
_MOST_COMPONENTS = 40
_LEAST_CHANNELS = 3


def check_sizes(subjects: Sequence[Participant], alpha: float) -> None:
    """Refuse groups so small that no difference could show."""
    sizes = Counter(subject.group for subject in subjects)
    if len(sizes) < 2 or min(sizes.values()) < 3 or least_p(*sizes.values()) > alpha:
        raise InputError(
            f"The groups, {choices(f'{group} ({n})' for group, n in sizes.items())}, are too small "
            f"to show any difference at alpha = {alpha:g}. Add subjects: at 0.05, four a group."
        )


def compare(
    subjects: Sequence[Participant],
    settings: Settings,
    workers: Workers,
    scratch: Path,
    notes: list[str],
) -> tuple[Comparison, dict[str, Failure]]:
    """Give the comparison, and the recordings that it had to do without. Adds to `notes`."""
    failures: dict[str, Failure] = {}

    def each(
        title: str, work: Callable[..., T], given: Mapping[str, tuple[Any, ...]]
    ) -> dict[str, T]:
        found = dict(workers.each(title, work, given))
        for name in given:
            if isinstance(result := found[name], Failure):
                failures[name] = result
                notes.append(f"{name} is not compared: {result.message}")
        # In the order given, so that no result depends on which worker was faster.
        return {name: cast(T, found[name]) for name in given if name not in failures}

    def left() -> list[Participant]:
        kept = [s for s in subjects if any(job.name not in failures for job in s.jobs)]
        check_sizes(kept, settings.ranking.alpha)
        return kept

    subjects = sorted(subjects, key=lambda subject: subject.jobs[0].name)
    jobs = [job for subject in subjects for job in subject.jobs]
    tasks = {job.name: (job, settings, scratch / f"{k}.npy") for k, job in enumerate(jobs)}
    cut = each("Reading", cut_segments, tasks)
    by_subject = [[cut[job.name] for job in s.jobs if job.name in cut] for s in left()]
    first, names = by_subject[0][0], _shared_channels(cut, notes)
    picks = [[channel.name for channel in first.channels].index(name) for name in names]
    unmixing = fit_common_unmixing(
        _pooled(by_subject, names),
        SFREQ,
        [first.channels[pick] for pick in picks],
        average=settings.filter.reference != "none",
        most=min(_MOST_COMPONENTS, settings.decomposition.max_components),
        label=settings.artifacts.label,
    )
    if len(unmixing.nodes) < 2:
        raise InputError(
            "Fewer than two clusters of components are no artifact, so there is no coupling to "
            "compare. Use more channels, or --set artifacts.label=false."
        )
    if len(rates := {segments.sfreq for segments in cut.values()}) > 1:
        listed = ", ".join(f"{rate:g}" for rate in sorted(rates))
        notes.append(f"The rates differ ({listed} Hz). Other equipment can pass for another group.")
    bands, filters = usable_bands(None, min(*rates, SFREQ)), unmixing.filters[unmixing.nodes]
    measured = each(
        "Coupling", measure_coupling, {k: (s, names, filters, bands) for k, s in cut.items()}
    )
    kept = left()
    values = np.array(
        [
            np.concatenate([measured[j.name] for j in s.jobs if j.name in measured]).mean(axis=0)
            for s in kept
        ]
    )
    one, other = sorted({subject.group for subject in kept}, key=str.casefold)
    in_first = np.array([subject.group == one for subject in kept])
    by_channel = cast(dict[str, list[Any]], first.sensors)
    return Comparison(
        groups=(one, other),
        subjects={subject.name: subject.group for subject in kept},
        channels=names,
        sensors=cast(Sensors, {k: [each[p] for p in picks] for k, each in by_channel.items()}),
        unmixing=unmixing,
        connections=_tested(values, in_first, list(bands), unmixing, settings),
        alpha=settings.ranking.alpha,
    ), failures


def _shared_channels(cut: Mapping[str, Segments], notes: list[str]) -> list[str]:
    good = {name: {c.name for c in s.channels} - s.bad for name, s in cut.items()}
    every = dict.fromkeys(channel.name for s in cut.values() for channel in s.channels)
    shared = [name for name in every if all(name in own for own in good.values())]
    if len(shared) < _LEAST_CHANNELS:
        usual = Counter(name for own in good.values() for name in own)
        odd = min(good, key=lambda name: sum(usual[channel] for channel in good[name]))
        raise InputError(
            f"Only {len(shared)} channels are present and good in every recording, and a common "
            f"unmixing needs {_LEAST_CHANNELS}. Take {odd!r}, which shares the fewest, "
            "out of the groups."
        )
    if lost := [name for name in every if name not in shared]:
        notes.append(f"Missing or bad in some recording, and so not compared: {choices(lost)}.")
    return shared


def _pooled(by_subject: Sequence[Sequence[Segments]], names: list[str]) -> Array:
    """Take an equal share of each subject, blind to the groups.

    An unmixing fitted to one group would suit that group better, and so make a difference itself.
    """
    counts = [sum(segments.count for segments in own) for own in by_subject]
    parts = []
    for own in by_subject:
        data = np.concatenate([segments.load(names) for segments in own])
        n_samples = data.shape[1]
        count = min(*counts, max(1, _FIT_SAMPLES // (n_samples * len(by_subject))))
        parts.append(data[np.linspace(0, len(data) - 1, count).astype(int)].reshape(-1, len(names)))
    return np.concatenate(parts)


def _tested(
    values: Array, in_first: Array, bands: list[str], unmixing: CommonUnmixing, settings: Settings
) -> list[CouplingTest]:
    """Test `values`, (n_subjects, measure, band, sink, source), each link once."""
    directed, band, sink, source = (np.array(axis) for axis in np.indices(values.shape[1:]))
    tested = np.where(directed, source != sink, source < sink)
    flat = values[:, tested]
    test = compare_groups(flat, in_first, directed[tested] == 0, settings.seed)
    return [
        CouplingTest(
            measure=("mi", "pdc")[directed[tested][k]],
            band=bands[band[tested][k]],
            source=unmixing.nodes[source[tested][k]],
            sink=unmixing.nodes[sink[tested][k]],
            values=column.tolist(),
            means=(float(column[in_first].mean()), float(column[~in_first].mean())),
            statistic=float(test.statistic[k]),
            p=float(test.p[k]),
            p_corrected=float(test.p_corrected[k]),
            significant=bool(test.p_corrected[k] <= settings.ranking.alpha),
        )
        for k, column in enumerate(flat.T)
    ]
