"""How far back a fit may look: the set memory, and less after the mixing has drifted."""

from processors.unmixing.drift_detection import WATCHED_S, DriftDetector
from processors.unmixing.whitening import Whitening
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.unmixing.blind_fit import ROWS_PER_WEIGHT

_GREAT_DRIFT = 0.12
_SLIP = 0.09  # about the size of a cap's slip by 2 cm
_LEAST_FOR_SLIP = 16  # components; among fewer, one rhythm that comes or goes is as large
_RESUMED_S = 20.0  # after a break, a drift takes up to this long to show
_LEAST_AFTER_GREAT_S, _LEAST_AFTER_SLIGHT_S = 15.0, 55.0
_SLIGHT_PACE = 4  # seconds of old signal let go for each new one


class Memory:
    """Lets go of the signal from before a drift, but always keeps enough to fit on.

    Real recordings are never quite steady, so after a slight drift it lets go gradually: the
    components then keep their ids and their evidence.
    """

    def __init__(self, plan: Plan, signal: Signal, notices: Notices, frozen: bool) -> None:
        self._frozen = frozen
        self._plan, self._signal, self._notices = plan, signal, notices
        self._watch = DriftDetector()
        self._start = self._watched = self._drifted_at = 0
        self._is_great = False

    @property
    def start(self) -> int:
        """The first row that a fit may use."""
        signal, most = self._signal, self._plan.rows(self._plan.memory_s)
        return max(self._start, signal.n_rows - most, signal.first_row)

    def watch(self, whitening: Whitening, n_components: int) -> None:
        signal, now = self._signal, self._signal.n_rows
        if now - self._watched < self._plan.rows(0.9):
            return
        if self._is_great:
            allowed = now - self._plan.rows(_LEAST_AFTER_GREAT_S)
        else:
            least = max(self._plan.rows(_LEAST_AFTER_SLIGHT_S), ROWS_PER_WEIGHT * n_components**2)
            allowed = min(now - least, self.start + self._plan.rows(_SLIGHT_PACE))
        self._start = max(self._start, min(self._drifted_at, allowed))
        rows = signal.rows_at(signal.stretches(self._watched, 1000).ravel())
        self._watched = now
        if (size := self._watch.update(rows, whitening)) is not None:
            self._drifted_at, self._is_great = now - self._plan.rows(WATCHED_S), size > _GREAT_DRIFT
            self._report(size, n_components)

    def _report(self, size: float, n_components: int) -> None:
        """Report a drift. Most sessions have some, as the subject tires, and the fit follows.

        So only what looks like a slipped cap is warned of, or any drift of a frozen fit.
        """
        signal = self._signal
        text = (
            f"The mixing drifted at {signal.time_s:.0f} s, as when a sensor moves or the "
            f"subject's state changes. The fit {'is frozen' if self._frozen else 'follows'}."
        )
        self._notices.note(text)
        resumed = signal.is_broken(signal.n_steps - self._plan.steps(_RESUMED_S), signal.n_steps)
        if self._frozen or (size > _SLIP and n_components >= _LEAST_FOR_SLIP and not resumed):
            self._notices.warn(f"{text} Check that the sensors are in place.", "drift")
