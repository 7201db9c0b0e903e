"""Keeps one code of two trigger ports apart, as UPPT001/1 and UPPT002/1."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from scipy.spatial import KDTree

from processors.signal.marker_labels import normalise_label
from processors.streams import Marker

_OF_PORT = re.compile(r"(.+)/(-?\d+)")

PortEvent = tuple[str, Marker]  # with the name of the trigger channel that it came on


def one_event_s(sfreq: float) -> float:
    """Give how much the stamps of one pulse may differ between two ports or amplifiers."""
    return max(1.5 / sfreq, 0.01)


def port_and_code(label: str) -> tuple[str, str]:
    """Split a label such as UPPT001/1, in the form of `normalise_label`; else give two blanks."""
    found = _OF_PORT.fullmatch(normalise_label(label))
    return (found[1], normalise_label(found[2])) if found else ("", "")


def codes_of_ports(labels: Iterable[str], ports: Iterable[str]) -> frozenset[str]:
    """Give the codes that some of `labels` tie to one of these ports."""
    names = set(map(normalise_label, ports))
    return frozenset(code for port, code in map(port_and_code, labels) if port in names)


def shared_codes(runs: Sequence[Sequence[PortEvent]], sfreq: float) -> frozenset[str]:
    """Give the codes that mean one event on one port, and another on another.

    A port that only repeats another's events, or some of them, shares nothing.
    """
    # By code and port, each event as a point: its stamp, and the number of its run.
    points: dict[str, dict[str, list[tuple[float, int]]]] = defaultdict(lambda: defaultdict(list))
    for number, events in enumerate(runs):
        for port, event in events:
            points[event.label][port].append((event.stamp_s, number))
    shared = set()
    for code, ports in points.items():
        *others, most = sorted(ports.values(), key=len)
        if any(KDTree(most).query(other)[0].max() > one_event_s(sfreq) for other in others):
            shared.add(code)
    return frozenset(shared)


class PortLabels:
    """Labels the codes of one stream's ports.

    The `shared` codes carry their port's name. Unless those are `complete`, as they are once a
    file has been read, any other code belongs to the first port that sends it, and carries the
    name on the others.
    """

    def __init__(self, shared: Collection[str], complete: bool, sfreq: float) -> None:
        self._shared, self._complete, self._near_s = shared, complete, one_event_s(sfreq)
        self._owners: dict[str, tuple[str, float]] = {}  # by code, the port and its latest stamp
        self.doubts: dict[str, str] = {}

    def labelled(self, port: str, event: Marker) -> Marker:
        code, own = event.label, Marker(f"{port}/{event.label}", event.stamp_s)
        if code in self._shared:
            return own
        if self._complete:
            return event
        owner, last_s = self._owners.get(code, (port, 0.0))
        if owner == port:
            self._owners[code] = port, event.stamp_s
        if owner == port or abs(event.stamp_s - last_s) <= self._near_s:
            return event
        self.doubts[port] = self.doubts.get(port) or (
            f"The code {code} comes on both {owner!r} and {port!r}. The label {code} stays with "
            f"{owner!r}, which sent it first. Name the port that you mean, as in --event "
            f"'{own.label}'."
        )
        return own
