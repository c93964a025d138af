"""A broad use of `rsn_core` that shares nothing with the claims. It tells which mutants matter."""

from collections.abc import Iterator
from itertools import islice, product
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core import GLM, Objective, Quadratic, minimize, reference, sketches
from rsn_core.arrays import dense
from rsn_core.line_search import line_search


def results() -> Iterator[Any]:
    """Numbers that a user could see, on valid input."""
    yield from _laws()
    yield from _problems()
    yield from _solves()
    yield from _corners()
    for root, steep in product((1e-9, 0.3, 1.7, 40.0, 1e9), (1, 5)):

        def derivatives(t: float, root: float = root, steep: int = steep) -> tuple[float, float]:
            slope = np.tanh(steep * (t / root - 1))
            return slope, steep * (1 - slope**2) / root

        yield round(line_search(derivatives) / root, 4)  # finer than that is within its tolerance
    yield line_search(lambda t: (t + 0.5, 1.0))
    yield line_search(lambda t: (-1.0 if t < 3e40 else 1.0, 0.0)) / 1e40


def _laws() -> Iterator[Any]:
    rng = np.random.default_rng(0)
    weighted = sketches.weighted_columns([[1, 1], [0, 2]], [[2, 1], [1, 3]])
    sized = [*product(sketches.LAWS.values(), ((3, 2), (5, 4), (70, 9), (700, 20)))]
    for law, (d, s) in [*sized, (weighted, (2, 1))]:
        yield from (dense(law(d, s, rng)) for _ in range(8))
        if law.support and d < 6:
            for probability, S in islice(law.support(d, s), 200):
                yield float(probability)
                yield S


def _problems() -> Iterator[Any]:
    rng = np.random.default_rng(1)
    for loss, n, size in product(("logistic", "squared", "rational"), (5, 40), (1, 400)):
        f = GLM(rng.standard_normal((n, 35)), rng.choice([-1, 1], n), loss, 0.3)
        x = size * rng.standard_normal(35)
        yield from (f.value(x), f.gradient(x), f.hessian(x), f.L_hat, f.mu_hat)
    for rank, spread in product((2, 5), (1, 1e3)):
        B = rng.standard_normal((5, rank)) * np.geomspace(1, spread, 5)[:, None]
        q = Quadratic(B @ B.T, np.arange(5), L_hat=2)
        x, S = rng.standard_normal(5), rng.standard_normal((5, 3)) * [1e-9, 1, 1e9]
        yield from (q.value(x), reference.newton_step(q, x), reference.newton_step(q, x, 0.3))
        for T in (S, S[:, [0, 0, 1]], S * [0, 1, 1]):
            yield from (
                B.T @ rule(q, x, T) for rule in (reference.step, reference.line_search_step)
            )


def _solves() -> Iterator[Any]:
    rng = np.random.default_rng(2)
    X, y = rng.standard_normal((30, 11)) * rng.integers(2, size=(30, 11)), rng.choice([-1, 1], 30)
    f, x0 = GLM(X, y, l2=0.1), rng.standard_normal(11)
    products = Objective(11, f.value, f.gradient, hessian_vector=lambda x, v: f.hessian(x) @ v)
    flat = GLM(X[:, [0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9]], y, "rational", 0)
    for problem in (f, GLM(sparse.csr_array(X), y, l2=0.1), products, flat):
        for name, search in product(sketches.SKETCHES, (False, True)):
            options: dict[str, Any] = {"sketch": name, "sketch_size": 3, "rng": 3}
            result = minimize(problem, x0, line_search=search, max_iter=5, **options)
            yield from (round(result.fun, 5), result.nit, result.success)
    for name in ("coordinate", "history"):
        result = minimize(f, sketch=name, sketch_size=3, rng=4)
        yield from (result.x.round(4), result.success)
        yield reference.run(f, x0, 3, 5, rng, sketch=sketches.SKETCHES[name])
    wide = rng.standard_normal((40, 2600)) * (rng.random((40, 2600)) < 0.02)
    for name in ("coordinate", "countsketch", "hadamard"):
        large = GLM(wide, rng.choice([-1, 1], 40), l2=0.01)
        result = minimize(large, sketch=name, sketch_size=8, max_iter=3, rng=5)
        yield from (round(result.fun, 5), result.jac.round(5))


def _corners() -> Iterator[Any]:
    """Defaults, stops, degenerate data, and sketches that look at the problem."""
    rng = np.random.default_rng(3)
    X, y = rng.standard_normal((12, 6)), rng.choice([-1, 1], 12)
    f, q = GLM(X, y), Quadratic(X.T @ X)
    yield from (f.L_hat, q.L_hat, q.mu_hat, minimize(f, rng=0).x.round(3))
    yield from (GLM(np.zeros((n, n)), np.ones(n)).L_hat for n in (2, 40))
    yield min(GLM(X, y, l2=0).L_hat, 1e300)
    large = rng.standard_normal((50, 40))
    yield GLM(large, np.ones(50), l2=1).L_hat >= 1 + np.linalg.norm(large, 2) ** 2 / 200

    def third(intermediate_result: Any) -> None:
        if intermediate_result.nit == 3:
            raise StopIteration

    def nosy(d: int, s: int, rng: Any, *, hessian: Any, gradient: Any, directions: Any) -> Any:
        return np.column_stack([hessian @ gradient, directions.sum(axis=0) + rng.normal(size=d)])

    for result in (
        minimize(f, sketch_size=1, rng=0, callback=third),
        minimize(q, np.ones(6), sketch=lambda d, s, rng: np.zeros((d, s)), sketch_size=2),
        minimize(f, sketch=nosy, sketch_size=2, rng=0, max_iter=6),
        minimize(f, sketch="history", sketch_size=2, max_iter=6),
    ):
        yield from (result.x.round(4), result.nit, result.status)
    yield reference.run(f, np.ones(6), 2, 6, rng, sketch=nosy)
