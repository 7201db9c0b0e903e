"""What the display asks of the chart. Unlike an action, an edit changes no result."""

from typing import TypedDict

from processors.snapshot import Stimulation


class Edit(TypedDict, total=False):
    """It holds one of these keys."""

    place: dict[str, list[float] | None]  # by contact: row and column, or None to take it off
    log: Stimulation
    unlog: Stimulation
    note: str | None  # None when its writing begins
    picture: str  # the paths of files to load
    pixels: str
    stimulation: str
