"""Each loss of `rsn_core` written again, in one formula for floats, rationals and symbols."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from mpmath import MPContext
from scipy.special import expit

from rsn_core._support.arrays import Array, dense
from theory_checks._support.errors import Undecided
from theory_checks._support.rationals import Rational, rational

Derivatives: TypeAlias = tuple[Any, Any, Any]  # a value, its slope and its curvature

PRECISE = MPContext()
PRECISE.prec = 160  # no inequality checked here is tighter than 2⁻¹⁰⁰, unless it is an equality
FINE = MPContext()
FINE.prec = 1200  # the least float is 2⁻¹⁰⁷⁴
FAR_MARGIN = 2000  # e^-2000 is far below any float, and keeps the fractions finite

# Gauss–Legendre's rule integrates φ′ over a short shift of the margin. Where φ′ has no pole within
# 1 of the real line, as here, its error is about (4 / SHORT_SHIFT)^(−2·QUADRATURE_NODES) = 10⁻¹⁸.
SHORT_SHIFT = 1 / 8
QUADRATURE_NODES = 6


class Arithmetic(NamedTuple):
    """The operations that a loss needs beyond +, −, × and ÷, for one kind of number.

    A new one, such as a root, must be given for floats, for rationals, and for the symbols of the
    claim `definition-4.proof`.
    """

    tails: Callable[[Any], tuple[Any, Any]]  # m ≥ 0 ↦ 1/(1 + e^m) and log(1 + e^−m)
    where: Callable[[Any, Any, Any], Any] = lambda condition, yes, no: yes if condition else no


class OracleLoss(NamedTuple):
    """A loss: φ, φ′ and φ″ at a margin t and a label y, and the bounds u ≤ φ″ ≤ ell of (25).

    A `binary` loss takes labels of ±1. `change_formula` is optional, and only makes `change` quick.
    """

    derivatives: Callable[[Any, Any, Arithmetic], Derivatives]
    u: Rational
    ell: Rational
    binary: bool = False
    change_formula: Callable[[Array, Array, Array], Array] | None = None

    def change(self, t: Array, y: Array, shift: Array) -> Array:
        """Return φ(t + shift) − φ(t) in floats, without cancellation where the shift is short."""
        if self.change_formula is not None:
            return self.change_formula(t, y, shift)
        nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_NODES)
        slopes = [self.derivatives(t + shift * (1 + node) / 2, y, FLOATS)[1] for node in nodes]
        integral = shift * np.tensordot(weights, slopes, axes=1) / 2
        before, _, _ = self.derivatives(t, y, FLOATS)
        after, _, _ = self.derivatives(t + shift, y, FLOATS)
        return dense(np.where(np.abs(shift) <= SHORT_SHIFT, integral, after - before))


def psi(t: Any) -> Derivatives:
    """Return ψ = t⁴/(1 + t²) and its derivatives. ψ is convex and smooth, yet flat at 0."""
    square = t * t
    q = 1 + square
    fraction = square / q
    slope = 2 * t * fraction * (square + 2) / q
    curvature = 2 * fraction * (square * (square + 3) + 6) / (q * q)
    return square * fraction, slope, curvature


def _squared(t: Any, y: Any, arithmetic: Arithmetic) -> Derivatives:
    return (t - y) ** 2 / 2, t - y, t * 0 + 1


def _rational(t: Any, y: Any, arithmetic: Arithmetic) -> Derivatives:
    error = t - y
    value, slope, curvature = psi(error)
    return error * error / 2 + 2 * value / 5, error + 2 * slope / 5, 1 + 2 * curvature / 5


def _logistic(t: Any, y: Any, arithmetic: Arithmetic) -> Derivatives:
    """Return φ = log(1 + e^(−yt)) and its derivatives.

    Only the small tail is rounded, so its relative precision holds at any margin.
    """
    tail, logarithm = arithmetic.tails(abs(t))
    is_classified_right = y * t >= 0
    value = arithmetic.where(is_classified_right, logarithm, logarithm - y * t)
    slope = -y * arithmetic.where(is_classified_right, tail, 1 - tail)
    return value, slope, tail * (1 - tail)


def _logistic_change(t: Array, y: Array, shift: Array) -> Array:
    """Return φ(t + shift) − φ(t), as log(1 + (e^(−y·shift) − 1) / (1 + e^(yt)))."""
    margins = y * t
    shifts = y * shift
    changes = np.log1p(expit(-margins) * np.expm1(-np.clip(shifts, -1, 1)))
    far = np.abs(shifts) > 1  # there, plain subtraction loses nothing
    if far.any():
        before = np.broadcast_to(margins, shifts.shape)[far]
        changes[far] = np.logaddexp(0, -before - shifts[far]) - np.logaddexp(0, -before)
    return dense(changes)


ORACLE_LOSSES = {
    "squared": OracleLoss(_squared, u=rational(1), ell=rational(1)),
    "logistic": OracleLoss(
        _logistic, u=rational(0), ell=rational("1/4"), binary=True, change_formula=_logistic_change
    ),
    "rational": OracleLoss(_rational, u=rational(1), ell=rational(2)),
}


def oracle_loss(name: str) -> OracleLoss:
    """Return the oracle's loss of this name. Raise Undecided if there is none to vouch for it."""
    if name not in ORACLE_LOSSES:
        raise Undecided(f"the loss {name!r} has no twin in theory_checks/oracles/losses.py")
    return ORACLE_LOSSES[name]


def precise(value: Rational) -> Any:
    """Return a rational as an mpmath number of 160 bits."""
    return PRECISE.mpf(int(value.p)) / int(value.q)


def from_precise(value: Any) -> Rational:
    """Return an mpmath number as a rational, without rounding."""
    mantissa, exponent = abs(value).man_exp
    return (-1 if value < 0 else 1) * int(mantissa) * rational(2) ** int(exponent)


@lru_cache(maxsize=4096)
def _precise_tails(context: Any, margin: Rational) -> tuple[Rational, Rational]:
    """Return 1/(1 + e^m) and log(1 + e^−m) for a margin m ≥ 0, to the context's precision."""
    margin = min(margin, rational(FAR_MARGIN))
    odds = context.exp(-context.mpf(int(margin.p)) / int(margin.q))
    return from_precise(odds / (1 + odds)), from_precise(context.log1p(odds))


RATIONALS = Arithmetic(partial(_precise_tails, PRECISE))
# Slower, but right to the last digit of any float, even where a formula's terms cancel.
FINE_RATIONALS = Arithmetic(partial(_precise_tails, FINE))
FLOATS = Arithmetic(lambda m: (expit(-m), np.log1p(np.exp(-m))), np.where)
