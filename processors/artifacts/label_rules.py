"""Turns a component's measures into an artifact label, and keeps labels steady over time.

Kurtosis, skewness and entropy follow Antonakakis et al. (2013). A response to a stimulus is as
peaked and skewed as a blink, so each rule also asks for the artifact's band and field.

The limits were set between the artifacts and the brain sources of the simulator and of the
development recordings. They have no error bound: see docs/methods/artifacts.md. For scale, a
Gaussian signal has a kurtosis, a skewness and a negentropy of 0.
"""

from dataclasses import dataclass

import numpy as np

from processors.artifacts.time_course_measures import TemporalMeasures
from processors.artifacts.topography_measures import SpatialMeasures
from processors.snapshot import Artifact
from processors.streams import Array

_OWN_FIELD = 0.75  # a cosine: over half of the band's field is then the component's, and no leak
_EOG_R, _ECG_R = 0.7, 0.6  # the channel explains a half, or a third, of the variance in the band
_WIDE = 0.25  # of the sensors; a source right under the skull covers fewer
_FOCAL, _ALONE = 0.5, 0.8  # focality: the peak is twice, or five times, any other sensor
_MOST = 0.5  # of a component's power, or of its field's
_KEEP_SCALE = 0.75  # a label is kept on less than it took to give it
_SAME_FIELD = 0.8  # the cosine between two topographies, below which the source is another
# The assessments against it that a label outlasts. More would also keep a wrong label for longer.
_LEAST_CREDIT, _MOST_CREDIT = 2, 12


@dataclass(frozen=True)
class Measures:
    """All that is measured of some components; `line` is from `line_shares`."""

    temporal: TemporalMeasures
    spatial: SpatialMeasures
    line: Array
    fitted_on_slow: bool = True  # whether the fit's band reaches down to the eyes' own


def judge(measures: Measures, limit_scale: float = 1.0) -> dict[Artifact, Array]:
    """Mark the components that fit each label, as (n_components,) of bool, the surest label first.

    A `limit_scale` below 1 relaxes the limits.
    """
    rules = _Rules(measures, limit_scale)
    muscle, channel = rules.muscle(), rules.channel()
    return {
        "line": rules.line(),
        "cardiac": rules.cardiac(),
        "ocular": rules.ocular() | (rules.glancing() & ~muscle & ~channel),
        "muscle": muscle,
        "channel": channel,
        "movement": rules.movement(),
    }


class _Rules:
    """Each rule gives (n_components,) of bool."""

    def __init__(self, measures: Measures, limit_scale: float) -> None:
        self._measures, self._scale = measures, limit_scale
        self._temporal, self._spatial = measures.temporal, measures.spatial

    def line(self) -> Array:
        return self._over(self._measures.line, _MOST)

    def cardiac(self) -> Array:
        temporal = self._temporal
        is_like_ecg = self._over(temporal.ecg, _ECG_R)
        is_own = self._over(temporal.middle.field_match, _OWN_FIELD)
        return is_own & (is_like_ecg | (self._beating() & self._distant()))

    def ocular(self) -> Array:
        over, spatial, slow = self._over, self._spatial, self._temporal.slow
        # By the eyes, slow activity need only be clearly not Gaussian: blinks are peaked, and
        # glances are steps. A frontal rhythm is Gaussian, or has less of its power below 7 Hz.
        is_uneven = over(slow.kurtosis, 2.0) | over(slow.negentropy, 0.1)
        by_the_eyes = spatial.frontal & is_uneven & over(self._temporal.slow_share, 0.4)
        # Without positions only a blink's size and one-sidedness tell it from a response, so the
        # limits are stricter: more peaked than a Laplacian signal's 3, and far above the EEG.
        is_peaked = over(slow.kurtosis, 5.0) & over(slow.skewness, 1.2)
        is_blinking = is_peaked & over(slow.height, 7.0) & over(slow.field_match, 0.9)
        on_scalp = spatial.scalp & (by_the_eyes | (~spatial.placed & is_blinking))
        return over(slow.field_match, _OWN_FIELD) & (on_scalp | over(self._temporal.eog, _EOG_R))

    def glancing(self) -> Array:
        """Mark the fields of an eye movement, which are all that a higher band shows of one.

        In a lower one this would not do: there a trace of blink outweighs a component's own field.
        """
        is_orbital = self._spatial.frontal & self._over(self._spatial.orbital_share, _MOST)
        return is_orbital & (not self._measures.fitted_on_slow)

    def muscle(self) -> Array:
        over, spatial, fast = self._over, self._spatial, self._temporal.fast
        ratio, is_focal = self._temporal.fast_ratio, self._over(self._spatial.focality, _FOCAL)
        # Sensor noise is flat, a ratio of 1, and a brain's spectrum falls. So muscle shows by a
        # spectrum that rises, by bursts in one that hardly falls, or by a flat one under a sensor.
        is_bursting = over(ratio, 0.45) & over(fast.negentropy, 0.08)
        is_tense = over(ratio, 2.0) | is_bursting | (over(ratio, 1.0) & is_focal)
        is_over_muscle = spatial.rim | ~spatial.placed | is_focal
        return spatial.scalp & is_tense & is_over_muscle & over(fast.field_match, _OWN_FIELD)

    def channel(self) -> Array:
        """The skull blurs any brain source over several sensors. Under it, one contact is usual."""
        return self._spatial.scalp & (self._spatial.focality > _ALONE * np.sqrt(self._scale))

    def movement(self) -> Array:
        over, slow = self._over, self._temporal.slow
        # Far more peaked and twice as high as a blink need be, and in few segments, unlike blinks.
        is_huge = over(slow.kurtosis, 20.0) & over(slow.height, 15.0)
        is_rare = slow.peaked_share < 0.15 / self._scale
        is_wide = over(self._spatial.spread, _WIDE)
        return over(slow.field_match, _OWN_FIELD) & is_huge & is_rare & is_wide

    def _beating(self) -> Array:
        over, temporal, middle = self._over, self._temporal, self._temporal.middle
        # An uneven pulse keeps only a part of its autocorrelation, so little is asked.
        is_pulsed = over(temporal.beat_periodicity, 0.25) & over(middle.median_kurtosis, 1.0)
        # A heart beats all the time, and chewing comes in bouts.
        is_steady = over(middle.peaked_share, _MOST) | (
            middle.median_kurtosis > 0.4 * self._scale * middle.kurtosis
        )
        # Each beat has one shape, with a sign or a sharp peak. A bite is a burst of fast noise.
        has_shape = over(middle.skewness, 0.35) | over(middle.median_kurtosis, 3.0)
        return is_pulsed & is_steady & has_shape & (temporal.fast_ratio * self._scale < 1.0)

    def _distant(self) -> Array:
        """The response to a stimulator beats too, but more evenly and from a nearer source."""
        temporal, spatial = self._temporal, self._spatial
        is_smooth = self._over(spatial.gradient_share, 0.75) & self._over(spatial.spread, _WIDE)
        # A heart has lost a third of its autocorrelation after some beats. One that is as even as
        # a clock needs a field that is nearly all gradient, with its peak low on the head.
        is_wandering = temporal.late_periodicity * self._scale < 0.65 * temporal.beat_periodicity
        is_from_below = spatial.placed & spatial.rim & (spatial.gradient_share > 0.88)
        return is_smooth & (is_wandering | is_from_below)

    def _over(self, values: Array, limit: float) -> Array:
        return values > self._scale * limit


@dataclass
class _Held:
    label: Artifact
    topography: Array
    credit: int = _LEAST_CREDIT


class LabelMemory:
    """A label comes at once, since an artifact must not reach the map, and goes slowly.

    For each assessment that bears a label out, it outlasts one that does not: eyes that rest for a
    minute are still eyes. It goes at once if the component has moved on to another source.
    """

    def __init__(self) -> None:
        self._held: dict[int, _Held] = {}

    @property
    def labels(self) -> dict[int, Artifact]:
        """By component id; a component without a label is left out."""
        return {id_: held.label for id_, held in self._held.items()}

    def assess(self, ids: Array, topographies: Array, measures: Measures) -> None:
        """Judge the components `ids`. `topographies` is (len(ids), n_channels), of unit length."""
        strict, eased = judge(measures), judge(measures, _KEEP_SCALE)
        for row, id_ in enumerate(ids.tolist()):
            topography, held = topographies[row], self._held.get(id_)
            fitting = [label for label, fits in strict.items() if fits[row]]
            if held and eased[held.label][row]:
                held.topography = topography
                held.credit = min(held.credit + (held.label in fitting), _MOST_CREDIT)
            elif held and held.credit and abs(held.topography @ topography) > _SAME_FIELD:
                held.credit -= 1
            elif fitting:
                self._held[id_] = _Held(fitting[0], topography)
            else:
                self._held.pop(id_, None)

    def keep(self, ids: Array) -> None:
        """Forget all components but these."""
        self._held = {id_: held for id_, held in self._held.items() if id_ in ids}
