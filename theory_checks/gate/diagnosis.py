"""Name the likely cause of a wrong step. A cause must explain what the solver is seen to do.

A cause is some lines for the failure's explanation, and there are none if no cause is found.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from rsn_core._support.arrays import Array, dense, norm
from theory_checks._support.errors import Declined, FailureKind, Finding
from theory_checks.engine.relations import FAILURE_KIND, SUGGESTED_OPTION, Lines
from theory_checks.gate.checker import Checker
from theory_checks.gate.precision import FLOAT32
from theory_checks.gate.problems.trials import FloatTrial

T = TypeVar("T")

MAX_NEWTON_DIM = 100  # up to which a step is compared with the full Newton step, which costs d³


def cause(text: str, option: str | None = None, *, kind: FailureKind | None = None) -> Lines:
    """Return a cause as lines of an explanation.

    `option` is the one that would accept the solver, and `kind` the failure's own, if it has one.
    """
    lines = {"cause": text, SUGGESTED_OPTION: option, FAILURE_KIND: kind}
    return {label: line for label, line in lines.items() if line is not None}


def first_cause(*tests: Callable[[], Lines]) -> Lines:
    """Return the first cause that a test finds. One on which the solver fails finds none."""
    for test in tests:
        with contextlib.suppress(Finding, Declined):
            if found := test():
                return found
    return {}


def absolute_constant(
    case: T, scaled: Sequence[T], is_right: Callable[[T], bool], *, moves: bool = True
) -> Lines:
    """Return a cause if a fresh solver is wrong on the case, but right on a scaled copy of it.

    Scaling by a power of 2 changes no digit, unless a solver compares with or adds a constant.
    """
    if not scaled or is_right(case) or not any(map(is_right, scaled)):
        return {}
    if moves:
        return cause(
            "right on this problem at another scale: an absolute constant, such as a tolerance"
        )
    return cause("x does not move, but does once the problem is scaled up: an absolute tolerance")


class ObservedStep(NamedTuple):
    """A step that the solver took, to be fitted by the formulas that it may have used."""

    trial: FloatTrial
    got: Array
    earlier: Array | None = None  # a point that the solver has been at

    @property
    def step(self) -> Array:
        return self.got - self.trial.x

    @property
    def coefficients(self) -> Array:
        """The λ for which Sλ is nearest to the step."""
        return dense(np.linalg.lstsq(self.trial.S, self.step)[0])

    def along(self, direction: Array) -> tuple[float, float]:
        """Return the fraction of the step that is off this line, and its length on it times L̂."""
        length = self.step @ direction / (direction @ direction)
        off_line = norm(self.step - length * direction) / norm(self.step)
        return off_line, float(length * self.trial.L_hat)

    def fit(self, *matrices: Array) -> tuple[float, Array]:
        """Fit Mλ ∥ Sᵀg, where M is the first matrix plus multiples of the others.

        Return the relative residual, or the part of the step outside Range S if that is more, and
        the best multiples.
        """
        S, coefficients = self.trial.S, self.coefficients
        outside = norm(S @ coefficients - self.step) / norm(self.step)
        first, *others = (M @ coefficients for M in matrices)
        free = np.column_stack([*others, self.trial.at.g @ S])
        if free.shape[1] >= len(first) or not first.any():  # then anything would fit
            return 1.0, np.zeros(len(matrices))
        multiples = np.linalg.lstsq(free, -first)[0]
        return max(outside, norm(first + free @ multiples) / norm(first)), multiples

    def sketched_hessian(self, x: Array | None = None) -> Array:
        """Return SᵀH(x)S, by default at the step's own start."""
        return self.trial.at.model.gram(self.trial.x if x is None else x, self.trial.S)


def wrong_formula(
    checker: Checker, steps: list[ObservedStep], *, knows_range: bool = True
) -> Lines:
    """Return a cause that explains every one of the steps, unless they are right or none does.

    Where Range S is not known, each trial has the step's own line in its place.
    """
    precision = checker.source.precision
    moving = [observed for observed in steps if observed.step.any()]
    if len(moving) < max(2, len(steps)):
        return cause("x does not move") if steps and not moving else {}
    off_line, lengths = np.array([each.along(each.trial.direction) for each in steps]).T
    error = np.maximum(off_line, checker.contract.length_errors(lengths)).max()
    if precision != FLOAT32 and 1e-10 < error < 1e-2 and all(map(_has_float32_digits, steps)):
        return cause("the solver works in float32; pass --precision float32", "precision")
    alike = precision.alike
    if error < alike:
        return {}
    if off_line.max() < alike:
        return _wrong_length(steps, lengths, alike, knows_range)
    if all(_is_newtons(observed, alike) for observed in steps):
        return cause("S is ignored: these are full Newton steps")
    return _wrong_matrix(steps, alike)


def _has_float32_digits(observed: ObservedStep) -> bool:
    """Return whether the result, or a likely stage of it, has no more digits than a float32."""
    step, coefficients, L_hat = observed.step, observed.coefficients, observed.trial.L_hat
    stages = (observed.got, step, step * L_hat, coefficients, coefficients * L_hat)
    return any(norm(v - FLOAT32.rounded(v)) <= 1e-12 * norm(v) for v in stages)


def _wrong_length(
    steps: list[ObservedStep], lengths: Array, alike: float, knows_range: bool
) -> Lines:
    L_hats = np.array([observed.trial.L_hat for observed in steps])
    if np.allclose(lengths, L_hats, rtol=alike, atol=0):
        text = "the factor 1/L̂ is missing; if the solver searches the line, pass --line-search"
        return cause(text, "line_search")
    if np.allclose(lengths, lengths[0], rtol=alike, atol=0):
        digits = round(-np.log10(alike))
        factor = f"{lengths[0]:.{digits}g}"
        return cause(f"the step length is wrong: every step is {factor} times the right one")
    if knows_range:
        text = "the direction is right, the step length is not: check L̂, or pass --line-search"
        return cause(text, "line_search")
    return {}


def _is_newtons(observed: ObservedStep, alike: float) -> bool:
    d = len(observed.got)
    if d > MAX_NEWTON_DIM:
        return False
    off_line, _ = observed.along(FloatTrial(observed.trial.at, np.eye(d)).direction)
    return off_line < alike


# What a solver may have solved with, in place of SᵀHS.
WRONG_MATRICES: dict[str, Callable[[ObservedStep], Array]] = {
    "SᵀHS is not inverted": lambda step: np.eye(step.trial.S.shape[1]),
    "H is left out of SᵀHS": lambda step: step.trial.S.T @ step.trial.S,
    "only the diagonal of SᵀHS is used": lambda step: np.diag(step.sketched_hessian().diagonal()),
    "the Hessian is that at x = 0": lambda step: step.sketched_hessian(0 * step.got),
    "the Hessian is that of an earlier point": lambda step: step.sketched_hessian(step.earlier),
}


def _wrong_matrix(steps: list[ObservedStep], alike: float) -> Lines:
    def explains_all(matrix: Callable[[ObservedStep], Array]) -> bool:
        return all(observed.fit(matrix(observed))[0] < alike for observed in steps)

    if explains_all(ObservedStep.sketched_hessian):  # the right matrix fits as well as any
        return {}
    for text, matrix in WRONG_MATRICES.items():
        if explains_all(matrix):
            return cause(text)
    return _shift(steps, alike, of_H=True) or _shift(steps, alike, of_H=False)


def _shift(steps: list[ObservedStep], alike: float, *, of_H: bool) -> Lines:
    """Return a cause if a multiple of I, added to H or else to SᵀHS, explains the steps.

    Only problems whose ridges differ can tell damping from a wrong ridge.
    """
    fits = []
    for observed in steps:
        S = observed.trial.S
        identity = S.T @ S if of_H else np.eye(S.shape[1])
        fits.append(observed.fit(observed.sketched_hessian(), identity))
    if max(residual for residual, _ in fits) >= alike:
        return {}
    shifts = np.array([multiples[0] for _, multiples in fits])
    ridges = [observed.trial.at.model.ridge or np.nan for observed in steps]
    factors = 1 + shifts / ridges
    if of_H and np.ptp(factors) < 100 * alike * np.abs(factors - 1).max():
        text = f"the ridge in the Hessian is {round(factors[0], 3) + 0.0:g} times l2"
        if len(set(ridges)) == 1 and factors[0] > 1:
            return cause(f"{text}, or it is damped", "inexact")
        if 0 < round(factors[0], 3) < 1:  # only their ratio shows
            text += f", or the rest of the Hessian is {1 / factors[0]:.3g} times too large"
        return cause(text)
    if shifts.min() <= 0:
        return {}
    amount = f"{shifts[0]:.3g}·I" if np.ptp(shifts) < 1e3 * alike * shifts[0] else "a multiple of I"
    return cause(f"damping: {amount} is added to {'H' if of_H else 'SᵀHS'}", "inexact")
