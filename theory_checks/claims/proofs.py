"""What computer algebra can prove outright. sympy is imported late, since only these need it."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from flint import fmpz_mpoly_ctx
from numpy.random import Generator

from rsn_core.losses import LOSSES
from theory_checks._support.equations import cite
from theory_checks._support.rationals import Matrix, floats, rational
from theory_checks.engine.claim import Profile, Statements, claim
from theory_checks.engine.relations import Relation, about_code, close, equal, holds
from theory_checks.oracles.losses import RATIONALS, Arithmetic, oracle_loss
from theory_checks.oracles.rounding import SHORT_SUMS


def vanishes(expression: Any, statement: str) -> Relation:
    import sympy

    remainder = sympy.factor(expression)
    return holds(remainder == 0, statement, f"the difference is {remainder}")


def nonnegative(expression: Any, statement: str) -> Relation:
    """By inspection of its factors, under the assumptions on its symbols."""
    import sympy

    factored = sympy.factor(expression)
    return holds(factored.is_nonnegative is True, statement, f"the sign of {factored} is open")


@claim("definition-4.proof", lambda profile, rng: list(LOSSES), evidence="symbolic")
def loss_derivatives(name: str) -> Statements:
    """For each loss, the oracle's φ′ and φ″ are the derivatives of its φ, and u and ℓ are the best.
    `rsn_core` has the same u and ℓ, and the same φ at some points.
    """
    import sympy

    twin, loss = oracle_loss(name), LOSSES[name]
    u, ell = (sympy.Rational(str(bound)) for bound in (twin.u, twin.ell))
    symbols = Arithmetic(lambda m: (1 / (1 + sympy.exp(m)), sympy.log(1 + sympy.exp(-m))))
    m, reached = sympy.Symbol("m", positive=True), set()
    # A formula may branch at 0. A label that is not binary is taken to shift t.
    for side, y in itertools.product((1, -1), (1, -1) if twin.binary else (0,)):
        value, slope, curvature = map(sympy.sympify, twin.derivatives(side * m, y, symbols))
        yield vanishes(side * value.diff(m) - slope, "φ′ is the derivative of φ")
        yield vanishes(side * slope.diff(m) - curvature, "φ″ is the derivative of φ′")
        yield nonnegative(curvature - u, "u ≤ φ″")
        yield nonnegative(ell - curvature, "φ″ ≤ ℓ")
        reached |= {curvature.subs(m, 0), curvature.subs(m, 1), sympy.limit(curvature, m, sympy.oo)}

        # So the proof is about the numbers that the exact claims use, and about the loss named.
        for point in (0, 0.125, 0.5, 1, 2, 5, 20):
            proved = np.array([float(part.subs(m, point)) for part in (value, slope, curvature)])
            t, allowed = side * point, SHORT_SUMS * (1 + np.abs(proved))
            used = twin.derivatives(rational(t), rational(y), RATIONALS)
            yield close(floats(used), proved, allowed, f"φ, φ′ and φ″ at {t}")
            computed = loss.value(floats([t]), floats([y]))[0]
            yield about_code(close(computed, proved[0], allowed[0], f"φ({t})"))
    yield holds({u, ell} <= reached, "φ″ comes to both u and ℓ", f"it comes to {reached}")
    yield about_code(equal([loss.u, loss.ell], [twin.u, twin.ell], "rsn_core has these u and ℓ"))


@claim("proposition-1.proof", pinned=[None], evidence="symbolic")
def algebra_of_27(_: None) -> Statements:
    """For λ > 0, (80) to (82) give (27): (ℓσ² + nλ)/(uσ² + nλ) is at least 1 and grows with σ²."""
    import sympy

    n, ridge, square, width = sympy.symbols("n lambda sigma2 width", positive=True)
    u = sympy.Symbol("u", nonnegative=True)
    ell = u + width
    L_hat = (ell * square + n * ridge) / (u * square + n * ridge)
    yield vanishes(
        1 + 1 / (u / width + n * ridge / (width * square)) - L_hat, "L̂ = (ℓσ² + nλ)/(uσ² + nλ)"
    )
    yield nonnegative(L_hat.diff(square), "σ_max is the worst direction")
    yield nonnegative(L_hat - 1, "L̂ ≥ 1")
    yield nonnegative(L_hat - 1 / L_hat, "L̂ ≥ μ̂")


def ranks(profile: Profile, rng: Generator) -> Iterator[tuple[int, ...]]:
    """d, s, and the ranks of S and of H."""
    for d, s in ((1, 1), (2, 1), (2, 2), (3, 1), (3, 2)):
        yield from itertools.product([d], [s], range(1, s + 1), range(1, d + 1))


@claim("lemma-4.proof", ranks, evidence="symbolic")
def projection_identities(sizes: tuple[int, ...]) -> Statements:
    """P² = P, HP = PᵀH and HPS = HS, for generic H and S of every rank with d ≤ 3 and s ≤ 2.
    PS = S holds just where rank H ≥ rank S, which for these is Assumption 3.
    """
    d, s, rank_S, rank_H = sizes if len(sizes) == 4 else (*sizes, sizes[0])  # as format 1 has it
    letters = iter(fmpz_mpoly_ctx.get(("a", 2 * d * d + s * s)).gens())

    def generic(rows: int, columns: int) -> Matrix:
        return np.fromiter(letters, dtype=object, count=rows * columns).reshape(rows, columns)

    A = generic(d, rank_H)
    H = np.triu(A) + np.triu(A, 1).T if rank_H == d else A @ A.T
    S = generic(d, s) if rank_S == s else generic(d, rank_S) @ generic(rank_S, s)
    M = S.T @ H @ S
    top, bottom = polynomial_pinv(M, min(rank_S, rank_H))
    P = S @ top @ S.T @ H  # times 1/bottom

    def is_zero(difference: Matrix) -> bool:
        return all(entry.is_zero() for entry in difference.flat)

    penrose = (M @ top @ M - M * bottom, top @ M @ top - top * bottom, M @ top - top @ M)
    yield holds(not is_zero(bottom) and all(map(is_zero, penrose)), "Penrose's equations")
    yield holds(is_zero(P @ P - P * bottom), "P² = P")
    yield holds(is_zero(H @ P - P.T @ H), "HP = PᵀH")
    yield holds(is_zero(H @ (P @ S - S * bottom)), "HPS = HS")
    yield equal(is_zero(P @ S - S * bottom), rank_H >= rank_S, "PS = S just when rank H ≥ rank S")


def polynomial_pinv(M: Matrix, rank: int) -> tuple[Matrix, Matrix]:
    """M† as a matrix over a number: by the adjugate at rank 2, and as M/(tr M)² at rank 1."""
    boxed = partial(np.fromiter, dtype=object)  # numpy would take a bare polynomial for a list
    if rank == 1:
        return M, boxed([M.trace() ** 2])
    adjugate = boxed([M[1, 1], -M[0, 1], -M[1, 0], M[0, 0]]).reshape(2, 2)
    return adjugate, boxed([M[0, 0] * M[1, 1] - M[0, 1] * M[1, 0]])


@claim("theorem-3.proof", pinned=[None], evidence="symbolic")
def recurrence(_: None) -> Statements:
    """(60), (61): cδ_k² ≤ δ_k − δ_k₊₁ gives δ_k ≤ 1/ck, by induction on 1/δ_k."""
    import sympy

    after, fall, first, k = sympy.symbols("after fall first k", positive=True)
    surplus = sympy.Symbol("surplus", nonnegative=True)
    before = after + fall
    c = fall / before**2 / (1 + surplus)  # every c that (59) allows
    yield nonnegative(1 / after - 1 / before - c, cite(60))
    inverse_gap = 1 / first + k * c + surplus  # every 1/δ_k that k sums of (60) allow
    yield nonnegative(1 / (c * k) - 1 / inverse_gap, cite(61))


@claim("lemma-8.best-constants", pinned=[None], evidence="symbolic")
def best_constants(_: None) -> Statements:
    """(21), (22) are the best constants: 1/c ≤ 2/3 ≤ (5 + √5)/6 ≤ c = 2 for x²/2 + x⁴/12."""
    import sympy

    x, y, t = sympy.symbols("x y t", real=True)
    f = x**2 / 2 + x**4 / 12  # from x₀ = 1, so that Q = [−1, 1]
    g, H = f.diff(x).subs(x, y), f.diff(x, 2).subs(x, y)
    integrand = sympy.Poly(2 * (1 - t) * H.subs(y, y + t * (x - y)), t)
    ratio = integrand.integrate().eval(1) / H
    yield vanishes(f - f.subs(x, y) - g * (x - y) - ratio * H * (x - y) ** 2 / 2, cite(69))
    yield nonnegative(ratio.diff(x, 2), "the ratio is convex in x")
    yield vanishes(ratio.diff(x).subs(x, -y), "it is least at x = −y")

    def candidates(curve: Any) -> list[Any]:
        turns = sympy.roots(sympy.numer(sympy.together(curve.diff(y))), y)
        return [sympy.radsimp(curve.subs(y, point)) for point in (-1, 1, *turns) if abs(point) <= 1]

    least, most = min(candidates(ratio.subs(x, -y))), max(candidates(ratio.subs(x, 1)))
    c = H.subs(y, 1) / H.subs(y, 0)
    yield vanishes(least - sympy.Rational(2, 3), "μ̂ = 2/3")
    yield vanishes(sympy.expand(most - (5 + sympy.sqrt(5)) / 6), "L̂ = (5 + √5)/6")
    yield holds(1 / c <= least <= most <= c, "1/c ≤ μ̂ ≤ L̂ ≤ c")


@claim("remark.chain-rule", pinned=[None], evidence="symbolic")
def sketched_derivatives(_: None) -> Statements:
    """λ ↦ f(x + Sλ) has gradient Sᵀg and Hessian SᵀHS, for symbolic S and any cubic in d = 2."""
    import sympy

    x, steps = sympy.Matrix(sympy.symbols("x:2")), sympy.Matrix(sympy.symbols("l:2"))
    S = sympy.Matrix(2, 2, sympy.symbols("s:4"))
    powers = [(i, j) for i in range(4) for j in range(4 - i)]
    f: Any = sum(sympy.Symbol(f"c{i}{j}") * x[0] ** i * x[1] ** j for i, j in powers)
    restricted = f.xreplace(dict(zip(x, x + S * steps, strict=True)))
    origin = dict.fromkeys(steps, 0)
    gradient_error = restricted.diff(steps).subs(origin) - S.T * f.diff(x)
    hessian_error = sympy.hessian(restricted, steps).subs(origin) - S.T * sympy.hessian(f, x) * S
    yield holds(gradient_error.expand().is_zero_matrix, "the gradient is Sᵀg")
    yield holds(hessian_error.expand().is_zero_matrix, "the Hessian is SᵀHS")
