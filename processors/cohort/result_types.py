"""What a cohort's tables and report are made from."""

from dataclasses import dataclass, field
from typing import Literal

from processors.cohort.common_unmixing import CommonUnmixing
from processors.snapshot import Sensors


@dataclass(frozen=True)
class ReplayOutcome:
    """What became of one recording. "no events" is a resting one, which only a comparison uses."""

    name: str
    state: Literal["replayed", "kept", "no events", "refused", "failed", "not run"]
    message: str = ""

    @property
    def has_session(self) -> bool:
        """Whether there is a session folder for it, new or from an earlier run."""
        return self.state in ("replayed", "kept")


@dataclass(frozen=True)
class CouplingTest:
    """One test. "pdc" runs from source to sink; "mi" is mutual. `values` are by subject."""

    measure: str
    band: str
    source: int
    sink: int
    values: list[float]
    means: tuple[float, float]
    statistic: float
    p: float
    p_corrected: float
    significant: bool


@dataclass(frozen=True)
class Comparison:
    """Two groups' coupling. `subjects` gives each one's group, in the order of all `values`."""

    groups: tuple[str, str]
    subjects: dict[str, str]
    channels: list[str]
    sensors: Sensors
    unmixing: CommonUnmixing
    connections: list[CouplingTest]
    alpha: float


@dataclass
class Cohort:
    """All of a cohort's results. `groups` is by recording; `notes` tell what was assumed."""

    outcomes: list[ReplayOutcome]
    settings: str
    groups: dict[str, str] = field(default_factory=dict)
    comparison: Comparison | None = None
    notes: list[str] = field(default_factory=list)
