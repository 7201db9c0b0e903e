"""Electrodes' positions with their space, axes and unit, which all that needs a position takes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

from processors.brain_projection import TO_RAS, Axes
from processors.channels.contact_names import ContactNames
from processors.channels.electrodes import nearest_distances
from processors.channels.spelling import same_channels
from processors.errors import InputError
from processors.streams import Array
from sim_sources.files.coordinate_spaces import Space, known_space, table_space
from sim_sources.files.standard_caps import axes_of_cap
from sim_sources.files.text_tables import column_key

HEAD = Space("head", "head")  # of the caps' formats, though a cap's names may show other axes
HEAD_RADIUS_M = 0.095
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6}
_LANDMARKS = (("nas", "nasion", "fidnz", "nz"), ("lpa", "fidt9"), ("rpa", "fidt10"))
_NO_ELECTRODES = {name for group in _LANDMARKS for name in group} - {"nz"}
_FARTHEST_PAIR_M = 0.025  # a wider pair, as from one row of a grid to the next, has no one place


@dataclass
class Listing:
    """What an electrode file says, before any of it is interpreted.

    Attributes
    ----------
    points : ndarray, shape (n, 3)
        In `unit`, which is empty if it is not stated. NaN or zeros where there is no position.
    stated, implied
        As for `table_space`.
    usual_axes : str
        The format's custom, where nothing shows the axes.
    landmarks_m : dict
        The nasion and the ears, where they are not among the rows.
    """

    names: list[str]
    points: Array
    unit: str = ""
    stated: str = ""
    implied: Space | None = None
    usual_axes: Axes = "RAS"
    landmarks_m: dict[str, Array] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Positions:
    """Electrodes' positions, (n, 3), with NaN where there is none.

    Attributes
    ----------
    points_m, head_m : ndarray
        In the file's own space, and in the head frame.
    space : Space or None
        None unless the space and the unit are both known; `doubt` then says what is not.
    has_sides : bool
        False if the axes of `head_m` are only assumed.
    """

    names: list[str]
    points_m: Array
    head_m: Array
    space: Space | None = None
    doubt: str = ""
    has_sides: bool = True
    warnings: Sequence[str] = ()

    def rows_of(self, channels: Sequence[str], implanted: Collection[int]) -> dict[int, list[int]]:
        """Give, by a listed channel's index, the rows whose middle is its position.

        A bipolar pair of contacts has two. A name that is listed at two places has none.
        """
        by_name: dict[str, list[int]] = {}
        for row, name in enumerate(self.names):
            by_name.setdefault(name, []).append(row)
        own = {name: rows[:1] * self._lie_within(rows, 1e-3) for name, rows in by_name.items()}
        names, listed = list(own), ContactNames(own)
        found = {at: own[names[n]] for at, n in same_channels(channels, names, implanted).items()}
        pairs = {
            at: pair
            for at, name in enumerate(channels)
            if at not in found and len(pair := listed.pair(name) or []) == 2
        }
        seconds = [second for _, second in pairs.values()]
        for at, (first, second) in pairs.items():
            if seconds.count(second) > max(2, len(seconds) / 2):  # a common reference
                found[at] = own[first]
            elif len(rows := own[first] + own[second]) == 2:
                found[at] = rows * self._lie_within(rows, _FARTHEST_PAIR_M)
        return found

    def _lie_within(self, rows: list[int], distance_m: float) -> bool:
        points_m = self.points_m[rows]
        return bool(np.isfinite(points_m).all() and (pdist(points_m) <= distance_m).all())


def interpret(listing: Listing, title: str, named: str) -> Positions:
    """Settle the unit, the space and the axes of a file's points. `named` is what --space says."""
    is_placed: Array = np.asarray(np.isfinite(listing.points).all(axis=1))
    points = np.where(is_placed[:, None], listing.points, np.nan)
    scale = METRES.get(listing.unit) or _scale_by_size(points[is_placed])
    points_m, space, doubt = points * scale, None, ""
    try:
        space = table_space(title, listing.stated, named, listing.implied)
    except InputError as error:  # the analysis can do without
        doubt = str(error)
    landmarks_m = _landmarks(dict(zip(listing.names, points_m, strict=True)) | listing.landmarks_m)
    points_m[~points_m.any(axis=1)] = np.nan  # programs write zeros where they have no position
    kept = [at for at, name in enumerate(listing.names) if column_key(name) not in _NO_ELECTRODES]
    names, points_m = [listing.names[at] for at in kept], points_m[kept]
    _check_size(points_m, title, is_anatomical=space is not None and space.origin != "head")
    if not doubt and listing.unit not in METRES and scale not in (METRES["m"], METRES["mm"]):
        doubt = f"The unit of {title} is unclear. Call its columns x_mm, y_mm and z_mm."
    axes = space.axes if space else listing.implied and listing.implied.axes
    if landmarks_m is None and (axes is None or listing.implied == HEAD):
        axes = axes_of_cap(names, points_m) or axes
    has_sides = axes is not None or landmarks_m is not None or np.isnan(points_m).all()
    own = space or known_space(listing.stated)
    if landmarks_m is None:
        head_m = _to_head(points_m @ TO_RAS[axes or (own.axes if own else listing.usual_axes)], own)
    else:
        head_m = _by_landmarks(points_m, landmarks_m)
    unknown = [f"{doubt} Until then, no picture is marked L and R."] * (not has_sides)
    return Positions(
        names,
        points_m,
        head_m,
        None if doubt else space,
        doubt,
        bool(has_sides),
        [*listing.warnings, *unknown],
    )


def _scale_by_size(points: Array) -> float:
    """Tell the unit by the size: a head is about 0.1 m, 1 radius, 10 cm or 100 mm."""
    size = np.linalg.norm(points, axis=1).max(initial=0)
    return 1.0 if size < 0.4 else HEAD_RADIUS_M if size < 2 else 0.01 if size < 20 else 0.001


def _check_size(points_m: Array, title: str, is_anatomical: bool) -> None:
    """Refuse a unit that cannot be. A micro-array is small, but not at the centre of a head."""
    points_m = points_m[np.isfinite(points_m).all(axis=1)]
    reach_m = np.abs(points_m).max(initial=0)
    if reach_m > 0.5:
        raise InputError(f"The positions in {title} fit no head. Check their unit: m, cm or mm.")
    is_crowded = len(points_m) > 1 and np.median(nearest_distances(points_m)) < 0.0012
    if is_crowded and reach_m < (0.012 if is_anatomical else 0.0003):
        raise InputError(
            f"All positions in {title} lie within {1e3 * reach_m:.2g} mm of the origin, and no "
            "implant is that small. Correct the unit that it or its sidecar states: m, cm or mm."
        )


def _landmarks(points_m: dict[str, Array]) -> Array | None:
    """Give the nasion and the ears, (3, 3), if they are all there."""
    known = {column_key(name): point for name, point in points_m.items()}
    found = [next((known[name] for name in group if name in known), None) for group in _LANDMARKS]
    if any(point is None or not np.isfinite(point).all() for point in found):
        return None
    return np.array(found) if pdist(np.array(found)).all() else None


def _to_head(ras_m: Array, space: Space | None) -> Array:
    """Use the template's landmarks where the origin is near the AC. Others stay where they are."""
    import mne

    if not space or not (space.origin in ("template", "talairach") or space.name.upper() == "ACPC"):
        return ras_m
    template = Path(mne.__file__).parent / "data" / "fsaverage" / "fsaverage-fiducials.fif"
    left, nasion, right = (p["r"] for p in mne.io.read_fiducials(template, verbose="error")[0])
    return _by_landmarks(ras_m, np.array([nasion, left, right]))


def _by_landmarks(points_m: Array, landmarks_m: Array) -> Array:
    from mne.transforms import apply_trans, get_ras_to_neuromag_trans

    return apply_trans(get_ras_to_neuromag_trans(*landmarks_m), points_m)
