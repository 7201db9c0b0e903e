"""Which marker labels make which targets."""

from collections.abc import Collection, Mapping, Sequence

from processors.errors import InputError, choices
from processors.signal.marker_labels import label_matches, normalise_label
from processors.signal.trigger_labels import port_and_code
from streamer.engine.notices import Notices
from streamer.settings import TargetSettings

FEW_LABELS = 6  # up to this many labels become targets unasked
MAX_LABEL_LENGTH = 4096
MAX_LABELS = 10_000
_GROUPING = "a pattern such as 'left=left_*' groups them."


def resolve_events(
    targets: TargetSettings, labels: Mapping[str, int] | None
) -> dict[str, Sequence[str]] | None:
    """Give each event target's labels, checked against those in a recording.

    `labels` is None for a live session. If that has no target either, the result is None: labels
    then become targets as they arrive.
    """
    listed = [f"{label} ({count})" if count else label for label, count in (labels or {}).items()]
    if targets.events or targets.references or targets.onsets:
        events = _by_port(targets.events, labels or {})
        for wanted in (label for group in events.values() for label in group):
            if labels is not None and not any(label_matches(wanted, label) for label in labels):
                raise InputError(
                    f"No event is labelled {wanted!r}. The labels, with their counts, are "
                    f"{choices(listed, wanted)}."
                )
        return events
    if labels is None:
        return None
    distinct = {normalise_label(label): label for label in labels}
    if len(distinct) > FEW_LABELS:
        raise InputError(
            f"There are {len(distinct)} event labels, too many to rank against each. Choose with "
            f"--event from {choices(listed, most=40)}; {_GROUPING}"
        )
    return {label: (label,) for label in distinct.values()}


def _by_port(
    events: Mapping[str, Sequence[str]], labels: Mapping[str, int]
) -> dict[str, Sequence[str]]:
    """Make a bare code that two ports share one target for each. Within a group, refuse it."""
    found: dict[str, Sequence[str]] = {}
    for name, group in events.items():
        for code in filter(None, map(normalise_label, group)):
            each = [label for label in labels if port_and_code(label)[1] == code]
            if len(each) < 2 or any(n and label_matches(code, x) for x, n in labels.items()):
                continue
            if len(group) > 1 or normalise_label(name) != code:
                raise InputError(
                    f"The code {code} comes on more than one port, where it marks different "
                    f"events. For {name!r}, choose from {choices(each)}."
                )
            found |= {label: (label,) for label in each}
            break
        else:
            found[name] = group
    return found


class Router:
    """Sends each marker to the targets that it belongs to, and makes targets where none is set."""

    def __init__(
        self, events: Mapping[str, Sequence[str]] | None, notices: Notices, patterns: bool = True
    ) -> None:
        self._open, self._patterns = events is None, patterns
        self._is_full = False
        self._said: tuple[object, ...] = ()
        self._events, self._notices = dict(events or {}), notices
        self._groups: dict[str, Sequence[str]] = {}
        self._known: dict[str, list[str]] = {}

    def open_with(self, targets: Mapping[str, Sequence[str]]) -> None:
        """Add targets beside those that labels make of themselves."""
        for name, group in targets.items():
            (self._events if name in group else self._groups)[name] = group

    def route(self, label: str) -> list[str]:
        """Give the names of the targets of `label`, a new one among them if need be."""
        if len(label) > MAX_LABEL_LENGTH:
            self._notices.warn(f"Markers of over {MAX_LABEL_LENGTH} characters are not ranked.")
            return []
        if label in self._known:
            return self._known[label]
        names = [
            name
            for name, group in self._events.items()
            if any(label_matches(wanted, label, self._patterns) for wanted in group)
        ]
        if self._open and not names and label.strip():
            if len(self._events) < FEW_LABELS:
                names, self._events[label] = [label], (label,)
            elif not self._is_full:
                self._is_full = True
                self._notices.warn(
                    f"Only the first {FEW_LABELS} labels are ranked. Choose with --event from "
                    f"{choices([*self._known, label])} and any later ones; {_GROUPING}",
                    "labels",
                )
        names += [
            n for n, group in self._groups.items() if any(label_matches(x, label) for x in group)
        ]
        if len(self._known) < MAX_LABELS:
            self._known[label] = names
        return names

    def warn_of_silence(self, silent: Collection[str], time_s: float) -> None:
        """Point out targets that no marker has matched: live, a misspelt label looks like this."""
        if time_s <= 15 or not (silent or (self._open and not self._events and not self._groups)):
            self._said = ()
            self._notices.withdraw("silence")
        # Each new wording is shown anew, so the list of labels is not kept up with every label.
        elif self._said != (state := (*silent, bool(self._known), time_s > 60)):
            self._said = state
            self._notices.warn(
                f"No event yet{' for ' + choices(silent) if silent else ''}. "
                f"Marker labels seen: {choices(self._known)}.",
                "silence",
            )
