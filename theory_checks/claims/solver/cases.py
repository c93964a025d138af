"""Problems from a seed, and ways to solve them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from hypothesis.strategies import DrawFn
from scipy import sparse

import rsn_core
from rsn_core.arrays import Array
from rsn_core.losses import LOSSES
from rsn_core.sketches import SKETCHES
from theory_checks.case import Case
from theory_checks.direct import composite
from theory_checks.strategies.matrices import integer, one_of, seeds

FORMS = ("dense", "csr", "csc", "products")  # the last has Hessian-vector products alone


@dataclass(frozen=True, eq=False)
class Solve(Case, tag="solve"):
    """A GLM from a seed, with about half its entries 0, and a way to solve it."""

    seed: int
    samples: int
    dim: int
    loss: str
    form: str
    sketch: str
    s: int
    line_search: bool

    def verify(self) -> None:
        self.require_between("samples", 1, 1000)
        self.require_between("dim", 1, 10_000)
        self.require_between("s", 1, self.dim)
        self.require_among("loss", LOSSES)
        self.require_among("form", FORMS)
        self.require_among("sketch", SKETCHES)

    @cached_property
    def model(self) -> rsn_core.GLM:
        rng = np.random.default_rng(self.seed)
        shape = (self.samples, self.dim)
        X = rng.standard_normal(shape) * rng.integers(2, size=shape)
        return rsn_core.GLM(X, rng.choice([-1, 1], self.samples), self.loss, l2=0.25)

    @cached_property
    def problem(self) -> rsn_core.Problem:
        f = self.model
        if self.form == "products":
            hessian = lru_cache(maxsize=1)(lambda x: f.hessian(np.frombuffer(x)))
            return rsn_core.Objective(
                f.dim,
                f.value,
                f.gradient,
                hessian_vector=lambda x, v: hessian(x.tobytes()) @ v,
                L_hat=f.L_hat,
            )
        layout = {"dense": np.array, "csr": sparse.csr_array, "csc": sparse.csc_matrix}[self.form]
        return rsn_core.GLM(layout(f.X), f.y, self.loss, f.l2)

    def unending(self, x0: Array, steps: int) -> tuple[Any, list[Array]]:
        """The result with tol = 0, and every iterate."""
        visited = [x0]
        result = rsn_core.minimize(
            self.problem,
            x0,
            sketch=self.sketch,
            sketch_size=self.s,
            line_search=self.line_search,
            tol=0,
            max_iter=steps,
            rng=self.seed,
            callback=visited.append,
        )
        return result, visited


@composite
def solves(
    draw: DrawFn, min_dim: int = 1, max_dim: int = 12, line_search: bool | None = None
) -> Solve:
    d = integer(draw, min_dim, max_dim)
    return Solve(
        draw(seeds()),
        samples=integer(draw, min_dim, max_dim),
        dim=d,
        loss=one_of(draw, *LOSSES),
        form=one_of(draw, *FORMS),
        sketch=one_of(draw, "coordinate", "history", *SKETCHES),
        s=integer(draw, 1, min(d, 5)),
        line_search=one_of(draw, False, True) if line_search is None else line_search,
    )
