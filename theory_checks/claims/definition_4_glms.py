"""Definition 4: `rsn_core` computes each loss, and the generalized linear models made of it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.random import Generator, default_rng
from scipy import sparse

import rsn_core
from rsn_core._support.arrays import UNDERFLOW, Array
from rsn_core._support.subspaces import Coordinates
from rsn_core.losses import LOSSES
from rsn_core.solver.margins import MarginIterate
from theory_checks._support.rationals import floats, rational
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import generator_for_each
from theory_checks.claims.shared.proving import nonnegative, to_sympy, vanishes
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import about_code, at_most, equal, holds, near
from theory_checks.engine.settings import Profile
from theory_checks.oracles.float_glm import FloatGLM
from theory_checks.oracles.losses import FINE_RATIONALS, RATIONALS, Arithmetic, oracle_loss
from theory_checks.oracles.rounding import SHORT_SUMS, rounding
from theory_checks.strategies.cases import Point
from theory_checks.strategies.iterates import points
from theory_checks.strategies.matrices import seeds

STATEMENT = PaperStatement(
    "definition-4",
    about="generalized linear models (GLMs)",
    parts=[Part("Definition 4: GLMs")],
)


# The search


@claim(
    "definition-4.derivatives",
    st.tuples(points(), st.sampled_from((1, 16, 512)), st.sampled_from((False, True))),
    evidence="numeric",
    about_code=True,
)
def derivatives(drawn: tuple[Point, int, bool]) -> Statements:
    """(26), (76), (77): `rsn_core` has the right f, g and H, also sparse or at margins of 10³."""
    point, stretch, stored_sparse = drawn
    case = Point(point.f, point.x * stretch)
    f, x = case.f.core, floats(case.x)
    if stored_sparse and isinstance(f, rsn_core.GLM):
        f = rsn_core.GLM(sparse.csr_array(f.X), f.y, f.loss.name, f.l2)
    gradient_noise, hessian_noise = case.f.sensitivity(case.x)
    units = np.sqrt(floats(case.H.diagonal()))
    value_noise = float(case.value) * hessian_noise + gradient_noise @ (1 + np.abs(x))
    yield near(f.value(x), case.value, SHORT_SUMS * value_noise + UNDERFLOW, "f")
    yield near(f.gradient(x), case.g, SHORT_SUMS * gradient_noise + UNDERFLOW, "g")
    yield near(f.hessian(x), case.H, SHORT_SUMS * hessian_noise * np.outer(units, units), "H")


@claim(
    "definition-4.losses",
    st.tuples(
        st.sampled_from(list(LOSSES)), st.sampled_from(range(-4000, 4001)), st.sampled_from((1, -1))
    ),
    evidence="numeric",
    about_code=True,
    # At t = 0 and t = y, where a loss usually attains a bound on its curvature.
    pinned=[(name, position, 1) for name in LOSSES for position in (0, 256)],
)
def every_loss(drawn: tuple[str, int, int]) -> Statements:
    """(25) for each loss of `rsn_core`: φ ≥ 0 and u ≤ φ″ ≤ ℓ, and φ′ and φ″ integrate to φ."""
    name, position, label = drawn
    loss, width = LOSSES[name], 1e-3
    t, y = position / 256 + width * np.array([-1, 0, 1]), np.full(3, float(label))
    values, (slopes, curvatures) = loss.value(t, y), loss.derivatives(t, y)
    simpson = np.array([1, 4, 1]) * width / 3  # off by width⁵φ⁽⁶⁾/90, which is below rounding
    allowed = 100 * rounding(3) * (1 + np.abs(values).max())
    yield near(simpson @ slopes, values[2] - values[0], allowed, "∫φ′")
    yield near(simpson @ curvatures, slopes[2] - slopes[0], allowed, "∫φ″")
    yield at_most(curvatures[1], loss.ell, "φ″ ≤ ℓ", slack=rounding(1))
    yield at_most(loss.u, curvatures[1], "u ≤ φ″", slack=rounding(1))
    yield holds(values[1] >= 0, "φ ≥ 0")


@dataclass(frozen=True, eq=False)
class Margin(Case, tag="margin"):
    """One sample of a GLM: its loss, its margin t and its label y."""

    loss: str
    t: float
    y: float

    def verify(self) -> None:
        self.require_among("loss", LOSSES)


def margins(profile: Profile, rng: Generator) -> Iterator[Margin]:
    """Yield margins from 10⁻⁶⁰ to 10⁶⁰ off each loss's centre, and closely until exp underflows."""
    sizes = np.concatenate([10.0 ** np.arange(-60, 61, 6), 2.0 ** np.arange(-4, 10), [25, 45, 680]])
    for name, own_rng in generator_for_each(LOSSES, rng).items():
        is_binary = LOSSES[name].binary
        labels = (1, -1) if is_binary else (0, 1e3)
        for size, side, y in itertools.product(sizes, (1, -1), labels):
            centre = 0 if is_binary else y
            yield Margin(name, centre + side * size * own_rng.uniform(1, 1.02), float(y))


def is_labelled(case: Margin) -> bool:
    """The label suits the loss, and the margin is at most 10⁶¹."""
    return max(abs(case.t), abs(case.y)) <= 1e61 and (
        abs(case.y) == 1 or not LOSSES[case.loss].binary
    )


@claim("definition-4.tails", margins, evidence="numeric", about_code=True, assumes=[is_labelled])
def relative_accuracy(case: Margin) -> Statements:
    """φ, φ′ and φ″ are right to their last digits at margins up to 10⁶⁰, down to 10⁻³⁰⁰ in size.

    Near a separable optimum the tails are all that is left, and an absolute error would hide them.
    """
    derivatives = oracle_loss(case.loss).derivatives(
        rational(case.t), rational(case.y), FINE_RATIONALS
    )
    f, x = rsn_core.GLM([[1]], [case.y], case.loss, l2=0), np.array([case.t])
    iterate = MarginIterate(f, x)
    part = iterate.restrict(Coordinates(1, np.array([0])))
    computed = {
        "GLM": (f.value(x), f.gradient(x)[0], f.hessian(x)[0, 0]),
        "minimize": (iterate.value(), part.gradient[0], part.hessian[0, 0]),
    }
    for where, values in computed.items():
        for name, got, expected in zip(("φ", "φ′", "φ″"), values, floats(derivatives), strict=True):
            allowed = rounding(2) * abs(expected) + UNDERFLOW
            yield near(got, expected, allowed, f"in {where}, {name}")


def has_moderate_size(drawn: tuple[int, str, int, int]) -> bool:
    """There are from 2⁰ to about 2⁹ samples and features."""
    return all(0 <= exponent <= 9 for exponent in drawn[2:])


@claim(
    "definition-4.large",
    st.tuples(
        seeds(),
        st.sampled_from(list(LOSSES)),
        st.sampled_from(range(10)),
        st.sampled_from(range(10)),
    ),
    evidence="numeric",
    about_code=True,
    assumes=[has_moderate_size],
    pinned=[(0, name, 9, 9) for name in LOSSES],
    share=0.25,
)
def large_derivatives(drawn: tuple[int, str, int, int]) -> Statements:
    """(26), (76), (77) up to 600 samples and features, however stored; and a quadratic too."""
    seed, name, *exponents = drawn
    rng = default_rng(seed)
    n, d = (int(2**exponent * rng.uniform(1, 1.17)) for exponent in exponents)
    X = rng.uniform(-1, 1, (n, d)) * (rng.random((n, d)) < 0.3)
    y, x = rng.choice([-1.0, 1.0], n), rng.uniform(-1, 1, d) / math.sqrt(d)
    oracle = FloatGLM(X, y, name, l2=0.25)
    H = oracle.hessian(x)
    expected = (oracle.value(x), oracle.gradient(x), H)
    error = rounding(n, d, 4)
    for layout in (np.array, np.asfortranarray, sparse.csr_array, sparse.csc_matrix):
        yield from has_derivatives(rsn_core.GLM(layout(X), y, name, 0.25), x, expected, error)
    yield from has_derivatives(rsn_core.Quadratic(H, 2 * x), x, (x @ H @ x / 2, -H @ x, H), error)


def has_derivatives(
    f: rsn_core.Problem, x: Array, expected: tuple[Any, ...], error: float
) -> Statements:
    """Check f, g and H at x against the expected ones, on data of unit size."""
    computed = (f.value(x), f.gradient(x), f.hessian(x))
    for name, got, right in zip("fgH", computed, expected, strict=True):
        yield near(got, right, error * (1 + np.abs(right)), name)


# The proof


@claim("definition-4.proof", lambda profile, rng: list(LOSSES), evidence="symbolic")
def loss_derivatives(name: str) -> Statements:
    """For each loss, the oracle's φ′ and φ″ are the derivatives of its φ, and u and ℓ are the best.
    `rsn_core` has the same u and ℓ, and the same φ at some points.
    """
    import sympy

    oracle, loss = oracle_loss(name), LOSSES[name]
    u, ell = (to_sympy(bound) for bound in (oracle.u, oracle.ell))
    symbols = Arithmetic(lambda m: (1 / (1 + sympy.exp(m)), sympy.log(1 + sympy.exp(-m))))
    m = sympy.Symbol("m", positive=True)  # the size of the margin
    reached = set()  # values that φ″ takes or tends to
    # A formula may branch at 0. A label that is not binary is taken to shift t.
    for side, y in itertools.product((1, -1), (1, -1) if oracle.binary else (0,)):
        value, slope, curvature = map(sympy.sympify, oracle.derivatives(side * m, y, symbols))
        yield vanishes(side * value.diff(m) - slope, "φ′ is the derivative of φ")
        yield vanishes(side * slope.diff(m) - curvature, "φ″ is the derivative of φ′")
        yield nonnegative(curvature - u, "u ≤ φ″")
        yield nonnegative(ell - curvature, "φ″ ≤ ℓ")
        reached |= {curvature.subs(m, 0), curvature.subs(m, 1), sympy.limit(curvature, m, sympy.oo)}

        # These points tie the proof to the numbers that the exact claims use, and to `rsn_core`.
        for point in (0, 0.125, 0.5, 1, 2, 5, 20):
            proved = np.array([float(part.subs(m, point)) for part in (value, slope, curvature)])
            t, allowed = side * point, SHORT_SUMS * (1 + np.abs(proved))
            used = oracle.derivatives(rational(t), rational(y), RATIONALS)
            yield near(floats(used), proved, allowed, f"φ, φ′ and φ″ at {t}")
            computed = loss.value(floats([t]), floats([y]))[0]
            yield about_code(near(computed, proved[0], allowed[0], f"φ({t})"))
    yield holds({u, ell} <= reached, "φ″ comes to both u and ℓ", f"it comes to {reached}")
    yield about_code(
        equal([loss.u, loss.ell], [oracle.u, oracle.ell], "rsn_core has these u and ℓ")
    )
