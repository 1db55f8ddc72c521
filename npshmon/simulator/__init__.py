"""A simulated station, for the demo, the tests and the benchmarks."""
