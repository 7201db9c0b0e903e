"""From measures to labels.

Kurtosis, skewness and entropy follow Antonakakis et al. (2013). A response to a stimulus is as
peaked and skewed as a blink, so each rule also asks for the artifact's band and field.

The limits are empirical, and have no error bound: see docs/methods/artifacts.md.
"""

from dataclasses import dataclass

import numpy as np

from processors.artifacts.courses import Courses
from processors.artifacts.shapes import Shapes
from processors.snapshot import Artifact
from processors.streams import Array


@dataclass(frozen=True)
class Measures:
    """All that is measured of some components; `line` is from `line_shares`."""

    courses: Courses
    shapes: Shapes
    line: Array
    fitted_on_slow: bool = True  # whether the fit's band reaches down to the eyes' own


def judge(measures: Measures, limit_scale: float = 1.0) -> dict[Artifact, Array]:
    """Mark the components that fit each label, as (n_components,) of bool, the surest label first.

    A `limit_scale` below 1 relaxes the limits.
    """
    courses, shapes = measures.courses, measures.shapes
    slow, middle, fast = courses.slow, courses.middle, courses.fast

    def over(*pairs: tuple[Array, float]) -> Array:
        return np.logical_and.reduce([values > limit_scale * limit for values, limit in pairs])

    slow_matches = over((slow.field_match, 0.75))
    uneven = over((slow.kurtosis, 2.0)) | over((slow.negentropy, 0.1))
    by_the_eyes = shapes.frontal & uneven & over((courses.slow_share, 0.4))
    # Without positions only a blink's size and one-sidedness tell it from a response.
    blinking = over(
        (slow.kurtosis, 5.0), (slow.skewness, 1.2), (slow.height, 7.0), (slow.field_match, 0.9)
    )
    ocular = shapes.scalp & (by_the_eyes | (~shapes.placed & blinking))

    # The response to a stimulator beats too, but more evenly and from a nearer source.
    beating = over(
        (courses.beat_periodicity, 0.25), (middle.median_kurtosis, 1.0), (middle.field_match, 0.75)
    )
    # A heart beats all the time, and chewing in bouts.
    beating &= (middle.peaked_share > 0.5 * limit_scale) | (
        middle.median_kurtosis > 0.4 * limit_scale * middle.kurtosis
    )
    # Each beat has one shape, with a sign or a sharp peak. A bite is a burst of fast noise.
    beating &= over((middle.skewness, 0.35)) | over((middle.median_kurtosis, 3.0))
    beating &= courses.fast_ratio * limit_scale < 1.0
    wandering = courses.late_periodicity * limit_scale < 0.65 * courses.beat_periodicity
    distant = over((shapes.gradient_share, 0.75), (shapes.spread, 0.25))
    distant &= wandering | (shapes.placed & shapes.rim & (shapes.gradient_share > 0.88))

    # Sensor noise is flat, and a brain's spectrum falls. Muscle rises, or comes in bursts.
    tense = over((courses.fast_ratio, 2.0)) | over(
        (courses.fast_ratio, 0.45), (fast.negentropy, 0.08)
    )
    # A steady muscle right under a sensor shows only in a spectrum that does not fall.
    tense |= over((courses.fast_ratio, 1.0), (shapes.focality, 0.5))
    over_muscle = shapes.rim | ~shapes.placed | over((shapes.focality, 0.5))

    jolted = over((slow.kurtosis, 20.0), (slow.height, 15.0), (shapes.spread, 0.25))
    labels: dict[Artifact, Array] = {
        "line": over((measures.line, 0.5)),
        "cardiac": over((courses.ecg, 0.6), (middle.field_match, 0.75)) | (beating & distant),
        "ocular": slow_matches & (ocular | over((courses.eog, 0.7))),
        "muscle": shapes.scalp & tense & over_muscle & over((fast.field_match, 0.75)),
        # The skull blurs any brain source over several sensors. Under it, one contact is usual.
        "channel": shapes.scalp & (shapes.focality > 0.8 * np.sqrt(limit_scale)),
        "movement": slow_matches & jolted & (slow.peaked_share < 0.15 / limit_scale),
    }
    # In a higher band little is left of a glance but its field. In a lower one this would not do,
    # since there a trace of blink outweighs any component's own field.
    glancing = shapes.frontal & over((shapes.orbital_share, 0.5)) & (not measures.fitted_on_slow)
    labels["ocular"] |= glancing & ~labels["muscle"] & ~labels["channel"]
    return labels
