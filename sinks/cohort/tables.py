"""A cohort's tidy CSV tables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from processors.cohort.result_types import Cohort, Comparison
from processors.errors import InputError
from processors.snapshot import Snapshot
from sinks.drawing import site_words, verdict_words
from sinks.safe_tables import Rows, as_csv
from sinks.session_folder.history import Naming, named_at_s
from sinks.session_folder.result_tables import SITE_COLUMNS, site_rows

_ENTRY = ("mi", "p", "p_corrected", "significant", "log10_evidence", "confirmed", "confirmed_at_s")
_COMPONENT = ("id", "kind", "peak_channel", "artifact")
_RANKING = ("recording", "group", "target", "n_events", "rank", *_COMPONENT, *_ENTRY)
_COUNTED: tuple[site_words.Standing, ...] = ("responds", "unexpected", "doubtful")
_AT_PLACE = ("effect", "effect_unit", "band_hz")
_TARGET = (
    *("recording", "group", "target", "total_events", "result", "place", "place_named_at_s"),
    *(*_AT_PLACE, "n_confirmed_sites", "n_unexpected_sites", "n_artifact_sites", "first_site_at_s"),
    *("foci", "window_s"),
)
_LINK = ("measure", "band", "source", "sink")
_TEST = ("group_1", "mean_1", "group_2", "mean_2", "test", "statistic", "p", "p_corrected")

Namings = Mapping[str, Mapping[str, list[Naming]]]  # by recording and target, in the last block


def write_cohort_tables(
    folder: Path, cohort: Cohort, summaries: Mapping[str, Snapshot], namings: Namings | None = None
) -> None:
    _write(
        folder / "recordings.csv",
        ("recording", "group", "state", "message", "places", "n_confirmed_sites", "foci"),
        (
            (o.name, cohort.groups.get(o.name), o.state, o.message, *_found(summaries.get(o.name)))
            for o in cohort.outcomes
        ),
    )
    _write(folder / "targets.csv", _TARGET, _targets(cohort, summaries, namings or {}))
    _write(
        folder / "sites.csv",
        ("recording", "group", *SITE_COLUMNS),
        (
            [name, cohort.groups.get(name), *row]
            for name, summary in summaries.items()
            for row in site_rows(summary)
        ),
    )
    _write(
        folder / "rankings.csv",
        (*_RANKING, "x_m", "y_m", "z_m", "expected"),
        _rankings(cohort, summaries),
    )
    if comparison := cohort.comparison:
        _write(folder / "comparison.csv", (*_LINK, *_TEST, "significant"), _tests(comparison))
        _write(folder / "coupling.csv", ("subject", "group", *_LINK, "value"), _values(comparison))
    else:  # those of an earlier run would pass for this one's
        for name in ("comparison.csv", "coupling.csv"):
            (folder / name).unlink(missing_ok=True)


def write_whole(path: Path, text: str, encoding: str = "utf-8") -> None:
    draft = path.with_name(f"{path.name}.part")
    try:
        draft.write_text(text, encoding=encoding, errors="backslashreplace", newline="")
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close it or make room, and run the command "
            "again with the same --out; finished sessions are kept."
        ) from None


def _write(path: Path, header: Sequence[str], rows: Rows) -> None:
    # Without the byte-order mark, Excel guesses a code page.
    write_whole(path, as_csv(header, rows), "utf-8-sig")


def _found(summary: Snapshot | None) -> tuple[str | None, int | None, str | None]:
    """Give a recording's places, the number of channels confirmed for any target, and its foci."""
    if summary is None:
        return None, None, None
    rankings = summary["rankings"]
    places = [f"{target}: {r['place']}" for target, r in rankings.items() if r["place"] is not None]
    tested = [site for ranking in rankings.values() for site in ranking["sites"]]
    channels = {
        site["channel"] for site in tested if site_words.standing(summary, site) == "responds"
    }
    foci = [f"{target}: {', '.join(r['foci'])}" for target, r in rankings.items() if r["foci"]]
    return "; ".join(places), len(channels) if tested else None, "; ".join(foci)


def _targets(
    cohort: Cohort, summaries: Mapping[str, Snapshot], namings: Namings
) -> Iterator[list[object]]:
    for name, summary in summaries.items():
        for target, ranking in summary["rankings"].items():
            found, place = site_words.findings(summary, target), ranking["place"]
            there = next((each.site for each in found if each.is_place), None)
            counts = Counter(each.standing for each in found)
            times_s = [f.site["confirmed_at_s"] or 0.0 for f in found if f.standing == "responds"]
            yield [
                *(name, cohort.groups.get(name), target, ranking["total_events"]),
                verdict_words.verdict(summary, target, final=True).headline,
                *(place, named_at_s(namings.get(name, {}).get(target, []), place)),
                *(there.get(key) if there else None for key in _AT_PLACE),
                # Where no site was tested, 0 would read as a finding.
                *(counts[kind] if found else None for kind in _COUNTED),
                min(times_s, default=None),
                *(", ".join(ranking["foci"]), there["window_s"] if there else None),
            ]


def _rankings(cohort: Cohort, summaries: Mapping[str, Snapshot]) -> Iterator[list[object]]:
    for name, summary in summaries.items():
        components = {component["id"]: component for component in summary["components"]}
        for target, ranking in summary["rankings"].items():
            for rank, entry in enumerate(ranking["entries"], 1):
                component = components[entry["id"]]
                location = component["location"]
                yield [
                    *(name, cohort.groups.get(name), target, ranking["n_events"], rank),
                    *map(component.get, _COMPONENT),
                    *map(entry.get, _ENTRY),
                    *(location["position_m"] if location else [None] * 3),
                    entry["expected"],
                ]


def _tests(comparison: Comparison) -> Iterator[list[object]]:
    first, second = comparison.groups
    for c in comparison.connections:
        test = "Mann-Whitney U" if c.measure == "mi" else "Welch t"
        yield [
            *(c.measure, c.band, c.source, c.sink, first, c.means[0], second, c.means[1]),
            *(test, c.statistic, c.p, c.p_corrected, c.significant),
        ]


def _values(comparison: Comparison) -> Iterator[list[object]]:
    for index, (subject, group) in enumerate(comparison.subjects.items()):
        for c in comparison.connections:
            yield [subject, group, c.measure, c.band, c.source, c.sink, c.values[index]]
