"""Measure a sketch: its ρ, the traces and rates of its runs, and races between sketches."""
