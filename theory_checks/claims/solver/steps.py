"""`rsn_core.minimize` is held to the reference."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from scipy import sparse

import rsn_core
from rsn_core import reference
from rsn_core.arrays import Array, dense
from rsn_core.losses import LOSSES
from rsn_core.sketches import LAWS, SKETCHES
from theory_checks.claims.agreement import lands_on
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import at_most, close, equal, holds, nontrivial
from theory_checks.oracles.rounding import SHORT_SUMS, float_step_error, rounding
from theory_checks.plain import Case
from theory_checks.rationals import floats
from theory_checks.strategies.cases import SketchedIterate
from theory_checks.strategies.iterates import sketched_iterates
from theory_checks.strategies.matrices import integer, one_of, seeds

STEPS = 4


@dataclass(frozen=True, eq=False)
class Solve(Case, tag="solve"):
    """A GLM from a seed, with about half its entries 0, and a way to solve it."""

    seed: int
    samples: int
    dim: int
    loss: str
    form: str  # "dense", "csr", "csc", or "products" for Hessian-vector products alone
    sketch: str
    s: int
    line_search: bool

    @cached_property
    def model(self) -> rsn_core.GLM:
        rng = np.random.default_rng(self.seed)
        shape = (self.samples, self.dim)
        X = rng.standard_normal(shape) * rng.integers(2, size=shape)
        return rsn_core.GLM(X, rng.choice([-1, 1], self.samples), self.loss, l2=0.25)

    @property
    def problem(self) -> rsn_core.Problem:
        f = self.model
        if self.form == "products":
            return rsn_core.Objective(
                f.dim,
                f.value,
                f.gradient,
                hessian_vector=lambda x, v: f.hessian(x) @ v,
                L_hat=f.L_hat,
            )
        layout = {"dense": np.array, "csr": sparse.csr_array, "csc": sparse.csc_matrix}[self.form]
        return rsn_core.GLM(layout(f.X), f.y, self.loss, f.l2)


@st.composite
def solves(
    draw: DrawFn, min_dim: int = 1, max_dim: int = 12, line_search: bool | None = None
) -> Solve:
    d = integer(draw, min_dim, max_dim)
    return Solve(
        draw(seeds()),
        samples=integer(draw, min_dim, max_dim),
        dim=d,
        loss=one_of(draw, *LOSSES),
        form=one_of(draw, "dense", "csr", "csc", "products"),
        sketch=one_of(draw, "coordinate", "history", *SKETCHES),
        s=integer(draw, 1, min(d, 5)),
        line_search=one_of(draw, False, True) if line_search is None else line_search,
    )


# Enough steps to fill the history and overwrite its oldest entry.
FULL_HISTORIES = [
    Solve(0, 9, 8, "logistic", form, "history", 3, True) for form in ("csr", "products")
]


@claim("minimize.iterates", solves(), evidence="numeric", pinned=FULL_HISTORIES)
def same_iterates(case: Solve) -> Statements:
    """Given the same sketches, `minimize` steps as the reference: dense or sparse, either rule."""
    f, visited = case.model, [np.random.default_rng(case.seed).standard_normal(case.dim)]
    rsn_core.minimize(
        case.problem,
        visited[0],
        sketch=case.sketch,
        sketch_size=case.s,
        line_search=case.line_search,
        tol=0,
        max_iter=STEPS,
        rng=case.seed,
        callback=visited.append,
    )
    rule = reference.line_search_step if case.line_search else reference.step
    replayed = iter(visited[1:])

    checks = []

    def checked_step(problem: rsn_core.Problem, x: Array, S: Array) -> Array:
        got, expected = next(replayed, x), rule(problem, x, S)
        allowed = float_step_error(f.hessian(x), f.l2, S, x, case.samples)
        moved = np.linalg.norm(expected - x)
        if case.sketch == "history":  # the reference recovers past steps by subtraction
            lengths = np.linalg.norm(S, axis=0)
            allowed /= lengths[lengths > 0].min(initial=1)
        if case.line_search:  # two searches may each be 10⁻⁶ off
            allowed += float(2e-6 * f.L_hat * moved)
        checks.append((close(got, expected, allowed, "x₊"), allowed < 1e-3 * moved))
        return got

    rng = np.random.default_rng(case.seed)
    reference.run(
        f, visited[0], case.s, STEPS, rng, sketch=SKETCHES[case.sketch], step=checked_step
    )
    yield from (relation for relation, _ in checks)
    yield nontrivial([sharp for _, sharp in checks])


@claim(
    "minimize.wide",
    st.builds(
        Solve,
        seeds(),
        samples=st.just(36),
        dim=st.sampled_from((1025, 2048, 2800)),
        loss=st.sampled_from(list(LOSSES)),
        form=st.sampled_from(("dense", "csr")),
        sketch=st.sampled_from([name for name in LAWS if name != "identity"]),
        s=st.sampled_from((1, 4, 10)),
        line_search=st.just(True),
    ),
    evidence="numeric",
)
def wide_step(case: Solve) -> Statements:
    """On wide, nearly empty data, a step is the reference's for f restricted to Range S."""
    rng, d = np.random.default_rng(case.seed), case.dim
    X, y = np.zeros((case.samples, d)), rng.choice([-1, 1], case.samples)
    X[rng.integers(case.samples, size=d), np.arange(d)] = rng.standard_normal(d)
    stored = X if case.form == "dense" else sparse.csr_array(X)
    options: dict[str, Any] = {"sketch": case.sketch, "sketch_size": case.s, "rng": case.seed}
    got = rsn_core.minimize(rsn_core.GLM(stored, y, case.loss, 1), max_iter=1, **options).x

    Q = np.linalg.qr(dense(LAWS[case.sketch](d, case.s, np.random.default_rng(case.seed)))).Q
    restricted = rsn_core.GLM(X @ Q, y, case.loss, 1)
    expected = Q @ reference.line_search_step(restricted, np.zeros(case.s), np.eye(case.s))
    # Each search is within 10⁻⁶ of its root, in a slope that changes by at most L̂.
    yield close(got, expected, 2e-6 * restricted.L_hat * np.linalg.norm(expected), "x₊")
    yield nontrivial(expected)


@claim("minimize.singular", sketched_iterates())
def exact_step(case: SketchedIterate) -> Statements:
    """`minimize` takes the exact step for singular H, dependent columns and any scales."""
    result = rsn_core.minimize(
        case.f.core,
        floats(case.x),
        sketch=lambda d, s, rng: floats(case.S),
        sketch_size=case.S.shape[1],
        line_search=False,
        tol=0,
        max_iter=1,
    )
    yield lands_on(case, result.x, case.next, gram=True)
    yield nontrivial(case.decrement)


@claim("minimize.success", solves(max_dim=4, line_search=True), evidence="numeric")
def honest_success(case: Solve) -> Statements:
    """`minimize` converges, and reports success just when the full gradient meets `tol`."""
    f, tol, budget = case.model, 1e-3, (2, 5000)[case.seed % 2]
    if case.seed % 4 == 0:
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


@claim("minimize.sigma-max", solves(min_dim=28, max_dim=44), evidence="numeric")
def iterative_norm(case: Solve) -> Statements:
    """L̂ from the iterative σ_max is never below (27), and within 10⁻⁷ of it."""
    f, L_hat = case.model, case.problem.L_hat
    top, ridge = np.linalg.norm(f.X, 2) ** 2, case.samples * f.l2
    formula = (f.loss.ell * top + ridge) / (f.loss.u * top + ridge)
    yield at_most(formula, L_hat, "(27) ≤ L̂")
    yield close(L_hat, formula, 1e-7 * formula, "L̂")
    yield nontrivial(f.loss.u < f.loss.ell)


@claim("minimize.stops", solves(min_dim=3, max_dim=6), evidence="numeric")
def reasons_to_stop(case: Solve) -> Statements:
    """`minimize` counts its steps, and stops when told to, when out of steps, or when stuck."""
    told, counts = 1 + case.seed % 3, []

    def count(intermediate_result: Any) -> None:
        counts.append(intermediate_result.nit)
        if len(counts) == told:
            raise StopIteration

    options: dict[str, Any] = {
        "line_search": case.line_search,
        "sketch_size": 1,
        "tol": 0,
        "rng": 0,
    }
    stopped = rsn_core.minimize(case.problem, np.ones(case.dim), callback=count, **options)
    yield equal([*counts, stopped.nit], [*range(1, told + 1), told], "the steps counted")
    limited = rsn_core.minimize(case.problem, np.ones(case.dim), max_iter=told, **options)
    yield equal(limited.x, stopped.x, "the same point")
    yield holds(len({limited.message, stopped.message}) == 2, "a reason for each stop")
    if case.seed % 32 == 0:  # thirty sweeps are slow
        stuck = rsn_core.minimize(
            case.problem, np.ones(case.dim), sketch=lambda d, s, rng: np.zeros((d, s)), **options
        )
        yield equal(stuck.nit, 30 * case.dim + 1, "it gives up after 30 idle sweeps")
    yield holds(not (stopped.success or limited.success), "no success")


@claim("minimize.context", solves(max_dim=5), evidence="numeric")
def what_a_sketch_sees(case: Solve) -> Statements:
    """A sketch that asks is shown H and g at the current point, and the last s steps."""
    f, x0, seen = case.model, np.ones(case.dim), []

    def sketch(
        d: int, s: int, rng: Any, *, hessian: Array, gradient: Array, directions: Array
    ) -> Array:
        seen.append((hessian, gradient, directions))
        return dense(rng.standard_normal((d, s)))

    fast = [x0]
    options: dict[str, Any] = {"sketch_size": case.s, "max_iter": STEPS, "callback": fast.append}
    rsn_core.minimize(f, x0, sketch=sketch, line_search=False, tol=0, rng=0, **options)
    taken = len(fast) - 1
    del seen[taken:]
    slow = reference.run(f, x0, case.s, taken, np.random.default_rng(0), sketch=sketch)
    for iterates, shown in ((np.array(fast), seen[:taken]), (slow, seen[taken:])):
        for k, (H, g, past) in enumerate(shown):
            yield equal(H, f.hessian(iterates[k]), "H")
            yield close(g, f.gradient(iterates[k]), 1e3 * rounding(case.samples, case.dim), "g")
            yield equal(past, np.diff(iterates, axis=0)[max(0, k - case.s) : k], "the steps")
