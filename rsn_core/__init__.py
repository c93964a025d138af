"""Randomized Subspace Newton: problems, sketch laws and solvers."""

from rsn_core import reference, sketches
from rsn_core.glm import GLM
from rsn_core.problems import Objective, Problem, Quadratic
from rsn_core.solver import minimize

__all__ = ["GLM", "Objective", "Problem", "Quadratic", "minimize", "reference", "sketches"]
