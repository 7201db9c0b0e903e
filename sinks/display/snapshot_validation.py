"""Checks a snapshot from the network, before any of it is drawn."""

from collections.abc import Iterable, Sized
from contextlib import suppress
from functools import cache
from types import GenericAlias, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints, is_typeddict

from pydantic import Field, Strict, StrictBool, StrictStr, ValidationError, create_model

from processors.errors import InputError
from processors.event_related.packed_averages import is_well_formed
from processors.snapshot import (
    FORMAT,
    Anatomy,
    Chart,
    Decoding,
    Detail,
    EventRelated,
    Ranking,
    Snapshot,
    completed,
)

_LARGEST = 10**15
_SCALARS = {
    float: Annotated[float, Field(strict=True, allow_inf_nan=False, gt=-_LARGEST, lt=_LARGEST)],
    int: Annotated[int, Field(strict=True, gt=-_LARGEST, lt=_LARGEST)],
    str: StrictStr,
    bool: StrictBool,
}


def first_mistyped(snapshot: object) -> str | None:
    """Give the path of the first value that is missing or has the wrong type, if there is one."""
    try:
        _strict(Snapshot).model_validate(snapshot)
    except ValidationError as error:
        return ".".join(map(str, ("snapshot", *error.errors()[0]["loc"])))
    return None


@cache
def _strict(kind: Any) -> Any:
    if is_typeddict(kind):
        fields: dict[str, Any] = {
            key: (_strict(inner), ... if key in kind.__required_keys__ else None)
            for key, inner in get_type_hints(kind).items()
        }
        return create_model(kind.__name__, **fields)
    origin = get_origin(kind)
    if origin in (list, dict):
        return Annotated[GenericAlias(origin, tuple(map(_strict, get_args(kind)))), Strict()]
    if origin in (Union, UnionType):  # always `X | None`
        return _strict(get_args(kind)[0]) | None
    return _SCALARS.get(kind, kind)


def validate(snapshot: Any) -> None:
    """Raise InputError unless `snapshot` has the right types and agrees with itself.

    One from an earlier release gets the keys that it lacks.
    """

    if isinstance(snapshot, dict) and snapshot.get("format", FORMAT) != FORMAT:
        raise InputError("The session sends another format. Use one version on both computers.")
    with suppress(LookupError, TypeError, AttributeError):  # the schema names what is wrong
        completed(snapshot)
    if path := first_mistyped(snapshot):
        raise _malformed(path)
    _check_agreement(snapshot)


def _check_agreement(snapshot: Snapshot) -> None:
    """Check what types cannot say: lengths, and that names and ids refer to something."""
    names = snapshot.get("channels")
    n_channels, ids = len(names or ()), {component["id"] for component in snapshot["components"]}
    _require_by_channel([each.get("topography") for each in snapshot["components"]], n_channels)
    for ranking in snapshot["rankings"].values():
        _check_ranking(ranking, ids, names)
    if "detail" in snapshot:
        _check_detail(snapshot["detail"], n_channels)
    if chart := snapshot.get("chart"):
        _check_chart(chart)
    if anatomy := snapshot.get("anatomy"):
        _check_anatomy(anatomy)
    if decoder := snapshot["decoder"]:
        _check_decoder(decoder, n_channels)
    _require_pairs([loop["band_hz"] for loop in snapshot.get("loop", {}).values()], "a band")


def _check_ranking(ranking: Ranking, ids: set[int], names: list[str] | None) -> None:
    entries, sites = ranking["entries"], ranking["sites"]
    _require(all(entry["id"] in ids for entry in entries), "an id")
    _require_by_channel([ranking.get("map")], len(names or ()))
    if reversal := ranking["reversal"]:
        _require_pairs(reversal["between"], "the reversal")
    if names is not None:
        _require([site["channel"] for site in sites] in ([], names), "the list of sites")
        _require({ranking["place"], *ranking["foci"]} <= {None, *names}, "a place")
        _require(set(ranking["hidden"]) <= set(names), "a hidden contact")
    effects = [*sites, *(band for site in sites for band in site.get("bands", ()))]
    _require_pairs([each["band_hz"] for each in (*entries, *effects)], "a band")
    _require_pairs([each.get("window_s") for each in effects], "a time")


def _check_detail(detail: Detail, n_channels: int) -> None:
    sensors = detail["sensors"]
    lists = sensors["types"], sensors["units"], sensors["positions_m"], sensors["layout"]
    _require_by_channel(lists, n_channels)
    _require(detail["traces"]["sfreq"] > 0, "the traces' rate")
    for evoked in detail["evoked"].values():
        lengths = {len(mean) for mean in evoked["means"].values()}
        _require(evoked["sfreq"] > 0 and len(lengths) <= 1, "the contacts' averages")
    for related in detail["related"].values():
        _require(_is_whole(related, n_channels), "an event-related mean")


def _check_chart(chart: Chart) -> None:
    _require_pairs(chart["pixels"].values(), "a contact's pixel")
    if photo := chart["picture"]:
        _require(min(photo["width_px"], photo["height_px"]) > 0, "the picture's size")


def _check_anatomy(anatomy: Anatomy) -> None:
    placed = anatomy["positions_mm"]
    _require(all(len(point) == 3 for point in placed.values()), "a contact's position")
    for view in anatomy["views"].values():
        _require(len(view["box_mm"]) == 4 and {*view["contacts"]} <= {*placed}, "a view")


def _check_decoder(decoder: Decoding, n_channels: int) -> None:
    confusion, n_classes = decoder["confusion"], len(decoder["classes"])
    is_square = {len(confusion), *map(len, confusion)} == {n_classes}
    _require(is_square and len(decoder["interval"] or (0, 1)) == 2, "the decoder's scores")
    _require_by_channel(decoder.get("patterns") or [], n_channels)


def _is_whole(related: EventRelated, n_channels: int) -> bool:
    n_rows = n_channels + len(related["ids"])
    return (
        len(related["n_trials"]) == n_rows
        and is_well_formed(related["power_db"], n_rows, 3)
        and is_well_formed(related["waveforms"], n_rows, 2)
        and len(related["edges_hz"]) == related["power_db"]["shape"][2] + 1
        and len(related["span_s"]) == len(related["task_s"]) == len(related["rest_s"]) == 2
    )


def _require_by_channel(lists: Iterable[Sized | None], n_channels: int) -> None:
    _require(all(each is None or len(each) == n_channels for each in lists), "a list by channel")


def _require_pairs(lists: Iterable[Any], what: str) -> None:
    _require(all(each is None or len(each) == 2 for each in lists), what)


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise _malformed(what)


def _malformed(what: str) -> InputError:
    return InputError(f"{what} is malformed. Check that the stream comes from mispectrum.")
