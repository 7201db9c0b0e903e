"""Marker labels: how they are shown, and how they are matched."""

import re
import unicodedata
from fnmatch import fnmatchcase

_INTEGER = re.compile(r"([+-]?)([0-9]+)(?:\.0*)?")
_BRAINVISION = re.compile(r"(stimulus|response|comment|optic|event|toggle|syncstatus)/ ?(.+)")
_CODE = re.compile(r"([a-z]) ?0*([0-9]+)")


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


def label_matches(wanted: str, label: str, patterns: bool = True) -> bool:
    """Whether what a user typed names this marker.

    BrainVision's ``Stimulus/S  7`` is also found by ``S7``, ``S 7`` and ``7``. A bare number never
    finds another kind of marker, such as ``Response/R  7``. With `patterns`, ``*`` stands for any
    text and ``?`` for one character.
    """
    wanted = normalise_label(wanted)
    if patterns and ("*" in wanted or "?" in wanted) and _fits(wanted, label):
        return True
    label = normalise_label(label)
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


def _fits(pattern: str, label: str) -> bool:
    """Try a pattern on each way in which the label can be typed."""
    forms = {normalise_label(label), " ".join(label.casefold().split())}
    if typed := _BRAINVISION.fullmatch(normalise_label(label)):
        forms.add(typed[2])
        if code := _CODE.fullmatch(typed[2]):
            short = code[1] + code[2]
            forms |= {short, f"{typed[1]}/{short}", code[2] if typed[1] == "stimulus" else short}
    return any(fnmatchcase(form, pattern.replace("[", "[[]")) for form in forms)
