"""Solvers with one small change each: regressions, and changes that do no harm."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit

from rsn_core import GLM
from tests.gate import correct, objectives


def by_cholesky(H, g, fallback_sign=1):
    try:
        return linalg.cho_solve(linalg.cho_factor(H, check_finite=False), g, check_finite=False)
    except linalg.LinAlgError:
        return fallback_sign * np.linalg.lstsq(H, g)[0]


def distinct(d, s, rng, k):
    return rng.choice(d, s, replace=False)


@dataclass(frozen=True)
class BlockNewton:
    """Block Newton for logistic regression, with kept margins and Armijo's search."""

    pick: object = distinct
    curvatures: object = lambda margins, y: expit(margins) * expit(-margins)
    hessian: object = lambda data, ridge, n: data / n + ridge
    solve: object = by_cholesky
    first_length: float = 1
    slope_share: float = 1e-4
    shrink: float = 0.5
    trials: int = 60
    ridge_in_f: float = 1
    updates_f: bool = True
    kept_change: object = lambda t, change: t * change
    refreshed: object = lambda margins: margins
    refresh_steps: int = 50
    tolerance: float = 0

    def __call__(self, problem, x0, s, steps, rng):
        X, y, l2 = problem.X, problem.y, problem.l2

        def value(margins, x):
            return np.logaddexp(0, -y * margins).mean() + self.ridge_in_f * l2 * x @ x / 2

        path, margins = [x0], X @ x0
        f = value(margins, x0)
        for k in range(steps):
            x, slopes = path[-1], -y * expit(-y * margins) / len(y)
            if self.tolerance and np.linalg.norm(slopes @ X + l2 * x) < self.tolerance:
                break
            block = self.pick(len(x), s, rng, k)
            B = X[:, block]
            g = slopes @ B + l2 * x[block]
            H = self.hessian(B.T * self.curvatures(margins, y) @ B, l2 * np.eye(len(g)), len(y))
            p = np.zeros(len(x))
            p[block] = -self.solve(H, g)
            change, slope = B @ p[block], g @ p[block]
            for t in self.first_length * self.shrink ** np.arange(self.trials):
                if (
                    lower := value(margins + t * change, x + t * p)
                ) <= f + self.slope_share * t * slope:
                    x, margins = x + t * p, margins + self.kept_change(t, change)
                    f = lower if self.updates_f else f
                    break
            if (k + 1) % self.refresh_steps == 0:
                margins = self.refreshed(X @ x)
                f = value(margins, x)
            path.append(x)
        return path


BLOCKS = BlockNewton()
but = partial(replace, BLOCKS)


def cubic_step(problem, x, S, weight=1 / 2):
    """The minimiser in Range S of the model plus weight·‖p‖³/3."""
    Q = linalg.orth(S)
    g = Q.T @ problem.gradient(x)
    if not np.linalg.norm(g) > 1e-150:
        return x
    values, axes = np.linalg.eigh(Q.T @ problem.hessian(x) @ Q)
    values, b = values.clip(0), axes.T @ g
    most = 2 * np.sqrt(np.linalg.norm(b) / weight)

    def excess(r):
        return np.linalg.norm(b / (values + weight * r)) - r

    r = optimize.brentq(excess, 1e-100 * most, most, xtol=1e-300, maxiter=1000)
    return x - Q @ axes @ (b / (values + weight * r))


def with_momentum(problem, x0, s, steps, rng, momentum=0.3, length=1):
    """Damped block Newton with a heavy ball, so that f may rise."""
    path = [x0]
    for _ in range(steps):
        x, S = path[-1], correct.coordinates(problem.dim, s, rng)
        step = correct.armijo(problem, x, S) - x
        path.append(x + length * step + momentum * (x - path[-2:][0]))
    return path


def subsampled(problem, x0, s, steps, rng, rows=0.5, pick=correct.coordinates):
    """Its Hessian is that of some of the samples."""
    path = [x0]
    for _ in range(steps):
        x, S = path[-1], pick(problem.dim, s, rng)
        B = problem.X[rng.permutation(problem.samples)[: max(1, int(rows * problem.samples))]]
        weights = expit(B @ x) * expit(-B @ x) / len(B)
        M = (B @ S).T * weights @ (B @ S) + (problem.l2 + 1e-6) * S.T @ S
        path.append(
            correct.backtracked(problem, x, -S @ np.linalg.solve(M, problem.gradient(x) @ S))
        )
    return path


def kicked_when_done(problem, x0, s, steps, rng):
    """It falls back on a long gradient step where Newton's promises next to nothing."""

    def step(problem, x, S):
        after, g = correct.armijo(problem, x, S), problem.gradient(x)
        return after if g @ (x - after) > 1e-10 else x - g / max(np.linalg.norm(g), 1e-300)

    return correct.runner(correct.gaussians, step)(problem, x0, s, steps, rng)


def minibatch(problem, x0, s, steps, rng, pick=correct.coordinates):
    """Its gradient is that of half the samples, so f has a floor of noise."""
    path = [x0]
    for _ in range(steps):
        x, S = path[-1], pick(problem.dim, s, rng)
        rows = rng.permutation(problem.samples)[: (problem.samples + 1) // 2]
        g = (problem.X[rows] @ x - problem.y[rows]) @ problem.X[rows] / len(rows) + problem.l2 * x
        path.append(x - S @ np.linalg.lstsq(S.T @ problem.hessian(x) @ S, g @ S)[0] / 2)
    return path


class FarLeastSquares:
    """Its first gap is a million times its least value."""

    dim, x0 = 8, np.full(8, 1000.0)
    X, y = np.split(np.random.default_rng(0).normal(size=(40, 9)), [8], axis=1)
    _f = GLM(X, y[:, 0], "squared", 0)
    value, gradient, hessian = _f.value, _f.gradient, _f.hessian


def sorted_coordinates(d, s, rng):
    return np.eye(d)[:, np.sort(rng.permutation(d)[:s])]


def shortened(step, factor):
    return lambda problem, x, S: x + factor * (step(problem, x, S) - x)


def blocks(new, old=BLOCKS, **options):
    return {"run": new, "against": old, "family": "logistic", "line_search": True, **options}


# Each with the gate's options.
REGRESSIONS = {
    "the kept margins ignore t": blocks(but(kept_change=lambda t, change: change)),
    "the ridge over n": blocks(but(hessian=lambda data, ridge, n: (data + ridge) / n)),
    "never the last coordinate": blocks(
        but(pick=lambda d, s, rng, k: rng.permutation(max(d - 1, s))[:s])
    ),
    "with replacement": blocks(but(pick=lambda d, s, rng, k: rng.integers(d, size=s))),
    "a Hessian without 1/n": blocks(but(hessian=lambda data, ridge, n: data + ridge)),
    "the label left out of the curvature": blocks(
        but(curvatures=lambda z, y: expit(-y * z) * expit(z))
    ),
    "a stale f": blocks(but(updates_f=False)),
    "a search from 1/4": blocks(but(first_length=1 / 4)),
    "a wrong sign in the fallback": blocks(but(solve=partial(by_cholesky, fallback_sign=-1))),
    "no fallback": blocks(but(solve=np.linalg.solve)),
    "twice the ridge in f": blocks(but(ridge_in_f=2)),
    "six trials": blocks(but(trials=6)),
    "a wrong refresh, after 50 steps": blocks(but(refreshed=np.negative)),
    "a wrong refresh, after 80 steps": blocks(but(refreshed=np.negative, refresh_steps=80)),
    "a loose tolerance": blocks(but(tolerance=1e-2), but(tolerance=1e-8)),
    "16 columns at most": blocks(but(pick=lambda d, s, rng, k: distinct(d, min(s, 16), rng, k))),
    "a search from 1/4, with the last iterate": blocks(
        correct.last_of(but(first_length=1 / 4)), correct.last_of(BLOCKS)
    ),
    "a search from 1/4, on data": blocks(but(first_length=1 / 4), data=objectives.unscaled_data()),
    "a third of the cubic term": {"step": partial(cubic_step, weight=1 / 6), "against": cubic_step},
    "a third of a searched step": {
        "step": shortened(correct.armijo, 1 / 3),
        "against": correct.armijo,
        "line_search": True,
    },
    "short steps with momentum": {
        "run": partial(with_momentum, length=1 / 4),
        "against": with_momentum,
    },
    "thrown off the optimum": {
        "run": kicked_when_done,
        "against": correct.runner(correct.gaussians, correct.armijo),
    },
    "a loose tolerance, from far off": {
        "run": correct.stopping(correct.gaussians, correct.gradient_under(1), correct.armijo),
        "against": correct.runner(correct.gaussians, correct.armijo),
        "problem": FarLeastSquares,
    },
    "a tenth of the rows": blocks(partial(subsampled, rows=0.1), subsampled),
}
HARMLESS = {
    "nothing": blocks(BLOCKS),
    "other draws": blocks(but(pick=lambda d, s, rng, k: np.sort(rng.permutation(d)[:s]))),
    "another factorisation": blocks(but(solve=lambda H, g: np.linalg.pinv(H, hermitian=True) @ g)),
    "another formula": blocks(but(curvatures=lambda z, y: expit(z) * (1 - expit(z)))),
    "other Armijo constants": blocks(but(slope_share=0.25, shrink=0.3)),
    "a Hessian in float32": blocks(
        but(hessian=lambda data, ridge, n: np.float32(data / n + ridge))
    ),
    "a search from 1, which was from 1/4": blocks(BLOCKS, but(first_length=1 / 4)),
    "other draws, with the last iterate": blocks(
        correct.last_of(but(pick=lambda d, s, rng, k: rng.permutation(d)[:s])),
        correct.last_of(BLOCKS),
    ),
    "other draws, on data": blocks(
        but(pick=lambda d, s, rng, k: rng.permutation(d)[:s]), data=objectives.unscaled_data()
    ),
    "other draws of rows and columns": blocks(
        partial(subsampled, pick=sorted_coordinates), subsampled
    ),
    "a tolerance of 1e-6": {
        "run": correct.stopping(correct.coordinates, correct.gradient_under(1e-6), correct.armijo),
        "against": correct.armijo_run,
    },
    "other minibatches, and only the last iterate": {
        "run": correct.last_of(partial(minibatch, pick=sorted_coordinates)),
        "against": minibatch,
        "family": "squared",
    },
    "less momentum": {"run": partial(with_momentum, momentum=0.28), "against": with_momentum},
    "eigenvalues for pinv": {"step": correct.eigenvalues, "against": correct.textbook},
    "another search": {"step": correct.wolfe, "against": correct.armijo, "line_search": True},
}
