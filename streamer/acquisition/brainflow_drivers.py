"""What BrainFlow's drivers give that their descriptions do not say, as read in their sources."""

import re
from dataclasses import dataclass, field

from processors.raw_streams.board_counter import Numbering


@dataclass(frozen=True)
class Driver:
    """How a driver delivers a board's samples.

    Attributes
    ----------
    unit : str
        Of its biopotentials.
    has_own_clock : bool
        Its stamps are not this computer's time of day.
    has_trigger : bool
        The first of its "other" rows is a trigger port.
    """

    numbering: Numbering = field(default_factory=Numbering)
    unit: str = "uV"
    has_own_clock: bool = False
    has_trigger: bool = False


_DRIVERS = {
    "cyton|cyton-wifi|freeeeg32": Driver(Numbering(1, 256)),
    "cyton-daisy.*": Driver(Numbering(wrap=256)),
    "muse-(2|s|2016)(-bled)?": Driver(Numbering(12, 2**16)),
    "ganglion(-native)?": Driver(Numbering(2, 100, may_lead_singly=True)),
    # Mentalab's number is in a header that the motion and battery packets have too, so a skip
    # need not be a loss of signal.
    "explore-4-chan": Driver(Numbering(33, 1)),
    "explore-(plus-)?8-chan": Driver(Numbering(16, 1)),
    "explore-plus-32-chan": Driver(Numbering(4, 1)),
    r"crown|notion-\d": Driver(has_own_clock=True),
    "ant-neuro-ee-.*": Driver(Numbering(1), unit="V", has_trigger=True),
}


def driver_of(board: str) -> Driver:
    return next((x for names, x in _DRIVERS.items() if re.fullmatch(names, board)), Driver())
