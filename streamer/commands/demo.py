"""`mispectrum demo`: a simulated patient is mapped live, or calibrates a decoder and steers."""

import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from processors.errors import InputError, choices
from processors.printable_text import printable
from processors.snapshot import Ranking, Snapshot
from processors.streams import Array
from sinks.drawing import decoding
from sinks.drawing.component_lineage import lineages
from sinks.drawing.verdict_words import counted
from sinks.session_folder.history import Naming, last_namings, story
from sinks.session_folder.writer import check_free, new_folder
from streamer.command_options import SessionOptions
from streamer.runtime.simulated_patient import map_patient

if TYPE_CHECKING:
    from sim_sources.simulation import Simulation
    from sim_sources.simulation.cued_patient import CuedPatient

# The preset and the seconds that each scene needs.
_SCENES = {
    "evoked": ("evoked", 120.0),
    "motor": ("motor-eeg", 180.0),
    "two-fingers": ("somatosensory", 360.0),
    "ecog": ("motor-ecog", 60.0),
    "nerve": ("somatosensory", 40.0),
    "ssvep": ("ssvep", 240.0),
    "null": ("evoked", 120.0),
}
_CALIBRATION_S, _FEEDBACK_S = 300.0, 300.0
_BOTH = ("targets.window_s=[0.25, 3.25]", "cues.hold_s=3", "cues.rest_s=[2, 3]")
_FEEDBACK = ("decoder.learn=false", "cues.feedback=true", "cues.repeats=6")


def demo(
    scene: str, options: SessionOptions, speed: float, stop: threading.Event, hazards: str = ""
) -> None:
    scene = scene.strip().lower()
    added = _hazards(scene, hazards) if hazards else ()
    if scene == "bci":
        demo_bci(options, speed, stop)
        return
    if scene not in _SCENES:
        raise InputError(f"There is no scene {scene!r}. Choose from {choices([*_SCENES, 'bci'])}.")
    check_free(options.out)
    preset, duration_s = _SCENES[scene]
    options = replace(
        options, config=options.config or preset, guided=options.guided or scene == "two-fingers"
    )
    if scene == "ssvep":
        options = _with_flickers(options)
    settings = options.settings()
    duration_s *= max(len(settings.cues.labels), 1) * (1.5 if added else 1)
    if scene == "ecog" and settings.stop_when_confirmed:
        duration_s *= 3  # room for a complete map
    options = replace(options, duration=settings.duration_s or duration_s)
    outputs, patient = map_patient(scene, options, speed, stop, hazards=added)
    if outputs:
        lines = compare(outputs.last, patient, last_namings(outputs.folder))
        print("", *map(printable, lines), sep="\n")
        outputs.keep_window(stop)


def _with_flickers(options: SessionOptions) -> SessionOptions:
    from sim_sources.simulation.options import FLICKER_HZ

    usual = ",".join(f"{label}={hz:g}" for label, hz in FLICKER_HZ.items())
    return replace(options, flicker=options.flicker or usual, decode=options.decode or "rest")


def _hazards(scene: str, text: str) -> tuple[str, ...]:
    from sim_sources.simulation.hazards import check_hazards
    from sim_sources.simulation.options import HAZARDS

    names = tuple(text.lower().replace(",", " ").split())
    if names == ("all",):
        names = tuple(name for name in HAZARDS if scene == "ecog" or name != "stimulation")
    check_hazards(scene, names)
    return names


def compare(
    snapshot: Snapshot, patient: "Simulation | CuedPatient", namings: Mapping[str, list[Naming]]
) -> Iterator[str]:
    """Say how each target's place and top brain component compare with what was planted."""
    planted = [source for source in patient.truth if source.target is not None]
    components = {component["id"]: component for component in snapshot["components"]}
    names = patient.streams[0].ch_names
    for target, ranking in snapshot["rankings"].items():
        told = story(namings.get(target, []))
        named = f"Place named: {told}." if told else "No place was named."
        if not planted or (target == "rest" and target not in (x.target for x in planted)):
            n_sites = sum(site["confirmed"] for site in ranking["sites"])
            n_components = len(lineages(ranking["record"]))
            found = f"{counted(n_sites, 'site')} and {counted(n_components, 'component')}"
            found = found if n_sites or n_components else "none"
            yield f"{target}: no source was planted, and {found} confirmed. {named}"
            continue
        if planted[0].name == "N20":
            yield _sulcus(target, ranking, names, planted[0].topography)
            continue
        if not ranking["entries"]:
            yield f"{target}: too few events to compare with the planted source."
            continue
        tasks = ranking["contrast"] or [target]
        sources = [source for source in planted if source.target in tasks] or planted[:1]
        shared = [n for n in snapshot["channels"] if n in names[: len(sources[0].topography)]]
        truths = [source.topography[[names.index(name) for name in shared]] for source in sources]
        peaks = " and ".join(shared[np.abs(truth - truth.mean()).argmax()] for truth in truths)
        own = [e for e in ranking["entries"] if components[e["id"]]["target"] in (None, target)]
        top = next((e for e in own if not components[e["id"]]["artifact"]), own[0])
        component = components[top["id"]]
        estimate = np.array(component["topography"])[
            [snapshot["channels"].index(n) for n in shared]
        ]
        match = max(abs(np.corrcoef(truth, estimate)[0, 1]) for truth in truths)
        several = len(sources) > 1
        peaking = "sources peak" if several else "source peaks"
        yield f"{target}: the planted {peaking} at {peaks}. {named}"
        yield (
            f"  The top component, #{top['id']}, peaks at {component['peak_channel']}, matches "
            f"{'one' if several else 'it'} at |r| = {match:.2f}, and is "
            f"{'confirmed' if top['confirmed'] else 'not confirmed'}."
        )


def _sulcus(target: str, ranking: Ranking, names: list[str], field: Array) -> str:
    at = int(np.abs(np.diff(field)).argmax())
    pairs = ranking["reversal"]["between"] if ranking["reversal"] else []
    found = ", ".join(" and ".join(pair) for pair in pairs)
    outcome = f"The N20 reverses between {found}." if found else "No reversal was found."
    return f"{target}: the planted sulcus lies between {names[at]} and {names[at + 1]}. {outcome}"


def demo_bci(options: SessionOptions, speed: float, stop: threading.Event) -> None:
    """Calibrate, and then feed back. The latter takes the folder, and holds the former's.

    In a case they are two runs.
    """
    cues = options.cues or ",".join(x for x in (options.decode or "").split(",") if x != "rest")
    options = replace(
        options,
        config=options.config or "motor-eeg",
        cues=(cues := cues or "left,right"),
        decode=options.decode or cues,
        set=[*_BOTH[bool(options.window) :], *(options.set or [])],
    )
    options.settings()  # refuses bad ones before a folder is made
    folder = options.out if options.case else new_folder(options.out)
    earlier = options.start_from or (
        folder / "calibration" if folder and not options.case else None
    )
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
        earlier, options = found.folder, replace(options, moved=False)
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
