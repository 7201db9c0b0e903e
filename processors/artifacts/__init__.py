"""Which components are no brain signal, judged without the events."""

from processors.artifacts.label_rules import LabelMemory, Measures, judge
from processors.artifacts.time_course_measures import (
    TemporalMeasures,
    line_shares,
    measure_temporal,
)
from processors.artifacts.topography_measures import SpatialMeasures, measure_spatial

__all__ = [
    "LabelMemory",
    "Measures",
    "SpatialMeasures",
    "TemporalMeasures",
    "judge",
    "line_shares",
    "measure_spatial",
    "measure_temporal",
]
