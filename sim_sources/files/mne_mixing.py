"""What MNE has mixed into each channel of a recording: projectors, and CTF's compensation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from processors.streams import Channel, Compensation

if TYPE_CHECKING:
    from mne import Info


def with_projections(channels: Sequence[Channel], info: "Info") -> list[Channel]:
    """Note the projectors that were applied. The others have left the samples as they were."""
    vectors = [
        dict(zip(projector["data"]["col_names"], row.tolist(), strict=True))
        for projector in info["projs"]
        if projector["active"]
        for row in np.atleast_2d(projector["data"]["data"])
    ]
    return [
        replace(channel, projections=tuple(vector.get(name, 0.0) for vector in vectors))
        if name not in info["bads"]  # MNE leaves those as they are
        else channel
        for channel, name in zip(channels, info["ch_names"], strict=True)
    ]


def with_compensation(
    channels: Sequence[Channel], info: "Info", coil: Callable[[int], Channel], warnings: list[str]
) -> list[Channel]:
    """Note what was subtracted from each MEG channel. `coil` describes the channel at a place."""
    # The upper bits of a coil's type hold the grade.
    grades = [int(ch["coil_type"]) >> 16 for ch in info["chs"]]
    compensated = [at for at, c in enumerate(channels) if c.type in ("mag", "grad") and grades[at]]
    if not compensated:
        return list(channels)
    grade, names = grades[compensated[0]], info["ch_names"]
    matrix = next((comp["data"] for comp in info["comps"] if comp["kind"] == grade), None)
    references: tuple[Channel, ...] = ()
    rows = {}
    if matrix is not None and set(matrix["col_names"]) <= set(names):
        references = tuple(coil(names.index(name)) for name in matrix["col_names"])
        rows = dict(zip(matrix["row_names"], matrix["data"].tolist(), strict=True))
    known = bool(references) and all(reference.coil_axes for reference in references)
    if not known and any(channels[at].coil_axes for at in compensated):
        warnings.append(
            f"The MEG is compensated to grade {grade}, but its reference coils were dropped, so "
            "sources are not located. Keep those channels, or give sources.forward."
        )
    result = list(channels)
    for at in compensated:
        weights = tuple(rows.get(names[at], ()))
        compensation = Compensation(grade, references if weights else (), weights)
        axes = channels[at].coil_axes if known else None
        result[at] = replace(channels[at], compensation=compensation, coil_axes=axes)
    return result
