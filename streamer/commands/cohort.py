"""`mispectrum cohort`: replays many recordings on Dask, and compares two groups."""

import json
import sys
import threading
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from processors.cohort.result_types import Cohort, ReplayOutcome
from processors.errors import InputError, from_extra
from processors.printable_text import printable
from sinks.cohort import write_cohort_report, write_cohort_tables
from sinks.session_folder.history import last_namings
from sinks.session_folder.reader import read_summary
from streamer.cohort.dask_cluster import Failure, Stopped, connect
from streamer.cohort.find_recordings import ReplayJob, find_jobs
from streamer.cohort.group_comparison import check_sizes, compare
from streamer.cohort.group_table import read_groups
from streamer.cohort.result_folder import Store, origin_of
from streamer.command_options import SessionOptions
from streamer.commands.replay import replay
from streamer.config import PRESETS, to_toml
from streamer.recordings.opening import open_input


def cohort(
    paths: Sequence[Path],
    options: SessionOptions,
    *,
    groups: Path | None,
    scheduler: str | None,
    n_workers: int | None,
    stop: threading.Event,
) -> None:
    """Write all that can be written, and only then raise if any recording has failed."""
    if n_workers is not None and (n_workers < 1 or scheduler):
        raise InputError("--workers sizes the local cluster. Give 1 or more, and no --scheduler.")
    options = _for_any_folder(options)
    settings = options.settings(())
    jobs = find_jobs(paths, [groups] if groups else [])
    if settings.input.events_file and len(jobs) > 1:
        raise InputError(
            "input.events_file holds one recording's events. Put a NAME_events.tsv beside each."
        )
    subjects, notes = read_groups(groups, jobs) if groups else ([], [])
    if groups:
        check_sizes(subjects, settings.ranking.alpha)
    store = Store((options.out or Path(f"mispectrum-{datetime.now():%Y-%m-%d-%H%M%S}")).absolute())
    store.check(settings)
    from_extra("distributed", "cohort", "mispectrum cohort")

    outcomes = {job.name: ReplayOutcome(job.name, "not run") for job in jobs}
    result = Cohort([], to_toml(settings), {j.name: s.group for s in subjects for j in s.jobs})
    failures: dict[str, Failure] = {}
    with store.claimed(settings), connect(scheduler, n_workers, len(jobs), stop) as workers:
        try:
            workers.check_shared(store.scratch)
            tasks = {job.name: (job, options, store, bool(groups)) for job in jobs}
            for name, outcome in workers.each("Replay", replay_job, tasks):
                if isinstance(outcome, Failure):
                    failures[name] = outcome
                    outcome = ReplayOutcome(
                        name, "refused" if outcome.is_input else "failed", outcome.message
                    )
                outcomes[name] = outcome
            if groups:
                try:
                    result.comparison, lost = compare(
                        subjects, settings, workers, store.scratch, notes
                    )
                    failures = lost | failures
                except InputError as error:
                    failures["The comparison"] = Failure(str(error), is_input=True)
                    notes.append(f"The groups were not compared. {error}")
        except Stopped:
            failures = {}
            notes.append(
                f"Stopped early. To go on, run the command again with --out {store.folder}"
            )
        finally:
            result.outcomes, result.notes = list(outcomes.values()), notes
            _write(store, result)
    if failures:
        name, first = min(failures.items(), key=lambda pair: (pair[1].is_input, pair[0]))
        others = f" {len(failures) - 1} more failed." if len(failures) > 1 else ""
        raise (InputError if first.is_input else RuntimeError)(
            f"{name}: {first.message}{others} The rest is saved; report.html lists every failure."
        )


def _write(store: Store, result: Cohort) -> None:
    names = [outcome.name for outcome in result.outcomes if outcome.has_session]
    summaries = {name: read_summary(store.session(name)) for name in names}
    write_cohort_report(store.folder, result, summaries)
    namings = {name: last_namings(store.session(name)) for name in names}
    write_cohort_tables(store.folder, result, summaries, namings)
    for note in result.notes:
        print(f"Warning: {printable(note)}", file=sys.stderr)
    if comparison := result.comparison:
        count = sum(connection.significant for connection in comparison.connections)
        print(
            f"{count} of {len(comparison.connections)} tests show a difference between the groups."
        )
    print(
        f"{len(names)} of {len(result.outcomes)} recordings have a session. "
        f"Saved in {printable(str(store.folder))}; open report.html there."
    )


def _for_any_folder(options: SessionOptions) -> SessionOptions:
    """Make the paths absolute, since a scheduler's workers run in folders of their own."""
    settings = options.settings(())
    if options.config and options.config.lower() not in PRESETS:
        options = replace(options, config=str(Path(options.config).absolute()))
    named = {
        **settings.named_files,
        **{f"chart.{key}": path for key, path in settings.chart.model_dump().items()},
    }
    absolute = [
        f"{key}={json.dumps(str(Path(path).absolute()), ensure_ascii=False)}"
        for key, path in named.items()
        if path and Path(path).exists()
    ]
    return replace(options, set=[*(options.set or []), *absolute])


def replay_job(
    job: ReplayJob, options: SessionOptions, store: Store, may_rest: bool
) -> ReplayOutcome:
    """Make a job's session unless it is there. `may_rest` allows for a recording without events."""
    settings = options.settings(())
    origin = origin_of(job, settings)
    if before := store.origin(job.name):
        for key, cause in (
            ("sha256", "files that have since changed"),
            ("version", "another version of mispectrum"),
        ):
            if before.get(key) != origin[key]:
                raise InputError(
                    f"{store.session(job.name)} was made from {cause}. Delete that folder to "
                    "have it made again, or name another folder with --out."
                )
        return ReplayOutcome(job.name, "kept")
    targets = settings.targets
    if (
        may_rest
        and not (targets.events or targets.references or targets.onsets or targets.contrasts)
        and not any(
            open_input(file, settings, settings.named_labels).event_counts for file in job.files
        )
    ):
        return ReplayOutcome(job.name, "no events")
    with store.making(job.name, origin) as draft:
        chosen = replace(options, out=draft, headless=True)
        replay(job.files, chosen, None, threading.Event(), quiet=True)
    return ReplayOutcome(job.name, "replayed")
