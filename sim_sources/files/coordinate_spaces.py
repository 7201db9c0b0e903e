"""The coordinate space of an electrode table. It is known only if it is stated."""

import re
from dataclasses import dataclass
from typing import Literal

from processors.errors import InputError

NAMES = ("MNI", "RAS", "LPS", "tkrRAS")
_TEMPLATE = re.compile(r"mni\w*|icbm\w*|fsaverage\w*|ixi549\w*", re.IGNORECASE)
_FREESURFER = re.compile(r"tkr(ras)?|surfaceras|fsnative", re.IGNORECASE)
_RAS = re.compile(r"(scan(ner)?)?ras|acpc|t1w|talairach|captrak", re.IGNORECASE)


@dataclass(frozen=True)
class Space:
    """A coordinate space.

    A template's is MNI's, to within a few mm. FreeSurfer's is centred on its own volume.
    """

    name: str
    axes: Literal["RAS", "LPS"] = "RAS"
    is_template: bool = False
    is_freesurfer: bool = False


def known_space(name: str) -> Space | None:
    key = re.sub(r"[\W_]", "", name)
    if key.casefold() == "lps":
        return Space("LPS", "LPS")
    is_template, is_freesurfer = (bool(x.fullmatch(key)) for x in (_TEMPLATE, _FREESURFER))
    if is_template or is_freesurfer or _RAS.fullmatch(key):
        return Space(key, "RAS", is_template, is_freesurfer)
    return None


def unknown_space(whose: str, name: str) -> InputError:
    cause = f"{name!r}, which is not known" if name else "not stated"
    return InputError(
        f"The coordinate space of {whose} is {cause}, and left and right are never guessed. Give "
        "--space MNI; or RAS or LPS for the patient's own scan, or tkrRAS for FreeSurfer's."
    )
