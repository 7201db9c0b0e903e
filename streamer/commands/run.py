"""`mispectrum run`: map live streams."""

import threading

from sinks.folder import check_free
from streamer.cli.options import SessionOptions
from streamer.cli.surroundings import outlasting_terminal
from streamer.lsl.link import Link
from streamer.lsl.messages import Wanted


def run(options: SessionOptions, stop: threading.Event) -> None:
    check_free(options.out)
    settings = options.settings()
    source, references = settings.input, (*settings.targets.references, *settings.targets.onsets)
    wanted = Wanted(
        source.stream,
        source.markers,
        references,
        source.wait_s,
        source.rebase_clocks,
        source.joined,
    )
    print(f"Looking for streams for up to {source.wait_s:g} s.", flush=True)
    with outlasting_terminal(), Link(wanted) as link:
        # Imported now, while the other process looks for the streams.
        from streamer.commands.live import map_live

        outputs = map_live(link, settings, options, stop)
    if outputs:
        outputs.keep_window(stop)
