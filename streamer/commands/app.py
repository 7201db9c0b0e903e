"""The commands and their arguments. Each imports its work late, so that --help is instant."""

import dataclasses
import functools
import inspect as introspect
import signal
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from processors.errors import InputError
from streamer.command_options import (
    AnatomyFiles,
    Config,
    Duration,
    Local,
    Seed,
    SessionCommand,
    SessionOptions,
    Set,
    Space,
    Speed,
    parse_speed,
)

app = Typer(
    help="Finds the electrodes and sources in EEG, MEG or ECoG that follow a task, in real time. "
    "It also finds the central sulcus, and decodes for a BCI. Begin with 'demo' or 'start'.",
    epilog="A target is what is tested against: events, an EMG or a contrast. A site is a channel "
    "under test, and the place is the one with the peak response. The glossary is "
    "docs/reference/glossary.md. Add --debug to any command for a traceback.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
Stream = Annotated[
    list[str] | None,
    Option("--stream", metavar="NAME", help="The signal stream. Repeat it to join amplifiers."),
]
Markers = Annotated[
    list[str] | None, Option(metavar="NAME", help="A marker stream. Repeatable; default: all.")
]
Board = Annotated[
    str | None, Option(metavar="NAME", help="A BrainFlow board, such as cyton or synthetic.")
]
Port = Annotated[
    str | None, Option("--port", metavar="PORT", help="The board's serial port, or its address.")
]
Electrodes = Annotated[
    Path | None, Option("--montage", metavar="FILE", help="A table of the contacts' positions.")
]
_RESULTS = ("out", "case", "moved", "headless", "outlet", "osc", "stop_when_confirmed")


def _with_session_options(
    command: Callable[..., None], without: tuple[str, ...] = ()
) -> Callable[..., None]:
    """Spread a command's `options` parameter into one option for each field."""
    fields = [field for field in dataclasses.fields(SessionOptions) if field.name not in without]
    signature = introspect.signature(command)

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        options = SessionOptions(**{f.name: given.pop(f.name) for f in fields})
        if options.montage:
            from streamer.chart.file_loading import with_pixel_montage

            options = with_pixel_montage(options)
        command(options=options, **given)

    only = introspect.Parameter.KEYWORD_ONLY
    parameters = [
        p.replace(kind=only) for p in signature.parameters.values() if p.name != "options"
    ]
    parameters += [
        introspect.Parameter(f.name, only, default=f.default, annotation=f.type) for f in fields
    ]
    spread.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def _prepare(local: bool) -> threading.Event:
    """Make Ctrl-C and SIGTERM a request to stop, so that saving is never cut short."""
    _keep_local(local)
    stop = threading.Event()

    def request(*_: object) -> None:
        # From another thread, since this one may have been interrupted holding the event's lock.
        threading.Thread(target=stop.set).start()

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and (
            name != "SIGHUP" or signal.getsignal(signal.SIGHUP) == signal.SIG_DFL
        ):
            signal.signal(getattr(signal, name), request)
    return stop


def _keep_local(local: bool) -> None:
    if local:
        from streamer.acquisition.lsl_loopback import stay_local

        stay_local()


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("mispectrum", version("mispectrum"))
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def start(local: Local = False) -> None:
    """Set up and begin a session in a window."""
    stop = _prepare(local)
    from streamer.commands.start import start

    start(local, stop)


@app.command(cls=SessionCommand)
@_with_session_options
def demo(
    options: SessionOptions,
    scene: Annotated[
        str, Argument(help="evoked, motor, two-fingers, ecog, nerve, bci, ssvep or null.")
    ] = "evoked",
    speed: Speed = None,
    hazards: Annotated[
        str,
        Option(
            metavar="NAMES",
            help="Add to ecog or motor any of muscle, lead, stimulation and sedation; or all.",
        ),
    ] = "",
) -> None:
    """Map a simulated patient, live, over LSL on this computer."""
    stop = _prepare(local=True)
    from streamer.commands.demo import demo

    demo(scene, options, parse_speed(speed) or 1.0, stop, hazards)


@app.command(cls=SessionCommand)
@_with_session_options
def run(
    options: SessionOptions,
    stream: Stream = None,
    markers: Markers = None,
    board: Board = None,
    port: Port = None,
) -> None:
    """Map live LSL streams or a board, and record them."""
    stop = _prepare(options.local)
    from streamer.commands.run import run

    run(options.live(stream, markers, board, port), stop)


@app.command(cls=SessionCommand)
@functools.partial(_with_session_options, without=(*_RESULTS, "picture", "anatomy", "space"))
def check(
    options: SessionOptions,
    file: Annotated[Path | None, Argument(help="A recording; default: the live streams.")] = None,
    *,
    stream: Stream = None,
    markers: Markers = None,
    board: Board = None,
    port: Port = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check 10 s of signal and events. The exit status is 1 if something needs mending."""
    if file and board:
        raise InputError("There is both a file and --board. Check one at a time.")
    stop = _prepare(options.local)
    from streamer.commands.check import check

    if not check(file, options.live(stream, markers, board, port), as_json, stop):
        raise Exit(1)


@app.command(cls=SessionCommand)
@functools.partial(_with_session_options, without=("cues",))
def replay(
    options: SessionOptions,
    files: Annotated[list[Path], Argument(help="Runs of one subject, or a session folder.")],
    stream: Stream = None,
    speed: Speed = None,
) -> None:
    """Map recordings, as a live session would have."""
    stop = _prepare(options.local)
    from streamer.commands.replay import replay

    replay(files, options.with_streams(stream), parse_speed(speed), stop)


@app.command(cls=SessionCommand)
@functools.partial(
    _with_session_options, without=(*_RESULTS, "cues", "start_from", "local", "anatomy", "space")
)
def cohort(
    options: SessionOptions,
    paths: Annotated[list[Path], Argument(help="Recordings, or folders of them, plain or BIDS.")],
    *,
    out: Annotated[Path | None, Option(metavar="DIR", help="Name it again to resume.")] = None,
    groups: Annotated[
        Path | None, Option(metavar="FILE", help="A table of subject and group, to compare two.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Local processes.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Replay many recordings on Dask, and compare two groups."""
    stop = _prepare(local=False)
    from streamer.commands.cohort import cohort

    cohort(
        paths,
        dataclasses.replace(options, out=out),
        groups=groups,
        scheduler=scheduler,
        n_workers=workers,
        stop=stop,
    )


@app.command()
def play(
    source: Annotated[str, Argument(metavar="FILE|SCENE", help="A recording, or a scene of demo.")],
    *,
    name: Annotated[str | None, Option(help="The stream's name; default: the source's.")] = None,
    speed: Speed = None,
    duration: Duration = None,
    seed: Seed = None,
    stream: Stream = None,
    config: Config = None,
    overrides: Set = None,
    local: Local = False,
) -> None:
    """Publish a recording or a simulation as LSL streams."""
    if not (duration or 0) >= 0 or (seed or 0) < 0:
        raise InputError("--duration and --seed cannot be negative. Give 0 or more.")
    stop = _prepare(local)
    from streamer.commands.play import play

    options = SessionOptions(config=config, set=overrides).with_streams(stream)
    play(
        source,
        name=name,
        speed=parse_speed(speed) or 1.0,
        duration_s=duration or 0.0,
        seed=seed or 0,
        stop=stop,
        options=options,
    )


@app.command()
def cues(
    labels: Annotated[list[str], Argument(metavar="LABEL...", help="The cues, as in: hand foot.")],
    *,
    hold: Annotated[float, Option(metavar="S", help="How long each cue stays.")] = 3.0,
    rest: Annotated[
        tuple[float, float] | None,
        Option(metavar="MIN MAX", help="Seconds between cues; default: 1 to 1.5 times the hold."),
    ] = None,
    repeats: Annotated[int, Option(metavar="N", help="Of each cue; 0 is for ever.")] = 10,
    now: Annotated[bool, Option("--now", help="Start with the first reader, not a key.")] = False,
    show: Annotated[
        list[str] | None, Option(metavar="LABEL=FILE", help="A picture for a cue. Repeatable.")
    ] = None,
    screen: Annotated[int, Option(metavar="N", min=0, help="From 1; 0 prefers the second.")] = 0,
    feedback: Annotated[bool, Option("--feedback", help="Show a decoder's outlet.")] = False,
    manual: Annotated[bool, Option("--manual", help="Keys mark spoken commands.")] = False,
    seed: Seed = None,
    local: Local = False,
) -> None:
    """Present cues, and publish them on LSL."""
    stop = _prepare(local)
    from streamer.commands.cues import cues

    cues(
        labels,
        hold_s=hold,
        rest_s=rest or (),
        repeats=repeats,
        now=now,
        shown=show or [],
        screen=screen,
        manual=manual,
        feedback=feedback,
        seed=seed,
        stop=stop,
    )


@app.command()
def streams(local: Local = False) -> None:
    """List the LSL streams in sight."""
    _keep_local(local)
    from streamer.commands.inspect_and_streams import streams

    streams()


@app.command()
def inspect(
    file: Annotated[Path, Argument(help="A recording.")],
    *,
    stream: Stream = None,
    sfreq: Annotated[float | None, Option(metavar="HZ", help="For a table without times.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    config: Config = None,
    overrides: Set = None,
) -> None:
    """Show a recording's channels, rate, length and events, as a session sees them."""
    if sfreq is not None and not 0 < sfreq < float("inf"):
        raise InputError(f"The sampling rate {sfreq} is not possible. Give a positive rate in Hz.")
    from streamer.commands.inspect_and_streams import inspect

    options = SessionOptions(config=config, set=overrides).with_streams(stream)
    inspect(file, options.also({"input.sfreq": sfreq}), as_json)


@app.command()
def view(
    session: Annotated[
        str | None, Argument(help="Its computer or signal, if there are several.")
    ] = None,
    local: Local = False,
) -> None:
    """Show a session that runs elsewhere with --outlet."""
    _keep_local(local)
    from streamer.commands.view import view

    view(session)


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A session, or a case.")],
    *,
    picture: Annotated[
        Path | None, Option(metavar="FILE", help="A photo of the implant, to draw on.")
    ] = None,
    pixels: Annotated[
        Path | None, Option(metavar="FILE", help="The contacts on it: name, row, column.")
    ] = None,
    stimulation: Annotated[
        Path | None, Option(metavar="FILE", help="A table of what stimulation found.")
    ] = None,
    montage: Electrodes = None,
    anatomy: AnatomyFiles = None,
    space: Space = None,
) -> None:
    """Rebuild the report and sites.tsv of a session or a case, also after a crash."""
    from streamer.chart.contacts_on_brain import AnatomySources
    from streamer.commands.report import report

    report(
        folder, picture, pixels, stimulation, AnatomySources(montage, anatomy or (), space or "")
    )


@app.command()
def export(
    folder: Annotated[Path, Argument(metavar="DIR", help="A session, or a case.")],
    *,
    to: Annotated[str, Option(metavar="FORMAT", help="slicer, nifti, edf, bdf or bids.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="Where to write.")],
    montage: Electrodes = None,
    anatomy: AnatomyFiles = None,
    space: Space = None,
    recording: Annotated[
        list[Path] | None, Option(metavar="FILE", help="What was replayed, if it has moved.")
    ] = None,
    subject: Annotated[str, Option(metavar="LABEL", help="For BIDS.")] = "01",
    with_patient: Annotated[
        bool, Option("--with-patient", help="Also write a case's patient, date and side.")
    ] = False,
) -> None:
    """Write the map or the recording of a session or a case in another program's format."""
    from streamer.chart.contacts_on_brain import AnatomySources
    from streamer.commands.export import export

    sources = AnatomySources(montage, anatomy or (), space or "")
    export(
        folder,
        to,
        out,
        sources=sources,
        recordings=recording or (),
        subject=subject,
        with_patient=with_patient,
    )
