"""BrainVision's three files, with the samples as 32-bit floats, written piece by piece."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from processors.streams import Array
from sinks.export.recording_type import Run

_BLOCK_VALUES = 1 << 20


def write_brainvision(
    run: Run,
    header: Path,
    names: Sequence[str],
    units: Sequence[str],
    factors: Array,
    codes: Mapping[str, int],
) -> None:
    """Write each channel times its factor, and each event as the code of its label."""
    data, markers = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    with data.open("wb") as file:
        for block in run.blocks(max(1, _BLOCK_VALUES // len(names))):
            file.write((block * factors).astype("<f4").tobytes())
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    _write_lines(
        header,
        "Brain Vision Data Exchange Header File Version 1.0",
        *(*common, f"MarkerFile={markers.name}", "DataFormat=BINARY"),
        *("DataOrientation=MULTIPLEXED", f"NumberOfChannels={len(names)}"),
        f"SamplingInterval={1e6 / run.sfreq!r}",
        *("", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "", "[Channel Infos]"),
        *(
            f"Ch{number}={_escaped(name)},,1,{_escaped(unit)}"
            for number, (name, unit) in enumerate(zip(names, units, strict=True), 1)
        ),
    )
    _write_lines(
        markers,
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *(*common, "", "[Marker Infos]"),
        *(
            f"Mk{number}=Stimulus,S{codes[x.label]:>3},{round(x.stamp_s * run.sfreq) + 1},1,0"
            for number, x in enumerate(run.events, 1)
        ),
    )


def _escaped(text: str) -> str:
    return text.replace(",", r"\1")


def _write_lines(path: Path, *lines: str) -> None:
    path.write_text("\n".join([*lines, ""]), "utf-8")
