"""`mispectrum run`: map live streams."""

import threading
from contextlib import ExitStack
from dataclasses import replace

from sinks.cues import Presenter
from sinks.session_folder.writer import check_free
from streamer.acquisition.child_handle import AcquisitionLink
from streamer.acquisition.messages import WantedStreams
from streamer.command_options import SessionOptions
from streamer.environment import outlasting_terminal
from streamer.runtime.cue_control import cue_options_of, with_cue_targets


def run(options: SessionOptions, stop: threading.Event) -> None:
    check_free(options.out)
    settings = with_cue_targets(options.settings())
    wanted = WantedStreams.by(settings)
    with outlasting_terminal(), ExitStack() as stack:
        presenter = None
        if settings.cues.labels:
            cue_options = cue_options_of(settings)
            presenter = stack.enter_context(Presenter(cue_options))
            if presenter.wait_until_ready(stop) and wanted.markers:
                wanted = replace(wanted, markers=(*wanted.markers, cue_options.source_id))
        print(f"Looking for streams for up to {wanted.wait_s:g} s.", flush=True)
        with AcquisitionLink(wanted) as link:
            # Imported now, while the other process looks for the streams.
            from streamer.runtime.live_loop import map_live

            outputs = map_live(link, settings, options, stop, cues=presenter)
    if outputs:
        outputs.keep_window(stop)
