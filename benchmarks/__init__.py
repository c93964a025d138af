"""Measurements behind docs/benchmarks.md. They are not installed with the package."""
