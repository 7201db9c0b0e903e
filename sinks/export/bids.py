"""A subject of a BIDS data set, with the session's sites as a derivative."""

import re
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from processors.errors import choices
from processors.localisation.sensor_weighting import to_si
from processors.printable_text import printable
from processors.snapshot import Anatomy
from processors.streams import BRAIN_TYPES, IMPLANTED_TYPES, Array, Channel
from sinks.drawing.site_words import usual_unit
from sinks.export.bids_dataset import DERIVATIVE, write_json, write_table
from sinks.export.bids_electrodes import write_electrodes
from sinks.export.brainvision import write_brainvision
from sinks.export.recording_type import Run
from sinks.session_folder.mne_ica import fif_name
from sinks.session_folder.result_tables import TRIGGERS
from sinks.session_folder.writer import NOTES, SITES, STIMULATION

_MNE_TYPES = {"accel": "misc", "mic": "misc", "counter": "misc"}
_BIDS_TYPES = {"mag": "MEGMAG", "grad": "MEGGRADPLANAR", "stim": "TRIG"}
# What a spreadsheet would run, a reader of tables would unquote, or BIDS takes for no value.
_NOT_TEXT = re.compile(r'\s*[=+@"]|\s*-(?!\d+$)|n/a$|$')
_TASK = "mapping"
_LARGEST_EXACT = 2**24  # of a 32-bit float's whole numbers
_REQUIRED: dict[str, dict[str, object]] = {
    "eeg": {"EEGReference": "n/a"},
    "ieeg": {"iEEGReference": "n/a"},
    "meg": {"DewarPosition": "n/a", "DigitizedLandmarks": False, "DigitizedHeadPoints": False},
}


def write_bids(
    runs: Sequence[Run],
    root: Path,
    *,
    subject: str,
    session: Path,
    anatomy: Anatomy | None,
    label: str = "",
) -> list[str]:
    """Write a subject's folders, and give what was left out or is not known.

    The `session` folder's name may be the patient's, and is not kept. With a `label`, they are
    one of several BIDS sessions.
    """
    kinds = {channel.type for channel in runs[0].channels}
    datatype = "ieeg" if kinds & {*IMPLANTED_TYPES} else "meg" if kinds & {"mag", "grad"} else "eeg"
    home, stem = _home(subject, label)
    (folder := root / home / datatype).mkdir(parents=True)
    labels = sorted({event.label for run in runs for event in run.events})
    codes = {label: code for code, label in enumerate(labels, 1)}
    for number, run in enumerate(runs, 1):
        _write_run(run, folder / f"{stem}_task-{_TASK}_run-{number}", codes)
    scans = sorted(
        [f"{datatype}/{x.name}"] for x in (*folder.glob("*.vhdr"), *folder.glob("*.fif"))
    )
    write_table(folder.with_name(f"{stem}_scans.tsv"), ["filename"], scans)
    remarks = _remarks(runs, datatype)
    if datatype == "ieeg":
        contacts = {c.name: _text(c.name) for c in runs[0].channels if c.type in IMPLANTED_TYPES}
        remarks += write_electrodes(contacts, anatomy, folder, stem)
    (root / result_path(subject, SITES, label)).parent.mkdir(parents=True)
    for name in (SITES, NOTES, TRIGGERS, STIMULATION):
        if (session / name).is_file():
            shutil.copyfile(
                session / name, root / result_path(subject, name.removeprefix("chart-"), label)
            )
    return remarks


def result_path(subject: str, name: str, label: str = "") -> Path:
    """Give the place of one of a subject's results, from the data set's root."""
    home, stem = _home(subject, label)
    return DERIVATIVE / home / f"{stem}_task-{_TASK}_{name}"


def _home(subject: str, label: str) -> tuple[Path, str]:
    """Give the folder of a subject or of its BIDS session, and how its files' names begin."""
    parts = [f"sub-{subject}", *[f"ses-{label}"] * bool(label)]
    return Path(*parts), "_".join(parts)


def _write_run(run: Run, stem: Path, codes: Mapping[str, int]) -> None:
    def named(ending: str) -> Path:
        return stem.with_name(f"{stem.name}_{ending}")

    datatype, names = stem.parent.name, [_text(channel.name) for channel in run.channels]
    units, factors = _units(run, in_si=datatype == "meg")
    if datatype == "meg":
        _write_fif(run, named("meg.fif"), names := list(map(fif_name, names)), factors, codes)
    else:
        write_brainvision(run, named(f"{datatype}.vhdr"), names, units, factors, codes)
    write_table(
        named("channels.tsv"),
        (
            *("name", "type", "units", "low_cutoff", "high_cutoff", "sampling_frequency"),
            *("status", "status_description"),
        ),
        (
            (name, _type(c), unit, "n/a", "n/a", run.sfreq, *_status(c, missing_s))
            for name, c, unit, missing_s in zip(
                names, run.channels, units, run.missing_s, strict=True
            )
        ),
    )
    write_json(named(f"{datatype}.json"), _description(run, datatype))
    if run.events:
        _write_events(run, named("events.tsv"), codes)


def _units(run: Run, in_si: bool) -> tuple[list[str], Array]:
    """Give each channel's unit and the factor to it. Codes have none, and stay as they are."""
    units, factors = [], []
    for channel, holds_codes in zip(run.channels, run.holds_codes, strict=True):
        unit, factor = ("", 1.0) if holds_codes else usual_unit(channel.unit)
        if in_si and (base := {"µV": "V", "fT": "T", "fT/cm": "T/m"}.get(unit)):
            unit, factor = base, float(to_si([channel])[0])
        units.append(_text(unit) if unit else "n/a")
        factors.append(factor)
    return units, np.array(factors)


def _write_fif(
    run: Run, path: Path, names: Sequence[str], factors: Array, codes: Mapping[str, int]
) -> None:
    """Write by way of BrainVision, since MNE saves in pieces only what it reads from a file."""
    import mne

    (scratch := path.with_name("brainvision")).mkdir()
    write_brainvision(run, scratch / "a.vhdr", names, ["V"] * len(names), factors, codes)
    raw = mne.io.read_raw_brainvision(scratch / "a.vhdr", eog=(), verbose="error")
    types = {x: _MNE_TYPES.get(c.type, c.type) for x, c in zip(names, run.channels, strict=True)}
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
    raw.info["bads"] = [name for name, c in zip(names, run.channels, strict=True) if c.bad]
    onsets_s, durations_s = np.reshape([(x.stamp_s, x.duration_s) for x in run.events], (-1, 2)).T
    labels = [_text(event.label) for event in run.events]
    raw.set_annotations(mne.Annotations(onsets_s, durations_s, labels), verbose="error")
    raw.save(path, split_naming="bids", verbose="error")
    shutil.rmtree(scratch)


def _write_events(run: Run, path: Path, codes: Mapping[str, int]) -> None:
    samples = (round(event.stamp_s * run.sfreq) for event in run.events)
    rows = (
        (sample / run.sfreq, round(x.duration_s, 6), _text(x.label), codes[x.label], sample)
        for x, sample in zip(run.events, samples, strict=True)
    )
    write_table(path, ("onset", "duration", "trial_type", "value", "sample"), rows)
    about = {
        "trial_type": "The event's label.",
        "value": "The label's number, as in the recording's markers. It is no trigger code.",
        "sample": "The event's sample, counted from 0.",
    }
    write_json(path.with_suffix(".json"), {k: {"Description": text} for k, text in about.items()})


def _description(run: Run, datatype: str) -> dict[str, object]:
    """Give a run's sidecar. A stream or a file seldom names the amplifier, or its reference."""
    merged = {"mag": "MEG", "grad": "MEG", "dbs": "SEEG", "stim": "Trigger", "misc": "Misc"}
    kinds = (_MNE_TYPES.get(channel.type, channel.type) for channel in run.channels)
    counts = Counter(merged.get(kind, kind.upper()) for kind in kinds)
    return {
        "TaskName": _TASK,
        "SamplingFrequency": run.sfreq,
        "RecordingDuration": run.duration_s,
        "RecordingType": "continuous",
        **dict.fromkeys(("Manufacturer", "PowerLineFrequency", "SoftwareFilters"), "n/a"),
        **_REQUIRED[datatype],
        **{f"{kind}ChannelCount": count for kind, count in counts.items()},
    }


def _remarks(runs: Sequence[Run], datatype: str) -> list[str]:
    channels, remarks = runs[0].channels, []
    if unitless := [c.name for c in channels if c.type in BRAIN_TYPES and not c.unit]:
        remarks.append(f"{choices(unitless, most=4)} have no known unit, and are written as n/a.")
    inexact = {
        run.channels[at].name: None
        for run in runs
        for at in np.flatnonzero(run.holds_codes & (np.fmax(run.high, -run.low) > _LARGEST_EXACT))
    }
    if inexact:
        remarks.append(f"The codes of {choices(inexact)} pass 24 bits, and are rounded.")
    if datatype == "meg":
        remarks.append("The coils' positions, projectors and compensation are left out.")
    return remarks


def _type(channel: Channel) -> str:
    kind = _MNE_TYPES.get(channel.type, channel.type)
    return _BIDS_TYPES.get(kind, kind.upper())


def _status(channel: Channel, missing_s: float) -> tuple[str, str]:
    why = f"{missing_s:g} s are missing, and repeat the value before" if missing_s else "n/a"
    return "bad" if channel.bad else "good", why


def _text(label: str) -> str:
    return "'" * bool(_NOT_TEXT.match(label)) + printable(label)
