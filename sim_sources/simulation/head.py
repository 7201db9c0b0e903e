"""The simulated head: where sources lie, and what the sensors see of them."""

from functools import cache
from typing import Any

import numpy as np

from processors.streams import Array
from sim_sources.simulation.sensors import (
    CENTRE_M,
    CORTEX_M,
    HAND_AREA,
    MAGNETOMETER,
    RADIUS_M,
    SensorArray,
    frame,
    unit,
)

# Brain, fluid, skull and scalp. These differ from MNE's defaults on purpose: a localiser tested
# on this head must not share its model. The skull conducts three times as well as MNE's.
RELATIVE_RADII = (0.88, 0.91, 0.96, 1.0)
CONDUCTIVITIES_S_PER_M = (0.33, 1.65, 0.0125, 0.33)


@cache
def _sphere() -> Any:
    import mne

    return mne.make_sphere_model(
        tuple(CENTRE_M),
        RADIUS_M,
        relative_radii=RELATIVE_RADII,
        sigmas=CONDUCTIVITIES_S_PER_M,
        verbose="error",
    )


def brain_fields(sensors: SensorArray, positions_m: Array, moments: Array) -> Array:
    """Return the fields (n_dipoles, n_channels) of dipoles in the brain, on one arbitrary scale."""
    if sensors.type == "ecog":
        # Millimetres from a source, the distant boundaries hardly matter.
        return free_fields(sensors, positions_m, moments)
    import mne

    info = mne.create_info(list(sensors.names), 1000.0, sensors.type)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for index, (channel, place_m) in enumerate(zip(info["chs"], sensors.positions_m, strict=True)):
        if sensors.axes is None:
            # The sphere's formula holds on its surface, and real positions lie off it.
            channel["loc"][:] = np.r_[CENTRE_M + RADIUS_M * unit(place_m - CENTRE_M), np.zeros(9)]
        else:
            channel["loc"][:] = np.r_[place_m, sensors.axes[index].ravel()]
            channel["coil_type"] = MAGNETOMETER
    points = {"rr": positions_m, "nn": unit(moments)}
    space = mne.setup_volume_source_space(pos=points, verbose="error")
    forward = mne.make_forward_solution(info, None, space, _sphere(), verbose="error")
    gain = forward["sol"]["data"].reshape(len(sensors.names), len(positions_m), 3)
    return np.einsum("cdk,dk->dc", gain, moments)


def free_fields(sensors: SensorArray, positions_m: Array, moments: Array) -> Array:
    """Return the fields (n_dipoles, n_channels) in an unbounded medium, as for eyes and heart."""
    offsets_m = sensors.positions_m - positions_m[:, None]
    # A source and a contact both have a size, which bounds the field between them.
    decay = (np.sum(offsets_m**2, axis=-1) + 0.002**2) ** -1.5
    if sensors.axes is None:
        return np.sum(offsets_m * moments[:, None], axis=-1) * decay
    return np.sum(np.cross(moments[:, None], offsets_m) * sensors.axes[:, 2], axis=-1) * decay


def scattered(rng: np.random.Generator, sensors: SensorArray, count: int) -> tuple[Array, Array]:
    """Draw positions and moments, each (count, 3), of background sources throughout the cortex."""
    if sensors.type == "ecog":
        flat_m = np.column_stack([rng.uniform(-0.06, 0.06, (count, 2)), np.full(count, CORTEX_M)])
        outward = unit(flat_m @ frame(HAND_AREA))
        radii_m = CORTEX_M - rng.uniform(0.004, 0.02, count)
    else:
        height, angle = rng.uniform(-0.4, 1, count), rng.uniform(0, 2 * np.pi, count)
        ring = np.sqrt(1 - height**2)
        outward = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
        radii_m = RADIUS_M * rng.uniform(0.45**3, 0.82**3, count) ** (1 / 3)
    # The cortex is folded, but on average it faces outward.
    return CENTRE_M + radii_m[:, None] * outward, unit(outward + rng.normal(size=(count, 3)))


def dipole_near(
    rng: np.random.Generator, sensors: SensorArray, direction: Array
) -> tuple[Array, Array]:
    """Draw a cortical dipole about 8 mm from `direction`: its position and its moment, (3,)."""
    outward = unit(unit(direction) + rng.normal(0, 0.08, 3))
    if sensors.type == "ecog":
        return CENTRE_M + (CORTEX_M - rng.uniform(0.006, 0.008)) * outward, outward
    # In a wall of a sulcus: partly tangential, so that both EEG and MEG see it.
    tilt, turn = np.radians(rng.uniform(35, 75)), rng.normal(np.pi / 2, 0.4)
    local = np.array([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)])
    return CENTRE_M + RADIUS_M * rng.uniform(0.68, 0.78) * outward, local @ frame(outward)
