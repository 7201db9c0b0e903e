"""Turns a finished session's positions, once it is known where its table's axes point."""

from typing import Any

import numpy as np

from processors.brain_projection import TO_RAS, in_ras
from processors.snapshot import Snapshot
from processors.streams import Array

_POINTS = ("position_m", "positions_m", "points_m", "centre_m")


def with_axes_of_anatomy(summary: Snapshot) -> Snapshot:
    """Give the analysis's positions the anatomy's axes, if it took the same table in others."""
    if "anatomy" not in summary or "detail" not in summary:
        return summary
    anatomy, sensors = summary["anatomy"], summary["detail"]["sensors"]
    used = dict(zip(summary["channels"], sensors["positions_m"], strict=True))
    if not (names := [name for name in anatomy["positions_mm"] if used.get(name)]):
        return summary
    used_mm = 1e3 * np.array([used[name] for name in names])
    for turn in TO_RAS.values():
        if np.allclose(used_mm @ turn, in_ras(anatomy, names), atol=0.01):
            summary = _turned(summary, turn)
            summary["detail"]["sensors"].pop("sides_unknown", None)
            break
    return summary


def _turned(value: Any, turn: Array, is_points: bool = False) -> Any:
    if isinstance(value, dict):
        return {key: _turned(each, turn, key in _POINTS) for key, each in value.items()}
    if is_points and value and isinstance(value[0], float | int):
        return (value @ turn).tolist()
    return [_turned(each, turn, is_points) for each in value] if isinstance(value, list) else value
