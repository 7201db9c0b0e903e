"""Checks a snapshot from the network against its declared types, before any of it is drawn.

pydantic cannot do this: before Python 3.12 it refuses `typing.TypedDict`.
"""

from contextlib import suppress
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from processors.errors import InputError
from processors.related.packing import is_whole
from processors.snapshot import FORMAT, EventRelated, Side, Snapshot, completed

_LARGEST = 1e15
_hints = cache(get_type_hints)


def validate(snapshot: Any) -> None:
    """Raise InputError unless `snapshot` has the right types and agrees with itself.

    One from an earlier release gets the keys that it lacks.
    """
    if isinstance(snapshot, dict) and snapshot.get("format", FORMAT) != FORMAT:
        raise InputError("The session sends another format. Use one version on both computers.")
    with suppress(LookupError, TypeError, AttributeError):  # the check names what is wrong
        completed(snapshot)
    _check(snapshot, Snapshot, "snapshot")
    ids = {component["id"] for component in snapshot["components"]}
    rankings = snapshot["rankings"].values()
    _require(all(e["id"] in ids for ranking in rankings for e in ranking["entries"]), "an id")
    by_channel = [c.get("topography") for c in snapshot["components"]]
    by_channel += [ranking.get("map") for ranking in rankings]
    if "detail" in snapshot:
        by_channel += [
            snapshot["detail"]["sensors"][key] for key in ("types", "positions_m", "layout")
        ]
        _require(snapshot["detail"]["traces"]["sfreq"] > 0, "the traces' rate")
        by_channel.append(snapshot["detail"]["sensors"]["units"])
        for evoked in snapshot["detail"]["evoked"].values():
            lengths = {len(mean) for mean in evoked["means"].values()}
            _require(evoked["sfreq"] > 0 and len(lengths) <= 1, "the contacts' averages")
        for related in snapshot["detail"]["related"].values():
            _require(_is_whole(related, len(snapshot.get("channels", ()))), "an event-related mean")
    if chart := snapshot.get("chart"):
        _require(all(len(point) == 2 for point in chart["pixels"].values()), "a contact's pixel")
        photo = chart["picture"]
        _require(not photo or min(photo["width_px"], photo["height_px"]) > 0, "the picture's size")
    if anatomy := snapshot.get("anatomy"):
        placed, views = anatomy["positions_mm"], anatomy["views"]
        _require(all(len(point) == 3 for point in placed.values()), "a contact's position")
        _require(views.keys() <= set(get_args(Side)), "a view of the brain")
        for view in views.values():
            _require(len(view["box_mm"]) == 4 and {*view["contacts"]} <= {*placed}, "a view")
    pairs = [pair for r in rankings if r["reversal"] for pair in r["reversal"]["between"]]
    _require(all(len(pair) == 2 for pair in pairs), "the reversal")
    if decoder := snapshot["decoder"]:
        by_channel += decoder.get("patterns") or []
        sizes = {
            len(each) for each in (decoder["classes"], decoder["confusion"], *decoder["confusion"])
        }
        _require(
            len(sizes) == 1 and len(decoder["interval"] or (0, 1)) == 2, "the decoder's scores"
        )
    count = len(snapshot.get("channels", ()))
    _require(all(each is None or len(each) == count for each in by_channel), "a list by channel")
    for ranking in rankings:
        sites, names = ranking["sites"], snapshot.get("channels")
        if names is not None:
            _require([site["channel"] for site in sites] in ([], names), "the list of sites")
            _require({ranking["place"], *ranking["foci"]} <= {None, *names}, "a place")
            _require(set(ranking["hidden"]) <= set(names), "a hidden contact")
        parts = [part for site in sites for part in (site, *site.get("bands", ()))]
        spans = [span for part in parts for span in (part["band_hz"], part.get("window_s"))]
        spans += [entry["band_hz"] for entry in ranking["entries"]]
        spans += [loop["band_hz"] for loop in snapshot.get("loop", {}).values()]
        _require(all(span is None or len(span) == 2 for span in spans), "a band or a time")


def _is_whole(related: EventRelated, n_channels: int) -> bool:
    n_rows = n_channels + len(related["ids"])
    return (
        len(related["n_trials"]) == n_rows
        and is_whole(related["power_db"], n_rows, 3)
        and is_whole(related["waveforms"], n_rows, 2)
        and len(related["edges_hz"]) == related["power_db"]["shape"][2] + 1
        and len(related["span_s"]) == len(related["task_s"]) == len(related["rest_s"]) == 2
    )


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(f"{what} is malformed. Check that the stream comes from mispectrum.")


def _check(value: Any, kind: Any, path: str) -> None:
    if kind is float or kind is int:
        _require(isinstance(value, (kind, int)) and abs(value) < _LARGEST, path)
        return
    if kind is str or kind is bool:
        _require(isinstance(value, kind), path)
        return
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        if value is not None:
            _check(value, arguments[0], path)
    elif origin is Literal:
        _require(value in arguments, path)
    elif origin is list:
        _require(isinstance(value, list), path)
        numbers = arguments[0] in (float, float | None)
        for item in value:
            if not (numbers and type(item) is float and abs(item) < _LARGEST):
                _check(item, arguments[0], path)
    elif origin is dict:
        _require(isinstance(value, dict) and all(isinstance(key, str) for key in value), path)
        for item in value.values():
            _check(item, arguments[1], path)
    elif is_typeddict(kind):
        _require(isinstance(value, dict) and kind.__required_keys__ <= value.keys(), path)
        for key, inner in _hints(kind).items():
            if key in value:
                _check(value[key], inner, f"{path}.{key}")
    else:
        _require(isinstance(value, kind), path)
