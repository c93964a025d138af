"""Finite sketch laws in rationals, and the expectations that enumeration gives."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from rsn_core import sketches
from theory_checks._support.rationals import Matrix, Rational, Vector, floats
from theory_checks.engine.case import Case
from theory_checks.oracles.exact import (
    Bracket,
    identity,
    least_ratio,
    product,
    rank,
    sketched_inverse,
)


def preserves_null_space(H: Matrix, S: Matrix) -> bool:
    """Return whether Assumption 3 holds: Null SᵀHS = Null S."""
    return rank(product(S.T, H, S)) == rank(S)


def exact_rho(H: Matrix, G: Matrix) -> Bracket:
    """Bracket ρ of (14). Putting v = H^½w there removes the square roots."""
    return least_ratio(product(H, G, H), H)


@dataclass(frozen=True, eq=False)
class Law(Case, tag="law"):
    """A law that draws `matrices[i]` with `probabilities[i]`."""

    probabilities: Vector
    matrices: Matrix

    def verify(self) -> None:
        self.require_shape("probabilities", None)
        self.require_shape("matrices", len(self.probabilities), None, None)

    @classmethod
    def of(cls, law: sketches.SketchLaw, d: int, s: int) -> "Law":
        """Return a finite law of `rsn_core` in rationals, from the support that it lists."""
        if law.support is None:
            raise ValueError(f"{law.name} is not a finite law")
        return cls(*zip(*law.support(d, s), strict=True))

    @cached_property
    def core(self) -> sketches.SketchLaw:
        """The same law as `rsn_core` draws from it."""
        return sketches.finite(list(floats(self.matrices)), floats(self.probabilities))

    def mean(self, values: Iterable[Matrix]) -> Matrix:
        """Return the expectation of `values`, which has one value for each of the matrices."""
        terms = (value * p for p, value in zip(self.probabilities, values, strict=True))
        return reduce(operator.add, terms)

    def G(self, H: Matrix) -> Matrix:
        """Return G = E[S(SᵀHS)†Sᵀ]."""
        return self.mean(sketched_inverse(H, S) for S in self.matrices)

    def second_moment(self) -> Matrix:
        """Return E[SSᵀ]."""
        return self.mean(S @ S.T for S in self.matrices)


def expected_gaps(
    H: Matrix, error: Vector, law: Law, L_hat: Rational, steps: int
) -> list[Rational]:
    """Return E f(x_k) − f* for k = 0, …, steps, on a quadratic with x₀ − x* = `error`.

    A step maps the error e to Me, with M = I − P/L̂ independent of e. So C = E[eeᵀ] obeys
    C ← E[MCMᵀ], and the gap is tr(HC)/2.
    """
    maps = [identity(len(H)) - product(sketched_inverse(H, S), H) / L_hat for S in law.matrices]
    moments = [np.outer(error, error)]
    for _ in range(steps):
        moments.append(law.mean(product(M, moments[-1], M.T) for M in maps))
    return [(H * C).sum() / 2 for C in moments]
