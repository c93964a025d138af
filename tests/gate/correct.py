"""Solvers that are RSN, each written its own way. The gate must pass them all."""

import numpy as np
from scipy import linalg, optimize
from scipy.sparse.linalg import cg

from tests.gate import objectives


def textbook(problem, x, S):
    H, g = problem.hessian(x), problem.gradient(x)
    return x - S @ np.linalg.pinv(S.T @ H @ S) @ S.T @ g / problem.L_hat


def least_squares(problem, x, S):
    coefficients = np.linalg.lstsq(S.T @ (problem.hessian(x) @ S), S.T @ problem.gradient(x))[0]
    return x - S @ coefficients / problem.L_hat


def eigenvalues(problem, x, S):
    values, vectors = np.linalg.eigh(S.T @ problem.hessian(x) @ S)
    kept = values > 1e-12 * values[-1]
    W = S @ vectors[:, kept]
    return list(x - W @ (problem.gradient(x) @ W / values[kept]) / problem.L_hat)


def in_place(problem, x, S):
    H, g = problem.hessian(x), problem.gradient(x)
    H *= problem.L_hat
    S *= -1
    x -= S @ (linalg.pinvh(S.T @ H @ S, rtol=1e-13) @ (S.T @ g))
    return x


def projected_newton(problem, x, S):
    H = problem.hessian(x)
    newton = -np.linalg.pinv(H, rtol=1e-12) @ problem.gradient(x)
    return x + S @ np.linalg.pinv(S.T @ H @ S, rtol=1e-12) @ S.T @ H @ newton / problem.L_hat


def orthonormalised(problem, x, S):
    Q = linalg.orth(S, rcond=1e-12)
    if Q.size == 0:
        return x
    M = Q.T @ problem.hessian(x) @ Q
    return x - Q @ np.linalg.lstsq(M, Q.T @ problem.gradient(x), rcond=1e-12)[0] / problem.L_hat


def from_data(problem, x, S):
    """Knows only X, y and l2."""
    X, y, l2 = problem.X, problem.y, problem.l2
    p = 1 / (1 + np.exp(y * (X @ x)))
    XS = X @ S
    M = XS.T @ (XS * (p * (1 - p))[:, None]) / len(y) + l2 * S.T @ S
    b = -XS.T @ (y * p) / len(y) + l2 * S.T @ x
    L_hat = 1 + np.linalg.norm(X, 2) ** 2 / (4 * len(y) * l2)
    return x - S @ (np.linalg.pinv(M) @ b) / L_hat


def newton_direction(problem, x, S):
    M = S.T @ problem.hessian(x) @ S
    return -S @ np.linalg.lstsq(M, S.T @ problem.gradient(x), rcond=1e-13)[0]


def armijo(problem, x, S):
    return backtracked(problem, x, newton_direction(problem, x, S))


def backtracked(problem, x, d):
    slope, value, t = problem.gradient(x) @ d, problem.value(x), 1.0
    while problem.value(x + t * d) > value + 1e-4 * t * slope:
        t /= 2
    return x + t * d


def strict_armijo(problem, x, S):
    """It stays where it is after ten trials, which is the fewest that the gate accepts."""
    d = newton_direction(problem, x, S)
    slope, value = problem.gradient(x) @ d, problem.value(x)
    lengths = (t for t in 0.5 ** np.arange(10) if problem.value(x + t * d) <= value + t * slope / 4)
    return x + next(lengths, 0) * d


def wolfe(problem, x, S):
    d = newton_direction(problem, x, S)
    t, *_ = optimize.line_search(problem.value, problem.gradient, x, d, maxiter=30)
    return backtracked(problem, x, d) if t is None else x + t * d


def bounded_search(problem, x, S):
    d = newton_direction(problem, x, S)
    found = optimize.minimize_scalar(lambda t: problem.value(x + t * d), bounds=(0, 4))
    return x + found.x * d


def runner(draw, step=textbook):
    def run(problem, x0, s, steps, rng):
        iterates = [x0]
        for _ in range(steps):
            iterates.append(step(problem, iterates[-1], draw(problem.dim, s, rng)))
        return np.array(iterates)

    return run


def coordinates(d, s, rng):
    return np.eye(d)[:, rng.choice(d, s, replace=False)]


def by_index(problem, x0, s, steps, rng):
    """No S at all, the global generator, and x updated in place."""
    iterates = [x0.copy()]
    for _ in range(steps):
        i = np.random.permutation(problem.dim)[:s]
        block = problem.hessian(x0)[np.ix_(i, i)]
        x0[i] -= np.linalg.lstsq(block, problem.gradient(x0)[i])[0] / problem.L_hat
        iterates.append(x0.copy())
    return iterates


# Another law with the subspaces of the Gaussian one.
haar_run = runner(lambda d, s, rng: np.linalg.qr(rng.normal(size=(d, s))).Q, least_squares)
armijo_run = runner(coordinates, armijo)


def gaussians(d, s, rng):
    return rng.normal(size=(d, s))


def signs(d, s, rng):
    return rng.choice([-1.0, 1.0], (d, s))


def takes_indices(problem, x, S):
    chosen = S.argmax(axis=0)
    if len(set(chosen)) < len(chosen) or (np.eye(len(x))[:, chosen] != S).any():
        raise NotImplementedError("only coordinates")
    block = problem.hessian(x)[np.ix_(chosen, chosen)]
    x[chosen] -= np.linalg.lstsq(block, problem.gradient(x)[chosen])[0] / problem.L_hat
    return x


def stopping(draw, is_done, step=textbook, *, pads=False):
    """`is_done(g, p)` sees the gradient, and the step that would be taken."""

    def run(problem, x0, s, steps, rng):
        iterates = [x0]
        for _ in range(steps):
            x = iterates[-1]
            after = step(problem, x, draw(problem.dim, s, rng))
            if is_done(problem.gradient(x), after - x):
                break
            iterates.append(after)
        return iterates + iterates[-1:] * (steps + 1 - len(iterates) if pads else 0)

    return run


def gradient_under(tolerance):
    return lambda g, p: np.linalg.norm(g) <= tolerance


def last_of(run):
    return lambda *arguments: run(*arguments)[-1]


def single_logistic_columns(problem, x0, s, steps, rng):
    if s > 1 or getattr(getattr(problem, "loss", None), "name", "") != "logistic":
        raise NotImplementedError("one coordinate of logistic regression")
    return runner(coordinates, from_data)(problem, x0, s, steps, rng)


class InFloat32:
    """A problem whose every operation is in float32."""

    def __init__(self, problem):
        self.dim, self.L_hat, self.f = problem.dim, np.float32(problem.L_hat), problem
        self.parts = {k: np.float32(v) for k, v in vars(problem).items() if k in PARTS}

    def derivatives(self, x):
        if "H" in self.parts:
            H, error = self.parts["H"], np.float32(x) - self.parts["minimizer"]
            return error @ H @ error / 2, H @ error, H
        X, y, l2, x = self.parts["X"], self.parts["y"], self.parts["l2"], np.float32(x)
        losses = np.float32(self.f.loss.value(X @ x, y))
        most = 80 if self.f.loss.binary else np.inf  # float32's exp overflows at 89
        slopes, curvatures = np.float32(self.f.loss.derivatives((X @ x).clip(-most, most), y))
        H = X.T * curvatures @ X / len(y) + l2 * np.eye(self.dim, dtype="f4")
        return losses.mean() + l2 * x @ x / 2, slopes @ X / len(y) + l2 * x, H

    def value(self, x):
        return self.derivatives(x)[0]

    def gradient(self, x):
        return self.derivatives(x)[1]

    def hessian(self, x):
        return self.derivatives(x)[2]


PARTS = ("H", "minimizer", "X", "y", "l2")


def single_direction(f, x, S):
    """With the cut-off that PyTorch's pinv has."""
    _, g, H = f.derivatives(x)
    return -S @ (linalg.pinv(S.T @ H @ S, rtol=1.2e-7 * S.shape[1]) @ (S.T @ g))


def single(problem, x, S, length=1):
    f, x, S = InFloat32(problem), np.float32(x), np.float32(S)
    return x + np.float32(length) * single_direction(f, x, S) / f.L_hat


def single_armijo(problem, x, S):
    f, x, S = InFloat32(problem), np.float32(x), np.float32(S)
    return backtracked(f, x, single_direction(f, x, S))


def remembering(step):
    """The law `history`."""

    def run(problem, x0, s, steps, rng):
        iterates = [x0]
        for _ in range(steps):
            x, recent = iterates[-1], np.diff(iterates[-s:], axis=0)
            S = np.column_stack([problem.gradient(x), *recent])
            iterates.append(step(problem, x, linalg.orth(S / np.maximum(abs(S).max(0), 1e-300))))
        return iterates

    return run


def steepest(d, s, rng, *, gradient):
    return np.eye(d)[:, np.argsort(-abs(gradient), kind="stable")[:s]]


def greedy_run(problem, x0, s, steps, rng):
    iterates = [x0]
    for _ in range(steps):
        S = steepest(problem.dim, s, rng, gradient=problem.gradient(iterates[-1]))
        iterates.append(least_squares(problem, iterates[-1], S))
    return iterates


def damped(problem, x, S):
    M = S.T @ (problem.hessian(x) + 0.01 * np.eye(len(x))) @ S
    return x - S @ np.linalg.lstsq(M, S.T @ problem.gradient(x))[0] / problem.L_hat


def truncated(problem, x, S):
    M, b = S.T @ problem.hessian(x) @ S, S.T @ problem.gradient(x)
    return x - S @ cg(M, b, rtol=0.01, maxiter=len(b))[0] / problem.L_hat


def cubic(problem, x, S):
    """The minimiser of the model plus ‖p‖³/30."""
    Q = linalg.orth(S)
    M, b = problem.L_hat * Q.T @ problem.hessian(x) @ Q, Q.T @ problem.gradient(x)
    if np.abs(b).max(initial=0) < 1e-150:  # where its square underflows
        return x

    def move(shift):
        return np.linalg.lstsq(M + shift * np.eye(len(b)), -b)[0]

    most = np.linalg.norm(b) ** 0.5
    return x + Q @ move(optimize.brentq(lambda t: np.linalg.norm(move(t)) - 10 * t, 0, most))


# Each with the gate's options.
SEARCH, FLOAT32 = {"line_search": True}, {"precision": "float32"}
SOLVERS = {
    "textbook": {"step": textbook},
    "least_squares": {"step": least_squares},
    "eigenvalues": {"step": eigenvalues},
    "in_place": {"step": in_place},
    "projected_newton": {"step": projected_newton},
    "orthonormalised": {"step": orthonormalised},
    "from_data": {"step": from_data, "family": "logistic"},
    "armijo": {"step": armijo, "line_search": True},
    "bounded_search": {"step": bounded_search, "line_search": True},
    "strict_armijo": {"step": strict_armijo, "line_search": True},
    "wolfe": {"step": wolfe, "line_search": True, "family": "logistic"},
    "fixed_length_as_a_search": {"step": from_data, "line_search": True, "family": "logistic"},
    "strict_armijo_run": {
        "run": runner(coordinates, strict_armijo),
        "sketch": "coordinate",
        "family": "logistic",
        **SEARCH,
    },
    "stopping_search": {
        "run": stopping(gaussians, gradient_under(1e-2), wolfe),
        "sketch": "gaussian",
        "family": "logistic",
        **SEARCH,
    },
    "by_index": {"run": by_index, "sketch": "coordinate"},
    "haar_run": {"run": haar_run, "sketch": "gaussian"},
    "gaussian_search": {"run": runner(gaussians, armijo), "sketch": "gaussian", **SEARCH},
    "squares_run": {"run": runner(coordinates), "sketch": "coordinate", "family": "squared"},
    "armijo_run": {"run": armijo_run, "sketch": "coordinate", "line_search": True},
    "takes_indices": {"step": takes_indices, "sketch": "coordinate"},
    "one_law": {"step": least_squares, "sketch": "rademacher"},
    "signs_search": {"run": runner(signs, armijo), "sketch": "rademacher", **SEARCH},
    "remembering": {"run": remembering(orthonormalised), "sketch": "history"},
    "greedy": {"run": greedy_run, "sketch": steepest},
    "stops": {"run": stopping(gaussians, gradient_under(1e-8)), "sketch": "gaussian"},
    "stops_loosely": {
        "run": stopping(coordinates, gradient_under(1e-2), pads=True),
        "sketch": "coordinate",
    },
    "stops_on_a_short_step": {
        "run": stopping(coordinates, lambda g, p: np.linalg.norm(p) < 1e-10, pads=True),
        "sketch": "coordinate",
    },
    "last_iterate": {"run": last_of(by_index), "sketch": "coordinate"},
    "declining": {"run": single_logistic_columns, "sketch": "coordinate"},
    "single": {"step": single, **FLOAT32},
    "single_armijo": {"step": single_armijo, **FLOAT32, **SEARCH},
    "single_run": {"run": runner(gaussians, single), "sketch": "gaussian", **FLOAT32},
    "single_search": {
        "run": runner(coordinates, single_armijo),
        "sketch": "coordinate",
        **FLOAT32,
        **SEARCH,
    },
    "damped": {"step": damped, "inexact": 0.2},
    "truncated": {"step": truncated, "inexact": 0.2},
    "cubic_run": {"run": runner(gaussians, cubic), "sketch": "gaussian", "inexact": 0.2},
    "poisson": {"step": armijo, "problem": objectives.Poisson, **SEARCH},
    "intercept_run": {
        "run": runner(coordinates),
        "sketch": "coordinate",
        "problem": objectives.WithIntercept,
    },
    "data_run": {
        "run": runner(gaussians, armijo),
        "sketch": "gaussian",
        "data": objectives.unscaled_data(),
        **SEARCH,
    },
}
