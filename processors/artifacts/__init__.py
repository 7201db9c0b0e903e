"""Which components are no brain signal, judged without the events."""

from processors.artifacts.courses import Courses, line_shares, measure_courses
from processors.artifacts.memory import LabelMemory
from processors.artifacts.rules import Measures, judge
from processors.artifacts.shapes import Shapes, measure_shapes

__all__ = [
    "Courses",
    "LabelMemory",
    "Measures",
    "Shapes",
    "judge",
    "line_shares",
    "measure_courses",
    "measure_shapes",
]
