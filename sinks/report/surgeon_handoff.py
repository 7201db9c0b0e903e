"""An implant's first page. Its text is bounded, and the map takes the room that is left."""

import io
from pathlib import Path

from processors.snapshot import Snapshot
from processors.stimulation_findings import numbered
from sinks.drawing import (
    contrasts,
    implant_tasks,
    map_progress,
    site_words,
    sulcus_words,
    task_map,
    task_map_marks,
    verdict_words,
)
from sinks.drawing.brain import BrainMaps, has_brain
from sinks.drawing.contact_layout import ContactLayout
from sinks.drawing.palette import LIGHT
from sinks.drawing.sulcus_waveforms import draw_sulcus
from sinks.drawing.svg import Svg, printable
from sinks.drawing.task_map_key import draw_key
from sinks.drawing.verdict_words import Verdict, clock, counted
from sinks.report.html import Html, figure, table, tag
from sinks.report.stimulation import findings_part
from sinks.session_folder.implant_photo import stored_picture

_MOST_TASKS, _LETTERS_FOR_CONTACTS, _LEAST_LETTERS = 10, 1020, 40
_MOST_CONTRASTS, _LETTERS_FOR_CONTRAST = 2, 80
_LETTERS_IN_A_ROW = 70  # its line is there, however short its list
_LETTERS_FOR_FINDING = 120
_READ_PX, _EMBEDDED_PX = 4000, 1600
_LIMITS = (
    " Confirmed means that a contact's signal follows the task, not that the tissue is essential. "
    "An open or untested contact may respond, and tissue without a good contact was not "
    "tested. Check the discs against the contacts. "
    f"{verdict_words.RESEARCH_ONLY} It does not replace stimulation mapping or clinical judgement."
)


def handoff(snapshot: Snapshot, latest: Snapshot, folder: Path, header: Html) -> Html:
    """Give the surgeon's page. `latest` is the history's last, which after a crash may be newer."""
    looked = [target for target in snapshot["rankings"] if sulcus_words.tell(snapshot, target)]
    looked.sort(key=lambda target: not snapshot["rankings"][target]["reversal"])
    layout, side = task_map.TaskMaps(LIGHT).layout(snapshot, 0.95 if looked else 1.15), None
    flat = layout.height < 0.4 * layout.width  # a strip, which leaves the room below it
    if looked and (averages := draw_sulcus(snapshot, looked[0], LIGHT, 600 if flat else 300, 420)):
        side = figure(str(averages.svg), f"{printable(looked[0], 24)}: {averages.caption}")
    drawn = map_figure(snapshot, layout, folder)
    return tag(
        "section",
        header,
        _caution(snapshot, latest),
        tag("div", drawn, side, css="figures stacked" if flat else "figures"),
        brain_part(snapshot, folder),
        tag("div", Html(draw_key(snapshot, LIGHT, 1000)), css="key"),
        findings_part(snapshot, layout),
        _tasks(snapshot),
        silent_part(snapshot),
        _undecided(snapshot),
        hidden_part(snapshot),
        pace_part(snapshot),
        _sulcus(snapshot, looked),
        _quality(latest),
        limits(),
        css="handoff",
    )


def map_figure(
    snapshot: Snapshot, layout: ContactLayout, folder: Path, over: Svg | None = None
) -> Html:
    """Draw the map, with the cortex showing through its marks, and further marks `over` it."""
    jpeg, notes = _jpeg(snapshot, layout, folder), list(layout.notes)
    if implant_tasks.chart_of(snapshot)["picture"] and not jpeg:
        notes.insert(0, "The picture is missing from the session folder, or was changed.")
    svg = task_map.TaskMaps(LIGHT).draw(snapshot, layout, jpeg=jpeg)
    if over:
        svg.include(over, (0, 0))
    return figure(str(svg), " ".join(notes), css="see-through" * bool(jpeg))


def limits() -> Html:
    return tag("aside", tag("p", tag("b", "Limits."), _LIMITS))


def sulcus_part(snapshot: Snapshot, target: str) -> Html | None:
    drawn = draw_sulcus(snapshot, target, LIGHT, 1000, 480)
    return figure(str(drawn.svg), drawn.caption) if drawn else None


def brain_part(snapshot: Snapshot, folder: Path) -> Html | None:
    if not has_brain(snapshot):
        return None
    maps = BrainMaps(LIGHT, folder)
    return tag(
        "div",
        figure(str(maps.draw(snapshot, aspect=4)), maps.caption(snapshot)),
        css="figures brain",
    )


def _jpeg(snapshot: Snapshot, layout: ContactLayout, folder: Path) -> bytes:
    """Encode the part that is shown anew, which also drops what the camera noted."""
    photo = implant_tasks.chart_of(snapshot)["picture"]
    if not photo or not layout.view or not (image := stored_picture(folder, photo, _READ_PX)):
        return b""
    left, top, width, height = (value * image.width / photo["width_px"] for value in layout.view)
    shrink = min(_EMBEDDED_PX / max(width, height), 1.0)
    size = max(round(width * shrink), 1), max(round(height * shrink), 1)
    box = left, top, min(left + width, image.width), min(top + height, image.height)
    image.resize(size, box=box).save(content := io.BytesIO(), "JPEG", quality=88)
    return content.getvalue()


def _caution(snapshot: Snapshot, latest: Snapshot) -> Html | None:
    said = []
    if latest["health"]["state"] != "ended":
        said.append(f"The session was cut short; this is its map at {clock(snapshot['time_s'])}.")
    if start_s := verdict_words.block_start_s(snapshot):
        said.append(f"Only the block from {clock(start_s)} is shown; earlier ones follow.")
    return tag("p", tag("b", " ".join(said)), css="alarm") if said else None


def _tasks(snapshot: Snapshot) -> Html:
    if not (tasks := implant_tasks.tasks(snapshot)[:_MOST_TASKS]):
        return tag("p", "No task was analysed.")
    lists = _lists(snapshot, [task.name for task in tasks])
    verdicts = {task: verdict_words.verdict(snapshot, task.name, final=True) for task in tasks}
    rows = (task_row(snapshot, task, verdicts[task], lists[task.name]) for task in tasks)
    compared = contrasts.contrasts(snapshot)[:_MOST_CONTRASTS]
    more = len(snapshot["rankings"]) - len(tasks) - len(compared)
    return tag(
        "div",
        table((), rows),
        *(_contrast(snapshot, target) for target in compared),
        tag("p", f"See the next pages for {counted(more, 'more target')}.") if more else None,
        css="tasks",
    )


def _contrast(snapshot: Snapshot, target: str) -> Html:
    said = contrasts.summary(snapshot, target, _LETTERS_FOR_CONTRAST)
    return tag("p", tag("b", printable(target, 30), ". "), said or "No contact is shown to differ.")


def task_row(
    snapshot: Snapshot, task: implant_tasks.Task, verdict: Verdict, confirmed: str, *more: Html
) -> tuple[Html, Html]:
    """Give a task's colour, and its verdict with the `confirmed` contacts and any `more` lines."""
    ranking = snapshot["rankings"][task.name]
    task_map_marks.disc(swatch := Svg(24, 24), (12, 12, 22), [(task, 1.0)])
    facts = [
        site_words.effect(site)
        for site in ranking["sites"]
        if site["channel"] == ranking["place"]
        and site_words.standing(snapshot, site) == "responds"
        and not sulcus_words.tell(snapshot, task.name)
    ]
    facts.append(counted(ranking["total_events"], "block" if ranking["continuous"] else "event"))
    facts += filter(None, [printable(verdict_words.answers(ranking), 50)])
    left = map_progress.progress(ranking, final=True)
    heading = tag(
        "p",
        tag("b", printable(task.name, 30), ": "),
        tag("b", printable(verdict.headline, 60), css=verdict.tone),
        tag("small", " ", " · ".join(facts)),
    )
    note = tag("small", apart) if (apart := _not_counted(snapshot, task.name)) else None
    state = tag("b", f"{left.capitalize()}. ", css="text" if ranking["complete"] else "alarm")
    contacts = tag("p", state if left else None, f"Confirmed contacts: {confirmed or 'none'}", note)
    return Html(swatch), Html(heading + contacts + "".join(more))


def _not_counted(snapshot: Snapshot, task: str) -> str:
    apart = [
        f"{len(at)} doubtful, {why}" for why, at in site_words.doubtful(snapshot, task).items()
    ]
    if unexpected := implant_tasks.standing_as(snapshot, task, "unexpected"):
        apart.append(f"{len(unexpected)} unexpected")
    return f" (not counted: {'; '.join(apart)})" if apart else ""


def _lists(snapshot: Snapshot, tasks: list[str]) -> dict[str, str]:
    """Name each task's confirmed contacts. The room that a short list leaves goes to the rest."""
    confirmed = {task: implant_tasks.responding_names(snapshot, task) for task in tasks}
    lists: dict[str, str] = {}
    left = _LETTERS_FOR_CONTACTS - sum(
        len(part(snapshot) or "") for part in (silent_part, _undecided, hidden_part, pace_part)
    )
    log = numbered(implant_tasks.chart_of(snapshot)["stimulation"])
    left -= _LETTERS_FOR_FINDING * sum(number is not None for number, _ in log)
    left -= sum(len(_not_counted(snapshot, task)) for task in tasks)
    for task in sorted(tasks, key=lambda task: len(confirmed[task])):
        room = max(left // (len(tasks) - len(lists)), _LEAST_LETTERS)
        lists[task] = implant_tasks.listed(confirmed[task], room)
        left -= max(len(lists[task]), _LETTERS_IN_A_ROW)
    return lists


def silent_part(snapshot: Snapshot) -> Html:
    if not (size := map_progress.ruled_out(snapshot)):
        return tag("p", tag("b", "No response was ruled out "), "at any contact.")
    said = f"rules out a change of {size} in these tasks. "
    return tag("p", tag("b", "Silent "), said, tag("b", "It does not mean safe to remove."))


def _undecided(snapshot: Snapshot) -> Html | None:
    """Name the contacts that some task leaves open, or too noisy to decide."""
    tasks = [snapshot["rankings"][task.name] for task in implant_tasks.tasks(snapshot)]
    sites = [site for ranking in tasks if ranking["silence"] for site in ranking["sites"]]
    parts: list[str] = []
    for words, key, value in (
        ("Open for a task", "status", "open"),
        ("Too noisy to decide", "reason", "noisy"),
    ):
        if found := {site["channel"] for site in sites if site.get(key) == value}:
            names = [name for name in snapshot["channels"] if name in found]
            parts += [tag("b", f"{words}: "), f"{implant_tasks.listed(names, 70)}. "]
    return tag("p", *parts) if parts else None


def hidden_part(snapshot: Snapshot) -> Html | None:
    rankings = snapshot["rankings"]
    if not (tasks := [t.name for t in implant_tasks.tasks(snapshot) if rankings[t.name]["hidden"]]):
        return None
    hidden = task_map.hidden(snapshot)
    contacts = implant_tasks.listed([name for name in snapshot["channels"] if name in hidden], 60)
    return tag(
        "p",
        tag("b", "An artifact hid the cortex ", css="artifact"),
        f"at {contacts} (hatched), during {implant_tasks.listed(tasks, 50)}. ",
        "A response there may have been missed.",
    )


def pace_part(snapshot: Snapshot) -> Html | None:
    if not any(snapshot["rankings"][task.name]["pace_s"] for task in implant_tasks.tasks(snapshot)):
        return None
    said = "a ventilator, or a late response to the task before, can pass for a response."
    return tag("p", tag("b", "Fixed pace: "), said)


def sulcus_sentence(snapshot: Snapshot, target: str, lead: str = "") -> Html:
    """Say where the N20 reverses, of a target for which that was looked for."""
    told = sulcus_words.tell(snapshot, target, final=True)
    assert told
    detail = printable(", ".join(filter(None, told.details)), 160)
    headline = tag("b", lead + printable(told.headline, 70), css=told.tone)
    return tag("span", headline, f" ({detail}). ")


def _sulcus(snapshot: Snapshot, looked: list[str]) -> Html:
    said: list[str] = []
    for target in looked[:2]:
        lead = f"{printable(target, 24)}: " * (len(snapshot["rankings"]) > 1)
        said.append(sulcus_sentence(snapshot, target, lead))
    more = "More follow." * (len(looked) > 2)
    return tag(
        "p", tag("b", "Central sulcus. "), *said or ["It was not looked for in this session."], more
    )


def _quality(snapshot: Snapshot) -> Html:
    health = snapshot["health"]
    parts = [
        f"Bad contacts: {implant_tasks.listed(health['bad_channels'], 100) or 'none'}",
        counted(health["gaps"], "gap"),
        f"{counted(health['lost_samples'], 'sample')} lost",
        f"{health['masked_s']:.0f} s left out",
        f"{counted(health['dropped_events'] + health['late_markers'], 'event')} dropped",
    ]
    if trains := health.get("trains"):
        parts.insert(-1, f"{counted(len(trains), 'train')} of stimulation")
    warned = None
    if warnings := health["warnings"]:
        count = "Warning" if len(warnings) == 1 else f"Last of {len(warnings)} warnings"
        warned = tag("span", f" · {count}: {printable(warnings[-1], 130)}", css="artifact")
    return tag("p", tag("b", "Data quality. "), " · ".join(parts), warned)
