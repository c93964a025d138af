"""A solver with no pseudoinverse, whose cases a release saved in `format-1/cases`."""

import numpy as np


def step(problem, x, S):
    M = S.T @ problem.hessian(x) @ S
    return x - S @ np.linalg.solve(M, S.T @ problem.gradient(x)) / problem.L_hat
