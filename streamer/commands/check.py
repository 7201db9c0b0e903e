"""`mispectrum check`: the signal check of live streams, a board or a file."""

import json
import sys
import threading
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from processors.errors import InputError
from processors.printable_text import printable
from sinks.drawing.site_words import usual_unit
from streamer.command_options import SessionOptions
from streamer.commands.inspect_and_streams import print_table
from streamer.signal_check.findings import LEAST_S, Checked, examine
from streamer.signal_check.input_feeds import Feed, RecordedFeed, live_feed
from streamer.signal_check.recent_signal import CHECK_S, RecentSignal

_PATIENCE_S = 5.0
_BANDS_HZ = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 45))


def check(path: Path | None, options: SessionOptions, as_json: bool, stop: threading.Event) -> bool:
    """Print the findings, and tell whether to go on."""
    with redirect_stdout(sys.stderr):  # some of MNE's readers print
        recent = _of_file(path, options) if path else _of_streams(options, stop)
    if recent is None:
        return False
    checked = examine(recent)
    if as_json:
        print(json.dumps(_facts(recent, checked), allow_nan=False))
    else:
        _print(checked)
    return checked.may_go_on


def _of_file(path: Path, options: SessionOptions) -> RecentSignal:
    from streamer.recordings.opening import open_input, with_folder_config

    settings = with_folder_config(path, options).settings()
    source = open_input(path, settings, settings.named_labels)
    feed = RecordedFeed(source, settings, options.duration or CHECK_S)
    feed.step()
    return _enough(feed, f"{path.name} is too short", "Give a longer recording")


def _of_streams(options: SessionOptions, stop: threading.Event) -> RecentSignal | None:
    settings, wanted_s = options.settings(), options.duration or CHECK_S
    print(f"Listening for {wanted_s:g} s. Send a test trigger now.", flush=True)
    with live_feed(settings, stop, wanted_s) as feed:
        if feed is None:
            return None
        end_s = time.monotonic() + wanted_s + _PATIENCE_S
        while feed.recent.heard_s < wanted_s and time.monotonic() < end_s and not stop.is_set():
            feed.step()
    name = feed.recent.streams[0].name
    if feed.state != "live":
        raise InputError(
            f"{name!r} stopped sending after {feed.recent.heard_s:.1f} s. Check the amplifier, its "
            "cable or battery, and its program."
        )
    return _enough(feed, f"{name!r} sent too little", "Start it sending, and listen for longer")


def _enough(feed: Feed, cause: str, remedy: str) -> RecentSignal:
    feed.recent.finish()
    if (heard_s := feed.recent.heard_s) < LEAST_S:
        raise InputError(f"{cause}: a check needs {LEAST_S:g} s, and got {heard_s:.1f}. {remedy}.")
    return feed.recent


def _print(checked: Checked) -> None:
    levels = checked.levels
    bands = [(levels.hz >= low) & (levels.hz < high) for low, high in _BANDS_HZ]
    powers = np.array([levels.spectra[:, band].sum(axis=1) for band in bands]).T
    header = ("channel", "type", "level", f"{levels.mains_hz:g} Hz")
    rows = [(*header, *(f"{low}-{high} Hz" for low, high in _BANDS_HZ), "")]
    for at, channel in enumerate(checked.channels):
        amounts = [checked.amount(at, each) for each in (levels.signal, levels.mains)]
        shares = [f"{x / powers[at].sum():.0%}" if amounts[0] and x else "" for x in powers[at]]
        rows.append((channel.name, channel.type, *amounts, *shares, checked.state(at)))
    print_table(rows)
    lines = [each.line for each in checked.findings]
    print("", *map(printable, [checked.outline, *lines]), "", f"{checked.verdict}.", sep="\n")


def _facts(recent: RecentSignal, checked: Checked) -> dict[str, object]:
    levels, faults, channels = checked.levels, checked.faults, []
    for at, channel in enumerate(checked.channels):
        unit, factor = usual_unit(channel.unit)
        partner = faults.partners.get(at)
        channels.append(
            {
                "name": channel.name,
                "type": channel.type,
                "unit": unit,
                "level": factor * levels.signal[at],
                "mains": factor * levels.mains[at],
                "spectrum": (factor**2 * levels.spectra[at]).tolist(),
                "fault": faults.found.get(at),
                "bridged_to": None if partner is None else checked.channels[partner].name,
            }
        )
    return {
        "go_on": checked.may_go_on,
        "findings": [finding._asdict() for finding in checked.findings],
        "sfreq": recent.streams[0].sfreq,
        "measured_sfreq": recent.measured_sfreq,
        "gaps": recent.n_gaps,
        "lost_samples": recent.n_lost,
        "events": checked.events,
        "mains_hz": levels.mains_hz,
        "spectrum_hz": levels.hz.tolist(),
        "channels": channels,
    }
