"""Hypothesis strategies for Hessians, sketches, laws, problems and points.

Entries are small integers times powers of two. Floats hold them exactly, rank and range are known
by construction, and shrinking ends in a case that can be checked on paper.
"""

from theory_checks.strategies.matrices import (
    large_hessians,
    psd_hessians,
    seeds,
    sketch_laws,
    sketch_matrices,
)
from theory_checks.strategies.problems import glms, level_set_points, quadratics

__all__ = [
    "glms",
    "large_hessians",
    "level_set_points",
    "psd_hessians",
    "quadratics",
    "seeds",
    "sketch_laws",
    "sketch_matrices",
]
