"""How soon and how rightly sites and places are found: `python -m benchmarks.mapping --help`."""
