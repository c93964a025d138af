"""At large sizes and in any layout, `rsn_core` still takes the step of the plain formula.

Each size here lies beyond one at which other code takes over.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from scipy import linalg, sparse

import rsn_core
from rsn_core._support.arrays import Array, dense
from rsn_core._support.subspaces import Subsampled
from rsn_core.sketches import LAWS
from theory_checks.claims.shared.examples import generator_for_each
from theory_checks.claims.solver.cases import Variant, pick, result_and_iterates, variants
from theory_checks.engine.case import Case
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import equal, holds, near
from theory_checks.engine.settings import Profile
from theory_checks.oracles.float_glm import FloatGLM
from theory_checks.oracles.laws import cosine_columns, hadamard_columns
from theory_checks.oracles.ranges import unit_columns
from theory_checks.oracles.rounding import float_step_error, rounding

STORES: dict[str, Any] = {
    "C order": np.ascontiguousarray,
    "Fortran order": np.asfortranarray,
    "a strided view": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "int8": lambda X: X.astype(np.int8),
    "csr": sparse.csr_array,
    "csc": sparse.csc_matrix,
    "coo": sparse.coo_array,
}
SHAPE = (36, 2900)  # a dense X is searched for zeros from 100,000 entries on
SIZE = 6  # a sparse law is drawn sparse from 10,000 entries on
OWN_SKETCHES = ("few entries", "few entries in Fortran order", "few entries, sparse", "float32")


@dataclass(frozen=True, eq=False)
class Stored(Case, tag="stored"):
    """Wide data from a seed, with this share of non-zeros, stored in this way; and a sketch."""

    seed: int
    store: str
    share: float
    sketch: str

    def verify(self) -> None:
        self.require_among("store", STORES)
        self.require_among("sketch", [*LAWS, *OWN_SKETCHES])

    def draw(self, d: int, s: int, rng: Generator) -> Any:
        """Return a draw of the case's sketch."""
        if self.sketch in LAWS:
            return LAWS[self.sketch](d, s, rng)
        S = rng.standard_normal((d, s))
        if self.sketch == "float32":
            return S.astype(np.float32)
        S *= rng.random((d, s)) < 0.01
        if self.sketch.endswith("sparse"):
            return sparse.csc_array(S)
        return np.asfortranarray(S) if self.sketch.endswith("order") else S


def every_way(profile: Profile, rng: Generator) -> Iterator[Stored]:
    """Yield each sketch on full and on nearly empty data, in each way to store it."""
    laws = [name for name, law in LAWS.items() if law.width(SHAPE[1], SIZE) == SIZE]
    for sketch, own_rng in generator_for_each([*laws, *OWN_SKETCHES], rng).items():
        for store in STORES:
            shares = (0.03, 1.0) if store.endswith("order") else (pick(own_rng, 0.03, 1.0),)
            for share in shares:
                if own_rng.random() < profile.effort:
                    yield Stored(int(own_rng.integers(2**32)), store, share, sketch)


def plain_step(f: FloatGLM, x: Array, S: Array) -> Array:
    """Return −S(SᵀHS)†Sᵀg for a definite H, by an orthonormal basis of Range S."""
    Q = linalg.orth(unit_columns(S))
    return dense(-Q @ np.linalg.solve(f.gram(x, Q), f.gradient(x) @ Q))


@claim("minimize.layouts", every_way, evidence="numeric", about_code=True)
def any_layout(case: Stored) -> Statements:
    """On 36 × 2,900 data, full or nearly empty and however stored, two steps of Algorithm 1 are
    those of the formula, for each law and for a user's S. So are the f and g that it returns.
    """
    rng, (n, d) = default_rng(case.seed), SHAPE
    X = rng.choice([-1.0, 1, 2], SHAPE) * (rng.random(SHAPE) < case.share)
    plain = FloatGLM(X, rng.standard_normal(n), "rational", 1.0)
    f = rsn_core.GLM(STORES[case.store](X), plain.y, "rational", 1.0)
    x0 = pick(rng, 0, 1) * rng.standard_normal(d) / d  # from 0, few coordinates ever move
    sketch = case.sketch if case.sketch in LAWS else case.draw
    options = {"sketch_size": SIZE, "line_search": False, "max_iter": 2, "rng": case.seed}
    result, visited = result_and_iterates(f, x0, sketch=sketch, **options)

    yield equal(result.nit, 2, "the steps taken")
    draws = default_rng(case.seed)
    allowed = rounding(n, d) * n  # the restricted Hessian's condition number is of the order of n
    for x, after in pairwise(visited):
        step = plain_step(plain, x, dense(case.draw(d, SIZE, draws))) / f.L_hat
        yield near(after - x, step, allowed * (np.abs(step).max() + np.abs(x).max()), "the step")
    yield near(result.fun, plain.value(result.x), allowed, "f")
    yield near(result.jac, plain.gradient(result.x), allowed, "g")


def each_law(profile: Profile, rng: Generator) -> Iterator[Variant]:
    """Yield a case for each law."""
    for name, own_rng in generator_for_each(LAWS, rng).items():
        yield Variant(name, int(own_rng.integers(2**32)))


@claim("minimize.quadratic", each_law, evidence="numeric", about_code=True)
def kept_gradient(case: Variant) -> Statements:
    """On a `Quadratic`, where g is kept and only the sketched rows of H are read, five steps with
    each law are those of the formula. So are the f and g that it returns.
    """
    rng, d, s = default_rng(case.seed), 130, 80
    plain = FloatGLM(rng.standard_normal((d, d)), np.zeros(d), "squared", 1.0)
    x0 = rng.standard_normal(d)
    f = rsn_core.Quadratic(plain.hessian(x0), L_hat=2)
    options = {"sketch_size": s, "line_search": False, "max_iter": 5, "rng": case.seed}
    result, visited = result_and_iterates(f, x0, sketch=case.kind, **options)
    yield equal(result.nit, 5, "the steps taken")
    draws = default_rng(case.seed)
    for x, after in pairwise(visited):
        S = dense(LAWS[case.kind](d, s, draws))
        allowed = float_step_error(f.H, plain.l2, S, x, d)
        yield near(after - x, plain_step(plain, x, S) / 2, allowed, "the step")
    noise = rounding(d) * np.abs(f.H) @ np.abs(x0)
    yield near(result.fun, plain.value(result.x), noise @ np.abs(x0), "f")
    yield near(result.jac, plain.gradient(result.x), noise.max(), "g")


TRANSFORMS = {"hadamard": hadamard_columns, "fourier": cosine_columns}


@claim("minimize.transforms", variants(TRANSFORMS, 1), evidence="numeric", about_code=True)
def long_transforms(case: Variant) -> Statements:
    """Beyond d = 2¹⁵, where a fast transform works in blocks of rows and in four passes, its S, XS,
    SᵀS and Sλ are those of the matrix that its formula gives.
    """
    rng = default_rng(case.seed)
    d, s = int(rng.integers(2**15 + 1, 36_000)), 33
    draw = LAWS[case.kind].subspace(d, s, rng)
    assert isinstance(draw, Subsampled)
    yield holds(len(set(draw.chosen)) == s and draw.chosen.max() > d / 2, "distinct columns of all")
    yield holds(set(draw.signs[-100:]) == set(draw.signs) == {-1, 1}, "both signs to the last row")
    S = draw.signs[:, None] * TRANSFORMS[case.kind](d, draw.chosen)
    X, coefficients = rng.uniform(-1, 1, (s, d)), rng.uniform(-1, 1, s)
    allowed = rounding(d)  # of an entry, since the formula's angles are up to πd
    yield near(draw.matrix(), S, allowed, "S")
    for rows in (X, sparse.csr_array(X[:2])):
        yield near(draw.apply(rows), dense(rows) @ S, d * allowed, "XS")
    yield near(draw.gram(), S.T @ S, d * allowed, "SᵀS")
    moved = np.zeros(d)
    draw.add(moved, coefficients)
    yield near(moved, S @ coefficients, s * allowed, "Sλ")
