"""A simulated station, for the demo, tests and benchmarks. Nothing here was measured."""
