"""The time column of a table of samples: its unit, its stamps, and the rate that they imply."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from processors.errors import InputError
from processors.raw_streams.sample_rate import measured_rate, nominal_rate
from processors.streams import Array
from sim_sources.files.recording import BREAK_S, unwound
from sim_sources.files.text_tables import Table, column_key, to_number

_TITLE = re.compile(
    r"(?:(?:lsl|unix)_?)?(?:t|times?|time_?stamps?|date_?time|seconds)"
    r"(?:_(s|sec|seconds|ms|msec|milliseconds|us|μs|ns))?"
)
_PER_SECOND = {"ms": 1e3, "msec": 1e3, "milliseconds": 1e3, "us": 1e6, "μs": 1e6, "ns": 1e9}
_FACTORS = (1.0, 1e3, 1e6, 1e9)
_UNIX_S = (1e8, 1e10)  # the years 1973 to 2286
LOWEST_SFREQ = 20.0  # below this, a time column with no unit is more likely in milliseconds
_RATE_TOLERANCE = 0.05


class Clock(NamedTuple):
    """A table's stamps and rate. `per_second` is how many of the column's units make a second.

    `shifts_s` were added to the written times, by sample, to undo a clock that was set back.
    """

    stamps_s: Array
    sfreq: float
    shifts_s: Array
    per_second: float = 1.0


def is_time_title(title: str) -> bool:
    return _TITLE.fullmatch(column_key(title)) is not None


def is_unix_clock(values: Array) -> bool:
    """Whether values are dates that advance as the stamps of a signal do."""
    return len(values) > 1 and values[-1] > values[0] and _unix_factor(values) is not None


def read_times(table: Table, cells: Sequence[str], lines: Sequence[int]) -> Array:
    """Read numbers as they are written, and ISO dates and times of day as seconds."""
    if to_number(cells[0]) is None and ":" in cells[0]:
        return np.array([date_s(table, *place) for place in zip(cells, lines, strict=True)])
    times = table.numbers(cells, lines)
    if not np.isfinite(times).all():
        line = lines[int(np.argmin(np.isfinite(times)))]
        raise table.error(line, "the time is missing. Fill it in or remove the row")
    return times


def read_clock(
    path: Path, title: str, times: Array, sfreq: float | None, warnings: list[str]
) -> Clock:
    """Stamp each sample. The rate is `sfreq` if that is known, and else that of `times`."""
    if np.ptp(times) == 0:
        if sfreq is None:
            raise InputError(
                f"{path} gives no rate: it has no column 'time' that advances. "
                "Add one, in seconds, or give the sampling rate with --set input.sfreq=HZ."
            )
        return Clock(np.arange(len(times)) / sfreq, sfreq, np.zeros(len(times)))
    per_second = _per_second(path, title, times, sfreq)
    stamps_s = times / per_second
    measured = measured_rate(stamps_s)
    if sfreq is None:
        if not measured > 0:
            raise InputError(f"The times in {path} do not advance. Sort its rows by time.")
        sfreq = nominal_rate(measured)
    elif not math.isclose(measured, sfreq, rel_tol=_RATE_TOLERANCE):
        warnings.append(
            f"The rate is given as {sfreq:g} Hz, but the times imply {measured:.4g} Hz."
        )
    # The rows are in order, whatever their times say. Only so does an event stay with its row.
    back_s = unwound(stamps_s) - stamps_s
    n_jumps = np.cumsum(np.diff(back_s, prepend=0) > 1 / sfreq)
    if n_jumps[-1]:
        warnings.append(
            f"The clock jumps back {n_jumps[-1]} time(s), by {back_s[-1]:.1f} s in all. The rows "
            f"are taken in their order, with a break of {BREAK_S:g} s at each jump."
        )
    shifts_s = back_s + BREAK_S * n_jumps
    return Clock(stamps_s + shifts_s, sfreq, shifts_s, per_second)


def date_s(table: Table, cell: str, line: int) -> float:
    """Read an ISO date, or a time of day, as Unix time."""
    # Python would take a spreadsheet's minutes and seconds, 12:05.4, for hours and minutes.
    if not re.fullmatch(r"\d+:\d+[.,]\d*", cell):
        try:
            moment = datetime.fromisoformat(cell if "-" in cell[:5] else f"1970-01-01 {cell}")
        except ValueError:
            pass
        else:
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise table.error(
        line, f"the time {cell!r} cannot be read. Use seconds, or 2024-01-31 12:00:00.004"
    )


def _rough_rate(times: Array) -> float:
    """A clock that was set back may span far more time than the recording took."""
    advance = np.diff(times).clip(min=0).sum() or np.inf
    return float((len(times) - 1) / min(np.ptp(times), advance))


def _unix_factor(times: Array) -> float | None:
    rate = _rough_rate(times)
    for factor in _FACTORS:
        if _UNIX_S[0] < times[0] / factor < _UNIX_S[1] and 1 < rate * factor < 1e5:
            return factor
    return None


def _per_second(path: Path, title: str, times: Array, sfreq: float | None) -> float:
    match = _TITLE.fullmatch(column_key(title))
    if match and match[1]:
        return _PER_SECOND.get(match[1], 1.0)
    rate = _rough_rate(times)
    if sfreq is not None:
        if np.array_equal(np.unique(np.diff(times)), [1]):
            return sfreq  # it counts samples
        return min(_FACTORS, key=lambda factor: abs(math.log(rate * factor / sfreq)))
    if factor := _unix_factor(times):
        return factor
    if max(rate, measured_rate(times)) < LOWEST_SFREQ:
        raise InputError(
            f"The column {title!r} of {path} steps by about {1 / rate:.3g}, which may be "
            "seconds, milliseconds or samples. Name it 'time_s' or 'time_ms', or give the "
            "sampling rate with --set input.sfreq=HZ."
        )
    return 1.0
