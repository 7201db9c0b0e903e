"""Writes a snapshot's decomposition as an ICA that MNE reads."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from processors.errors import InputError
from processors.snapshot import Snapshot

if TYPE_CHECKING:
    from mne import Info

_MNE_LABELS = {"ocular": "eog", "cardiac": "ecg", "line": "line_noise", "channel": "ch_noise"}
_NOMINAL_SFREQ = 1000.0  # MNE needs one, but takes the rate from the data that it unmixes


def write_ica(snapshot: Snapshot, path: Path) -> bool:
    """Write the components that are not guided, in order; False if there are none.

    MNE derives filters and topographies from one matrix, so its filters are the pseudo-inverse
    of the topographies. For a blind ICA these are the session's filters, up to a factor each.
    """
    components = [c for c in snapshot["components"] if c["kind"] != "guided" and "topography" in c]
    if not components or "detail" not in snapshot:
        return False
    import mne

    count, n_channels = len(components), len(snapshot["channels"])
    # The basis is completed, so that `apply` keeps whatever the components do not explain.
    basis, mixing = np.linalg.qr(np.array([c["topography"] for c in components]).T, "complete")
    with mne.use_log_level("error"):
        ica = mne.preprocessing.ICA(method="infomax", fit_params={"extended": True})
        ica.info = _info(snapshot)
        ica.ch_names = list(ica.info["ch_names"])
        ica.current_fit, ica.n_components_, ica.n_iter_, ica.reject_ = "raw", count, 0, None
        ica.pre_whitener_ = np.array(snapshot["detail"]["sensors"]["scale"], dtype=float)[:, None]
        ica.pca_components_, ica.pca_mean_ = basis.T, np.zeros(n_channels)
        ica.pca_explained_variance_ = np.ones(n_channels)
        ica.mixing_matrix_, ica.unmixing_matrix_ = mixing[:count], np.linalg.pinv(mixing[:count])
        for index, component in enumerate(components):
            if artifact := component["artifact"]:
                ica.labels_.setdefault(_MNE_LABELS.get(artifact, artifact), []).append(index)
            if artifact or component["id"] in snapshot["excluded"]:
                ica.exclude.append(index)
        try:
            ica.save(path, overwrite=True)
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose a folder that can be written to."
            ) from None
    return True


def _info(snapshot: Snapshot) -> "Info":
    import mne

    sensors = snapshot["detail"]["sensors"]
    types = sensors["types"]
    # FIF holds only ASCII names, and parts them by colons; escapes keep the names distinct.
    names = [name.encode("ascii", "backslashreplace").decode() for name in snapshot["channels"]]
    info = mne.create_info([name.replace(":", r"\x3a") for name in names], _NOMINAL_SFREQ, types)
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
