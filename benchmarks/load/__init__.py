"""The station under load, in real time: `python -m benchmarks.load --help`."""
