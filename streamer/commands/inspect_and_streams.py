"""`mispectrum inspect` and `mispectrum streams`."""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from processors.channels.labels import setting
from processors.errors import choices
from processors.printable_text import printable
from processors.signal.trigger_copy_detection import TriggerCopyDetector
from processors.signal.trigger_reader import TriggerReader
from processors.streams import BRAIN_TYPES
from sim_sources.files.recording import Recording
from streamer.command_options import SessionOptions
from streamer.engine.setup.channel_picks import known_bad
from streamer.settings import InputSettings

_LISTEN_S = 2.0
_MOST_LABELS = 50
_MOST_VALUES = 50_000_000  # a few seconds of reading; a session goes on watching


def inspect(path: Path, options: SessionOptions, as_json: bool) -> None:
    from streamer.recordings.opening import open_input, with_folder_config

    with redirect_stdout(sys.stderr):  # some of MNE's readers print
        settings = with_folder_config(path, options).settings()
        source = open_input(path, settings)
        signal, events = source.streams[0], dict(sorted(source.event_counts.items()))
        for warning in [*source.warnings, *suspects(source, settings.input)]:
            print(f"Warning: {printable(warning)}")
    if as_json:
        channels = [{"name": c.name, "type": c.type} for s in source.streams for c in s.channels]
        facts = {"sfreq": signal.sfreq, "duration_s": source.duration_s, "channels": channels}
        positions_m = {c.name: c.position_m for c in signal.channels if c.position_m}
        print(json.dumps({**facts, "events": events, "positions_m": positions_m}))
        return
    lines = [f"{path.name}: {source.duration_s:.1f} s"]
    for info in source.streams:
        lines += ["", f"{info.name}: {len(info.channels)} channels at {info.sfreq:g} Hz"]
        groups = defaultdict(list)
        for channel in info.channels:
            groups[channel.type, channel.unit or "unit unknown"].append(channel.name)
        lines += [
            f"  {len(n)} {kind} ({unit}): {', '.join(n)}" for (kind, unit), n in groups.items()
        ]
        if placed := sum(channel.position_m is not None for channel in info.channels):
            lines.append(f"  {placed} with a position")
    lines += ["", "Events:" if events else "No events."]
    shown = sorted(sorted(events, key=lambda label: -events[label])[:_MOST_LABELS])
    lines += [f"{events[label]:7}  {label}" for label in shown]
    if len(shown) < len(events):
        lines.append(f"and {len(events) - len(shown)} rarer labels, which --json lists.")
    print(*map(printable, lines), sep="\n")


def streams() -> None:
    from streamer.acquisition.lsl_discovery import Browser

    browser = Browser()
    time.sleep(_LISTEN_S)
    found = [seen.description for seen in browser.streams()]
    rows: list[tuple[str, ...]] = [("name", "type", "channels", "rate", "computer", "id")]
    for about in found:
        rate = f"{about.sfreq:g} Hz" if about.sfreq else "irregular"
        row = (about.name, about.type, str(len(about.channels)), rate, about.hostname)
        rows.append((*row, about.source_id or about.uid))
    print_table(rows if found else [])
    for problem in browser.problems.values():
        print(f"Warning: {printable(problem)}", file=sys.stderr)
    if not found:
        print("No LSL stream is in sight. Start the sender, and check the firewall.")


def print_table(rows: Sequence[Sequence[str]]) -> None:
    rows = [list(map(printable, cells)) for cells in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def suspects(source: Recording, settings: InputSettings) -> list[str]:
    """Warn of brain channels with square pulses, and point out others that could give events."""
    track = source.tracks[0]
    info, bad = track.info, known_bad(track.info, settings)
    brain = [at for at, c in enumerate(info.channels) if c.type in BRAIN_TYPES and at not in bad]
    spare = [at for at, c in enumerate(info.channels) if c.type == "misc"]
    spare *= not source.event_counts
    watches = [
        TriggerCopyDetector([info.ch_names[at] for at in each], info.sfreq)
        for each in (brain, spare)
    ]
    warnings, count = [], 0
    triggers = TriggerReader(info, source.triggers)
    for marker in source.markers:
        watches[0].mark(marker.stamp_s)
    for data, stamps_s in track.blocks():
        for marker in triggers.feed(data, stamps_s):
            watches[0].mark(marker.stamp_s)
        warnings += watches[0].feed(data[:, brain], stamps_s)
        watches[1].feed(data[:, spare], stamps_s)
        if (count := count + data.size) > _MOST_VALUES:
            break
    if pulsed := watches[1].pulsed:
        warnings.append(
            f"There are pulses on {choices(pulsed, most=8)}. To take events from a channel, use "
            f"{setting('types', pulsed[0], 'stim')}."
        )
    return warnings
