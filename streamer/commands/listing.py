"""`mispectrum inspect` and `mispectrum streams`."""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from processors.text import printable
from streamer.cli.options import SessionOptions

_LISTEN_S = 2.0
_MOST_LABELS = 50


def inspect(path: Path, options: SessionOptions, as_json: bool) -> None:
    from streamer.commands.opening import input_settings, open_input
    from streamer.commands.suspects import suspects

    with redirect_stdout(sys.stderr):  # some of MNE's readers print
        settings = input_settings(path, options)
        source = open_input(path, settings)
        signal, events = source.streams[0], dict(sorted(source.event_counts.items()))
        for warning in [*source.warnings, *suspects(source, settings)]:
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
    from streamer.lsl.discovery import Browser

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
