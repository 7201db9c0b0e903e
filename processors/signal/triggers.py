"""Marker labels, and events from the codes on a trigger channel."""

import re
import unicodedata

import numpy as np

from processors.errors import InputError
from processors.streams import Array, Marker

_INTEGER = re.compile(r"([+-]?)([0-9]+)(?:\.0*)?")
_BRAINVISION = re.compile(r"(stimulus|response|comment|optic|event|toggle|syncstatus)/ ?(.+)")
_CODE = re.compile(r"([a-z]) ?0*([0-9]+)")
_LARGEST_CODE = 2**53  # float64 holds every integer up to here


def marker_text(value: str | bytes | float) -> str:
    """A marker as it is shown. Bytes that are not UTF-8 are read as Latin-1, which loses none."""
    if isinstance(value, bytes):
        try:
            return value.decode("utf-8")
        except UnicodeDecodeError:
            return value.decode("latin-1")
    if isinstance(value, str):
        return str(value)
    return str(int(value)) if float(value).is_integer() else str(value)


def normalise_label(value: str | bytes | float) -> str:
    """The form on which markers are matched: no padding, no letter case, plain integers."""
    text = " ".join(marker_text(value).replace("\0", " ").split())
    text = unicodedata.normalize("NFC", text.casefold())
    if match := _INTEGER.fullmatch(text):
        digits = match[2].lstrip("0")
        return (match[1].strip("+") + digits) if digits else "0"
    return text


def label_matches(wanted: str, label: str) -> bool:
    """Whether what a user typed names this marker.

    BrainVision's ``Stimulus/S  7`` is also found by ``S7``, ``S 7`` and ``7``. A bare number never
    finds another kind of marker, such as ``Response/R  7``.
    """
    wanted, label = normalise_label(wanted), normalise_label(label)
    if wanted == label:
        return True
    typed = _BRAINVISION.fullmatch(label)
    kind, text = typed.groups() if typed else ("", label)
    if typed:
        wanted = wanted.removeprefix(f"{kind}/").strip()
    code = _CODE.fullmatch(text)
    if code is None:
        return wanted == text and not _INTEGER.fullmatch(text)
    if kind == "stimulus" and wanted == code[2]:
        return True
    # Exports of BrainVision files keep "S  7" and drop the kind.
    padded = bool(typed) or (code[1] in "sr" and " " in text)
    wanted_code = _CODE.fullmatch(wanted)
    return padded and wanted_code is not None and wanted_code.groups() == code.groups()


class TriggerDecoder:
    """Makes a marker wherever a trigger channel changes to a code that is not idle.

    The level at the first sample has no known onset, so it is no event. Samples that are not
    finite hold the level before them.

    Parameters
    ----------
    mask : int
        The bits that carry the code. BioSemi keeps the amplifier's state above bit 15.
    idle : int or None
        The value between events. None stands for 0, -1, and the first value if it is negative.
    """

    def __init__(self, mask: int = 0xFFFF, idle: int | None = None) -> None:
        if not 0 < mask < _LARGEST_CODE:
            raise InputError(f"The trigger mask {mask} is out of range. 65535 keeps 16 bits.")
        self._mask = mask
        self._guess_idle = idle is None
        self._idle_codes = [0 if idle is None else idle & mask]
        self._code: int | None = None

    def feed(self, values: Array, stamps_s: Array) -> list[Marker]:
        """Decode the next samples; `values` and `stamps_s` are both (n_samples,)."""
        values = np.asarray(values, dtype=float)
        usable = np.flatnonzero(np.abs(values) < _LARGEST_CODE)
        if len(usable) == 0:
            return []
        levels = np.rint(values[usable]).astype(np.int64)
        codes = levels & self._mask
        if self._guess_idle:
            codes[levels == -1] = 0
        if self._code is None:
            self._code = int(codes[0])
            if self._guess_idle and levels[0] < 0:
                self._idle_codes.append(self._code)
        changes = np.flatnonzero(np.diff(codes, prepend=self._code))
        self._code = int(codes[-1])
        return [
            Marker(str(codes[at]), float(stamps_s[usable[at]]))
            for at in changes
            if codes[at] not in self._idle_codes
        ]
