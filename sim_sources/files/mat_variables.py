"""The variables of a MATLAB file, in plain forms."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from processors.signal.marker_labels import marker_text
from processors.streams import Array

_SAMPLES = ("sample", "latency", "pos")  # FieldTrip's, EEGLAB's and BBCI's
_EVENTS = ("event", "events", "mrk")


def flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each variable and each field of a structure, named as in MATLAB: data{2}.X."""
    for name, value in tree.items():
        if not name.startswith(("__", "#")):
            yield prefix + name, value
            # FieldTrip keeps the whole history of its data in `cfg`.
            if isinstance(value, dict) and name != "cfg":
                yield from flatten(value, f"{prefix}{name}.")
            elif isinstance(value, list) and all(isinstance(each, dict) for each in value):
                cells = {f"{name}{{{number}}}": each for number, each in enumerate(value, 1)}
                yield from flatten(cells, prefix) if name != "cfg" else ()


def last_name(name: str) -> str:
    return name.rpartition(".")[2].casefold()


def numbers(value: Any) -> Array | None:
    """A real array, or None for anything else."""
    try:
        array = np.asarray(value)
    except ValueError:  # a cell array of unequal parts
        return None
    return array if array.dtype.kind in "fiub" and array.size else None


def scalar(value: Any) -> float | None:
    """A positive number, or None."""
    array = numbers(value)
    if array is None or array.size != 1:
        return None
    return float(array.item()) if 0 < array.item() < np.inf else None


def texts(value: Any) -> list[str]:
    """The strings of a cell array or a character matrix; none for anything else."""
    items = as_list(value)
    return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else []


def as_list(value: Any) -> list[Any]:
    """Undo the squeezing of a list with one item."""
    if isinstance(value, np.ndarray):
        return list(np.atleast_1d(value))
    return value if isinstance(value, list) else [value]


def is_event_list(name: str, value: Any) -> bool:
    return last_name(name) in _EVENTS and isinstance(value, dict) and bool({*_SAMPLES} & {*value})


def listed_events(structure: Mapping[str, Any]) -> list[tuple[str, float, float]]:
    """The label of each event, its sample counted from 0, and its length in samples."""
    samples = as_list(next(structure[key] for key in _SAMPLES if key in structure))

    def field(key: str) -> list[Any]:
        values = as_list(structure.get(key, []))
        return values if len(values) == len(samples) else [None] * len(samples)

    kinds, values = ([_label(each) for each in field(key)] for key in ("type", "value"))
    # EEGLAB's label is the type. FieldTrip's is the value, and its type names the port.
    columns = (kinds, values) if "latency" in structure else (_by_port(kinds, values), kinds)
    events = []
    for sample, length, *names in zip(
        samples, field("duration"), *columns, map(_label, field("y")), strict=True
    ):
        if (number := scalar(sample)) is not None:
            length = scalar(length) or 0.0
            label = next(filter(None, names), "event")
            events.append((label, number - 1, length if length > 1 else 0.0))
    return events


def _by_port(ports: list[str], values: list[str]) -> list[str]:
    """Put the port before the values of those ports that have a value in common."""
    pairs = {(port, value) for port, value in zip(ports, values, strict=True) if value}
    owners = Counter(value for _, value in pairs)
    shared = {port for port, value in pairs if port and owners[value] > 1}
    return [
        f"{port}/{value}" if value and port in shared else value
        for port, value in zip(ports, values, strict=True)
    ]


def _label(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    array = numbers(value)
    if array is None or array.size != 1 or not np.isfinite(array).all():
        return ""
    return marker_text(array.item())
