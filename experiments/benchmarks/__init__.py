"""Each module is one benchmark: `python -m experiments.benchmarks.NAME`."""
