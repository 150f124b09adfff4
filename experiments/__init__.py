"""The paper's studies and the benchmarks. None of it ships in the wheel."""
