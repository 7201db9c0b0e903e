"""What is measured of a signal: its waveform, or its power in one band or in several."""
