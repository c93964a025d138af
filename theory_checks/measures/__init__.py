"""Measure a sketch: its ρ, the traces and rates of its runs, and their comparison in pairs."""
