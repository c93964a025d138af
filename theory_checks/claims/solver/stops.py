"""When `minimize` stops, and what it says."""

from typing import Any

import numpy as np

import rsn_core
from rsn_core.solver.methods import ALGORITHM_2
from theory_checks.claims.solver.cases import Solve, ends, solves
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import close, equal, holds, nontrivial
from theory_checks.oracles.rounding import SHORT_SUMS, rounding


def is_small(case: Solve) -> bool:
    """d ≤ 4, with a line search."""
    return case.dim <= 4 and case.method is ALGORITHM_2


def needs_steps(case: Solve) -> bool:
    """d ≥ 3, so that three single coordinates do not solve it."""
    return case.dim >= 3


@claim(
    "minimize.success",
    solves(max_dim=4, line_search=True),
    evidence="numeric",
    assumes=[is_small],
    about_code=True,
)
def honest_success(case: Solve) -> Statements:
    """`minimize` converges, and reports success just when the full gradient meets `tol`."""
    f = case.model
    tol = 1e-3
    budget = 5000 if case.seed % 2 else 2
    if case.seed % 4 == 0:  # now and then, the defaults of `GLM` and of `minimize` too
        X, y = f.X, f.y
        default, spelled_out = rsn_core.GLM(X, y), rsn_core.GLM(X, y, "logistic", 1e-3)
        norm = np.linalg.norm(spelled_out.gradient(rsn_core.minimize(default, rng=0).x))
        yield holds(norm <= 1e-6 + SHORT_SUMS, "‖g‖ ≤ 10⁻⁶ by default", f"{norm:.3g}")
    result = rsn_core.minimize(
        case.problem,
        sketch=case.sketch,
        sketch_size=case.s,
        tol=tol,
        max_iter=budget,
        rng=case.seed,
    )
    noise = 100 * rounding(case.samples, case.dim)
    yield close(result.jac, f.gradient(result.x), noise, "jac")
    yield close(result.fun, f.value(result.x), noise, "fun")
    yield equal(result.success, np.linalg.norm(result.jac) <= tol, "success iff ‖g‖ ≤ tol")
    yield holds(result.success or result.nit == budget == 2, "convergence", result.message)
    yield holds(result.nit < 5000, "it stops once it has converged")
    yield nontrivial(result.nit)


@claim(
    "minimize.stops",
    solves(min_dim=3, max_dim=6),
    evidence="numeric",
    pinned=[Solve(0, 3, 3, "squared", "dense", "coordinate", 1, True)],
    assumes=[needs_steps],
    about_code=True,
)
def reasons_to_stop(case: Solve) -> Statements:
    """`minimize` counts its steps, and stops when told to, when out of steps, or when stuck."""
    last_step = 1 + case.seed % 3
    counts = []

    def count(intermediate_result: Any) -> None:
        counts.append(intermediate_result.nit)
        if len(counts) == last_step:
            raise StopIteration

    options: dict[str, Any] = {"method": case.method, "sketch_size": 1, "tol": 0, "rng": 0}
    stopped = rsn_core.minimize(case.problem, np.ones(case.dim), callback=count, **options)
    yield equal([*counts, stopped.nit], [*range(1, last_step + 1), last_step], "the steps counted")
    limited = rsn_core.minimize(case.problem, np.ones(case.dim), max_iter=last_step, **options)
    yield equal(limited.x, stopped.x, "the same point")
    yield holds(len({limited.message, stopped.message}) == 2, "a reason for each stop")
    if case.seed % 32 == 0:  # thirty sweeps are slow
        stuck = rsn_core.minimize(
            case.problem, np.ones(case.dim), sketch=lambda d, s, rng: np.zeros((d, s)), **options
        )
        yield ends(stuck, 2, 30 * case.dim + 1, "with a sketch of zeros, which is 30 idle sweeps")
    yield ends(stopped, 4, when="when told to stop")
    yield ends(limited, 1, when="when out of steps")
    yield holds(not (stopped.success or limited.success), "no success")
