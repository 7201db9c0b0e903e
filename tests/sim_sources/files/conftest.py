"""Small real files in each format."""

import pytest


@pytest.fixture
def write_edf(tmp_path):
    def write_edf(signals, tals=None, kind="", suffix=".edf"):
        """`signals` is (label, unit, integers (n_records, n)); a record lasts 1 s; gain is 1."""
        width = 3 if suffix == ".bdf" else 2
        rows = [(label, unit, values.shape[1]) for label, unit, values in signals]
        rows += [(f"{suffix[1:].upper()} Annotations", "", 60)] * (tals is not None)
        n_records, top = len(signals[0][2]), 2 ** (8 * width - 1)
        text = f"{'X X X X':80}{'Startdate X X X X':80}01.01.2000.00.00{256 * (len(rows) + 1):<8}"
        text += f"{kind:44}{n_records:<8}{1:<8}{len(rows):<4}"
        fields = [
            (label, "", unit, -top, top - 1, -top, top - 1, "", n, "") for label, unit, n in rows
        ]
        for column, size in enumerate([16, 80, 8, 8, 8, 8, 8, 80, 8, 32]):
            text += "".join(f"{field[column]:<{size}}" for field in fields)
        content = (b"\xffBIOSEMI" if width == 3 else b"0       ") + text.encode("latin-1")
        for record in range(n_records):
            for _, _, values in signals:
                content += values[record].astype("<i4")[:, None].view("u1")[:, :width].tobytes()
            content += tals[record].ljust(60 * width, b"\0") if tals else b""
        path = tmp_path / f"recording{suffix}"
        path.write_bytes(content)
        return path

    return write_edf


@pytest.fixture
def write_brainvision(tmp_path):
    def write_brainvision(stem, names, data, marks=(), stem_inside=None):
        """`data` is (n_samples, n_channels) in microvolts, at 100 Hz."""
        inside = stem_inside or stem
        common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={inside}.eeg\n"
        (tmp_path / f"{stem}.eeg").write_bytes(data.astype("<f4").tobytes())
        (tmp_path / f"{stem}.vmrk").write_text(
            f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
            + "".join(f"Mk{n}={mark},1,0\n" for n, mark in enumerate(marks, 1))
        )
        header = tmp_path / f"{stem}.vhdr"
        header.write_text(
            f"Brain Vision Data Exchange Header File Version 1.0\n{common}"
            f"MarkerFile={inside}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
            f"NumberOfChannels={len(names)}\nSamplingInterval=10000\n"
            "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
            + "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(names, 1)),
            encoding="utf-8",
        )
        return header

    return write_brainvision
