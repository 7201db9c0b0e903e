"""Which components get a card. Cards are in rank order, but keep it through small changes."""

from collections.abc import Collection

from processors.snapshot import Entry

_RATIO, _AFTER_S = 1.3, 3.0
_FAR_RANK = 6  # from here on, snapshots carry no average


class CardSlots:
    """Follows one target's ranking. `slots` has the ids from left to right, and then None."""

    def __init__(self, count: int) -> None:
        self.slots: list[int | None] = [None] * count
        self._order: list[int] = []  # of all leading components, with a card or without
        self._ahead_s: dict[tuple[int, int], float] = {}  # since when one has outranked another

    def update(
        self, entries: list[Entry], wanted: Collection[int | None], time_s: float, final: bool
    ) -> None:
        """Give cards to the `wanted`, and to the best of the others."""
        by_id, count = {entry["id"]: entry for entry in entries}, len(self.slots)
        ranked = [id_ for rank, id_ in enumerate(by_id) if rank < _FAR_RANK or id_ in wanted]
        self._ahead_s = {
            (a, b): min(self._ahead_s.get((a, b), time_s), time_s)
            for a in ranked
            for b in ranked
            if by_id[a]["mi"] > _RATIO * by_id[b]["mi"]
        }

        def overtakes(a: int, b: int) -> bool:
            """A finding does so at once, and noise only after it has clearly led for a while."""
            if (since_s := self._ahead_s.get((a, b))) is None:
                return False
            is_finding = by_id[a]["significant"] or by_id[a]["confirmed"]
            return is_finding or time_s - since_s >= _AFTER_S

        order: list[int] = []
        for id_ in dict.fromkeys([*(each for each in self._order if each in ranked), *ranked]):
            behind = (at for at, other in enumerate(order) if overtakes(id_, other))
            order.insert(next(behind, len(order)), id_)
        self._order = order = ranked if final else order
        shown = sorted(order, key=lambda id_: id_ not in wanted)[:count]
        self.slots = [*sorted(shown, key=order.index), *[None] * (count - len(shown))]
