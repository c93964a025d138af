"""The code that the stored samples are about."""

import numpy as np


def step(problem, x, S):
    M = S.T @ problem.hessian(x) @ S
    return x - S @ np.linalg.pinv(M) @ S.T @ problem.gradient(x) / problem.L_hat


def halved(problem, x, S):
    return (x + step(problem, x, S)) / 2


def seeded(problem, x0, s, steps, rng):
    iterates, rng = [x0], np.random.default_rng(0)
    for _ in range(steps):
        S = np.eye(problem.dim)[:, rng.choice(problem.dim, s, replace=False)]
        iterates.append(halved(problem, iterates[-1], S))
    return iterates


def blind(d, s, rng):
    S = rng.standard_normal((d, s))
    S[3:] = 0
    return S


def bound(H, s):
    return s / len(H)
