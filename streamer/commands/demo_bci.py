"""`mispectrum demo bci`: a simulated subject calibrates a decoder, and then steers with it."""

import threading
from dataclasses import replace

from sinks.drawing import decoding
from sinks.folder import check_free, new_folder
from streamer.cli.options import SessionOptions
from streamer.commands.simulated import map_patient

_CALIBRATION_S, _FEEDBACK_S = 300.0, 300.0
_BOTH = ("targets.window_s=[0.25, 3.25]", "cues.hold_s=3", "cues.rest_s=[2, 3]")
_FEEDBACK = ("decoder.learn=false", "cues.feedback=true", "cues.repeats=6")


def demo_bci(options: SessionOptions, speed: float, stop: threading.Event) -> None:
    """The feedback session takes the folder, and holds the calibration's."""
    cues = options.cues or ",".join(x for x in (options.decode or "").split(",") if x != "rest")
    options = replace(
        options,
        config=options.config or "motor-eeg",
        cues=(cues := cues or "left,right"),
        decode=options.decode or cues,
        set=[*_BOTH[bool(options.window) :], *(options.set or [])],
    )
    options.settings()  # refuses bad ones before a folder is made
    folder = new_folder(options.out)
    earlier = options.start_from or folder / "calibration"
    if not options.start_from:
        check_free(earlier)
        print("Calibration: it ends once the decoder is above chance.", flush=True)
        duration_s = options.duration or _CALIBRATION_S
        first = replace(options, out=earlier, stop_when_confirmed=True, duration=duration_s)
        if (found := map_patient("motor", first, speed, stop)[0]) is None:
            return
        found.close_window()
        if stop.is_set():
            return
    print("\nFeedback: the decoder is fixed, and its output is shown with each cue.", flush=True)
    second = replace(
        options,
        out=folder,
        duration=options.duration or _FEEDBACK_S,
        start_from=earlier,
        stop_when_confirmed=False,
        set=[*_FEEDBACK, *(options.set or [])],
    )
    outputs = map_patient("motor", second, speed, stop, is_later=True)[0]
    if outputs and (decoder := outputs.last["decoder"]):
        hits = sum(row[number] for number, row in enumerate(decoder["confusion"]))
        print(f"\nHit rate: {hits} of {decoder['n_trials']}; {decoding.scores(decoder)}.")
        outputs.keep_window(stop)
