"""The targets that the settings ask for, checked against the streams and their labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from processors.errors import InputError, choices
from processors.streams import StreamInfo
from streamer.engine.notices import Notices
from streamer.engine.setup.channels import locate
from streamer.engine.targets.routing import FEW_LABELS, resolve_events
from streamer.settings import TargetSettings


@dataclass(frozen=True)
class Followed:
    """A target made of one channel: its envelope, or with `onsets` the movements in it."""

    name: str
    stream: int
    column: int
    onsets: bool


@dataclass(frozen=True)
class Wanted:
    """`events` gives each event target's labels, or is None if labels become targets unasked."""

    events: Mapping[str, Sequence[str]] | None
    followed: Sequence[Followed]
    labels_known: bool

    @property
    def names(self) -> list[str]:
        return [*(self.events or ()), *(each.name for each in self.followed)]

    @property
    def most(self) -> int:
        """The most targets that the session will have."""
        return FEW_LABELS if self.events is None else len(self.names)


def wanted_targets(
    streams: Sequence[StreamInfo],
    settings: TargetSettings,
    labels: Mapping[str, int] | None,
    notices: Notices,
) -> Wanted:
    events = resolve_events(settings, labels)
    followed = [Followed(name, *locate(streams, name), False) for name in settings.references]
    followed += [Followed(f"{n} onsets", *locate(streams, n), True) for n in settings.onsets]
    wanted = Wanted(events, followed, labels is not None)
    if not wanted.most:
        notices.warn(
            "There are no events, so the components are not ranked. Name an EMG or force "
            "channel with --reference, or a table with --set input.events_file=FILE."
        )
    if twice := {name for name in wanted.names if wanted.names.count(name) > 1}:
        raise InputError(f"Two targets are named {choices(twice)}. Give each its own name.")
    return wanted
