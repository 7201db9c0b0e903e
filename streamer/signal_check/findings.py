"""Turns what was heard into findings with their remedies, and a verdict."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processors.channels.labels import amplitude_warning, setting
from processors.errors import InputError, choices
from processors.signal.marker_labels import label_matches
from processors.signal.trigger_copy_detection import TriggerCopyDetector
from processors.signal_check.channel_faults import Fault, Faults, find_faults
from processors.signal_check.channel_levels import ChannelLevels, measure_levels
from processors.streams import BRAIN_TYPES, Array, Channel
from sinks.drawing import implant_tasks, site_words
from sinks.drawing.verdict_words import counted
from streamer.engine.setup.channel_picks import brain_picks
from streamer.signal_check.recent_signal import RecentSignal

LEAST_S = 2.0
_RATE_ERROR, _MOST_LOST = 0.01, 0.01
_BUNCH_S = 0.1  # by which a wireless sender's stamps are uneven
_MOST_LETTERS, _MOST_CODES = 200, 16
_REMEDIES: dict[Fault, tuple[str, str]] = {
    "missing": ("No values", "Check that the amplifier sends this input"),
    "flat": ("Flat", "Check that the lead is plugged in and whole, and that the input is on"),
    "saturated": ("Saturated", "Seat the electrode again, or lower the amplifier's gain"),
    "mains": ("Full of mains", "The contact is poor: wet or gel it, and part its lead from cables"),
    "noisy": ("Noisy", "Seat the electrode again, check its lead, and let the face and eyes rest"),
    "bridged": ("Bridged", "Dry the gel or fluid between them, or part their leads"),
}


class CheckFinding(NamedTuple):
    """One that does not `stop` is only worth knowing."""

    text: str
    stops: bool = False

    @property
    def line(self) -> str:
        return f"{'Mend' if self.stops else 'Note'}: {self.text}"


@dataclass(frozen=True, eq=False)
class Checked:
    """One look at a source. `levels` and `faults` are by channel of the signal.

    Attributes
    ----------
    bad : list of int
        Channels that are marked so, and not judged.
    pulsed : list of str
        Channels with square pulses that are not typed as triggers.
    events : Counter
        Markers and triggers, by label.
    """

    channels: tuple[Channel, ...]
    levels: ChannelLevels
    faults: Faults
    bad: list[int]
    pulsed: list[str]
    events: Counter[str]
    outline: str
    findings: list[CheckFinding]

    @property
    def may_go_on(self) -> bool:
        return not any(finding.stops for finding in self.findings)

    @property
    def verdict(self) -> str:
        count = sum(finding.stops for finding in self.findings)
        return f"Not ready: {counted(count, 'thing')} to mend" if count else "Ready: go on"

    def state(self, at: int) -> str:
        if at in self.faults.partners:
            return f"bridged to {self.channels[self.faults.partners[at]].name}"
        if self.channels[at].name in self.pulsed:
            return "pulses"
        return "marked bad" if at in self.bad else self.faults.found.get(at, "")

    def amount(self, at: int, levels: Array) -> str:
        """Give a channel's value of `levels` in people's units; "" for a trigger or a counter."""
        if self.channels[at].type in ("stim", "counter"):
            return ""
        unit, factor = site_words.usual_unit(self.channels[at].unit)
        return site_words.amount(levels[at] * factor, unit)


def examine(recent: RecentSignal) -> Checked:
    """Turn at least `LEAST_S` of signal into findings and a verdict."""
    info, (data, stamps_s) = recent.streams[0], recent.held()
    bad, findings = recent.bad, []
    try:
        mapped = brain_picks(recent.streams, recent.settings)
    except InputError as error:
        mapped, findings = [], [CheckFinding(str(error), stops=True)]
    unused = [
        at for at, c in enumerate(info.channels) if c.type in BRAIN_TYPES and at not in mapped
    ]
    levels = measure_levels(data, info.sfreq)
    faults = find_faults(data, info.channels, levels, skipped=[*bad, *unused])
    events = Counter(recent.all_events or {}) | sum(recent.triggers.values(), recent.markers)
    # Clipping makes square pulses too, but a trigger has only a few values.
    saturated = [at for at, fault in faults.found.items() if fault == "saturated"]
    clipped = [at for at in saturated if len(np.unique(data[:, at])) > _MOST_CODES]
    suspects = [at for at in mapped if at not in (*bad, *clipped)]
    pulsed = _pulsed(recent, data, stamps_s, suspects + _of_type(recent, "misc") * (not events))
    sound = [at for at in mapped if at not in faults.found and at not in bad]
    findings += [
        *_of_channels(info.channels, faults),
        *_of_all(info.channels, levels, data, sound),
        *_of_timing(recent),
        *_of_events(recent, events, pulsed),
        *map(CheckFinding, dict.fromkeys([*recent.assumptions, *recent.warnings.values()])),
    ]
    findings.sort(key=lambda finding: not finding.stops)
    return Checked(
        info.channels, levels, faults, bad, pulsed, events, _outline(recent, events), findings
    )


def _of_type(recent: RecentSignal, kind: str) -> list[int]:
    return [at for at, c in enumerate(recent.streams[0].channels) if c.type == kind]


def _pulsed(recent: RecentSignal, data: Array, stamps_s: Array, columns: list[int]) -> list[str]:
    """Find the channels with a trigger's pulses. A loose electrode has square ones too."""
    info = recent.streams[0]
    copies = TriggerCopyDetector([info.ch_names[at] for at in columns], info.sfreq)
    copies.feed(data[:, columns], stamps_s)
    spare = {info.ch_names[at] for at in _of_type(recent, "misc")}
    return [name for name in copies.pulsed if name in spare or name in copies.found]


def _outline(recent: RecentSignal, events: Counter[str]) -> str:
    info = recent.streams[0]
    arrived = ", ".join(f"{n} × {label}" for label, n in events.most_common(6)) or "none"
    return (
        f"{counted(len(info.channels), 'channel')} · {recent.measured_sfreq:.1f} Hz of "
        f"{info.sfreq:g} declared · {recent.n_lost} lost in {recent.heard_s:.0f} s · "
        f"events: {arrived}"
    )


def _of_channels(channels: tuple[Channel, ...], faults: Faults) -> Iterator[CheckFinding]:
    def name(at: int) -> str:
        partner = faults.partners.get(at)
        return channels[at].name + ("" if partner is None else f" to {channels[partner].name}")

    for fault, (title, remedy) in _REMEDIES.items():
        if names := [name(at) for at, each in faults.found.items() if each == fault]:
            listed = implant_tasks.listed(names, _MOST_LETTERS)
            yield CheckFinding(f"{title}: {listed}. {remedy}; or else mark as bad.", stops=True)


def _of_all(
    channels: tuple[Channel, ...], levels: ChannelLevels, data: Array, sound: list[int]
) -> Iterator[CheckFinding]:
    if not sound:
        return
    if np.median(levels.mains[sound] / levels.signal[sound]) > 1:
        yield CheckFinding(
            f"The mains at {levels.mains_hz:g} Hz is larger than the signal on most channels. It "
            "is filtered out, but check the ground and the reference."
        )
    if text := amplitude_warning([channels[at] for at in sound], data[:, sound]):
        yield CheckFinding(text)


def _of_timing(recent: RecentSignal) -> Iterator[CheckFinding]:
    sfreq, measured = recent.streams[0].sfreq, recent.measured_sfreq
    if abs(measured / sfreq - 1) > _RATE_ERROR + _BUNCH_S / recent.heard_s:
        yield CheckFinding(
            f"The signal declares {sfreq:g} Hz, and arrives at {measured:.1f} Hz. Either samples "
            f"are lost on the way, or the rate is wrong: use --set input.sfreq={measured:.1f}.",
            stops=True,
        )
    if recent.n_gaps:
        share = recent.n_lost / (recent.n_lost + recent.n_samples)
        yield CheckFinding(
            f"{counted(recent.n_gaps, 'gap')} cost {share:.1%} of the samples. Use a cable, "
            "or bring the receiver nearer, and close other programs on the sender.",
            stops=share > _MOST_LOST,
        )


def _of_events(
    recent: RecentSignal, events: Counter[str], pulsed: list[str]
) -> Iterator[CheckFinding]:
    """A session with cues of its own, a reference or an earlier decoder needs no events."""
    settings = recent.settings
    targets = settings.targets
    is_needed = not (settings.cues.labels or targets.references or targets.onsets)
    is_needed = is_needed and not settings.decomposition.start_from
    if pulsed:
        yield CheckFinding(
            f"There are a trigger's pulses on {choices(pulsed, most=8)}. To take events from it, "
            f"give it the type of a trigger ({setting('types', pulsed[0], 'stim')}).",
            stops=is_needed and not events,
        )
    silent = [name for name, counts in recent.triggers.items() if not counts]
    if not events and (sources := [*silent, *recent.marker_streams]):
        yield CheckFinding(
            f"No event arrives from {choices(sources, most=8)}. Send a test trigger or marker. "
            "If none comes, check the cable and the task's program.",
            stops=is_needed,
        )
    elif not events and is_needed and not pulsed:
        yield CheckFinding(
            "There is no trigger channel and no marker. Start the task's program, or let the "
            "session give cues or follow an EMG.",
            stops=bool(settings.named_labels),
        )
    elif silent and recent.all_events is None:
        yield CheckFinding(f"No event arrives from {choices(silent, most=8)}, but others do.")
    asked = [label for group in targets.events.values() for label in group] * is_needed
    if events and (absent := [x for x in asked if not any(label_matches(x, e) for e in events)]):
        yield CheckFinding(
            f"The events {choices(absent, most=8)} have not come. Check their labels."
        )
    yield from map(CheckFinding, recent.doubts * bool(events))
