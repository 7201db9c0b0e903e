"""EDF+ and BDF+, with the events as annotations, written a record at a time."""

import math
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from processors.errors import choices
from processors.printable_text import printable
from processors.streams import BRAIN_TYPES, Array, Marker
from sinks.drawing.site_words import usual_unit
from sinks.export.recording_type import GAP, Run
from sinks.safe_tables import as_tsv

_LABEL_LENGTH, _NUMBER_LENGTH = 16, 8
_FIELD_LENGTHS = (_LABEL_LENGTH, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_RECORD_BYTES = 8_000_000  # EDFlib reads none over 10 MB, annotations included
_COARSE = 0.25  # of a channel's usual step from one sample to the next


class _Scale(NamedTuple):
    """How a channel is stored. Its values times `factor` are in `unit`, as `low` and `high` are."""

    unit: str
    factor: float
    low: float
    high: float
    digital_low: int
    digital_high: int

    @property
    def step(self) -> float:
        return (self.high - self.low) / (self.digital_high - self.digital_low)


def write_edf(run: Run, path: Path) -> list[str]:
    """Write 16 or 24 bits, as the suffix says. Give what the format could not hold."""
    kind, width = ("BDF", 3) if path.suffix == ".bdf" else ("EDF", 2)
    most, labels = 2 ** (8 * width - 1) - 1, list(_labels(run))
    scales = [_scale(run, at, most) for at in range(len(labels))]
    size, record_s = _record(run.sfreq, _RECORD_BYTES // (width * len(labels)))
    notes = _annotations(run, size, record_s)
    note_size = math.ceil(max(map(len, notes)) / width)
    signals = [
        (label, channel.type, scale.unit, *map(_number, scale[2:]), "", size, "")
        for label, channel, scale in zip(labels, run.channels, scales, strict=True)
    ]
    signals.append((f"{kind} Annotations", "", "", "-1", "1", -most - 1, most, "", note_size, ""))
    gains = np.array([scale.factor / scale.step for scale in scales])
    offsets = np.array([scale.digital_low - scale.low / scale.step for scale in scales])
    n_small, n_changes = np.zeros((2, len(labels)), int)
    with path.open("wb") as file:
        file.write(_header(kind, len(notes), record_s, signals))
        for block, note in zip(run.blocks(size), notes, strict=True):
            levels = block * gains + offsets
            changes = np.abs(np.diff(levels, axis=0))
            n_changes += np.count_nonzero(changes, axis=0)
            n_small += ((changes > 0) & (changes < 1 / _COARSE)).sum(axis=0)
            file.write(_encoded(levels, size, width) + note.ljust(note_size * width, b"\0"))
    shortened = _note_labels(run, labels, path.with_name(f"{path.stem}-labels.tsv"))
    return shortened + _losses(run, scales, n_small > n_changes / 2, kind)


def _encoded(levels: Array, size: int, width: int) -> bytes:
    """Give a record's samples, channel after channel. The last record repeats its last sample."""
    most = 2 ** (8 * width - 1) - 1
    whole = np.pad(levels.round().clip(-most - 1, most), ((0, size - len(levels)), (0, 0)), "edge")
    if width == 2:
        return whole.T.astype("<i2").tobytes()
    return np.ascontiguousarray(whole.T, "<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()


def _header(
    kind: str, n_records: int, record_s: float, signals: Sequence[Sequence[object]]
) -> bytes:
    """Give the header, which names no patient and no date."""
    fields = [
        ("\xffBIOSEMI" if kind == "BDF" else "0", 8),
        *(("X X X X", 80), ("Startdate X X X X", 80), ("01.01.85", 8), ("00.00.00", 8)),
        *((256 * (len(signals) + 1), 8), (f"{kind}+C", 44), (n_records, 8)),
        *((_number(record_s), 8), (len(signals), 4)),
        *((signal[at], length) for at, length in enumerate(_FIELD_LENGTHS) for signal in signals),
    ]
    return "".join(str(value).ljust(length) for value, length in fields).encode("latin-1")


def _annotations(run: Run, size: int, record_s: float) -> list[bytes]:
    """Give each record's start and its share of the events, which need not fall within it."""
    n_records, stretch = math.ceil(run.n_samples / size), run.sfreq * record_s / size
    events, n_padded = list(run.events), -run.n_samples % size
    events += [Marker(GAP, run.duration_s, n_padded / run.sfreq)] * bool(n_padded)
    texts = [
        f"+{_number(x.stamp_s * stretch)}"
        + f"\x15{_number(x.duration_s * stretch)}" * (x.duration_s > 0)
        + f"\x14{printable(x.label)}\x14\0"
        for x in events
    ]
    share = math.ceil(len(texts) / n_records)
    starts = (f"+{_number(n * record_s)}\x14\x14\0" for n in range(n_records))
    return [
        "".join([start, *texts[n * share : (n + 1) * share]]).encode()
        for n, start in enumerate(starts)
    ]


def _number(value: float) -> str:
    return f"{value + 0.0:.6f}".rstrip("0").rstrip(".")


def _record(sfreq: float, most: int) -> tuple[int, float]:
    """Give a record's samples, up to `most`, and its length, which must fit 8 characters."""
    most = max(1, min(most, round(9 * sfreq) + 1))
    sizes = np.arange(max(1, min(round(sfreq), most // 2)), most + 1)
    lengths_s = (sizes / sfreq).round(6)
    best = int(np.abs(sizes / lengths_s / sfreq - 1).round(10).argmin())
    return int(sizes[best]), float(lengths_s[best])


def _scale(run: Run, at: int, most: int) -> _Scale:
    """Choose a channel's unit and ranges. Codes get steps of 1, if they fit."""
    low, high = float(run.low[at]), float(run.high[at])
    if run.holds_codes[at] and max(-low, high) <= most:
        return _Scale("", 1.0, -most, most, -most, most)
    if run.holds_codes[at] and high <= (top := low + 2 * most + 1) < 1e8 and low > -1e7:
        return _Scale("", 1.0, low, top, -most - 1, most)
    unit, factor = _dimension(run.channels[at].unit, max(high, -low))
    low, high = _fitted(factor * low, math.floor), _fitted(factor * high, math.ceil)
    high = high if high > low else _fitted(low + 1, math.ceil)
    return _Scale(unit, factor, low, high, -most - 1, most)


def _fitted(value: float, outwards: Callable[[float], int]) -> float:
    """Round a limit to as many decimals as the header has room for."""
    rounded = (outwards(value * 10**n) / 10**n for n in range(6, -1, -1))
    return next(x for x in rounded if len(_number(x)) <= _NUMBER_LENGTH)


def _dimension(unit: str, peak: float) -> tuple[str, float]:
    """Give the usual unit and the factor to it, unless its range would not fit 8 characters."""
    unit, factor = usual_unit(unit)
    unit, peak = _ascii(unit.replace("µ", "u")), peak * factor
    if not peak or 1e-5 <= peak < 1e7 - 1:
        return unit[:8], factor
    power = 3 * int(np.log10(peak) // 3 - 1)
    unit = {("uV", 3): "mV", ("uV", 6): "V"}.get((unit, power), f"1e{power}{unit}"[:8])
    return unit, factor / 10.0**power


def _losses(run: Run, scales: Sequence[_Scale], is_coarse: Array, kind: str) -> list[str]:
    coarse, inexact, bad = [], [], [c.name for c in run.channels if c.bad]
    for at, (channel, scale) in enumerate(zip(run.channels, scales, strict=True)):
        coarse += [channel.name] * bool(channel.type in BRAIN_TYPES and is_coarse[at])
        inexact += [channel.name] * bool(run.holds_codes[at] and scale.step != scale.factor)
    texts = [
        f"16 bits are too few for the range of {choices(coarse, most=6)}. Export --to bdf.",
        f"The codes of {choices(inexact, most=6)} are rounded to fit. The events are exact.",
        f"{kind} cannot mark a channel as bad, which {choices(bad, most=len(bad))} are.",
    ]
    applies = coarse and kind == "EDF", inexact, bad
    return [text for text, names in zip(texts, applies, strict=True) if names]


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
