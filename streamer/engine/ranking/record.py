"""Every component that one target has ever confirmed, and what became of it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from processors.snapshot import Confirmation
from processors.streams import Array
from streamer.engine.unmixing.fit import Fit


class Record:
    """Entries are replaced and never changed, since snapshots share them."""

    def __init__(self, ch_names: Sequence[str]) -> None:
        self._ch_names = ch_names
        self._ended: list[Confirmation] = []
        self._present: dict[int, Confirmation] = {}

    @property
    def entries(self) -> list[Confirmation]:
        every = [*self._ended, *self._present.values()]
        return sorted(every, key=lambda entry: entry["confirmed_at_s"])

    def note(self, fit: Fit, confirmed_at_s: Array) -> None:
        for slot in np.flatnonzero(np.isfinite(confirmed_at_s)).tolist():
            self._present[int(fit.ids[slot])] = Confirmation(
                id=int(fit.ids[slot]),
                peak_channel=self._ch_names[np.abs(fit.topographies[slot]).argmax()],
                confirmed_at_s=round(float(confirmed_at_s[slot]), 3),
                fate="present",
                ended_at_s=None,
                successor=None,
            )

    def end(self, ids: Iterable[int], heirs: Mapping[int, int], time_s: float) -> None:
        for id_ in ids:
            if entry := self._present.pop(id_, None):
                ended = entry.copy()
                ended["fate"] = "renamed" if id_ in heirs else "dissolved"
                ended["ended_at_s"], ended["successor"] = round(time_s, 3), heirs.get(id_)
                self._ended.append(ended)

    def clear(self, time_s: float) -> None:
        for entry in self._present.values():
            self._ended.append({**entry, "fate": "cleared", "ended_at_s": round(time_s, 3)})
        self._present.clear()
