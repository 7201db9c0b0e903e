"""Lead fields: what each sensor sees of a dipole at each point of a grid."""

import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from processors.errors import InputError
from processors.localisation.head_sphere import Sphere, fit_sphere, placed, require_enough
from processors.streams import Array, Channel

if TYPE_CHECKING:
    import mne

_BRAIN_SHARE = 0.9  # of the scalp's radius, in MNE's four-shell sphere
_REFERENCE = "reference "  # keeps a coil's name apart from those of the channels


@dataclass(frozen=True, eq=False)
class LeadField:
    """Each sensor's view of a dipole at each grid point. `to_arrays` is for `numpy.savez`.

    Attributes
    ----------
    ch_names : ndarray of str, shape (n_channels,)
    points_m : ndarray, shape (n_points, 3)
        In the head frame.
    gain : ndarray, shape (n_points, n_orientations, n_channels)
        In V, T or T/m for each A m, along x, y and z, or along one fixed orientation.
    step_m : float
        The spacing of a volume grid. 0 for points on a surface, between which nothing is known.
    centre_m : ndarray, shape (3,)
    radius_m : float
        With `centre_m`, the scalp.
    reach_m : float
        No dipole lies farther than this from the centre.
    """

    ch_names: Array
    points_m: Array
    gain: Array
    step_m: float
    centre_m: Array
    radius_m: float
    reach_m: float

    def to_arrays(self) -> dict[str, Any]:
        """Give each attribute as an array, by name."""
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "LeadField":
        """Rebuild from `to_arrays`, or from what ``numpy.load`` makes of it."""
        names = [field.name for field in fields(cls)]
        if missing := [name for name in names if name not in arrays]:
            raise InputError(f"The stored lead field lacks {missing[0]!r}. Build it again.")
        values: list[Any] = [arrays[n] if arrays[n].ndim else float(arrays[n]) for n in names]
        return cls(*values)


def sphere_lead_field(
    channels: Sequence[Channel], sphere: Sphere | None = None, step_m: float = 0.008
) -> LeadField:
    """Compute the lead field of MNE's four-shell sphere for the channels that have a position.

    Parameters
    ----------
    channels : sequence of Channel
        Others than EEG and MEG are passed over.
    sphere : Sphere, optional
        Fitted to the sensors by default.
    step_m : float
        The grid's spacing.
    """
    pieces = sphere_pieces(channels, sphere, 1, step_m)
    while True:
        try:
            next(pieces)
        except StopIteration as done:
            return done.value


def sphere_pieces(
    channels: Sequence[Channel], sphere: Sphere | None, n_pieces: int, step_m: float = 0.008
) -> Generator[None, None, LeadField]:
    """Do the work of `sphere_lead_field`, pausing after its set-up and each of the pieces."""
    import mne

    if not 0.002 <= step_m <= 0.02:
        raise InputError(f"A grid step of {step_m} m is out of range. Give 0.002 to 0.02 m.")
    known = placed(channels)
    require_enough(len(known))
    sphere = sphere or fit_sphere(known)
    reach_m = _BRAIN_SHARE * sphere.radius_m
    # Half a step off the centre, where the sphere's formulas are singular.
    count = math.ceil(reach_m / step_m)
    axis_m = (np.arange(-count, count) + 0.5) * step_m
    cube_m = np.stack(np.meshgrid(axis_m, axis_m, axis_m, indexing="ij"), axis=-1).reshape(-1, 3)
    points_m = cube_m[np.linalg.norm(cube_m, axis=1) < reach_m - 1e-4] + sphere.centre_m
    model = mne.make_sphere_model(sphere.centre_m, sphere.radius_m, verbose="error")
    references = _references(known)
    info, parts = sphere_info([*known, *references], sphere), []
    yield
    for piece_m in np.array_split(points_m, n_pieces):
        grid = {"rr": piece_m, "nn": np.tile([0.0, 0.0, 1.0], (len(piece_m), 1))}
        space = mne.setup_volume_source_space(pos=grid, verbose="error")
        try:
            forward = mne.make_forward_solution(info, None, space, model, verbose="error")
        except RuntimeError as error:
            raise InputError(
                f"No lead field fits these sensors ({error}). Give a forward solution of your own."
            ) from error
        parts.append(_unpack(forward))
        yield
    names = parts[0][0]
    points_m, gain = (np.concatenate([part[k] for part in parts]) for k in (1, 2))
    if references:
        names, gain = _compensated(names, gain, known)
    centre_m = np.array(sphere.centre_m)
    return LeadField(names, points_m, gain, step_m, centre_m, sphere.radius_m, reach_m)


def _references(channels: Sequence[Channel]) -> list[Channel]:
    """The coils whose fields were subtracted from `channels`. They see the brain too."""
    coils = {r.name: r for c in channels if c.compensation for r in c.compensation.references}
    return [replace(coil, name=_REFERENCE + name) for name, coil in coils.items()]


def _compensated(names: Array, gain: Array, channels: Sequence[Channel]) -> tuple[Array, Array]:
    """Give the gain of `channels` what their samples got, and drop that of the references."""
    rows = {name: row for row, name in enumerate(names.tolist())}
    matrix = np.zeros((len(rows), len(channels)), np.float32)
    for column, channel in enumerate(channels):
        matrix[rows[channel.name], column] = 1
        if used := channel.compensation:
            subtracted = [rows[_REFERENCE + coil.name] for coil in used.references]
            matrix[subtracted, column] = np.negative(used.weights)
    return np.array([channel.name for channel in channels]), gain @ matrix


def sphere_info(channels: Sequence[Channel], sphere: Sphere) -> "mne.Info":
    """Describe placed channels to MNE, with the electrodes moved onto the sphere."""
    import mne

    info = mne.create_info([c.name for c in channels], 1000.0, [c.type for c in channels])
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for entry, channel in zip(info["chs"], channels, strict=True):
        place_m = np.array(channel.position_m)
        if channel.type == "eeg":
            offset_m = place_m - sphere.centre_m
            place_m = sphere.centre_m + offset_m * sphere.radius_m / np.linalg.norm(offset_m)
        else:
            entry["coil_type"] = channel.coil_type or entry["coil_type"]
        entry["loc"][:] = np.r_[place_m, channel.coil_axes or np.zeros(9)]
    return info


def from_forward(forward: "mne.Forward") -> LeadField:
    """Take a user's forward solution, on a volume or a surface, free or fixed in orientation."""
    import mne
    from scipy.spatial import KDTree

    if forward["coord_frame"] != mne.io.constants.FIFF.FIFFV_COORD_HEAD:
        raise InputError("The forward solution is not in the head frame. Compute it again in MNE.")
    names, points_m, gain = _unpack(forward)
    step_m = 0.0
    if gain.shape[1] == 3 and len(points_m) > 100:
        # On a volume grid, and there alone, most points have six neighbours at one distance.
        gaps_m = np.median(KDTree(points_m).query(points_m, 7)[0][:, 1:], axis=0)
        step_m = float(gaps_m[0]) if gaps_m[-1] < 1.01 * gaps_m[0] else 0.0
    centre_m = (points_m.min(axis=0) + points_m.max(axis=0)) / 2
    reach_m = float(np.linalg.norm(points_m - centre_m, axis=1).max()) + step_m / 2
    return LeadField(names, points_m, gain, step_m, centre_m, reach_m / _BRAIN_SHARE, reach_m)


def _unpack(forward: "mne.Forward") -> tuple[Array, Array, Array]:
    names, points_m = np.array(forward["sol"]["row_names"]), np.array(forward["source_rr"], float)
    gain = forward["sol"]["data"].T.reshape(len(points_m), -1, len(names))
    if gain.shape[1] == 3:
        # The three columns of a point may follow the cortex; turn them to x, y and z.
        gain = forward["source_nn"].reshape(-1, 3, 3).transpose(0, 2, 1) @ gain
    return names, points_m, np.ascontiguousarray(gain, np.float32)
