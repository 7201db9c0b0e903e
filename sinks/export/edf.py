"""EDF+ and BDF+, with the events as annotations."""

import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from processors.errors import choices, from_extra
from processors.printable_text import printable
from processors.streams import BRAIN_TYPES, Array
from sinks.drawing.site_words import usual_unit
from sinks.export.recording_type import GAP, Run
from sinks.safe_tables import as_tsv

_LABEL_LENGTH = 16
_COARSE = 0.25  # of a channel's usual step from one sample to the next


def write_edf(run: Run, path: Path) -> list[str]:
    """The suffix chooses between 16 and 24 bits. Gives what the format could not hold."""
    edfio = from_extra("edfio", "export", "Writing EDF or BDF")
    is_bdf = path.suffix == ".bdf"
    file_type, signal_type = (
        (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    )
    most = 2 ** (23 if is_bdf else 15) - 1
    size, record_s = _record(run.sfreq)
    sfreq, n_samples = size / record_s, len(run.columns[0])
    n_padded, labels, signals, coarse = -n_samples % size, list(_labels(run)), [], []
    for channel, label, column in zip(run.channels, labels, run.columns, strict=True):
        unit, factor = _dimension(channel.unit, max(float(column.max()), -float(column.min())))
        values = factor * np.pad(column.astype(np.float64), (0, n_padded), "edge")
        physical, digital = _ranges(values, most, is_code=channel.type in ("stim", "counter"))
        signal = signal_type(
            values,
            sfreq,
            label=label,
            transducer_type=channel.type,
            physical_dimension=unit,
            physical_range=physical,
            digital_range=digital,
        )
        signals.append(signal)
        step = np.ptp(signal.physical_range) / np.ptp(digital)
        if channel.type in BRAIN_TYPES and 0 < _COARSE * np.median(np.abs(np.diff(values))) < step:
            coarse.append(channel.name)
    stretch = run.sfreq / sfreq
    annotations = [
        edfio.EdfAnnotation(round(x.stamp_s * stretch, 6), x.duration_s or None, printable(x.label))
        for x in run.events
    ]
    if n_padded:
        annotations.append(edfio.EdfAnnotation(n_samples / sfreq, n_padded / sfreq, GAP))
    file_type(signals, data_record_duration=record_s, annotations=annotations).write(path)
    warnings = _note_labels(run, labels, path.with_name(f"{path.stem}-labels.tsv"))
    if coarse and not is_bdf:
        warnings.append(
            f"16 bits are too few for the range of {choices(coarse, most=6)}. Export --to bdf."
        )
    return warnings


def _record(sfreq: float) -> tuple[int, float]:
    """Give a record's samples and its length, which the header holds in 8 characters."""
    sizes = np.arange(max(1, round(sfreq)), round(9 * sfreq) + 2)
    lengths_s = (sizes / sfreq).round(6)
    best = int(np.abs(sizes / lengths_s / sfreq - 1).round(10).argmin())
    return int(sizes[best]), float(lengths_s[best])


def _dimension(unit: str, peak: float) -> tuple[str, float]:
    """Give the usual unit and the factor to it, unless its range would not fit 8 characters."""
    unit, factor = usual_unit(unit)
    unit, peak = _ascii(unit.replace("µ", "u")), peak * factor
    if not peak or 1e-5 <= peak < 1e7 - 1:
        return unit[:8], factor
    power = 3 * int(np.log10(peak) // 3 - 1)
    unit = {("uV", 3): "mV", ("uV", 6): "V"}.get((unit, power), f"1e{power}{unit}"[:8])
    return unit, factor / 10.0**power


def _ranges(values: Array, most: int, is_code: bool) -> tuple[tuple[float, float], tuple[int, int]]:
    """Give the physical and digital ranges. Codes are stored as they are, if they fit."""
    low, high = float(values.min()), float(values.max())
    if is_code and max(-low, high) <= most and (values == values.round()).all():
        return (-most, most), (-most, most)
    return (low, high if high > low else low + 1), (-most - 1, most)


def _labels(run: Run) -> Iterator[str]:
    """Keep each name that fits. The others get the channel's number, so that none repeats."""
    taken = {channel.name for channel in run.channels}
    for number, channel in enumerate(run.channels, 1):
        label, tail = channel.name, f"~{number}"
        if label != _ascii(label)[:_LABEL_LENGTH] or label.endswith("DF Annotations"):
            label = _ascii(label)[: _LABEL_LENGTH - len(tail)] + tail
            label = label if label not in taken else f"~{tail}"
        yield label


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", printable(text)).encode("ascii", "ignore").decode().strip()


def _note_labels(run: Run, labels: list[str], path: Path) -> list[str]:
    pairs = [
        (label, c.name) for label, c in zip(labels, run.channels, strict=True) if label != c.name
    ]
    if not pairs:
        return []
    path.write_text(as_tsv(("label", "channel"), pairs), "utf-8", errors="backslashreplace")
    return [
        f"EDF's labels hold {_LABEL_LENGTH} plain letters, so "
        f"{choices((name for _, name in pairs), most=4)} are shortened. See {path.name}."
    ]
