"""Says where the N20 reverses, or that it does not."""

from collections.abc import Sequence
from dataclasses import dataclass

from processors.snapshot import Evoked, Snapshot
from sinks.drawing.palette import Tone

_MOST_NAMED = 4


@dataclass(frozen=True)
class Told:
    """`pairs` have the contact behind the sulcus first, if they are `sided`."""

    headline: str
    details: list[str]
    tone: Tone
    pairs: Sequence[tuple[str, str]] = ()
    sided: bool = False


def evoked_of(snapshot: Snapshot, target: str) -> Evoked | None:
    return snapshot["detail"]["evoked"].get(target) if "detail" in snapshot else None


def tell(snapshot: Snapshot, target: str, final: bool = False) -> Told | None:
    """Give None if the sulcus is not looked for."""
    reversal, evoked = snapshot["rankings"][target]["reversal"], evoked_of(snapshot, target)
    if reversal and reversal["between"]:
        behind = set(evoked["negative"] if evoked else ())
        pairs = [(b, a) if b in behind else (a, b) for a, b in reversal["between"]]
        first, second = reversal["between"][0]
        headline = f"N20 reverses between {first} and {second}"
        if len(pairs) > 1:
            headline = f"N20 reverses at {len(pairs)} pairs of contacts"
        sided = all(a in behind and b not in behind for a, b in pairs)
        where = _some([f"{a} and {b}" for a, b in pairs]) * (len(pairs) > 1)
        if sided:
            back, front = (_some(side) for side in zip(*pairs, strict=True))
            where = f"{back} behind the sulcus; {front} in front"
        return Told(headline, [where, _at(reversal["latency_s"])], "confirmed", pairs, sided)
    if evoked is None:
        return None
    if evoked["near"]:
        sides = (
            f"{_some(evoked['negative'])} behind the sulcus; {_some(evoked['positive'])} in front"
        )
        details = [sides] * bool(evoked["negative"] and evoked["positive"])
        details.append("no pair of neighbours can be named")
        return Told(f"N20 changes sign near {_some(evoked['near'])}", details, "significant")
    final = final or snapshot["health"]["state"] == "ended"
    latency_s = evoked["latency_s"]
    peak = "no clear early peak" if latency_s is None else f"an early peak {_at(latency_s)}"
    return Told("No N20 reversal" + " yet" * (not final), [peak], "muted" if final else "text")


def _at(latency_s: float) -> str:
    return f"at {1000 * latency_s:.0f} ms"


def _some(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")
