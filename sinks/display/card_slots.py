"""Which components get a card. A card keeps its slot through small changes of rank."""

from collections.abc import Collection

from processors.snapshot import Entry

_RATIO, _AFTER_S = 1.3, 3.0
_FAR_RANK = 6  # from here on, snapshots carry no average


class CardSlots:
    def __init__(self, count: int) -> None:
        self.slots: list[int | None] = [None] * count
        self._outranked_s: dict[int, float] = {}

    def update(
        self, entries: list[Entry], wanted: Collection[int | None], time_s: float, final: bool
    ) -> None:
        """Give cards to the `wanted` at once, and to others that have clearly led for a while."""
        mi = {entry["id"]: entry["mi"] for entry in entries}
        order = list(mi)
        self.slots = slots = [id_ if id_ in mi else None for id_ in self.slots]
        queue = dict.fromkeys([*(id_ for id_ in wanted if id_ is not None and id_ in mi), *order])
        outranked_s = {}
        for id_ in [id_ for id_ in queue if id_ not in slots][: len(slots)]:
            if None in slots:
                slots[slots.index(None)] = id_
                continue
            movable = [
                s for s in slots if s is not None and s not in wanted and s not in outranked_s
            ]
            if not movable:
                break
            weakest = max(movable, key=order.index)
            if id_ not in wanted:
                ahead = order.index(id_) < order.index(weakest)
                clearly = mi[id_] > _RATIO * mi[weakest] or order.index(weakest) >= _FAR_RANK
                if not (ahead and clearly):
                    break
                since_s = min(self._outranked_s.get(weakest, time_s), time_s)
                if time_s - since_s < _AFTER_S and not final:
                    outranked_s[weakest] = since_s
                    continue
            slots[slots.index(weakest)] = id_
        self._outranked_s = outranked_s
