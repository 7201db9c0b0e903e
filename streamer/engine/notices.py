"""What has gone wrong in a session, in words and counts."""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from processors.errors import InputError

_FAULTS = logging.getLogger("mispectrum.faults")
_MOST_WARNINGS = 100


@dataclass
class Notices:
    """Collects a session's warnings, its log, and the counts of what was lost."""

    gaps: int = 0
    lost_samples: int = 0
    masked_s: float = 0.0
    dropped_events: int = 0
    late_markers: int = 0
    log: deque[str] = field(default_factory=lambda: deque(maxlen=_MOST_WARNINGS))
    _warnings: dict[str, str] = field(default_factory=dict)

    def warn(self, text: str, topic: str | None = None) -> None:
        """Add a warning; one on the same `topic` replaces the last. The oldest give way."""
        self._warnings.pop(topic or text, None)
        self._warnings[topic or text] = text
        if len(self._warnings) > _MOST_WARNINGS:
            del self._warnings[next(iter(self._warnings))]

    def note(self, text: str) -> None:
        """Enter in the log what is worth knowing afterwards, and calls for nothing now."""
        self.log.append(text)

    def withdraw(self, topic: str) -> None:
        self._warnings.pop(topic, None)

    @contextmanager
    def survived(self, work: str, effect: str) -> Iterator[None]:
        """Turn a failure of `work` into a warning, so that the session goes on.

        Bad input and a failing disk explain themselves. Anything else is a fault of ours: the
        warning names its type, and its traceback is logged, which `--debug` prints.
        """
        try:
            yield
        except (InputError, OSError) as error:
            self.warn(f"{work} failed: {str(error).rstrip('.')}. {effect}", work)
        except Exception as error:
            _FAULTS.debug("%s failed", work, exc_info=True)
            self.warn(f"{work} failed: {error!r} (--debug shows where). {effect}", work)

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())
