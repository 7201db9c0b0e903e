"""Says where the N20 reverses, or that it does not."""

from collections.abc import Sequence
from dataclasses import dataclass

from processors.snapshot import Evoked, Snapshot
from sinks.drawing.palette import Tone

_MOST_NAMED = 4


@dataclass(frozen=True)
class ReversalWords:
    """The sulcus in words. With `sides`, each of `pairs` has the contact behind it first."""

    headline: str
    details: list[str]
    tone: Tone
    pairs: Sequence[tuple[str, str]] = ()
    sides: str = ""


def evoked_of(snapshot: Snapshot, target: str) -> Evoked | None:
    return snapshot["detail"].get("evoked", {}).get(target) if "detail" in snapshot else None


def tell(snapshot: Snapshot, target: str, final: bool = False) -> ReversalWords | None:
    """Say where the N20 reverses; None if the sulcus is not looked for."""
    reversal, evoked = snapshot["rankings"][target].get("reversal"), evoked_of(snapshot, target)
    doubt = evoked.get("doubt") if evoked else None
    unsided = [f"sides unknown: {doubt}{_polarity(evoked)}"] * bool(doubt)
    if reversal and reversal["between"]:
        behind = set(evoked["negative"] if evoked else ())
        pairs = [(b, a) if b in behind else (a, b) for a, b in reversal["between"]]
        first, second = reversal["between"][0]
        headline = f"N20 reverses between {first} and {second}"
        if len(pairs) > 1:
            headline = f"N20 reverses at {len(pairs)} pairs of contacts"
        sided = all(a in behind and b not in behind for a, b in pairs)
        sides = _sides(evoked, *zip(*pairs, strict=True)) if sided else ""
        where = sides or _some([f"{a} and {b}" for a, b in pairs]) * (len(pairs) > 1)
        details = [where, _at(reversal["latency_s"]), *unsided]
        return ReversalWords(headline, details, "confirmed", pairs, sides)
    if evoked is None:
        return None
    if near := _some(evoked["near"]):
        sides = _sides(evoked, evoked["negative"], evoked["positive"])
        details = [sides, "no pair of neighbours can be named", *unsided]
        return ReversalWords(f"N20 changes sign near {near}", details, "significant", (), sides)
    if doubt:
        return ReversalWords("N20 reversal not looked for", [doubt], "muted")
    final = final or snapshot["health"]["state"] == "ended"
    latency_s = evoked["latency_s"]
    peak = "no clear early peak" if latency_s is None else f"an early peak {_at(latency_s)}"
    return ReversalWords(
        "No N20 reversal" + " yet" * (not final),
        [peak, evoked.get("absent") or ""],
        "muted" if final else "text",
    )


def _sides(evoked: Evoked | None, behind: Sequence[str], front: Sequence[str]) -> str:
    if not (behind and front):
        return ""
    return f"{_some(behind)} behind the sulcus; {_some(front)} in front{_polarity(evoked)}"


def _polarity(evoked: Evoked | None) -> str:
    """Say which polarity was assumed. Sessions of earlier releases do not tell."""
    if evoked is None or "inverted" not in evoked:
        return ""
    if evoked["inverted"] is None:
        return " (polarity shown by the P25)" * bool(evoked["negative"])
    return f" (amplifier taken as {'inverted' if evoked['inverted'] else 'not inverted'})"


def _at(latency_s: float) -> str:
    return f"at {1000 * latency_s:.0f} ms"


def _some(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")
