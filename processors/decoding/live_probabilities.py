"""Class probabilities from raw samples, twenty times a second."""

from dataclasses import dataclass

import numpy as np

from processors.decoding.model_base import Model
from processors.signal.filters import CausalFilter, Decimator
from processors.streams import Array

OUTPUT_SFREQ = 20.0  # smooth enough for feedback; each output scores a whole window
_SETTLE_S = 0.25  # after a fault, beyond the window, for the filter's ringing
_STUCK_SAMPLES = 8  # fewer can be equal by chance
_LOUD, _FAINT = np.log(30.0), np.log(1000.0)  # in power, against the usual


@dataclass(frozen=True)
class DecoderSetup:
    """What stays the same through a session. Each output reads the last `window_s`."""

    classes: tuple[str, ...]
    sfreq: float
    picks: list[int]
    sos: Array
    decimation: int
    window_s: float
    delay_s: float

    @property
    def hop(self) -> int:
        """The samples from one output to the next."""
        return max(1, round(self.sfreq / OUTPUT_SFREQ))


@dataclass(frozen=True)
class DecoderChoice:
    """What the engine hands to the fast path. `model` is None until there is one."""

    model: Model | None


class DecoderFilter:
    """Turns raw samples into class probabilities.

    One thread may set `model` while another calls `apply`. Chunking changes no output.
    """

    def __init__(self, setup: DecoderSetup) -> None:
        self._setup, self.model = setup, DecoderChoice(None).model
        self._filter = CausalFilter(setup.sos, len(setup.picks))
        self._decimator = Decimator(setup.decimation)
        self._size = max(2, round(setup.window_s * setup.sfreq / setup.decimation))
        self._rows = np.zeros((self._size, len(setup.picks)))
        self._raw = np.zeros((0, len(setup.picks)))
        self._waiting: list[tuple[Array, Array]] = []
        self._n_waiting = self._blind = 0
        self.restart()

    def restart(self) -> None:
        """Forget the past, so that nothing from before a break reaches an output."""
        self._waiting, self._n_waiting = [], 0
        self._filter.reset()
        self._mask()

    def apply(self, data: Array, stamps_s: Array) -> list[tuple[Array, float]]:
        """Take raw (n_samples, n_channels), and give the probabilities that are now due.

        Each is (n_classes,), NaN where not valid, and comes with its stamp.
        """
        self._waiting.append((data, stamps_s))
        self._n_waiting += len(data)
        if self._n_waiting < (hop := self._setup.hop):
            return []
        data, stamps_s = (np.concatenate(part) for part in zip(*self._waiting, strict=True))
        used = len(data) // hop * hop
        self._waiting, self._n_waiting = [(data[used:], stamps_s[used:])], len(data) - used
        with np.errstate(all="ignore"):
            return [
                (self._step(data[at : at + hop, self._setup.picks]), float(stamps_s[at + hop - 1]))
                for at in range(0, used, hop)
            ]

    def _step(self, raw: Array) -> Array:
        rows = self._filter.apply(raw)[self._decimator.next_rows(len(raw))]
        self._rows = np.concatenate((self._rows, np.nan_to_num(rows)))[-self._size :]
        self._raw = np.concatenate((self._raw[-_STUCK_SAMPLES:], raw))
        self._blind -= len(raw)
        nothing = np.full(len(self._setup.classes), np.nan)
        if (model := self.model) is None:
            return nothing
        outputs = self._rows @ model.filters.T
        used = model.filters.any(axis=0)
        is_stuck = (self._raw == self._raw[0]).all(axis=0)[used].mean() > 0.5
        sfreq = self._setup.sfreq / self._setup.decimation
        level = np.median(model.log_powers(outputs[-max(len(rows), 4) :], sfreq) - model.usual)
        if is_stuck or not np.isfinite(rows[:, used]).all() or not -_FAINT < level < _LOUD:
            self._mask()
        if self._blind > 0:
            return nothing
        return model.probabilities(model.window_scores(outputs, sfreq))

    def _mask(self) -> None:
        self._blind = round((self._setup.window_s + _SETTLE_S) * self._setup.sfreq)
