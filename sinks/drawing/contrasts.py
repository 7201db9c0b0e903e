"""Which task responds more, at each contact where a contrast is confirmed."""

from processors.snapshot import Site, Snapshot
from sinks.drawing import implant_tasks, site_words


def contrasts(snapshot: Snapshot) -> list[str]:
    return [name for name, ranking in snapshot["rankings"].items() if ranking["contrast"]]


def differences(snapshot: Snapshot, target: str) -> dict[str, list[str]]:
    """Give the confirmed channels under words such as "H>T", in the letters of the two tasks."""
    rankings, letters = (
        snapshot["rankings"],
        {t.name: t.letter for t in implant_tasks.tasks(snapshot)},
    )
    first, second = rankings[target]["contrast"] or []
    a, b = letters[first], letters[second]
    found: dict[str, list[str]] = {}
    for site, *own in zip(
        *(rankings[name]["sites"] for name in (target, first, second)), strict=True
    ):
        if site_words.standing(snapshot, site) == "responds":
            said = {1: f"{a}>{b}", -1: f"{b}>{a}", 0: f"{a}≠{b}"}[_larger(site, *own)]
            found.setdefault(said, []).append(site["channel"])
    return found


def summary(snapshot: Snapshot, target: str, most: int) -> str:
    """Name the contacts of each difference, in about `most` letters."""
    found = differences(snapshot, target)
    lists = {said: implant_tasks.listed(names, most // len(found)) for said, names in found.items()}
    return "; ".join(f"{said}: {names}" for said, names in lists.items())


def _larger(difference: Site, a: Site, b: Site) -> int:
    """Give 1 if A responds more, -1 if B does, and 0 if their own effects leave that open.

    The sign of A less B cannot tell: where power falls, the larger response is the lower one.
    """
    bands_hz = [band["band_hz"] for band in difference.get("bands", [difference])]
    feature = bands_hz.index(difference["band_hz"])
    of_a, of_b = (site.get("bands", [site])[feature]["effect"] for site in (a, b))
    if (of_a - of_b) * difference["effect"] <= 0:
        return 0
    return 1 if abs(of_a) > abs(of_b) else -1
