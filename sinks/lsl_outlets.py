"""The rankings, scores and control outlets."""

import json
import math
import time
from collections.abc import Callable
from typing import Any

from processors.signal.control_signal import ControlSetup
from processors.snapshot import Snapshot
from processors.streams import Array
from sinks.lsl_setup import CONTROL, RANKINGS, SCORES, open_outlet, source_id

_SCORES = ("id", "mi", "p_corrected", "confirmed")
_LINGER_S = 0.3  # closing an outlet drops what its readers have yet to take


class ResultOutlets:
    """Publishes each snapshot as JSON, and each target's selected component as numbers.

    `stamp_of` gives the LSL stamp of a time in the session.
    """

    def __init__(self, signal: str, stamp_of: Callable[[float], float]) -> None:
        self._signal, self._stamp_of = signal, stamp_of
        fields = [{"label": "snapshot", "type": "JSON", "unit": ""}]
        own_id = source_id(RANKINGS, signal)
        self._rankings = open_outlet(
            RANKINGS, "Rankings", own_id, fields, sfreq=0, channel_format="string", buffered=1
        )
        self._scores: Any = None
        self._targets: list[str] = []

    def publish(self, snapshot: Snapshot) -> None:
        stamp_s = self._stamp_of(snapshot["time_s"])
        self._rankings.push_sample([json.dumps(snapshot, allow_nan=False)], stamp_s)
        if (targets := list(snapshot["rankings"])) != self._targets:
            fields = [
                {"label": f"{target}/{score}", "type": score, "unit": "", "target": target}
                for target in targets
                for score in _SCORES
            ]
            self._scores = None  # an outlet's channels are fixed, so the old one must go first
            self._scores = open_outlet(SCORES, "Scores", source_id(SCORES, self._signal), fields)
            self._targets = targets
        scores: list[float] = []
        for ranking in snapshot["rankings"].values():
            entry = next((e for e in ranking["entries"] if e["id"] == ranking["selected"]), None)
            if entry is None or snapshot["health"]["state"] in ("stale", "lost"):
                scores += [math.nan, math.nan, math.nan, 0.0]
            else:
                scores += [entry["id"], entry["mi"], entry["p_corrected"], entry["confirmed"]]
        if scores:
            self._scores.push_sample(scores, stamp_s)

    def close(self) -> None:
        if self._rankings.have_consumers():
            time.sleep(_LINGER_S)
        self._rankings = self._scores = None


class ControlOutlet:
    """Publishes the control signal. One thread may `name` its targets while another publishes."""

    def __init__(self, signal: str, setup: ControlSetup) -> None:
        self._signal, self._setup = signal, setup
        self._open: tuple[list[str], Any] | None = None

    def name(self, targets: list[str]) -> None:
        if not targets or (self._open and self._open[0] == targets):
            return
        setup, self._open = self._setup, None  # an outlet's channels are fixed
        fields = [{"label": x, "type": "control", "unit": setup.unit} for x in targets]
        notes = {"feature": setup.feature, "group_delay_s": f"{setup.delay_s:.6f}"}
        own_id = source_id(CONTROL, self._signal)
        outlet = open_outlet(CONTROL, "Control", own_id, fields, sfreq=setup.sfreq, notes=notes)
        self._open = targets, outlet

    def publish(self, values: Array, stamps_s: Array) -> None:
        """Send (n_samples, n_targets), unless they were made for other targets."""
        if (opened := self._open) and values.shape[1] == len(opened[0]):
            stamps = stamps_s.tolist()
            opened[1].push_chunk(values, stamps if len(stamps) > 1 else stamps[0])
