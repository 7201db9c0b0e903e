"""`mispectrum inspect` and `mispectrum streams`."""

import json
import sys
import time
from collections import defaultdict
from pathlib import Path

from processors.text import printable

_LISTEN_S = 2.0
_MOST_LABELS = 50


def inspect(path: Path, stream: str | None, sfreq: float | None, as_json: bool) -> None:
    from sim_sources.files import open_recording

    source = open_recording(path, stream=stream, sfreq=sfreq)
    signal, events = source.streams[0], dict(sorted(source.event_counts.items()))
    for warning in source.warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)
    if as_json:
        channels = [{"name": c.name, "type": c.type} for s in source.streams for c in s.channels]
        facts = {"sfreq": signal.sfreq, "duration_s": source.duration_s, "channels": channels}
        print(json.dumps({**facts, "events": events}))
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
    widths = [max(len(printable(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for cells in rows if found else ():
        print(
            *(printable(cell).ljust(width) for cell, width in zip(cells, widths, strict=True)),
            sep="  ",
        )
    for problem in browser.problems.values():
        print(f"Warning: {printable(problem)}", file=sys.stderr)
    if not found:
        print("No LSL stream is in sight. Start the sender, and check the firewall.")
