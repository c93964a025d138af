"""`rsn_core.minimize` is held to the reference, and `history` to its own guarantee."""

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
from rsn_core.iterates import Iterate, MarginIterate
from rsn_core.losses import LOSSES
from rsn_core.sketches import LAWS, SKETCHES, history
from rsn_core.subspaces import Explicit
from theory_checks.claims.agreement import lands_on
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import at_most, close, equal, holds, nontrivial
from theory_checks.oracles.exact import (
    exact,
    floats,
    largest_eigenvalue,
    least_positive_eigenvalue,
    rational,
)
from theory_checks.oracles.functions import Quadratic
from theory_checks.oracles.plain import Case
from theory_checks.oracles.rounding import rounding
from theory_checks.strategies.cases import Pair, Point, SketchedIterate
from theory_checks.strategies.iterates import pairs, sketched_iterates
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
        # The solver forms SᵀHS, so it pays cond(H)·cond²(S); two searches may each be 10⁻⁶ off.
        H, lengths = f.hessian(x), np.linalg.norm(S, axis=0)
        columns = S[:, lengths > 0] / lengths[lengths > 0]
        spectrum = np.linalg.svd(columns, compute_uv=False)
        smallest = spectrum[spectrum > rounding(1)].min(initial=1)
        condition = np.trace(H) / f.l2 * case.s / smallest**2
        moved = np.linalg.norm(expected - x)
        allowed = rounding(case.samples, case.dim) * condition * (1 + np.linalg.norm(x))
        if case.sketch == "history":  # the reference recovers past steps by subtraction
            allowed /= min(1, lengths[lengths > 0].min(initial=1))
        allowed += 2e-6 * f.L_hat * moved * case.line_search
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


@claim("remark.sketched-derivatives", sketched_iterates(), evidence="numeric")
def sketched_derivatives(case: SketchedIterate) -> Statements:
    """Sᵀg, SᵀHS, l and l′ come from XS alone on a GLM, and otherwise from products with H."""
    f, x, S = case.f.core, floats(case.x), floats(case.S)
    iterate = MarginIterate(f, x) if isinstance(f, rsn_core.GLM) else Iterate(f, x)
    restriction = iterate.restrict(Explicit(S))
    gradient_noise, hessian_noise = case.f.sensitivity(case.x)
    sizes, epsilon = np.sqrt(floats(case.H.diagonal())) @ np.abs(S), rounding(4, 4)
    yield close(restriction.gradient, case.g @ case.S, epsilon * gradient_noise @ np.abs(S), "Sᵀg")
    # A column whose curvature is lost in rounding is dropped, with its cross terms.
    hessian = case.S.T @ case.H @ case.S
    clear = floats(hessian.diagonal()) > 4 * epsilon * sizes**2
    allowed = epsilon * hessian_noise * np.outer(sizes, sizes)
    allowed += np.abs(floats(hessian)) * ~np.outer(clear, clear)
    yield close(restriction.hessian, hessian, allowed, "SᵀHS")
    yield nontrivial(clear)

    # (85) and (87), halfway along the first column, scaled by a power of two to entries under 2.
    size = 2.0 ** np.floor(np.log2(max(float(np.abs(S[:, 0]).max()), 1.0)))
    half = Point(case.f, case.x + case.S[:, 0] / (2 * rational(size)))
    if clear[0]:
        p, (gradient_noise, hessian_noise) = S[:, 0] / size, case.f.sensitivity(half.x)
        slope, curvature = restriction.line(np.eye(S.shape[1])[0] / size)(0.5)
        reach = np.sqrt(floats(half.H.diagonal())) @ np.abs(p)
        slope_noise = gradient_noise @ np.abs(p) + reach**2 + np.abs(floats(case.g)) @ np.abs(p)
        yield close(slope, half.g @ exact(p), epsilon * slope_noise, "l(1/2)")
        yield close(curvature, half.square(exact(p)), epsilon * hessian_noise * reach**2, "l′(1/2)")


@claim(
    "history.one-step", pairs(), pinned=[Pair(Quadratic([[1, 0], [0, 4]], [0, 0]), [4, 1], [4, 1])]
)
def kantorovich(case: Pair) -> Statements:
    """With `history`, f(x₊) − f* ≤ (1 − 4κμ̂/(κ + 1)²L̂)(f(x) − f*), for κ = λ_max/λ⁺_min of H.

    Range S holds g, so a step gains at least the gradient step's share of ‖g‖²_H†, and
    Kantorovich's inequality bounds that share.
    """
    d, gradient = case.f.dim, floats(case.g)
    S = history(
        d, min(d, 2), np.random.default_rng(0), gradient=gradient, directions=floats([case.p])
    )
    yield equal(dense(S)[:, 0], gradient, "the first column is g")
    step = SketchedIterate(case.f, case.x, np.column_stack([case.g, S[:, 1:]]))
    kappa = largest_eigenvalue(case.H).upper / least_positive_eigenvalue(case.H).lower
    share = 4 * kappa / (kappa + 1) ** 2
    yield at_most(share * case.newton_decrement, step.decrement, "Kantorovich's inequality")
    promised = share * case.f.mu_hat / case.f.L_hat * case.gap
    yield at_most(promised, case.value - case.f.value(step.next), "the one-step bound")
    yield nontrivial(case.gap > 0 and kappa > 1)
