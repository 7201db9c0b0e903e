"""Says in plain words what a snapshot holds, the same on the screen and on paper."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from processors.localisation import POOR_GOODNESS
from processors.snapshot import (
    Action,
    Component,
    Confirmation,
    Entry,
    Location,
    Ranking,
    Snapshot,
    Source,
)
from sinks.drawing import map_progress, site_words, sulcus_words
from sinks.drawing.component_lineage import Lineage, lineages
from sinks.drawing.palette import Tone

POOR_STABILITY = 0.8
_ALSO_SHARE = 0.4
_NAMED_FOCI = 3  # beside the place
_NIL_P = 0.1  # before any correction
ONE_WINDOW = "This window only"
RESEARCH_ONLY = "Research software, not a medical device."


@dataclass(frozen=True)
class Verdict:
    headline: str
    detail: str
    tone: Tone
    id: int | None = None  # the leading confirmed component, if one is part of the answer
    channel: str | None = None  # the one that the headline names


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(max(time_s, 0)), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if minutes >= 60
        else f"{minutes}:{seconds:02}"
    )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def by_id(snapshot: Snapshot) -> dict[int, Component]:
    return {component["id"]: component for component in snapshot["components"]}


def block_start_s(snapshot: Snapshot) -> float:
    starts_s = (a.get("time_s", 0.0) for a in snapshot["actions"] if a["action"] == "new_block")
    return max(starts_s, default=0.0)


def verdict(snapshot: Snapshot, target: str, final: bool = False) -> Verdict:
    """Give the headline: the sulcus where it is looked for, and otherwise the response."""
    final = final or snapshot["health"]["state"] == "ended"
    found = _response(snapshot, target, final)
    ranking = snapshot["rankings"][target]
    left = map_progress.progress(ranking, final)
    found = replace(found, detail=_joined(found.detail, answers(ranking), left))
    if (told := sulcus_words.tell(snapshot, target, final)) is None:
        return found
    if not snapshot["rankings"][target]["total_events"] and not told.pairs:
        return found
    also = found.headline if found.tone not in ("muted", "text") else ""
    if found.channel and not any(
        x["confirmed"] for x in ranking["sites"] if x["channel"] == found.channel
    ):
        also = f"a confirmed component peaks at {found.channel}"
    count = counted(snapshot["rankings"][target]["total_events"], "event")
    detail = _joined(*told.details, count, also[:1].lower() + also[1:])
    return replace(found, headline=told.headline, detail=detail, tone=told.tone)


def answers(ranking: Ranking) -> str:
    """Say how many cues the patient carried out; "" if no channel shows it."""
    if not (done := ranking["answers"]):
        return ""
    return f"{done['n_done']} of {done['n_cues']} cues done, by {done['channel']}"


def _response(snapshot: Snapshot, target: str, final: bool) -> Verdict:
    """Tell of a place, a response without one, something else, or nothing."""
    ranking, components = snapshot["rankings"][target], by_id(snapshot)
    count = counted(ranking["total_events"], "block" if ranking["continuous"] else "event")
    confirmed = [
        entry
        for entry in ranking["entries"]
        if entry["confirmed"] and components[entry["id"]]["target"] in (None, target)
    ]
    usable = [entry for entry in confirmed if _passed_as(snapshot, entry)[1] == "confirmed"]
    best = min(usable, key=lambda entry: entry["id"] != ranking["selected"], default=None)
    id_, n_sites = best["id"] if best else None, site_words.count_confirmed(snapshot, target)
    doubts = [
        f"{len(at)} doubtful ({why})" for why, at in site_words.doubtful(snapshot, target).items()
    ]
    if (place := ranking["place"]) is not None:
        results = f"{counted(n_sites, 'site')} confirmed" if n_sites else ""
        detail = _joined(*_at_place(snapshot, target), results, *doubts, count)
        return Verdict(f"Confirmed at {place}{_also(ranking)}", detail, "confirmed", id_, place)
    # Every release that names places also records each confirmed component.
    if best and not ranking["record"] and not ranking["sites"]:
        return _before_places(snapshot, target, best, usable, count)
    if usable or n_sites:
        headline = f"Response, place not {'clear' if final else 'yet clear'}"
        detail = _joined(f"{_both(n_sites, len(usable))} confirmed", *doubts, count)
        return Verdict(headline, detail, "significant", id_)
    return _without_answer(snapshot, target, confirmed, count, final)


def _also(ranking: Ranking) -> str:
    others = site_words.other_foci(ranking)
    more = f" and {len(others) - _NAMED_FOCI} more" * (len(others) > _NAMED_FOCI)
    return f", also {', '.join(others[:_NAMED_FOCI])}{more}" if others else ""


def _at_place(snapshot: Snapshot, target: str) -> Iterator[str]:
    ranking = snapshot["rankings"][target]
    site = next((each for each in ranking["sites"] if each["channel"] == ranking["place"]), None)
    if ranking["place"] in snapshot["health"]["bad_channels"]:
        yield "now a bad channel"
    # An unexpected effect there is not what the place was named for.
    speaks = site is not None and site["expected"] is not False and not site["artifact"]
    if site and speaks:
        pair = f"in {site_words.name(site)}" if "against" in site else ""
        parts = site_words.timed_effect(site), pair, site_words.difference(ranking)
        yield ", ".join(filter(None, parts))
    if ranking["record"] and not (site and speaks and site["confirmed"]):
        yield "rests on a component"


def _without_answer(
    snapshot: Snapshot, target: str, confirmed: list[Entry], count: str, final: bool
) -> Verdict:
    """Give the verdict where no site, and none of the `confirmed`, is an expected response."""
    ranking, components = snapshot["rankings"][target], by_id(snapshot)
    passed = [each for each in site_words.findings(snapshot, target) if each.site["confirmed"]]
    start_s = block_start_s(snapshot)
    ended = [each for each in lineages(ranking["record"]) if each.last["fate"] != "present"]
    lost = [each for each in ended if (each.last["ended_at_s"] or 0) > start_s]
    gone = [_lost(lost)] if lost else []
    if n_bad := sum(each.standing == "bad" and not each.site["artifact"] for each in passed):
        gone.append(f"{counted(n_bad, 'confirmed site')} now bad")
    n_sites = sum(each.standing == "unexpected" for each in passed)
    n_components = sum(standing(snapshot, entry)[1] == "unexpected" for entry in confirmed)
    if n_sites or n_components:
        expected = snapshot["detail"]["expected"] if "detail" in snapshot else None
        wanted = f"expected {expected}" if expected else ""
        detail = _joined(wanted, f"other changes in {_both(n_sites, n_components)}", *gone, count)
        return Verdict("Unexpected response only", detail, "unexpected")
    kinds: list[str] = [components[entry["id"]]["artifact"] or "excluded" for entry in confirmed]
    kinds += [kind for each in passed if (kind := each.site["artifact"])]
    if kinds:
        only = f"only {', '.join(dict.fromkeys(kinds))} confirmed"
        return Verdict("No brain source", _joined(only, *gone, count), "artifact")
    if gone:
        return Verdict("No longer confirmed", _joined(*gone, count), "text")
    block = " in this block" if start_s else ""
    earlier = f"{counted(len(ended), 'component')} confirmed before it" if ended else ""
    if ranking["complete"] and any(site["status"] == "silent" for site in ranking["sites"]):
        return Verdict(f"No contact responds{block}", _joined(f"after {count}", earlier), "text")
    if final:
        # On an implant, a cue that was not followed says nothing of the cortex.
        is_done = not ranking["silence"] or ranking["silence"]["n_trials"]
        missed = map_progress.may_have_missed(ranking) if is_done else ""
        return Verdict(f"Not confirmed{block}", _joined(f"after {count}", missed, earlier), "muted")
    if (carried := ranking["carried"]) is not None:
        detail = _joined(f"#{carried} steers, and is not confirmed anew", count)
        return Verdict("Carried over", detail, "significant")
    if not ranking["total_events"]:
        return Verdict(
            "Waiting for events", _joined(f"none analysed so far{block}", earlier), "muted"
        )
    return Verdict(
        f"Collecting: {count}", _joined(f"nothing confirmed yet{block}", earlier), "text"
    )


def _lost(lost: list[Lineage]) -> str:
    latest = max(lost, key=lambda each: each.last["ended_at_s"] or 0)
    more = f", and {len(lost) - 1} more before" if len(lost) > 1 else ""
    return f"#{latest.last['id']} confirmed {clock(latest.since_s)}, {fate(latest.last)}{more}"


def _before_places(
    snapshot: Snapshot, target: str, best: Entry, usable: list[Entry], count: str
) -> Verdict:
    """Say what the release that made this snapshot said: the leading component's peak."""
    settled, components = snapshot["rankings"][target]["settled"], by_id(snapshot)
    # A source that the ICA has not isolated leaks a little into many other components.
    strong = [entry for entry in usable if entry["mi"] >= _ALSO_SHARE * best["mi"]]
    others = dict.fromkeys(components[entry["id"]]["peak_channel"] for entry in strong)
    del others[peak := components[best["id"]]["peak_channel"]]
    detail = _joined(
        f"#{best['id']} since {clock(best['confirmed_at_s'] or 0)}",
        "" if settled else "place not settled",
        count,
        "also " + ", ".join(others) if others else "",
    )
    where = f"at {peak}" if settled else f"near {peak}?"
    return Verdict(f"Confirmed {where}", detail, "confirmed", best["id"], peak)


def _both(n_sites: int, n_components: int) -> str:
    counts = ((n_sites, "site"), (n_components, "component"))
    return " and ".join(counted(count, noun) for count, noun in counts if count)


def _joined(*parts: str) -> str:
    return " · ".join(filter(None, parts))


def fate(entry: Confirmation) -> str:
    """Say how a confirmation ended."""
    how = f"renamed #{entry['successor']}" if entry["fate"] == "renamed" else entry["fate"]
    return f"{how} {clock(entry['ended_at_s'] or 0)}"


def standing(snapshot: Snapshot, entry: Entry) -> tuple[str, Tone]:
    """Give a component's standing. It is green only while it still tells of the task."""
    said, tone = _passed_as(snapshot, entry)
    if tone == "confirmed" and entry["p"] > _NIL_P:
        return f"No MI now; passed {clock(entry['confirmed_at_s'] or 0)}", "muted"
    return said, tone


def _passed_as(snapshot: Snapshot, entry: Entry) -> tuple[str, Tone]:
    artifact = next(c["artifact"] for c in snapshot["components"] if c["id"] == entry["id"])
    if artifact:
        return f"Artifact: {artifact}", "artifact"
    if entry["id"] in snapshot["excluded"]:
        return "Excluded", "artifact"
    is_carried = any(ranking["carried"] == entry["id"] for ranking in snapshot["rankings"].values())
    if is_carried and not entry["confirmed"]:
        return "Carried over, not confirmed", "significant"
    if entry["confirmed"] and entry["expected"] is False:
        return f"Unexpected {clock(entry['confirmed_at_s'] or 0)}", "unexpected"
    if entry["confirmed"]:
        return f"Confirmed {clock(entry['confirmed_at_s'] or 0)}", "confirmed"
    if entry["significant"]:
        return ONE_WINDOW, "significant"
    return "Not confirmed", "muted"


def name(component: Component) -> str:
    guided = f" · for {component['target']}" if component["kind"] == "guided" else ""
    return f"#{component['id']} {component['peak_channel']}{guided}"


def figures(entry: Entry) -> str:
    return _joined(f"MI {entry['mi']:.3f}", f"p {entry['p_corrected']:.2g}", band(entry))


def band(entry: Entry) -> str:
    """Name the band of a component's MI; "" for a waveform."""
    return f"{hz[0]:g}-{hz[1]:g} Hz" if (hz := entry.get("band_hz")) else ""


def trust(location: Location) -> list[tuple[str, Tone]]:
    """Give the fit, the stability and any coupling, each with the tone that it deserves."""
    goodness, stability = location["goodness"], location["stability"]
    if location.get("mixture"):
        return [("A mixture of sources: it has no place of its own", "artifact")]
    marks: list[tuple[str, Tone]] = []
    if goodness is None:
        marks.append(("Centre on the electrodes", "text"))
    elif location["poor"] and goodness >= POOR_GOODNESS:
        marks.append(("Poor fit (at the edge): do not rely on it", "alarm"))
    elif location["poor"]:
        marks.append((f"Poor fit ({goodness:.0%}): do not rely on it", "alarm"))
    else:
        marks.append((f"Dipole fit {goodness:.0%}", "text"))
    if stability is None:
        marks.append(("Stability not measured", "muted"))
    elif stability < POOR_STABILITY:
        marks.append((f"Unstable over restarts ({stability:.2f})", "alarm"))
    else:
        marks.append((f"Stable over restarts ({stability:.2f})", "text"))
    if location["coupled_to"] is not None:
        marks.append((f"Coupled to #{location['coupled_to']}: may lie too deep", "artifact"))
    return marks


def millimetres(location: Location | Source) -> str:
    x, y, z = (round(1000 * value) for value in location["position_m"])
    return f"x {x}, y {y}, z {z} mm".replace("-", "−")


def held(ranking: Ranking) -> str:
    """Say of what time a ranking is, if its events have paused; else ""."""
    return "" if (time_s := ranking["held_from_s"]) is None else f"as of {clock(time_s)}"


def deed(action: Action) -> str:
    id_, target = action["id"], action["target"]
    return {
        "pin": f"Pinned #{id_} for {target}",
        "unpin": f"Unpinned {target}",
        "exclude": f"Excluded #{id_}",
        "include": f"Included #{id_} again",
        "new_block": "Started a new block",
        "mark_bad": f"Marked {action.get('channel')} as bad",
        "mark_good": f"Marked {action.get('channel')} as good",
    }[action["action"]]
