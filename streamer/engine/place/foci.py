"""Every distinct focus of one target's response."""

from collections.abc import Sequence

import numpy as np

from processors.features.base import Feature
from processors.sites.block_filters import project
from processors.sites.foci import hill, is_cancelled, is_copy, local_peaks, mixtures
from processors.streams import Array
from streamer.engine.place.trial_responses import Responses
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.target_results import SiteResults

_MOST_FOCI = 12
_MOST_MIXED = 3  # foci. Two lobes of one source correlate, so only the most alike are tried
NEAR_PEAK, _FAINT = 0.7, 0.5  # of a topography's largest value


class Foci:
    """One search of the sites.

    A focus is a local peak of one feature's effect, at a site that is confirmed in that feature.
    It is parted from every larger one by a dip or by a component of its own, and is no further lobe
    of their sources.

    Parameters
    ----------
    neighbours : ndarray of bool, shape (n_channels, n_channels)
    ignored : ndarray of bool, shape (n_channels,)
        Bad channels, and those whose response is an artifact's or their neighbours'.
    by_the_eyes : ndarray of bool, shape (n_channels,)
        A peak there is far more often the lids' or the brow's than the cortex's, and is no focus.
    topographies : ndarray, shape (n_components, n_channels)
        Of the confirmed components that are no artifact.
    """

    def __init__(
        self,
        signal: Signal,
        sites: SiteResults,
        *,
        neighbours: Array,
        ignored: Array,
        by_the_eyes: Array,
        topographies: Array,
    ) -> None:
        self._signal, self._sites, self._ignored = signal, sites, ignored
        self._by_the_eyes, self._neighbours = by_the_eyes, neighbours
        # A gap in the map is no dip, so only components can part the peaks on its two sides.
        around = neighbours[:, ignored].astype(np.float32)
        self._across_gaps = neighbours | (around @ around.T > 0)
        heights = np.abs(topographies)
        self._fields = heights / heights.max(axis=1, keepdims=True)

    def beside(self, place: int, features: Sequence[Feature]) -> list[int]:
        """Give `place`, then the foci that each of `features` adds. The first is the place's."""
        sites, foci = self._sites, [place]
        for feature in features:
            shown = sites.shown[feature] & ~self._ignored
            # A site's reported effect is to be of the kind that made it a focus.
            shown &= [each.is_linear == feature.is_linear for each in sites.leading]
            if not shown.any():
                continue
            heights = np.where(self._ignored, 0.0, sites.heights(feature, shown))
            peaks = local_peaks(heights, self._neighbours, shown & ~self._by_the_eyes)
            if feature.is_slow_wave:  # which vouches for a field's largest peak alone
                peaks = [] if feature is features[0] else peaks[:1]
            rows: dict[int, Array] = {}
            for number, peak in enumerate(peaks):
                if len(foci) < _MOST_FOCI and self._is_apart(peak, foci, heights):
                    if peak not in rows:  # reading several costs little more than reading one
                        rows = self._site_rows(feature, {*foci, *peaks[number:][: 2 * _MOST_FOCI]})
                    courses = np.array([rows[at] for at in (peak, *foci)])
                    if not self._is_lobe(peak, courses, feature):
                        foci.append(peak)
        return foci

    def _is_apart(self, peak: int, foci: list[int], heights: Array) -> bool:
        if peak in foci or self._neighbours[peak, foci].any():
            return False
        joined = hill(heights, self._across_gaps, peak)
        rivals = [focus for focus in foci if joined[focus]]
        if heights[joined].max() > heights[peak]:
            rivals.append(int(np.where(joined, heights, 0).argmax()))
        return all(self._are_two_components(peak, rival) for rival in rivals)

    def _are_two_components(self, first: int, second: int) -> bool:
        fields = self._fields[:, [first, second]]
        is_own = (fields >= NEAR_PEAK) & (fields[:, ::-1] < _FAINT)
        return bool(is_own.any(axis=0).all())

    def _is_lobe(self, peak: int, courses: Array, feature: Feature) -> bool:
        """Tell whether `peak` only repeats a focus.

        `courses` has its signal, and then each focus's.
        """
        found = self._sites.found[feature]
        responses = Responses(self._signal, self._sites.target, feature, int(found.bands[peak]))
        if feature.is_linear:
            changes, _ = responses.of_rows(courses.T)
            return changes.shape[1] == 1 or is_copy(changes[..., 0], changes[..., 1:])
        rows = _most_alike(courses).T
        changes, levels = responses.of_rows(rows)
        row, sign = found.rows[peak] % changes.shape[1], np.sign(found.effects[peak])
        own, *others = (sign * changes[:, row].mean(axis=0)).tolist()
        unit, *units = np.diag(np.exp(-levels / 2))
        mixed, _ = responses.of_rows(project(rows, np.vstack([mixtures(u, unit) for u in units])))
        effects = sign * mixed[:, row].mean(axis=0).reshape(len(others), -1)
        return any(is_cancelled(*each, own) for each in zip(effects, others, strict=True))

    def _site_rows(self, feature: Feature, channels: set[int]) -> dict[int, Array]:
        rising, filters = sorted(channels), self._sites.filters(feature, ~self._signal.bad)
        rows = Responses(self._signal, self._sites.target, feature).rows(filters[rising])
        return dict(zip(rising, np.ascontiguousarray(rows.T), strict=True))


def _most_alike(courses: Array) -> Array:
    """Keep the first of (n, n_samples), and those few that correlate most with it."""
    if len(courses) <= 1 + _MOST_MIXED:
        return courses
    first, others = np.split(np.where(np.isnan(courses), 0, courses), [1])
    likeness = np.abs(others @ first[0]) / (np.sqrt(np.einsum("nt,nt->n", others, others)) + 1e-30)
    return courses[[0, *(1 + np.argsort(-likeness)[:_MOST_MIXED])]]
