"""`mispectrum export`: reads a session back, for the writers in `sinks.export`."""
