"""Event-related averages of power and of the waveform, for people to look at. None is a test."""
