"""Benchmarks. `make benchmark` runs them all; docs/benchmarks.md holds their figures."""
