"""Measurements behind docs/background/benchmarks.md. They are not installed."""
