"""Speed, latency and memory, as ratios from one run: `python -m benchmarks.speed --help`."""
