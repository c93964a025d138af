"""Tell from a few wrong steps what a solver computes in place of −S(SᵀHS)†Sᵀg/L̂."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rsn_core._support.arrays import Array, dense, norm
from theory_checks.gate.float_trials import FloatTrial
from theory_checks.gate.terms import FLOAT32, Terms

MAX_NEWTON_DIM = 100


class Cause(NamedTuple):
    """The likely cause of a wrong step, and the option that would accept such a solver."""

    text: str
    option: str


class Seen(NamedTuple):
    trial: FloatTrial
    got: Array
    earlier: Array | None = None  # a point that the solver has been at

    @property
    def step(self) -> Array:
        return self.got - self.trial.x

    @property
    def coefficients(self) -> Array:
        return dense(np.linalg.lstsq(self.trial.S, self.step)[0])

    def along(self, direction: Array) -> tuple[float, float]:
        """The step's share that is off this line, and its length on it in units of 1/L̂."""
        length = self.step @ direction / (direction @ direction)
        off = norm(self.step - length * direction) / norm(self.step)
        return off, float(length * self.trial.L_hat)

    def residual(self, *matrices: Array) -> tuple[float, Array]:
        """With M the first matrix plus the best multiples of the others, and Sλ the step: how far
        the step is from Range S or Mλ from the line of Sᵀg, and those multiples.
        """
        S, coefficients = self.trial.S, self.coefficients
        outside = norm(S @ coefficients - self.step) / norm(self.step)
        first, *others = (M @ coefficients for M in matrices)
        free = np.column_stack([*others, self.trial.at.g @ S])
        if free.shape[1] >= len(first) or not first.any():  # then anything would fit
            return 1.0, np.zeros(len(matrices))
        multiples = np.linalg.lstsq(free, -first)[0]
        return max(outside, norm(first + free @ multiples) / norm(first)), multiples

    def hessian_at(self, x: Array | None) -> Array:
        return self.trial.at.model.gram(self.trial.x if x is None else x, self.trial.S)


def wrong_step(steps: list[Seen], terms: Terms, *, knows_range: bool = True) -> Cause | str | None:
    """A cause that explains every one of these steps, unless they are right or none does.

    Where Range S is not known, each trial has the step's own line in its place.
    """
    moving = [seen for seen in steps if seen.step.any()]
    if len(moving) < max(2, len(steps)):
        return "x does not move" if steps and not moving else None
    offs, lengths = np.array([seen.along(seen.trial.direction) for seen in steps]).T
    errors = offs if terms.by_values else np.maximum(offs, np.abs(lengths - 1))
    if terms.precision != FLOAT32 and 1e-10 < errors.max() < 1e-2 and all(map(_is_float32, steps)):
        return Cause("the solver works in float32; pass --precision float32", "precision")
    alike = terms.precision.alike
    if errors.max() < alike:
        return None
    if offs.max() < alike:
        return _wrong_length(steps, lengths, alike, knows_range)
    if all(_is_newtons(seen, alike) for seen in steps):
        return "S is ignored: these are full Newton steps"
    return _wrong_matrix(steps, alike)


def _is_float32(seen: Seen) -> bool:
    """Whether what it returned, or a likely stage of that, has no more digits than a float32."""
    step, L_hat = seen.step, seen.trial.L_hat
    stages = (seen.got, step, step * L_hat, seen.coefficients, seen.coefficients * L_hat)
    return any(norm(v - FLOAT32.held(v)) <= 1e-12 * norm(v) for v in stages)


def _wrong_length(
    steps: list[Seen], lengths: Array, alike: float, is_known: bool
) -> Cause | str | None:
    L_hats = np.array([seen.trial.L_hat for seen in steps])
    if np.allclose(lengths, L_hats, rtol=alike, atol=0):
        text = "the factor 1/L̂ is missing; if the solver searches the line, pass --line-search"
        return Cause(text, "line_search")
    if np.allclose(lengths, lengths[0], rtol=alike, atol=0):
        digits = round(-np.log10(alike))
        return (
            f"the step length is wrong: every step is {lengths[0]:.{digits}g} times the right one"
        )
    if is_known:
        text = "the direction is right, the step length is not: check L̂, or pass --line-search"
        return Cause(text, "line_search")
    return None


def _is_newtons(seen: Seen, alike: float) -> bool:
    d = len(seen.got)
    return (
        d <= MAX_NEWTON_DIM
        and seen.along(FloatTrial(seen.trial.at, np.eye(d)).direction)[0] < alike
    )


def _wrong_matrix(steps: list[Seen], alike: float) -> str | None:
    guesses: dict[str, Callable[[Seen], Array]] = {
        "SᵀHS is not inverted": lambda seen: np.eye(seen.trial.S.shape[1]),
        "H is left out of SᵀHS": lambda seen: seen.trial.S.T @ seen.trial.S,
        "only the diagonal of SᵀHS is used": lambda seen: np.diag(seen.hessian_at(None).diagonal()),
        "the Hessian is that at x = 0": lambda seen: seen.hessian_at(0 * seen.got),
        "the Hessian is that of an earlier point": lambda seen: seen.hessian_at(seen.earlier),
    }
    if all(seen.residual(seen.hessian_at(None))[0] < alike for seen in steps):
        return None  # the right matrix fits as well as any
    for cause, guess in guesses.items():
        if all(seen.residual(guess(seen))[0] < alike for seen in steps):
            return cause
    return _shift(steps, alike, of_H=True) or _shift(steps, alike, of_H=False)


def _shift(steps: list[Seen], alike: float, *, of_H: bool) -> str | None:
    """A multiple of I is added to H or to SᵀHS. Only problems whose ridges differ can tell damping
    from a wrong ridge.
    """
    fits = []
    for seen in steps:
        S = seen.trial.S
        fits.append(seen.residual(seen.hessian_at(None), S.T @ S if of_H else np.eye(S.shape[1])))
    if max(left for left, _ in fits) >= alike:
        return None
    shifts = np.array([multiples[0] for _, multiples in fits])
    ridges = [seen.trial.at.model.ridge or np.nan for seen in steps]
    times = 1 + shifts / ridges
    if of_H and np.ptp(times) < 100 * alike * np.abs(times - 1).max():
        cause = f"the ridge in the Hessian is {round(times[0], 3) + 0.0:g} times l2"
        return cause + (", or it is damped" if len(set(ridges)) == 1 and times[0] > 1 else "")
    if shifts.min() <= 0:
        return None
    amount = f"{shifts[0]:.3g}·I" if np.ptp(shifts) < 1e3 * alike * shifts[0] else "a multiple of I"
    return f"damping: {amount} is added to {'H' if of_H else 'SᵀHS'}"
