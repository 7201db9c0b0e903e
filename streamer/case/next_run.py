"""A session as a case's next run: its folder, its placement, and what it inherits."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from processors.channels.labels import matching
from processors.errors import InputError, choices
from processors.snapshot import Chart, Snapshot
from processors.streams import Channel, StreamInfo
from sinks.case.placements import Placement, Run
from sinks.session_folder.made_from import is_same, run_key
from sinks.session_folder.writer import CONFIG
from streamer.case.case_file import RunEntry, enter_run, is_session, read_case_file
from streamer.case.folder import read_case
from streamer.command_options import SessionOptions
from streamer.config import load_settings, parse_override
from streamer.engine.setup.channel_picks import corrected
from streamer.settings import InputSettings, Settings

TYPING = ("types", "triggers", "thresholds")  # the settings of `input` that say what a channel is


class NextRun:
    """The next run of the case in `case_folder`. Nothing is written until it is entered.

    `replayed` is a replay's first path, and `files` are those of its recording. If a run of the
    case read the same, this one is a new analysis of it, and is in its placement.

    Attributes
    ----------
    inherited : str
        What `settings_for` took from earlier runs, in words; "" if nothing.
    """

    def __init__(
        self,
        case_folder: Path,
        options: SessionOptions,
        replayed: Path | None = None,
        files: Sequence[Path] = (),
    ) -> None:
        if is_session(case_folder) or case_folder.is_file():
            raise InputError(
                f"{case_folder} is a session or a file, and a case is a folder that holds "
                "sessions. Give --case another folder, and move any session into that."
            )
        self.case_folder, self._options, self.inherited = case_folder, options, ""
        self._case, entries = read_case(case_folder), read_case_file(case_folder).runs
        self.folder = _folder(case_folder, options.out, entries)
        self._date = "" if replayed else datetime.date.today().isoformat()
        runs = self._case.runs
        same = [run for run in runs if replayed and _has_read(run, replayed, files)]
        before = same or [run for run in runs if not entries[run.name].replays]
        self._follows = before[-1] if before else None
        self._earlier = runs[: runs.index(same[-1]) + 1] if same else runs
        if same and replayed and options.config == str(replayed / CONFIG):
            self._earlier = []  # its own settings hold what it inherited
        name = self._follows.name if self._follows else ""
        self._entry = RunEntry(replays=name) if same else RunEntry(lies_as=name)
        if options.moved:
            self._entry = RunEntry(moved=True)

    def settings_for(self, settings: Settings, streams: Sequence[StreamInfo]) -> Settings:
        """Add the names, types and bad channels of earlier runs, where `streams` have them.

        The run's own settings win, and `--set input.bad_channels=[]` inherits no bad channel.
        """
        said, bad = _said_of_channels(self._earlier)
        own = settings.input
        names = {old: new for old, new in said["names"].items() if matching(streams[0], old)}
        taken: dict[str, Any] = {"names": _under(names, own.names)}
        named = corrected(streams, _with_input(settings, taken))
        for key in TYPING:
            there = {x: v for x, v in said[key].items() if any(matching(each, x) for each in named)}
            taken[key] = _under(there, getattr(own, key))
        if ("input.bad_channels", []) not in map(parse_override, self._options.set or []):
            bad = [name for name in bad if name in named[0].ch_names]
            taken["bad_channels"] = tuple(dict.fromkeys([*own.bad_channels, *bad]))
        self.inherited = _in_words(taken, own)
        return _with_input(settings, taken)

    def chart(self) -> tuple[Chart, Path]:
        """Give the chart to begin with, and its photo's folder. Moved contacts are not placed."""
        placement = self._case.placement_of[self._follows.name] if self._follows else Placement(0)
        if self._options.moved:
            placement = Placement(0, photo=placement.photo, photo_folder=placement.photo_folder)
        return self._case.chart(placement), placement.photo_folder

    def enter(self) -> None:
        enter_run(self.case_folder, self.folder.name, self._entry, self._date)


def _folder(case: Path, out: Path | None, entries: Mapping[str, RunEntry]) -> Path:
    if out is None:
        names = (f"run-{number:02}" for number in count(len(entries) + 1))
        return case / next(x for x in names if x not in entries and not (case / x).exists())
    if out.resolve().parent != case.resolve() or out.name in entries:
        raise InputError(
            f"With --case, --out is a new folder right in the case, such as {case / 'sulcus'}. "
            "Name such a one, or give no --out."
        )
    return out


def _has_read(run: Run, replayed: Path, files: Sequence[Path]) -> bool:
    if run.folder.resolve() in (replayed.resolve(), replayed.resolve().parent):
        return True
    return bool(is_same(run.folder, run_key(1), files))


def _said_of_channels(runs: Sequence[Run]) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Give what users said in these runs, the later over the earlier; and the bad channels."""
    said: dict[str, dict[str, Any]] = {key: {} for key in ("names", *TYPING)}
    is_bad: dict[str, bool] = {}
    for run in runs:
        with suppress(InputError):  # a run that is gone, which the sheet tells of
            own = load_settings(run.folder / CONFIG).input
            said = {key: _under(earlier, getattr(own, key)) for key, earlier in said.items()}
            is_bad |= _marked_bad(run.summary, own.bad_channels) if run.summary else {}
    return said, [name for name in is_bad if is_bad[name]]


def _marked_bad(summary: Snapshot, patterns: Sequence[str]) -> dict[str, bool]:
    """Tell of each channel whether the user left it marked as bad. Other faults may pass."""
    info = StreamInfo("", 1.0, tuple(map(Channel, summary["channels"])))
    named = {at for pattern in patterns for at in matching(info, pattern)}
    marked = {name: at in named for at, name in enumerate(summary["channels"])}
    for action in summary["actions"]:
        if "channel" in action:
            marked[action["channel"]] = action["action"] == "mark_bad"
    return marked


def _under(earlier: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Put `own` last, since of two patterns that fit a channel the later one counts."""
    return {key: value for key, value in earlier.items() if key not in own} | dict(own)


def _with_input(settings: Settings, values: Mapping[str, Any]) -> Settings:
    return settings.model_copy(update={"input": settings.input.model_copy(update=values)})


def _in_words(taken: Mapping[str, Any], own: InputSettings) -> str:
    parts = []
    for key, values in taken.items():
        new = [name for name in values if name not in getattr(own, key)]
        if listed := [f"{x}={values[x]}" if isinstance(values, dict) else x for x in new]:
            parts.append(f"input.{key} {choices(listed)}")
    return f"From the case's earlier runs: {'; '.join(parts)}." if parts else ""
