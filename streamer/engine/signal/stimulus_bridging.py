"""Holds packets back until a stimulator's pulses are known, and bridges their artifacts."""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from processors.signal.filters import CausalFilter, design_filter, group_delay_s
from processors.signal.packet_timeline import Packet
from processors.ssep.artifact_bridging import DONOR_S, NEAR_S, Bridge, Spikes
from processors.ssep.epochs import TIMES_S, Epoch
from processors.ssep.mains_fit import MEMORY_S, hum
from processors.ssep.marker_offset import OFF_S, REACH_S, MarkerOffset
from processors.streams import Array
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan

_HELD_PACKETS = 4  # markers may come this much later than their samples
_LEAD_S = REACH_S + 0.01  # a pulse this soon after a packet can reach back into it
_KEPT_S = 8.0  # for epochs
_HIGHPASS_HZ, _TOP_HZ = 0.5, 400.0
_WAVES_HZ = (30.0, 150.0)
_MOST_WAITING = 10_000


class _Pulse(NamedTuple):
    """Stamps of its marker and of its artifact, and how long after that the bridge ends."""

    marked_s: float
    true_s: float
    bridged_s: float = 0.0
    is_spike: bool = False  # the artifact was unmistakable


class Pulses:
    """Passes packets straight through unless the plan bridges or averages.

    Every marker counts as a pulse, a target's or not, and so does every unmistakable spike.
    """

    def __init__(self, plan: Plan, notices: Notices) -> None:
        self._plan, self._notices = plan, notices
        # A broken contact's jolts must not pass for pulses.
        self._sound = np.delete(plan.picks, plan.known_bad).tolist() or plan.picks
        self._bridge = Bridge(plan.sfreq, plan.bridge_s, self._sound) if plan.bridge_s else None
        self._is_on = plan.keeps_epochs
        top_hz = _TOP_HZ if plan.sfreq > 3 * _TOP_HZ else None
        sos = design_filter(plan.sfreq, _HIGHPASS_HZ, top_hz, (), (1, 2))
        self._filter = CausalFilter(sos, len(plan.picks))
        self._delay_s = group_delay_s(sos, plan.sfreq, *_WAVES_HZ) if top_hz else 0.0
        self._held: deque[Packet] = deque()
        self._past = np.empty((0, 0))
        self._marks: list[float] = []
        self._mended: deque[_Pulse] = deque(maxlen=4096)
        self._offset, self._told_s = MarkerOffset(plan.sfreq), 0.0
        self._marks_near: deque[float] = deque(maxlen=256)  # the latest that were due, and the next
        self._kept: deque[Packet] = deque()

    @property
    def is_bridging(self) -> bool:
        return self._bridge is not None and self._bridge.is_needed

    def mark(self, stamp_s: float) -> None:
        if self._is_on:
            insort(self._marks, stamp_s)
            del self._marks[_MOST_WAITING:]

    def take(self, packet: Packet) -> list[Packet]:
        """Give the packets that are due."""
        if not self._is_on:
            return [packet]
        self._held.append(replace(packet, data=packet.data.astype(np.float64)))
        return [self._next()] if len(self._held) > _HELD_PACKETS else []

    def flush(self) -> list[Packet]:
        return [self._next() for _ in range(len(self._held))]

    def end_run(self) -> None:
        self._forget()
        self._marks.clear()
        self._marks_near.clear()

    def true_stamp(self, stamp_s: float) -> float:
        """Give the stamp of a marker's artifact, or its own if it has none."""
        return self._pulse_of(stamp_s).true_s if self._bridge else stamp_s

    def epoch(self, stamp_s: float) -> Epoch | None:
        """Give the channels on `TIMES_S` around a marker's pulse; None if they are not all held."""
        pulse = self._pulse_of(stamp_s)
        wanted_s = TIMES_S + pulse.true_s + self._delay_s
        first_s, last_s = wanted_s[0] - MEMORY_S, wanted_s[-1] + 0.01
        parts = [p for p in self._kept if p.stamps_s[-1] >= first_s and p.stamps_s[0] <= last_s]
        if not parts or parts[0].stamps_s[0] > wanted_s[0] or parts[-1].stamps_s[-1] < wanted_s[-1]:
            return None
        stamps_s, data = (
            np.concatenate(x) for x in zip(*((p.stamps_s, p.data) for p in parts), strict=True)
        )
        at = np.interp(wanted_s, stamps_s, np.arange(len(stamps_s)))
        before = np.minimum(at.astype(int), len(stamps_s) - 2)
        used = slice(before[0], before[-1] + 2)
        pulses_s = [pulse.true_s, *(p.true_s for p in self._mended if first_s < p.true_s < last_s)]
        plan, since_s = self._plan, np.array(pulses_s) - stamps_s[0]
        data[used] -= hum(data[: used.stop], plan.sfreq, plan.mains_hz, since_s, used)
        between = data[before] + (at - before)[:, None] * (data[before + 1] - data[before])
        return Epoch(between, pulse.bridged_s)

    def _next(self) -> Packet:
        packet = self._held.popleft()
        if packet.jump_s:
            self._forget()
        due = bisect_left(self._marks, packet.stamps_s[-1] + _LEAD_S)
        marks, self._marks = self._marks[:due], self._marks[due:]
        self._marks_near += [*marks, *self._marks[:1]] if marks else ()
        if self._bridge:
            with np.errstate(all="ignore"):  # a bad channel may hold anything
                self._mend(self._bridge, packet, marks)
        else:
            self._mended.extend(_Pulse(stamp_s, stamp_s) for stamp_s in marks)
        filtered = self._filter.apply(packet.data[:, self._plan.picks])
        self._kept.append(replace(packet, data=filtered.astype(np.float32)))
        while self._kept[0].stamps_s[-1] < packet.stamps_s[0] - _KEPT_S:
            self._kept.popleft()
        return packet

    def _forget(self) -> None:
        self._past = np.empty((0, 0))
        self._filter.reset()
        self._kept.clear()
        self._mended.clear()

    def _mend(self, bridge: Bridge, packet: Packet, marks: Sequence[float]) -> None:
        """Mend `packet` and the start of the next one, in place."""
        sfreq = self._plan.sfreq
        parts = [packet, *(p for p in list(self._held)[:1] if not p.jump_s)]
        past = self._past.reshape(-1, packet.data.shape[1])
        data = np.concatenate([past, *(part.data for part in parts)])
        stamps_s = np.concatenate([part.stamps_s for part in parts])
        spikes = Spikes(data[:, self._sound], sfreq)
        end = len(past) + len(packet.data)
        first_s = float(stamps_s[0]) - len(past) / sfreq
        times_s = np.r_[first_s + np.arange(len(past)) / sfreq, stamps_s]
        huge_s = times_s[spikes.huge]

        def mend(marked_s: float, near_s: float, is_marked: bool) -> _Pulse:
            at = int(np.abs(times_s - near_s).argmin())
            zero, stop = bridge.mend(data, spikes, at, is_marked)
            is_spike = bool((np.abs(huge_s - times_s[zero]) <= NEAR_S).any())
            true_s = near_s + (zero - at) / sfreq
            return _Pulse(
                marked_s if is_marked else true_s, true_s, (stop - zero) / sfreq, is_spike
            )

        self._note_late(bridge, [s for s in marks if s < stamps_s[0]])
        for stamp_s in (s for s in marks if s >= stamps_s[0]):
            near_s = self._artifact_of(stamp_s, data, times_s, huge_s)
            bridge.is_needed |= self._offset.is_known
            if (pulse := self._mended_near(near_s)) is None:
                pulse = mend(stamp_s, near_s, True)
            self._mended.append(pulse._replace(marked_s=stamp_s))
        for spike_s in huge_s[(spikes.huge >= len(past)) & (spikes.huge < end + 0.01 * sfreq)]:
            if not self._mended_near(spike_s, 2 * NEAR_S, spikes_only=True):
                self._mended.append(mend(spike_s, float(spike_s), False))
        self._warn_of_offset()
        for part, mended in zip(parts, (data[len(past) : end], data[end:]), strict=False):
            part.data[:] = mended
        self._past = data[max(0, end - round((DONOR_S + NEAR_S + _LEAD_S) * sfreq)) : end].copy()

    def _artifact_of(self, stamp_s: float, data: Array, times_s: Array, huge_s: Array) -> float:
        """Give the stamp at which a marker's artifact lies in `data`, or is expected."""
        spike_s = self._spike_of(stamp_s, huge_s)
        around = np.abs(times_s - stamp_s) <= REACH_S + 0.005
        return self._offset.locate(stamp_s, spike_s, data[around][:, self._sound], times_s[around])

    def _recent(self, stamp_s: float) -> Iterator[_Pulse]:
        """Give the pulses since shortly before a stamp, the latest first."""
        return takewhile(lambda each: each.true_s > stamp_s - 1, reversed(self._mended))

    def _mended_near(
        self, stamp_s: float, within_s: float = NEAR_S, spikes_only: bool = False
    ) -> _Pulse | None:
        """Give a pulse that is bridged already. It may come as a marker and as a trigger."""
        own = (each for each in self._recent(stamp_s) if each.is_spike or not spikes_only)
        return next((each for each in own if abs(each.true_s - stamp_s) <= within_s), None)

    def _spike_of(self, stamp_s: float, huge_s: Array) -> float | None:
        """Give the unmistakable spike that is a marker's, be it bridged already or not."""
        bridged_s = [each.true_s for each in self._recent(stamp_s) if each.is_spike]
        return self._offset.own_spike(stamp_s, np.r_[huge_s, bridged_s], self._marks_near)

    def _pulse_of(self, stamp_s: float) -> _Pulse:
        """Give a marker's pulse. One that came late may have been bridged as a spike."""
        if own := next((each for each in self._recent(stamp_s) if each.marked_s == stamp_s), None):
            return own
        near_s = self._spike_of(stamp_s, np.empty(0)) or stamp_s + self._offset.steady_s
        return self._mended_near(near_s) or _Pulse(stamp_s, near_s)

    def _note_late(self, bridge: Bridge, stamps_s: Sequence[float]) -> None:
        for stamp_s in (s for s in stamps_s if self._kept and s > self._kept[0].stamps_s[-1]):
            if (spike_s := self._spike_of(stamp_s, np.empty(0))) or self._mended_near(stamp_s):
                bridge.is_needed = True
                self._offset.add(spike_s and spike_s - stamp_s)
            else:
                self._notices.warn(
                    "Markers came over 1 s after their samples, too late to bridge a small "
                    "stimulus artifact. Send them sooner, or record the trigger with the signal."
                )

    def _warn_of_offset(self) -> None:
        """Say it once, unless it moves."""
        if (usual_s := self._offset.noteworthy_s) and abs(usual_s - self._told_s) > OFF_S:
            self._told_s = usual_s
            self._notices.warn(
                f"The stimulus artifact comes {abs(usual_s) * 1000:.0f} ms "
                f"{'after' if usual_s > 0 else 'before'} the markers, so the pulses are timed by "
                f"it. To correct the markers, add {usual_s:.3f} to input.marker_offset_s.",
                "artifact offset",
            )
