"""The guarantee for the sketch `history`, which has no ρ."""

import numpy as np

from rsn_core._support.arrays import dense
from rsn_core.sketches import history
from theory_checks._support.rationals import floats
from theory_checks.engine.claim import Statements, claim
from theory_checks.engine.relations import about_code, at_most, equal, nontrivial
from theory_checks.oracles.exact import largest_eigenvalue, least_positive_eigenvalue
from theory_checks.oracles.functions import Quadratic
from theory_checks.strategies.cases import Pair, SketchedIterate
from theory_checks.strategies.iterates import pairs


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
    yield about_code(equal(dense(S)[:, 0], gradient, "the first column is g"))
    step = SketchedIterate(case.f, case.x, np.column_stack([case.g, S[:, 1:]]))
    kappa = largest_eigenvalue(case.H).upper / least_positive_eigenvalue(case.H).lower
    share = 4 * kappa / (kappa + 1) ** 2
    yield at_most(
        share * case.newton_decrement, step.decrement, "4κ‖g‖²_H†/(κ + 1)² ≤ gᵀS(SᵀHS)†Sᵀg"
    )
    promised = share * case.f.mu_hat / case.f.L_hat * case.gap
    yield at_most(
        promised, case.value - case.f.value(step.next), "f falls by 4κμ̂/(κ + 1)²L̂ of the gap"
    )
    yield nontrivial(case.gap > 0 and kappa > 1)
