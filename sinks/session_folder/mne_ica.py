"""Writes a snapshot's decomposition as an ICA that MNE reads."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from processors.errors import InputError
from processors.localisation.sensor_weighting import to_si
from processors.snapshot import Component, Snapshot
from processors.streams import Array, Channel

if TYPE_CHECKING:
    from mne import Info

_MNE_LABELS = {"ocular": "eog", "cardiac": "ecg", "line": "line_noise", "channel": "ch_noise"}
_ROUNDING = 1e-3  # of filters of unit length, as a snapshot holds them


def write_ica(snapshot: Snapshot, path: Path) -> bool:
    """Write the components that are not guided, in order; False if there are none.

    It applies to data in MNE's units, V and T, and gives the session's sources, each times a
    factor. MNE derives topographies from the filters, so if these span another space, as after a
    reduction to factors, further components follow that hold the difference.
    """
    present = (c for c in snapshot["components"] if "held_from_s" not in c)
    components = [c for c in present if c["kind"] != "guided" and "topography" in c]
    if not components or "detail" not in snapshot:
        return False
    import mne

    filters, sensors = _filters(components), snapshot["detail"]["sensors"]
    count, n_channels = filters.shape
    # The basis is completed, so that `apply` keeps whatever the components do not explain.
    basis = np.linalg.qr(filters.T, "complete")[0]
    factors = to_si([Channel("", unit=unit) for unit in sensors["units"]])
    with mne.use_log_level("error"):
        ica = mne.preprocessing.ICA(method="infomax", fit_params={"extended": True})
        ica.info = _info(snapshot)
        ica.ch_names = list(ica.info["ch_names"])
        ica.current_fit, ica.n_components_, ica.n_iter_, ica.reject_ = "raw", count, 0, None
        ica.pre_whitener_ = (factors * sensors["scale"])[:, None]
        ica.pca_components_, ica.pca_mean_ = basis.T, np.zeros(n_channels)
        ica.pca_explained_variance_ = np.ones(n_channels)
        ica.unmixing_matrix_ = filters @ basis[:, :count]
        ica.mixing_matrix_ = np.linalg.pinv(ica.unmixing_matrix_)
        for index, component in enumerate(components):
            if artifact := component["artifact"]:
                ica.labels_.setdefault(_MNE_LABELS.get(artifact, artifact), []).append(index)
            if artifact or component["id"] in snapshot["excluded"]:
                ica.exclude.append(index)
        try:
            ica.save(path, overwrite=True)
        except OSError as error:
            with contextlib.suppress(OSError):
                path.unlink()  # half a file would pass for a whole one
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose a folder that can be written to."
            ) from None
    return True


def fif_name(name: str) -> str:
    """Escape what FIF cannot hold in a channel's name: colons, and letters outside ASCII."""
    return name.encode("ascii", "backslashreplace").decode().replace(":", r"\x3a")


def _filters(components: list[Component]) -> Array:
    """Give filters whose pseudo-inverse begins with the topographies."""
    topographies = np.array([component["topography"] for component in components])
    inverse = np.linalg.pinv(topographies).T
    filters = np.array([c.get("filter", row) for c, row in zip(components, inverse, strict=True)])
    units = filters / np.maximum(np.linalg.norm(filters, axis=1, keepdims=True), 1e-300)
    # Plain channels under an average reference have filters that no matrix inverts.
    if np.linalg.svd(units, compute_uv=False)[-1] < 1e-5:
        return inverse
    _, sizes, outside = np.linalg.svd(units - units @ topographies.T @ inverse, full_matrices=False)
    filters = filters / np.einsum("kc,kc->k", filters, topographies)[:, None]
    return np.vstack([filters, outside[sizes > _ROUNDING]])


def _info(snapshot: Snapshot) -> "Info":
    import mne

    sensors = snapshot["detail"]["sensors"]
    types = sensors["types"]
    names = [fif_name(name) for name in snapshot["channels"]]
    info = mne.create_info(names, snapshot["detail"]["sfreq"], types)
    # MNE applies an ICA only to data of the same grade, which it keeps in the upper bits.
    for channel, grade in zip(info["chs"], sensors.get("compensation_grades", ()), strict=False):
        channel["coil_type"] = int(channel["coil_type"]) | grade << 16
    electrodes = {}
    for channel, kind, position_m in zip(info["chs"], types, sensors["positions_m"], strict=True):
        if position_m is None:
            continue
        if kind in ("mag", "grad"):
            channel["loc"][:] = [*position_m, *np.eye(3).ravel()]
            # The positions are in the head frame already.
            info["dev_head_t"] = mne.transforms.Transform("meg", "head")
        else:
            electrodes[channel["ch_name"]] = position_m
    if electrodes:
        montage = mne.channels.make_dig_montage(electrodes, coord_frame="head")
        info.set_montage(montage, on_missing="ignore")
    return info
