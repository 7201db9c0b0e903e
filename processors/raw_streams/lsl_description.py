"""LSL's <info> XML, as live inlets and XDF files both carry it."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from processors.channels.labels import declares_type, make_channel, unique_names
from processors.errors import InputError, choices
from processors.streams import CHANNEL_TYPES, Channel, Compensation

MAX_CHANNELS = 8192  # more is taken for a broken header
# NumPy's name for each of LSL's formats, as XDF stores it. Strings have no fixed width.
SAMPLE_DTYPES = {"float32": "<f4", "double64": "<f8", "string": "O"} | {
    f"int{8 * size}": f"<i{size}" for size in (1, 2, 4, 8)
}
_MARKER_TYPE = re.compile(r"marker|^(?:events?|triggers?|stim|stimulus|annotations?)$", re.I)
# liblsl writes a control character as a reference, such as &#02;, which XML forbids just as well.
_NOT_XML = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    "|&#0*(?:[0-8]|1[124-9]|2[0-9]|3[01]);|&#x0*(?i:[0-8bcef]|1[0-9a-f]);"
)
_TAKEN_AS = "mispectrum_srate"
_MNE_HEAD_FRAME = "4"
_HEAD_SIZE_M = (0.005, 0.5)  # positions whose reach is outside this cannot be in metres


@dataclass(frozen=True)
class StreamDescription:
    """What a sender says about its stream. `sfreq` is 0 for an irregular one.

    Attributes
    ----------
    labels : tuple of str
        The channels' labels as the sender spells them; "" where it gives none.
    is_annotations : bool
        The stream is laid out as mne-lsl sends annotations: a channel of numbers for each label.
    lag_s : float
        By how much the sender says that its stamps are late.
    taken_sfreq : float or None
        In a session's recording, the rate at which it took an irregular stream; 0 for markers.
    """

    name: str
    type: str
    source_id: str
    uid: str
    hostname: str
    sfreq: float
    channel_format: str
    channels: tuple[Channel, ...]
    labels: tuple[str, ...] = ()
    is_annotations: bool = False
    lag_s: float = 0.0
    taken_sfreq: float | None = None

    @property
    def has_marker_type(self) -> bool:
        return _MARKER_TYPE.search(self.type) is not None

    @property
    def is_markers(self) -> bool:
        """Whether each sample is an event, by the description alone. See `may_be_sampled`."""
        return self.channel_format == "string" or self.sfreq == 0 or self.has_marker_type

    @property
    def may_be_sampled(self) -> bool:
        """Whether it sends numbers at no declared rate, which may be codes or a measurement."""
        is_text = self.channel_format == "string"
        return self.sfreq == 0 and not (is_text or self.has_marker_type or self.is_annotations)

    @property
    def layout(self) -> tuple[object, ...]:
        """What must stay the same for a sender that returns to go on with its stream."""
        return [(c.name, c.unit) for c in self.channels], self.sfreq, self.channel_format

    def is_named(self, name: str) -> bool:
        """Whether a user's word is its name, in any case, or its source id or uid."""
        is_id = bool(name) and name in (self.source_id, self.uid)
        return is_id or name.strip().casefold() == self.name.casefold()

    def is_same_source(self, other: "StreamDescription") -> bool:
        """Whether both have one name and source id; without an id, also one host."""
        same_place = bool(self.source_id) or self.hostname == other.hostname
        return (self.name, self.source_id) == (other.name, other.source_id) and same_place

    def is_alike(self, other: "StreamDescription") -> bool:
        """Whether they differ in their ids at most. pylsl makes up a new one in each process."""
        mine, theirs = ((s.name, s.type, s.hostname, s.layout) for s in (self, other))
        return mine == theirs


def parse_description(xml: str) -> StreamDescription:
    """Read a stream's description. `channel_count` outranks the list of channels."""
    try:
        root = ElementTree.fromstring(well_formed(xml).strip())
    except (ParseError, DefusedXmlException) as error:
        raise InputError(
            f"A stream's description is not plain, valid XML ({error}). Check the sender."
        ) from error
    name, kind = _text(root, "name"), _text(root, "type")
    count, sfreq = _number(_text(root, "channel_count")), _number(_text(root, "nominal_srate"))
    channel_format = _text(root, "channel_format").casefold()
    if not (count.is_integer() and 1 <= count <= MAX_CHANNELS):
        raise InputError(
            f"Stream {name!r} declares {_text(root, 'channel_count')!r} channels; "
            f"1 to {MAX_CHANNELS} can be read. Check the sender."
        )
    if not 0 <= sfreq < math.inf:
        raise InputError(
            f"Stream {name!r} declares the rate {_text(root, 'nominal_srate')!r}. "
            "The sender must give a rate in Hz, or 0 for markers."
        )
    if channel_format not in SAMPLE_DTYPES:
        raise InputError(
            f"Stream {name!r} has the format {channel_format!r}. "
            f"The sender must use one of {choices(SAMPLE_DTYPES)}."
        )
    nodes = list(_child(_child(root, "desc"), "channels"))
    nodes = [node for node in nodes if node.tag.casefold() == "channel"][: int(count)]
    nodes += [Element("channel")] * (int(count) - len(nodes))
    channels = unique_names(_channel(node, kind) for node in nodes)
    typed = [_text(node, "type").casefold() for node in nodes]
    typed = [kind.casefold()] if len(nodes) > 1 and not any(typed) else typed
    lag_s = _number(_text(_child(_child(root, "desc"), "synchronization"), "offset_mean"))
    taken_sfreq = _number(_text(root, _TAKEN_AS))
    return StreamDescription(
        name=name,
        type=kind,
        source_id=_text(root, "source_id"),
        uid=_text(root, "uid"),
        hostname=_text(root, "hostname"),
        sfreq=sfreq,
        channel_format=channel_format,
        channels=_without_false_positions(channels),
        labels=tuple(_text(node, "label", "name") for node in nodes),
        is_annotations=channel_format != "string" and set(typed) == {"annotations"},
        lag_s=lag_s if math.isfinite(lag_s) else 0.0,
        taken_sfreq=taken_sfreq if 0 <= taken_sfreq < math.inf else None,
    )


def well_formed(xml: str) -> str:
    """Leave out the characters for which a parser would refuse the whole description."""
    return _NOT_XML.sub("", xml)


def with_taken_sfreq(xml: str, sfreq: float) -> str:
    """Note how a live session took an irregular stream, so that its replay does the same."""
    head, end, tail = xml.rpartition("</")
    return f"{head}<{_TAKEN_AS}>{sfreq!r}</{_TAKEN_AS}>{end}{tail}"


def lag_warning(description: StreamDescription, is_signal: bool, is_markers: bool) -> str | None:
    """Say so if a declared lag is left in the stamps."""
    if not (lag_s := description.lag_s):
        return None
    text = (
        f"{description.name!r} declares that its stamps are {lag_s:g} s late (offset_mean). "
        "That is not subtracted, as in pyxdf and unlike MATLAB's load_xdf."
    )
    if is_signal or is_markers:
        shift_s = lag_s if is_signal else -lag_s
        text += f" To allow for it in markers, add {shift_s:g} to input.marker_offset_s."
    return text


def channel_fields(channel: Channel) -> dict[str, Any]:
    """The children of an outlet's <channel> node, as nested dictionaries of strings."""
    fields: dict[str, Any] = {"label": channel.name, "type": channel.type, "unit": channel.unit}
    # Stops the receiver from guessing again, and so from undoing a type that a user has set.
    fields["resolved"] = "true"
    if channel.bad:
        fields["status"] = "bad"  # as in BIDS
    if channel.position_m is not None:
        fields["location"] = {
            axis: f"{Decimal(repr(float(value))).scaleb(3):f}"  # decimal, so that it reads back
            for axis, value in zip("XYZ", channel.position_m, strict=True)
        }
    if channel.coil_type:
        fields["coil_type"] = str(int(channel.coil_type))
    if any(channel.projections):
        fields["projections"] = " ".join(repr(float(value)) for value in channel.projections)
    if channel.compensation:
        # Its reference coils do not travel, and without them a source would be misplaced.
        fields["compensation_grade"] = str(channel.compensation.grade)
    elif channel.coil_axes is not None:
        fields["coil_axes"] = " ".join(repr(float(value)) for value in channel.coil_axes)
    return fields


def _child(node: Element, tag: str) -> Element:
    return next((child for child in node if child.tag.casefold() == tag), Element(tag))


def _text(node: Element, *tags: str) -> str:
    texts = ((_child(node, tag).text or "").strip() for tag in tags)
    return next((text for text in texts if text), "")


def _number(text: str, power_of_ten: int = 0) -> float:
    try:
        return float(Decimal(text.replace(",", ".")).scaleb(power_of_ten))
    except (ArithmeticError, ValueError):
        return math.nan


def _channel(node: Element, stream_type: str) -> Channel:
    label, kind, unit = (
        _text(node, "label", "name"),
        _text(node, "type"),
        _text(node, "unit", "units"),
    )
    position_m = [_number(_text(_child(node, "location"), axis), -3) for axis in "xyz"]
    axes = [_number(value) for value in _text(node, "coil_axes").split()]
    # mne-lsl sends MNE's `loc`, in metres. For MEG that is in the device's frame, and of no use
    # without the head's position, which it does not send.
    loc = [_number(value.text or "") for value in _child(node, "loc")]
    if len(loc) >= 3 and _text(node, "coord_frame") in ("", _MNE_HEAD_FRAME):
        position_m, axes = loc[:3], loc[3:]
    channel = make_channel(label, kind if declares_type(kind) else stream_type, unit, position_m)
    if _text(node, "resolved") == "true" and kind in CHANNEL_TYPES:
        channel = replace(channel, name=label, type=kind, unit=unit)
    channel = replace(channel, bad=_text(node, "status").casefold() == "bad")
    projections = tuple(_number(value) for value in _text(node, "projections").split())
    if math.isfinite(sum(projections)):
        channel = replace(channel, projections=projections)
    if (grade := _number(_text(node, "compensation_grade"))) in (1, 2, 3):
        channel = replace(channel, compensation=Compensation(int(grade)))
    if channel.type not in ("mag", "grad"):
        return channel
    coil_type = _number(_text(node, "coil_type"))
    return replace(
        channel,
        coil_type=int(coil_type) if coil_type.is_integer() else 0,
        coil_axes=tuple(axes) if len(axes) == 9 and math.isfinite(sum(axes)) else None,
    )


def _without_false_positions(channels: tuple[Channel, ...]) -> tuple[Channel, ...]:
    """Drop positions that fit no head, as when a sender gives metres for millimetres."""
    reach_m = [math.hypot(*c.position_m) for c in channels if c.position_m is not None]
    if not reach_m or _HEAD_SIZE_M[0] <= max(reach_m) <= _HEAD_SIZE_M[1]:
        return channels
    return tuple(replace(channel, position_m=None) for channel in channels)
