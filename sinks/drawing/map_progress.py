"""Says how far a map has come, what its silent contacts rule out, and what may have been missed."""

from collections import Counter

from processors.snapshot import Ranking, Snapshot
from sinks.drawing import site_words


def progress(ranking: Ranking, final: bool = False) -> str:
    """Say what is left, as "58 of 64 decided, about 4 more movements"; "" off an implant."""
    if not (silence := ranking["silence"]) or not ranking["total_events"]:
        return ""
    total = silence["n_contacts"]
    if ranking["complete"]:
        counts = Counter(site["status"] for site in ranking["sites"])
        said = [f"{counts[status]} {status}" for status in ("silent", "untested") if counts[status]]
        return ": ".join(filter(None, ["map complete", ", ".join(said)]))
    decided = f"{total - (ranking['n_open'] or 0)} of {total} decided"
    if silence["unfinished"] or final:
        return f"map unfinished: {decided}"
    if n_more := silence["n_more"]:
        return f"{decided}, about {n_more} more movement{'s' * (n_more > 1)}"
    return decided if silence["n_trials"] else f"{decided}, task not yet seen done"


def ruled_out(snapshot: Snapshot) -> str:
    """Say what a silent contact rules out, as "2 dB at 70-170 Hz"; "" if none can be silent."""
    for ranking in snapshot["rankings"].values():
        if silence := ranking["silence"]:
            return "{:g} dB at {:g}-{:g} Hz".format(silence["below_db"], *silence["band_hz"])
    return ""


def may_have_missed(ranking: Ranking) -> str:
    """Say how large a response the sites' intervals leave room for; "" if they have none."""
    largest: dict[str, float] = {}
    for site in (each for each in ranking["sites"] if each["status"] in ("open", "silent")):
        if not (interval := site.get("effect_interval")):
            return ""
        unit, factor = site_words.usual_unit(site["effect_unit"])
        largest[unit] = max(largest.get(unit, 0.0), *(abs(end) * factor for end in interval))
    sizes = " or ".join(site_words.amount(size, unit) for unit, size in largest.items())
    return f"up to {sizes} could have been missed" if sizes else ""
