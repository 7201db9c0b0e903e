"""Puts a case's report together: its sheet, and then what the sheet rests on."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from sinks.case.joined_map import JoinedMap, Result
from sinks.case.placements import Case, Run
from sinks.drawing import implant_tasks, map_progress
from sinks.drawing.verdict_words import clock
from sinks.report.case_sheet import cautions, sheet, verdict
from sinks.report.html import Html, table, tag
from sinks.report.page import save_page, whole_page
from sinks.report.stimulation import stimulation_section
from sinks.report.surgeon_handoff import sulcus_part


def write_case_report(case: Case, maps: Sequence[JoinedMap], folder: Path) -> Path:
    """Build `report.html` in a case's folder."""
    body = tag(
        "body",
        *(sheet(case, joined, maps) for joined in maps),
        None if maps else tag("div", "No run has saved results.", cautions(case, None)),
        *(part for joined in maps for part in _placement_parts(joined)),
        *(_run_section(case, run) for run in case.runs),
    )
    return save_page(folder, [whole_page("case", body)])


def _placement_parts(joined: JoinedMap) -> Iterator[Html | None]:
    """Give a placement's lists in full, its averages for the sulcus, and its agreement."""
    title = f"Placement {joined.placement.number}"
    rows = (
        (
            name,
            ", ".join(result.run.name for result in target.results),
            ", ".join(implant_tasks.responding_names(joined.alone(name), name)),
            ", ".join(target.undecided) * target.results[0].is_task,
            ", ".join(target.disputed),
        )
        for name, target in joined.targets.items()
    )
    yield tag(
        "section",
        tag("h2", title),
        table(("Target", "Runs", "Confirmed", "Not known", "Runs disagree"), rows),
        *(
            tag(
                "article",
                tag("h3", f"Central sulcus, {x.run.name}"),
                sulcus_part(x.summary, x.target),
            )
            for x in joined.sulci
        ),
        css="listing",
    )
    yield stimulation_section(joined.snapshot, f"Stimulation, {title.lower()}")


def _run_section(case: Case, run: Run) -> Html:
    rows: list[tuple[object, object]] = [("Placement", case.placement_of[run.name].number)]
    rows += [("Left out", "Its results do not count. Its findings do.")] * run.left_out
    rows += [(tag("b", "Fault", css="alarm"), fault) for fault in run.faults]
    if summary := run.summary:
        analysed = [f"{clock(summary['time_s'])} of signal", summary["detail"]["feature"]]
        if size := map_progress.ruled_out(summary):
            analysed.append(f"silent is under {size}")
        rows.append(("Analysed", " · ".join(analysed)))
        for target in summary["rankings"]:
            told, name = verdict(Result(run, summary, target)), run.task_name(target)
            name += f" (recorded as {target})" * (name != target)
            rows.append((tag("b", name), f"{told.headline} · {told.detail}"))
        rows.append(("Bad channels", ", ".join(summary["health"]["bad_channels"]) or "none"))
        rows += [(f"Note at {clock(x['time_s'])}", x["text"]) for x in summary.get("notes", [])]
        rows += [(tag("b", "Warning", css="artifact"), x) for x in summary["health"]["warnings"]]
    link = None
    if (run.folder / "report.html").is_file():
        href = f"{quote(run.name, errors='replace')}/report.html"
        link = tag(
            "p", tag("a", "Its own report", href=href), " has its figures and all its options."
        )
    return tag("section", tag("h2", f"Run {run.name}"), table((), rows), link, css="record")
