"""Checks a snapshot from the network, before any of it is drawn."""

from contextlib import suppress
from functools import cache
from types import GenericAlias, UnionType
from typing import (
    Annotated,
    Any,
    NotRequired,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

from pydantic import (
    AfterValidator,
    Field,
    Strict,
    StrictBool,
    StrictStr,
    ValidationError,
    create_model,
)

from processors.errors import InputError
from processors.event_related.packed_averages import is_well_formed
from processors.snapshot import FORMAT, Detail, EventRelated, Mark, Snapshot
from processors.snapshot_trim_and_upgrade import completed

_LARGEST = 10**15
_SCALARS = {
    float: Annotated[float, Field(strict=True, allow_inf_nan=False, gt=-_LARGEST, lt=_LARGEST)],
    int: Annotated[int, Field(strict=True, gt=-_LARGEST, lt=_LARGEST)],
    str: StrictStr,
    bool: StrictBool,
}
_RULES = {  # of a value, and the snapshot's channels
    Mark.BY_CHANNEL: lambda value, names: len(value) == len(names or ()),
    Mark.CHANNEL: lambda value, names: names is None or value in names,
}


def validate(snapshot: Any) -> None:
    """Raise InputError unless `snapshot` has the right types and agrees with itself.

    One from an earlier release gets the keys that it lacks.
    """
    if isinstance(snapshot, dict) and snapshot.get("format", FORMAT) != FORMAT:
        raise InputError("The session sends another format. Use one version on both computers.")
    names = None
    with suppress(LookupError, TypeError, AttributeError):  # the model names what is wrong
        names = list(completed(snapshot)["channels"])
    try:
        _model(Snapshot).model_validate(snapshot, context=names)
    except ValidationError as error:
        _require(False, ".".join(map(str, ("snapshot", *error.errors()[0]["loc"]))))
    _check_agreement(snapshot)


@cache
def _model(kind: Any) -> Any:
    """Give pydantic's strict form of a type. Before Python 3.12 it refuses `typing.TypedDict`.

    Keys that a model does not know are passed over, since a later release may add some.
    """
    origin, arguments = get_origin(kind), get_args(kind)
    if is_typeddict(kind):
        fields: dict[str, Any] = {
            key: (_model(inner), ... if key in kind.__required_keys__ else None)
            for key, inner in get_type_hints(kind, include_extras=True).items()
        }
        return create_model(kind.__name__, **fields)
    if origin in (list, dict):
        return Annotated[GenericAlias(origin, tuple(map(_model, arguments))), Strict()]
    if origin in (Union, UnionType):  # always `X | None`
        return _model(arguments[0]) | None
    if origin in (Annotated, NotRequired):
        checks = [_check(mark) for mark in arguments[1:] if mark in _RULES or type(mark) is int]
        return Annotated[(_model(arguments[0]), *checks)] if checks else _model(arguments[0])
    return _SCALARS.get(kind, kind)


def _check(mark: Any) -> AfterValidator:
    def check(value: Any, info: Any) -> None:
        if not (_RULES[mark](value, info.context) if mark in _RULES else len(value) == mark):
            raise ValueError(mark)

    return AfterValidator(check)


def _check_agreement(snapshot: Snapshot) -> None:
    """Check what a type cannot say: that one key fits another."""
    names, ids = snapshot.get("channels"), {each["id"] for each in snapshot["components"]}
    for ranking in snapshot["rankings"].values():
        _require(all(entry["id"] in ids for entry in ranking["entries"]), "an id")
        sites = [site["channel"] for site in ranking["sites"]]
        _require(names is None or sites in ([], names), "the list of sites")
    if "detail" in snapshot:
        _check_detail(snapshot["detail"], len(names or ()))
    if (chart := snapshot.get("chart")) and (photo := chart["picture"]):
        _require(min(photo["width_px"], photo["height_px"]) > 0, "the picture's size")
    if anatomy := snapshot.get("anatomy"):
        shown = {name for view in anatomy["views"].values() for name in view["contacts"]}
        _require(shown <= anatomy["positions_mm"].keys(), "a view")
    if decoder := snapshot["decoder"]:
        sizes = {len(decoder["confusion"]), *map(len, decoder["confusion"])}
        _require(sizes == {len(decoder["classes"])}, "the decoder's scores")


def _check_detail(detail: Detail, n_channels: int) -> None:
    _require(detail["traces"]["sfreq"] > 0, "the traces' rate")
    for evoked in detail["evoked"].values():
        lengths = {len(mean) for mean in evoked["means"].values()}
        _require(evoked["sfreq"] > 0 and len(lengths) <= 1, "the contacts' averages")
    for related in detail["related"].values():
        _require(_is_whole(related, n_channels + len(related["ids"])), "an event-related mean")


def _is_whole(related: EventRelated, n_rows: int) -> bool:
    return (
        len(related["n_trials"]) == n_rows
        and is_well_formed(related["power_db"], n_rows, 3)
        and is_well_formed(related["waveforms"], n_rows, 2)
        and len(related["edges_hz"]) == related["power_db"]["shape"][2] + 1
    )


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(f"{what} is malformed. Check that the stream comes from mispectrum.")
