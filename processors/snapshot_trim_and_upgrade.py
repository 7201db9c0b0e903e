"""Shortens a snapshot for the history, and completes one of an earlier release.

Both follow the marks on the types in `snapshot.py`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints, is_typeddict

from processors.snapshot import Mark, Site, Snapshot, Status


class _Key(NamedTuple):
    """One key of a TypedDict. If it holds others, `inner` is their type."""

    name: str
    marks: tuple[Mark, ...]
    empty: Callable[[], Any]
    inner: Any
    is_by_name: bool


def brief(snapshot: Snapshot) -> Snapshot:
    """Copy `snapshot` for `rankings.jsonl`, without its `Full` keys and its unconfirmed sites."""
    rankings = {
        name: {**ranking, "sites": [site for site in ranking["sites"] if site["confirmed"]]}
        for name, ranking in snapshot["rankings"].items()
    }
    return _shortened([{**snapshot, "rankings": rankings}], Snapshot)[0]


def completed(snapshot: Snapshot) -> Snapshot:
    """Give a snapshot from an earlier release the `Added` keys that it lacks, in place."""
    for ranking in snapshot["rankings"].values():
        ranking.setdefault("foci", [] if (place := ranking.get("place")) is None else [place])
    _complete(snapshot, Snapshot)
    for ranking in snapshot["rankings"].values():
        for site in (each for each in ranking["sites"] if "status" not in each):
            site["status"] = _earlier_status(
                site, snapshot["health"]["bad_channels"], ranking["hidden"]
            )
    return snapshot


def _earlier_status(site: Site, bad: list[str], hidden: list[str]) -> Status:
    """Give the status of a site from a release that ruled nothing out."""
    if site["channel"] in bad or (site["channel"] in hidden and not site["confirmed"]):
        return "untested"
    if not site["confirmed"]:
        return "open"
    if site["artifact"]:
        return "doubtful"
    return "unexpected" if site["expected"] is False else "responds"


def _shortened(values: Iterable[Any], kind: Any) -> list[Any]:
    """Copy TypedDicts of one `kind` without their `Full` keys, a key at a time."""
    copies = list(map(dict, values))
    for name, marks, _, inner, is_by_name in _keys(kind, Mark.FULL):
        if Mark.FULL in marks:
            for copy in copies:
                copy.pop(name, None)
            continue
        for copy in copies:
            if isinstance(held := copy.get(name), list):
                copy[name] = _shortened(held, inner)
            elif held and is_by_name:
                copy[name] = dict(zip(held, _shortened(held.values(), inner), strict=True))
            elif held:
                (copy[name],) = _shortened([held], inner)
    return copies


def _complete(value: Any, kind: Any) -> None:
    for key in _keys(kind, Mark.ADDED):
        if Mark.ADDED in key.marks and key.name not in value:
            value[key.name] = key.empty()
        elif key.inner and (held := value.get(key.name)):
            for each in held.values() if key.is_by_name else held if type(held) is list else [held]:
                _complete(each, key.inner)


@cache
def _keys(kind: Any, mark: Mark) -> list[_Key]:
    """Give the keys of a TypedDict that have this mark, or hold a key that has."""
    found = []
    for name, hint in get_type_hints(kind, include_extras=True).items():
        parts = list(_parts(hint))
        marks = tuple(part for part in parts if isinstance(part, Mark))
        inner = next((part for part in parts if is_typeddict(part) and _keys(part, mark)), None)
        plain = get_type_hints(kind)[name]
        empty = type(None) if type(None) in get_args(plain) else get_origin(plain) or plain
        if mark in marks or inner:
            found.append(_Key(name, marks, empty, inner, get_origin(plain) is dict))
    return found


def _parts(hint: Any) -> Iterator[Any]:
    """Yield a type, and all types and marks within it."""
    yield hint
    for argument in get_args(hint):
        yield from _parts(argument)
