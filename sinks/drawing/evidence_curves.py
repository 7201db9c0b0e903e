"""Evidence over time, gathered from snapshots in bounded memory."""

from dataclasses import dataclass

from processors.snapshot import Snapshot
from sinks.drawing.verdict_words import block_start_s

_MOST_POINTS = 400


@dataclass(frozen=True)
class EvidenceSample:
    """The little of a snapshot that the curves need."""

    time_s: float
    block_start_s: float
    ids: frozenset[int]
    log10_evidence: dict[str, dict[int, float]]

    @classmethod
    def of(cls, snapshot: Snapshot) -> "EvidenceSample":
        return cls(
            snapshot["time_s"],
            block_start_s(snapshot),
            frozenset(component["id"] for component in snapshot["components"]),
            {
                target: {entry["id"]: entry["log10_evidence"] for entry in ranking["entries"]}
                for target, ranking in snapshot["rankings"].items()
            },
        )


class EvidenceCurves:
    """The curves of the present components, since the present block began."""

    def __init__(self) -> None:
        self._points: dict[tuple[str, int], list[tuple[float, float]]] = {}
        self.start_s = self.stop_s = 0.0

    def add(self, sample: EvidenceSample) -> None:
        if sample.block_start_s != self.start_s or sample.time_s < self.stop_s:
            self._points.clear()
        self.start_s, self.stop_s = sample.block_start_s, sample.time_s
        self._points = {
            (target, id_): points
            for (target, id_), points in self._points.items()
            if id_ in sample.ids and target in sample.log10_evidence
        }
        for target, values in sample.log10_evidence.items():
            for id_, value in values.items():
                points = self._points.setdefault((target, id_), [])
                if len(points) > 1 and points[-2][1] == points[-1][1] == value:
                    points.pop()
                points.append((sample.time_s, value))
                if len(points) > _MOST_POINTS:
                    points[:] = _thinned(points)

    def curve(self, target: str, id_: int) -> tuple[list[float], list[float]]:
        """Give the times in seconds, and the log10 evidence."""
        points = self._points.get((target, id_), [])
        return [time_s for time_s, _ in points], [value for _, value in points]


def evidence_range(values: list[float], log10_threshold: float) -> tuple[float, float]:
    """Give limits that always hold zero and the threshold."""
    low, high = min([0.0, *values]), max([1.25 * log10_threshold, 1.0, *values])
    return low - 0.06 * (high - low), high + 0.06 * (high - low)


def _thinned(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Keep each stretch's extremes, so that a crossing of the threshold is never lost."""
    start_s, span_s = points[0][0], points[-1][0] - points[0][0]
    stretches: dict[int, list[tuple[float, float]]] = {}
    for point in points[1:-1]:
        stretch = int((point[0] - start_s) / (span_s or 1.0) * (_MOST_POINTS // 4))
        stretches.setdefault(stretch, []).append(point)
    kept = {pick(group, key=lambda p: p[1]) for group in stretches.values() for pick in (min, max)}
    return [points[0], *sorted(kept), points[-1]]
