"""Puts the report together from the files of a session folder."""

import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from processors.errors import InputError
from processors.snapshot import Snapshot
from sinks.drawing import verdict_words
from sinks.drawing.evidence_curves import EvidenceCurves, EvidenceSample
from sinks.drawing.implant_tasks import is_implant
from sinks.drawing.palette import LIGHT
from sinks.drawing.site_map import SiteMaps
from sinks.drawing.topographies import Maps
from sinks.report import results
from sinks.report.bci_sections import decoder_section, loop_section
from sinks.report.event_related import RelatedPart
from sinks.report.html import Html, table, tag
from sinks.report.methods_paragraph import methods_section
from sinks.report.sites import earlier_blocks, sites_part
from sinks.report.stimulation import stimulation_section
from sinks.report.style import STYLE
from sinks.report.surgeon_handoff import handoff, sulcus_part
from sinks.session_folder.history import read_blocks, sampled_history
from sinks.session_folder.reader import read_summary

_PACKAGES = ("mispectrum", "numpy", "scipy", "numba", "mne", "river", "pylsl")
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">"
)


def write_report(folder: Path) -> Path:
    """Build `report.html` in a session's folder, also if the session was cut short."""
    # The event-related figures are most of the page. A full disk may have room for the rest.
    return save_page(folder, (_checked_page(folder, lean) for lean in (False, True)))


def whole_page(title: str, body: Html) -> str:
    head = tag("head", _HEAD, tag("title", f"mispectrum: {title}"), tag("style", Html(STYLE)))
    return f'<!DOCTYPE html>\n<html lang="en">{head}{body}</html>\n'


def save_page(folder: Path, pages: Iterable[str]) -> Path:
    """Write the first of `pages` that can be written as `report.html`."""
    path, draft = folder / "report.html", folder / "report.html.part"
    for page in pages:
        try:
            draft.write_text(page, encoding="utf-8", errors="replace")
            return draft.replace(path)
        except OSError as error:
            cause = error.strerror
    raise InputError(f"Cannot write {path}: {cause}. Copy the folder to where you can write.")


def _checked_page(folder: Path, lean: bool) -> str:
    try:
        return _page(folder, lean)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, StopIteration) as error:
        raise InputError(
            f"The results in {folder} are damaged ({error!r}). Replay the recording."
        ) from error


def _page(folder: Path, lean: bool) -> str:
    summary = read_summary(folder) if (folder / "summary.json").exists() else None
    curves, last = EvidenceCurves(), None
    for last in sampled_history(folder):
        # The curves stop where the maps do: a later block would have cleared them.
        if summary is None or last["time_s"] < summary["time_s"]:
            curves.add(EvidenceSample.of(last))
    snapshot = summary or last or read_summary(folder)
    curves.add(EvidenceSample.of(snapshot))
    latest = max(snapshot, last or snapshot, key=lambda s: (s["time_s"], len(s["actions"])))
    maps, site_maps, name = Maps(LIGHT), SiteMaps(LIGHT), folder.resolve().name
    blocks, start_s = read_blocks(folder), verdict_words.block_start_s(snapshot)
    namings = next((block.namings for block in blocks if block.start_s == start_s), {})
    targets = (
        tag(
            "section",
            tag("h2", f"Target: {target}"),
            sulcus_part(snapshot, target),
            sites_part(
                snapshot,
                target,
                site_maps,
                [n for n in namings.get(target, []) if n[0] <= snapshot["time_s"]],
                RelatedPart(snapshot, target, lean),
            ),
            results.components_part(snapshot, target, maps, curves),
        )
        for target in snapshot["rankings"]
    )
    settings = _settings(folder)
    header = tag("header", tag("h1", f"Session {name}"), tag("p", _outline(snapshot)))
    body = tag(
        "body",
        handoff(snapshot, latest, folder, header) if is_implant(snapshot) else header,
        _interruption(snapshot, latest),
        results.verdicts(snapshot),
        _meaning(),
        _notes(snapshot),
        decoder_section(snapshot, maps),
        loop_section(latest),
        stimulation_section(snapshot),
        *targets,
        earlier_blocks(
            [block for block in blocks if block.start_s < verdict_words.block_start_s(latest)]
        ),
        results.network_section(snapshot, maps),
        _quality(latest, snapshot["health"].get("log", [])),
        _actions(latest),
        methods_section(snapshot, settings),
        tag("section", tag("h2", "Settings"), tag("pre", settings)),
        tag("section", tag("h2", "Versions that built this report"), tag("p", _versions())),
    )
    return whole_page(name, body)


def _outline(snapshot: Snapshot) -> str:
    parts = ["mispectrum", f"{verdict_words.clock(snapshot['time_s'])} of signal"]
    if "channels" in snapshot:
        parts.append(verdict_words.counted(len(snapshot["channels"]), "channel"))
    n_components = sum("held_from_s" not in each for each in snapshot["components"])
    parts.append(verdict_words.counted(n_components, "component"))
    if "detail" in snapshot:
        parts.append(snapshot["detail"]["feature"])
    return " · ".join(parts)


def _interruption(snapshot: Snapshot, latest: Snapshot) -> Html | None:
    lines = []
    if (state := latest["health"]["state"]) != "ended":
        text = f" It was cut short, or is still running: its last state is “{state}”."
        lines.append(tag("p", tag("b", "This session did not end normally."), text))
    if "detail" not in snapshot:
        lines.append(tag("p", "No full summary was saved, so there are no maps or averages."))
    if latest is not snapshot:
        shown, end = verdict_words.clock(snapshot["time_s"]), verdict_words.clock(latest["time_s"])
        text = (
            f"The results below are those at {shown}. The history goes on to {end}, and ends with:"
        )
        lines.append(tag("p", text))
        for target in latest["rankings"]:
            verdict = verdict_words.verdict(latest, target, final=True)
            lines.append(tag("p", tag("b", target), f": {verdict.headline} ({verdict.detail})"))
    return tag("div", *lines, css="notice") if lines else None


def _meaning() -> Html:
    paragraphs = (
        (
            "Confirmed",
            " means that a site's or a component's activity is related to the task, by a test that "
            "allows for all of them, for every target and for looking all the time. It does not "
            "mean that the tissue is motor, nor that it is essential: sensation, attention, the "
            "eyes and muscles follow a task too. The channel named is where the response is "
            "strongest, or nearly so.",
        ),
        (
            "Not confirmed",
            " does not mean that tissue is uninvolved, or safe to remove. “This window only” is "
            "one look among many, and also happens by chance.",
        ),
        (
            verdict_words.RESEARCH_ONLY,
            " It does not replace stimulation mapping or clinical judgement.",
        ),
    )
    return tag("aside", *(tag("p", tag("b", lead), rest) for lead, rest in paragraphs))


def _quality(snapshot: Snapshot, log: list[str]) -> Html:
    health = snapshot["health"]
    artifacts = [
        f"{verdict_words.name(c)} ({c['artifact']})"
        for c in snapshot["components"]
        if c["artifact"]
    ]
    rows = [
        ("Gaps", health["gaps"]),
        ("Samples lost", health["lost_samples"]),
        ("Signal left out", f"{health['masked_s']:.1f} s"),
        ("Events dropped at gaps", health["dropped_events"]),
        ("Markers that came too late", health["late_markers"]),
        ("Bad channels", ", ".join(health["bad_channels"]) or "none"),
        ("Components labelled as artifacts", ", ".join(artifacts) or "none"),
        *((tag("b", "Warning", css="artifact"), text) for text in health["warnings"]),
        *(("Log", text) for text in log),
    ]
    return tag("section", tag("h2", "Data quality"), table((), rows), css="facts")


def _notes(snapshot: Snapshot) -> Html | None:
    notes = sorted(snapshot.get("notes", []), key=lambda note: note["time_s"])
    rows = [(verdict_words.clock(note["time_s"]), note["text"]) for note in notes]
    return tag("section", tag("h2", "Notes"), table((), rows), css="notes") if rows else None


def _actions(snapshot: Snapshot) -> Html:
    rows = [
        (verdict_words.clock(a.get("time_s", 0.0)), verdict_words.deed(a))
        for a in snapshot["actions"]
    ]
    listing = table((), rows) if rows else tag("p", "The user changed nothing during the session.")
    return tag("section", tag("h2", "Actions"), listing, css="facts")


def _settings(folder: Path) -> str:
    try:
        return (folder / "config.toml").read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        return f"config.toml cannot be read: {error.strerror}."


def _versions() -> str:
    found = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        try:
            found.append(f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            continue
    return " · ".join(found)
