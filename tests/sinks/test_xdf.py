import logging
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import pyxdf

from processors.errors import InputError
from processors.raw_streams.lsl_description import SAMPLE_DTYPES
from sim_sources.files import open_recording
from sinks.session_folder.xdf_writer import XdfWriter
from tests.support import drain, info_xml

DATA = np.arange(2000, dtype="f4").reshape(1000, 2)
STAMPS_S = 10 + np.arange(1000) / 100


@contextmanager
def disk_of(size):
    """Writes past `size` bytes stop part-way and then fail, as on a full disk."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("format", [name for name in SAMPLE_DTYPES if name != "string"])
def test_pyxdf_reads_it_exactly_and_quietly(tmp_path, caplog, format):
    data = DATA.astype(int).astype(SAMPLE_DTYPES[format])
    writer = XdfWriter(tmp_path / "a.xdf")
    signal = writer.add_stream(info_xml(format=format))
    writer.write(signal, data[:300], STAMPS_S[:300])
    writer.flush()
    cues = writer.add_stream(info_xml("cues", "Markers", 1, 0, "string"))
    writer.write(cues, np.array([[b"go"], ["é".encode() * 200]], dtype=object), STAMPS_S[:2])
    writer.write(signal, data[:0], STAMPS_S[:0])
    writer.write(signal, data[300:], STAMPS_S[300:])
    writer.close()
    with caplog.at_level(logging.WARNING):
        first, second = pyxdf.load_xdf(tmp_path / "a.xdf", dejitter_timestamps=False)[0]
    assert not caplog.records
    assert np.array_equal(first["time_series"], data)
    assert np.array_equal(first["time_stamps"], STAMPS_S)
    assert first["footer"]["info"]["sample_count"] == ["1000"]
    assert float(first["footer"]["info"]["last_timestamp"][0]) == STAMPS_S[-1]
    assert second["time_series"] == [["go"], ["é" * 200]]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "a.xdf").write_text("precious")
    with pytest.raises(InputError, match="exists"):
        XdfWriter(tmp_path / "a.xdf")
    assert (tmp_path / "a.xdf").read_text() == "precious"


def test_a_full_disk_leaves_a_prefix_and_loses_nothing_once_freed(tmp_path):
    path = tmp_path / "a.xdf"
    writer = XdfWriter(path)
    stream = writer.add_stream(info_xml())
    writer.write(stream, DATA[:100], STAMPS_S[:100])
    writer.flush()
    before = path.read_bytes()
    writer.write(stream, DATA[100:], STAMPS_S[100:])
    with pytest.raises(OSError, match="too large"), disk_of(len(before) + 500):
        writer.flush()
    assert path.read_bytes() == before
    assert np.array_equal(drain(open_recording(path)).data, DATA[:100])
    writer.close()
    got = drain(open_recording(path))
    assert np.array_equal(got.data, DATA)
    assert np.array_equal(got.stamps_s, STAMPS_S)


def test_the_buffer_is_bounded_and_losses_are_counted(tmp_path):
    writer = XdfWriter(tmp_path / "a.xdf", max_buffer_bytes=4000)
    stream = writer.add_stream(info_xml())
    sizes = []
    with disk_of(0):
        for at in range(0, 1000, 10):
            with suppress(OSError):
                writer.write(stream, DATA[at : at + 10], STAMPS_S[at : at + 10])
            sizes.append(writer.buffered_bytes)
    writer.close()
    (read,) = pyxdf.load_xdf(tmp_path / "a.xdf", dejitter_timestamps=False)[0]
    assert max(sizes) <= 4000
    assert 0 < writer.lost_samples < 1000
    assert np.array_equal(read["time_series"], DATA[writer.lost_samples :])
    assert read["footer"]["info"]["sample_count"] == [str(1000 - writer.lost_samples)]
