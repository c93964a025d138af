"""Losses that the gate has never met, one of each sort. A solver's process imports this file."""

import numpy as np

from rsn_core.losses import LOSSES, Loss
from theory_checks._support.rationals import rational
from theory_checks.oracles.losses import ORACLE_LOSSES, OracleLoss


class Sum:
    """A loss that is a sum of weight·φ(t; y) for built-in losses φ.

    A term with a `side` of ±1 is logistic in the residual t − y, with that as its label.
    """

    def __init__(self, *terms):
        self.terms = terms

    def _at(self, t, y):
        for weight, name, side in self.terms:
            yield weight, name, (t - y, 0 * y + side) if side else (t, y)

    def value(self, t, y):
        return sum(weight * LOSSES[name].value(*at) for weight, name, at in self._at(t, y))

    def derivatives(self, t, y):
        terms = [w * np.array(LOSSES[name].derivatives(*at)) for w, name, at in self._at(t, y)]
        return tuple(sum(terms))

    def twin(self, t, y, arithmetic):
        terms = [
            [weight * part for part in ORACLE_LOSSES[name].derivatives(*at, arithmetic)]
            for weight, name, at in self._at(t, y)
        ]
        return tuple(map(sum, zip(*terms, strict=True)))


# The formula, u, ell, and whether the labels are ±1.
NEW_LOSSES = {
    "steep": (Sum((4, "logistic", 0)), 0, 1, True),
    "firm": (Sum((1, "logistic", 0), (1, "squared", 0)), 1, 1.25, True),
    "robust": (Sum((1, "logistic", 1), (1, "logistic", -1)), 0, 0.5, False),
    "wavy": (Sum((4, "rational", 0)), 4, 8, False),
}


def plant(monkeypatch, name, *, with_twin=True):
    """Add the loss as the manual says: to `rsn_core`, and to the oracles."""
    formula, u, ell, binary = NEW_LOSSES[name]
    loss = Loss(name, formula.value, formula.derivatives, u, ell, binary)
    monkeypatch.setitem(LOSSES, name, loss)
    if with_twin:
        twin = OracleLoss(formula.twin, rational(u), rational(ell), binary)
        monkeypatch.setitem(ORACLE_LOSSES, name, twin)
