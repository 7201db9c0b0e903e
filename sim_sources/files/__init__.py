"""Recorded files, read as chunks and markers."""

from sim_sources.files.montage import apply_montage
from sim_sources.files.opening import from_raw, open_recording
from sim_sources.files.text_encoding import read_text

__all__ = ["apply_montage", "from_raw", "open_recording", "read_text"]
