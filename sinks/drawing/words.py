"""Says in plain words what a snapshot holds, the same on the screen and on paper."""

from dataclasses import dataclass

from processors.localisation import POOR_GOODNESS
from processors.snapshot import Action, Component, Entry, Location, Snapshot
from sinks.drawing.palette import Tone

POOR_STABILITY = 0.8
_ALSO_SHARE = 0.4
RESEARCH_ONLY = "Research software, not a medical device."


@dataclass(frozen=True)
class Verdict:
    headline: str
    detail: str
    tone: Tone
    id: int | None = None  # the confirmed component that it speaks of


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


def verdict(snapshot: Snapshot, target: str, final: bool = False) -> Verdict:
    """Only a confirmed component that is neither an artifact nor excluded gives a place."""
    ranking, components = snapshot["rankings"][target], by_id(snapshot)
    count = counted(ranking["total_events"], "block" if ranking["continuous"] else "event")
    confirmed = [entry for entry in ranking["entries"] if entry["confirmed"]]
    usable = [entry for entry in confirmed if standing(snapshot, entry)[1] == "confirmed"]
    foreign = {id_ for id_, each in components.items() if each["target"] not in (None, target)}
    confirmed, usable = (
        [e for e in some if e["id"] not in foreign] for some in (confirmed, usable)
    )
    if usable:
        best = next((entry for entry in usable if entry["id"] == ranking["selected"]), usable[0])
        parts = [f"#{best['id']} since {clock(best['confirmed_at_s'] or 0)}", count]
        # A source that the ICA has not isolated leaks a little into many other components.
        strong = [entry for entry in usable if entry["mi"] >= _ALSO_SHARE * best["mi"]]
        others = dict.fromkeys(components[entry["id"]]["peak_channel"] for entry in strong)
        del others[place := components[best["id"]]["peak_channel"]]
        if others:
            parts.append("also " + ", ".join(others))
        # Evidence comes sooner than a good topography, whose peak may yet move.
        where = f"at {place}" if ranking["settled"] else f"near {place}?"
        parts[1:1] = [] if ranking["settled"] else ["place not settled"]
        return Verdict(f"Confirmed {where}", " · ".join(parts), "confirmed", best["id"])
    if confirmed:
        kinds = dict.fromkeys(components[e["id"]]["artifact"] or "excluded" for e in confirmed)
        return Verdict(
            "No brain source", f"only {', '.join(kinds)} confirmed · {count}", "artifact"
        )
    if final or snapshot["health"]["state"] == "ended":
        return Verdict("Not confirmed", f"after {count}", "muted")
    if not ranking["total_events"]:
        return Verdict("Waiting for events", "none analysed so far", "muted")
    return Verdict(f"Collecting: {count}", "nothing confirmed yet", "text")


def standing(snapshot: Snapshot, entry: Entry) -> tuple[str, Tone]:
    artifact = next(c["artifact"] for c in snapshot["components"] if c["id"] == entry["id"])
    if artifact:
        return f"Artifact: {artifact}", "artifact"
    if entry["id"] in snapshot["excluded"]:
        return "Excluded", "artifact"
    if entry["confirmed"]:
        return f"Confirmed {clock(entry['confirmed_at_s'] or 0)}", "confirmed"
    if entry["significant"]:
        return "This window only", "significant"
    return "Not confirmed", "muted"


def name(component: Component) -> str:
    guided = f" · for {component['target']}" if component["kind"] == "guided" else ""
    return f"#{component['id']} {component['peak_channel']}{guided}"


def figures(entry: Entry) -> str:
    return f"MI {entry['mi']:.3f} · p {entry['p_corrected']:.2g}"


def trust(location: Location) -> list[tuple[str, Tone]]:
    """Give the fit, the stability and any coupling, each with the tone that it deserves."""
    goodness, stability = location["goodness"], location["stability"]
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


def millimetres(location: Location) -> str:
    x, y, z = (round(1000 * value) for value in location["position_m"])
    return f"x {x}, y {y}, z {z} mm".replace("-", "−")


def deed(action: Action) -> str:
    id_, target = action["id"], action["target"]
    return {
        "pin": f"Pinned #{id_} for {target}",
        "unpin": f"Unpinned {target}",
        "exclude": f"Excluded #{id_}",
        "include": f"Included #{id_} again",
        "new_block": "Started a new block",
    }[action["action"]]
