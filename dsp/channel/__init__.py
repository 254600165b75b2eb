"""What the air does to a signal, for the simulator, the tests and the benchmarks."""
