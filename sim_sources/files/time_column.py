"""The time column of a text recording: its unit, its stamps, and the rate that they imply."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from sim_sources.files.tables import Table, column_key, to_number

_TITLE = re.compile(
    r"(?:(?:lsl|unix)_?)?(?:t|times?|time_?stamps?|date_?time|seconds)"
    r"(?:_(s|sec|seconds|ms|msec|milliseconds|us|μs|ns))?"
)
_PER_SECOND = {"ms": 1e3, "msec": 1e3, "milliseconds": 1e3, "us": 1e6, "μs": 1e6, "ns": 1e9}
_UNIX_S = (1e8, 1e10)  # the years 1973 to 2286
_LOWEST_SFREQ = 20.0  # below this, a time column with no unit is more likely in milliseconds
_PAUSE_S = 0.2  # longer than the bursts in which wireless samples arrive
_RATE_TOLERANCE = 0.05


def is_time_title(title: str) -> bool:
    return _TITLE.fullmatch(column_key(title)) is not None


def read_times(table: Table, cells: Sequence[str], lines: Sequence[int]) -> Array:
    """Numbers as they are written; ISO dates and times of day as seconds."""
    if to_number(cells[0]) is None and ":" in cells[0]:
        return np.array([_clock_s(table, *place) for place in zip(cells, lines, strict=True)])
    times = table.numbers(cells, lines)
    if not np.isfinite(times).all():
        line = lines[int(np.argmin(np.isfinite(times)))]
        raise table.error(line, "the time is missing. Fill it in or remove the row")
    return times


def stamps_and_rate(
    table: Table, title: str, pieces: list[Array], n_samples: int, sfreq: float | None
) -> tuple[Array, float]:
    """Stamps in seconds, and the rate: `sfreq` if it is known, else that of the stamps."""
    times = np.concatenate(pieces) if pieces else np.zeros(1)
    if np.ptp(times) == 0:
        if sfreq is None:
            raise InputError(
                f"{table.path} gives no rate: it has no column 'time' that advances. "
                "Add one, in seconds, or give the sampling rate."
            )
        return np.arange(n_samples) / sfreq, sfreq
    stamps_s = times / _per_second(table, title, times, sfreq)
    measured = _measured_rate(stamps_s)
    if sfreq is None:
        if not measured > 0:
            raise InputError(f"The times in {table.path} do not advance. Sort its rows by time.")
        # Amplifiers run at whole rates; the rest is the drift between two clocks.
        whole = math.isclose(measured, round(measured), rel_tol=1e-3)
        sfreq = float(round(measured)) if whole else measured
    elif not math.isclose(measured, sfreq, rel_tol=_RATE_TOLERANCE):
        table.warnings.append(
            f"The rate is given as {sfreq:g} Hz, but the times imply {measured:.4g} Hz."
        )
    return stamps_s, sfreq


def _clock_s(table: Table, cell: str, line: int) -> float:
    try:
        moment = datetime.fromisoformat(cell if "-" in cell[:5] else f"1970-01-01 {cell}")
    except ValueError:
        raise table.error(
            line, f"the time {cell!r} cannot be read. Use seconds, or 2024-01-31 12:00:00.004"
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _per_second(table: Table, title: str, times: Array, sfreq: float | None) -> float:
    match = _TITLE.fullmatch(column_key(title))
    if match and match[1]:
        return _PER_SECOND.get(match[1], 1.0)
    factors = (1.0, 1e3, 1e6, 1e9)
    rate = (len(times) - 1) / np.ptp(times)
    if sfreq is not None:
        if np.array_equal(np.unique(np.diff(times)), [1]):
            return sfreq  # it counts samples
        return min(factors, key=lambda factor: abs(math.log(rate * factor / sfreq)))
    for factor in factors:
        if _UNIX_S[0] < times[0] / factor < _UNIX_S[1] and 1 < rate * factor < 1e5:
            return factor
    if max(rate, _measured_rate(times)) < _LOWEST_SFREQ:
        raise InputError(
            f"The column {title!r} of {table.path} steps by about {1 / rate:.3g}, which may be "
            "seconds, milliseconds or samples. Name it 'time_s' or 'time_ms', or give the "
            "sampling rate."
        )
    return 1.0


def _measured_rate(stamps_s: Array) -> float:
    """Samples over time, pauses left out. One step says little: stamps are rounded and bursty."""
    steps_s = np.diff(stamps_s)
    forward_s = steps_s[steps_s > 0]
    if len(forward_s) == 0:
        return 0.0
    usual_s = float(np.median(forward_s))
    # Where stamps are regular, even one lost sample is a pause.
    regular = np.mean(np.abs(steps_s - usual_s) < usual_s / 2) > 0.95
    limit_s = 1.75 * usual_s if regular else max(_PAUSE_S, 5 * usual_s)
    kept_s = steps_s[np.abs(steps_s) <= max(limit_s, 0)]
    return len(kept_s) / float(kept_s.sum()) if kept_s.sum() > 0 else 0.0
