"""Plays a file of BrainFlow's at its own pace, once.

BrainFlow's own playback clears the marker row, takes a Neurosity's milliseconds for seconds, and
does not tell when the file has ended.
"""

import math
import time
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from streamer.acquisition.timestamp_repair import in_seconds

_RESET_S = 1.0  # a clock that steps back by less only jitters


class Playback:
    """Gives the rows of a file as they fall due, stamped as if it were being recorded now."""

    def __init__(self, path: Path, board: str, layout: Mapping[str, Any]) -> None:
        self._width, self._clock_at = layout["num_rows"], layout["timestamp_channel"]
        self._rows = self._timed(path, [self._clock_at, layout["package_num_channel"]])
        try:
            self._next = next(self._rows, None)
        except OSError as error:
            raise InputError(
                f"Cannot play {path}: {error.strerror}. Give --port a file that BrainFlow wrote."
            ) from None
        if self._next is None:
            raise InputError(
                f"{path} has no line of {self._width} numbers, as BrainFlow writes for {board!r}. "
                "Name the board that recorded it with --set input.board_options.master_board=NAME."
            )

    @property
    def has_ended(self) -> bool:
        return self._next is None

    def close(self) -> None:
        self._rows.close()

    def get_board_data(self) -> Array:
        """Give what is due, (n_rows, n_samples), as BrainFlow does."""
        due, now_s = [], time.time()
        while self._next is not None and self._next[self._clock_at] <= now_s:
            due.append(self._next)
            self._next = next(self._rows, None)
        return np.reshape(due, (-1, self._width)).T

    def _timed(self, path: Path, needed: list[int]) -> Generator[Array, None, None]:
        """Pass over headings and damaged lines, and over a reset of the file's clock."""
        last_s, due_s = math.inf, time.time()
        with path.open(encoding="utf-8-sig", errors="replace") as lines:
            for line in lines:
                try:
                    row = np.array(line.replace(",", " ").split(), float)
                except ValueError:
                    continue
                if len(row) == self._width and np.isfinite(row[needed]).all():
                    stamp_s = float(in_seconds(row[self._clock_at]))
                    due_s += stamp_s - last_s if stamp_s > last_s - _RESET_S else 0.0
                    last_s, row[self._clock_at] = stamp_s, due_s
                    yield row
