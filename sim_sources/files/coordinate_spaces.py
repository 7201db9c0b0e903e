"""The coordinate space of an electrode table. It is known only if it is stated."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from processors.brain_projection import Axes
from processors.errors import InputError

Origin = Literal["template", "talairach", "scan", "freesurfer", "head"]

NAMES = ("MNI", "RAS", "LPS", "tkrRAS")
_KNOWN: dict[str, tuple[Origin, Axes]] = {
    r"(mni|icbm|fsaverage|ixi549)\w*": ("template", "RAS"),
    r"talairach": ("talairach", "RAS"),
    r"(scan(ner)?)?ras|acpc|t1w": ("scan", "RAS"),
    r"lps": ("scan", "LPS"),
    r"tkr(ras)?|surfaceras|fsnative": ("freesurfer", "RAS"),
    r"captrak|\w*neuromag|head": ("head", "RAS"),
    r"ctf|eeglab\w*|4dbti|kityokogawa": ("head", "ALS"),
}


@dataclass(frozen=True)
class Space:
    """A coordinate space: what it is fixed to, and where its axes point.

    A template's is MNI's, to within a few mm. FreeSurfer's is the scan's, moved to the centre of
    the volume. The head's is set by the nose and the ears, and no scan is in it.
    """

    name: str
    origin: Origin
    axes: Axes = "RAS"

    @property
    def is_template(self) -> bool:
        return self.origin == "template"


def known_space(name: str) -> Space | None:
    key = re.sub(r"[\W_]", "", name)
    found = next((x for form, x in _KNOWN.items() if re.fullmatch(form, key, re.IGNORECASE)), None)
    return found and Space(key.upper() if found[1] == "LPS" else key, *found)


def table_space(title: str, stated: str, named: str, implied: Space | None = None) -> Space:
    """Give a table's space, or refuse one that is unknown or contradictory.

    Parameters
    ----------
    stated, named : str
        What the table or its sidecar calls the space, and what --space does. Either may be empty.
    implied : Space or None
        That of the table's format. Its axes always hold, and the other two may move its origin.
    """
    own, told = known_space(stated), known_space(named)
    if named and told is None:
        raise unknown_space(title, named)
    if own and told and (own.origin != told.origin or (own.axes != told.axes and not implied)):
        raise InputError(
            f"{title} is in {own.name} by its name, header or sidecar, and --space says "
            f"{told.name}. Leave out --space, or mend those."
        )
    if (space := own or told or implied) is None:
        raise unknown_space(title, stated)
    if implied is None or implied.axes == space.axes:
        return space
    is_only_axes, name = space.name.upper() in ("RAS", "LPS"), implied.axes.replace("ALS", "RAS")
    return replace(space, name=name if is_only_axes else space.name, axes=implied.axes)


def unknown_space(whose: str, name: str) -> InputError:
    cause = f"{name!r}, which is not known for a scan" if name else "not stated"
    return InputError(
        f"The coordinate space of {whose} is {cause}, and left and right are never guessed. Give "
        "--space MNI; or RAS or LPS for the patient's own scan, or tkrRAS for FreeSurfer's."
    )
