"""False alarms and power of the whole engine: `python -m benchmarks.calibration --help`."""
