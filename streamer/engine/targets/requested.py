"""The targets and the window that the settings ask for, checked against streams and labels."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from processors.errors import InputError, choices
from processors.signal.marker_labels import label_matches
from processors.signal.trigger_labels import codes_of_ports
from processors.signal.trigger_reader import TriggerRules
from processors.streams import Marker, StreamInfo
from streamer.engine.notices import Notices
from streamer.engine.setup.channel_picks import locate
from streamer.engine.setup.previous_session import PreviousSession
from streamer.engine.targets.label_routing import FEW_LABELS, resolve_events
from streamer.settings import REST, Settings, TargetSettings

_HELD = re.compile("glove|force|grip|dynamo", re.I)  # sensors on the hand, which are typed misc
_MOST_TIMING = 16
_EVENTS_HELD = 8  # the ranking's window is to hold a few events and the rests between them


@dataclass(frozen=True)
class Followed:
    """A target made of one channel: its envelope, or with `onsets` the movements in it."""

    name: str
    stream: int
    column: int
    onsets: bool


@dataclass(frozen=True)
class WantedTargets:
    """The targets to make. `events` has each one's labels; None if labels become targets unasked.

    `patterns` is true if the user wrote them, since only then may ``*`` and ``?`` stand for text.
    `opening` are targets that are there before any label has become one. Those `carried` over from
    an earlier session may go without events. `timed_by` is the setting, where it applies.
    `labels` are those that the recording has or the user names.
    """

    events: Mapping[str, Sequence[str]] | None
    followed: Sequence[Followed]
    contrasts: Mapping[str, tuple[str, str]]
    labels_known: bool
    patterns: bool = True
    use_durations: bool = False
    opening: Mapping[str, Sequence[str]] = field(default_factory=dict)
    carried: Collection[str] = ()
    timed_by: str = ""
    labels: Collection[str] = ()

    @property
    def names(self) -> list[str]:
        return [
            *(self.events or self.opening),
            *(each.name for each in self.followed),
            *self.contrasts,
        ]

    def with_ports(self, rules: TriggerRules, streams: Sequence[StreamInfo]) -> TriggerRules:
        """Add to `rules` the codes that the labels tie to a port."""
        ports = [c.name for info in streams for c in info.channels if c.type == "stim"]
        shared = codes_of_ports(self.labels, ports)
        return replace(rules, shared=shared, shared_is_complete=self.labels_known)

    @property
    def most(self) -> int:
        """The most targets that the session will have."""
        grouped = sum(name not in labels for name, labels in self.opening.items())
        return FEW_LABELS + grouped if self.events is None else len(self.names)


def wanted_targets(
    streams: Sequence[StreamInfo],
    settings: TargetSettings,
    labels: Mapping[str, int] | None,
    notices: Notices,
    *,
    classes: Sequence[str] = (),
    previous: PreviousSession | None = None,
) -> WantedTargets:
    """Give the targets that are named, or else the decoder's `classes`, or those of `previous`."""
    known = previous.events if previous else {}
    steering = {name: known[name] for name in previous.steering} if previous else {}
    carried = {name: known[name] for name in previous.classes if name in known} if previous else {}
    is_named = bool(settings.events or settings.references or settings.onsets)
    if classes:
        wanted_names = [x for x in classes if x != REST or x in known or x in (labels or ())]
        always = {*carried, *(settings.flicker_hz or ())}
        implied = {x: known.get(x, (x,)) for x in wanted_names if x in always or not is_named}
        settings = settings.model_copy(update={"events": implied | settings.events})
    elif labels == {} and not is_named:
        settings = settings.model_copy(update={"events": steering})
    if labels is not None and settings.events:  # what is carried over needs no events
        labels = {x: 0 for group in (steering | carried).values() for x in group} | dict(labels)
    events = resolve_events(settings, labels)
    if events is None and settings.contrasts:  # live, the labels can only be those named
        events = {name: (name,) for pair in settings.contrasts for name in pair}
    followed = [Followed(name, *locate(streams, name), False) for name in settings.references]
    followed += [Followed(f"{n} onsets", *locate(streams, n), True) for n in settings.onsets]
    timed = [*(events or ()), *(each.name for each in followed if each.onsets)]
    contrasts = _contrasts(settings.contrasts, timed)
    # A decoder's classes may be imagined, and an event with a duration has its own times.
    timed_by = (
        ""
        if settings.timed_by == "auto" and (classes or settings.use_durations)
        else settings.timed_by
    )
    wanted = WantedTargets(
        events,
        followed,
        contrasts,
        labels is not None,
        bool(settings.events),
        settings.use_durations,
        steering if events is None else {},
        {*steering, *carried},
        timed_by,
        [*(labels or ()), *(label for group in (events or steering).values() for label in group)],
    )
    if unknown := [name for name in classes if name not in (*timed, REST)]:
        raise InputError(
            f"--decode: there is no event target {unknown[0]!r}. Choose from "
            f"{choices([*timed, REST], unknown[0])}, or make it with --event NAME=LABEL."
        )
    if not wanted.most:
        notices.warn(
            "There are no events, so the components are not ranked. Name an EMG or force "
            "channel with --reference, a trigger channel with --set input.types.NAME=stim, or a "
            "table with --set input.events_file=FILE."
        )
    if twice := {name for name in wanted.names if wanted.names.count(name) > 1}:
        raise InputError(f"Two targets are named {choices(twice)}. Give each its own name.")
    return wanted


def timing_channels(
    streams: Sequence[StreamInfo], timed_by: str, readable: Collection[int]
) -> list[Followed]:
    """Give the channels that may show the patient's answers. "auto" looks in `readable` streams."""
    if timed_by != "auto":
        return [Followed(timed_by, *locate(streams, timed_by), True)] if timed_by else []
    return [
        Followed(
            channel.name if not number else f"{info.name}/{channel.name}", number, column, True
        )
        for number, info in enumerate(streams)
        for column, channel in enumerate(info.channels)
        if number in readable
        if channel.type in ("emg", "accel", "mic")
        or (channel.type == "misc" and _HELD.search(channel.name))
    ][:_MOST_TIMING]


def _contrasts(
    pairs: Sequence[tuple[str, str]], event_targets: Sequence[str]
) -> dict[str, tuple[str, str]]:
    for a, b in pairs:
        if unknown := [name for name in (a, b) if name not in event_targets]:
            raise InputError(
                f"--contrast: there is no event target {unknown[0]!r}. Choose two of "
                f"{choices(event_targets, unknown[0])}, or make it with --event NAME=LABEL."
            )
        if a == b or pairs.count((a, b)) > 1:
            raise InputError(
                f"--contrast {a!r} {b!r} {'names one target twice' if a == b else 'is repeated'}. "
                "Give each pair of different targets once."
            )
    return {f"{a} vs {b}": (a, b) for a, b in pairs}


def with_longest_window(settings: Settings, markers: Iterable[Marker]) -> Settings:
    """With `targets.use_durations`, let the window reach the end of the longest wanted event."""
    targets, ranking = settings.targets, settings.ranking
    if not targets.use_durations:
        return settings
    wanted = [label for group in targets.events.values() for label in group] or ["*"]
    longest_s = max(
        (m.duration_s for m in markers if any(label_matches(each, m.label) for each in wanted)),
        default=0.0,
    )
    start_s = targets.window_s[0]
    if longest_s <= max(start_s, 0):
        raise InputError(
            f"targets.use_durations is set, but no event lasts beyond {max(start_s, 0):g} s. Give "
            "the events table a column 'duration', or leave that setting out."
        )
    held_s = max(ranking.window_s, min(math.ceil(_EVENTS_HELD * longest_s), 3600.0))
    return settings.model_copy(
        update={
            "targets": targets.model_copy(update={"window_s": (start_s, longest_s)}),
            "ranking": ranking.model_copy(update={"window_s": float(held_s)}),
        }
    )
