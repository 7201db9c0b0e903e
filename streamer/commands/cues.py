"""`mispectrum cues`: present cues, and publish them for any recorder."""

import random
import socket
import sys
import threading

from processors.cue_schedule import make_schedule
from processors.errors import InputError, choices
from processors.printable_text import printable
from sinks.cues import CueOptions, Presenter
from sinks.lsl_setup import CUES


def cues(
    labels: list[str],
    *,
    hold_s: float,
    rest_s: tuple[float, ...],
    repeats: int,
    now: bool,
    shown: list[str],
    screen: int,
    manual: bool,
    feedback: bool,
    seed: int | None,
    stop: threading.Event,
) -> None:
    seed = random.getrandbits(32) if seed is None else seed
    schedule, pictures = make_schedule(labels, hold_s, rest_s, repeats, seed), {}
    for text in shown:
        if (label := next((x for x in labels if text.startswith(f"{x}=")), None)) is None:
            raise InputError(f"--show {text!r} is not LABEL=FILE for one of {choices(labels)}.")
        pictures[label] = text.removeprefix(f"{label}=")
    # The same id each time, so that a running session takes a new window up.
    cue_options = CueOptions(
        schedule, f"{CUES}:{socket.gethostname()}", pictures, screen, manual, feedback
    )
    with Presenter(cue_options, aloud=True) as presenter:
        how = "once it has a reader" if now and not cue_options.manual else "with a key"
        if presenter.is_unseen:
            threading.Thread(target=_pass_enter, args=(presenter,), daemon=True).start()
        keys = "Enter stands for Space" if presenter.is_unseen else "Space pauses, and Esc ends"
        if presenter.wait_until_ready(stop):
            print(f"Publishing {CUES}. The cues start {how}. {keys}.", flush=True)
        if now:
            presenter.start()
        while not presenter.gone.is_set() and not stop.wait(0.1):
            for problem in presenter.problems() if not presenter.gone.is_set() else ():
                print(f"Warning: {printable(problem)}", file=sys.stderr)
        if presenter.has_failed:
            raise InputError(" ".join(presenter.problems()))


def _pass_enter(presenter: Presenter) -> None:
    """Pass on each Enter as a press.

    Unbuffered, since a buffer's lock would stay held at the end.
    """
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as lines:
        for _ in lines:
            presenter.press()
