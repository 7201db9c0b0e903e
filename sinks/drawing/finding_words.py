"""Says where an entry of the stimulation log lies, and what it states."""

from processors.snapshot import Stimulation
from processors.stimulation_findings import NO_EFFECT, outcome_of

# "Other" has none, since "4O" would read as 40.
_INITIALS = {"motor": "M", "sensory": "S", "language": "L", "unclassified": "?"}


def kind(entry: Stimulation) -> str:
    """Name what is stated: a kind, "no effect", "effect" without a kind, or "unclassified"."""
    outcome = outcome_of({**entry, "afterdischarge": False})
    if outcome == "positive":
        return entry.get("kind", "effect")
    return "no effect" if outcome == "negative" else "unclassified"


def current(entry: Stimulation) -> str:
    return f"{entry['current_ma']:g} mA" if "current_ma" in entry else ""


def describe(entry: Stimulation) -> str:
    """Say all that is stated, as "language, 4 mA, afterdischarge: speech arrest"."""
    stated = kind(entry), current(entry), "afterdischarge" * entry.get("afterdischarge", False)
    is_idle = stated[0] == "no effect" and entry["finding"].casefold() in NO_EFFECT
    task = f"({entry['task']})" if "task" in entry else ""
    words = " ".join(filter(None, ["" if is_idle else entry["finding"], task]))
    return ": ".join(filter(None, [", ".join(filter(None, stated)), words]))


def site(entry: Stimulation) -> str:
    """Say where it was found, as "G20-G21" or "probe"."""
    pair = "-".join(entry["contacts"])
    return f"where {pair} lay then" if pair and entry.get("moved") else pair or "probe"


def line(number: int | None, entry: Stimulation) -> str:
    """Give a whole entry, as "No. 2, G20-G21, motor, 4 mA: thumb"."""
    return f"No. {number}, " * bool(number) + f"{site(entry)}, {describe(entry)}"


def flag(number: int, entry: Stimulation) -> str:
    """Give its label on the map: the number, the kind's initial, and "AD" for an afterdischarge."""
    letters = _INITIALS.get(kind(entry), "")
    return f"{number}{letters}{' AD' * entry.get('afterdischarge', False)}"
