"""The strategies reach what they promise, within the few hundred cases that a claim gets."""

from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from theory_checks import strategies
from theory_checks._support.rationals import exact, floats
from theory_checks.gate.precision import FLOAT64, WIDE
from theory_checks.gate.problems.generated import generated_source
from theory_checks.gate.problems.strategies import trials
from theory_checks.oracles.exact import is_psd, rank
from theory_checks.oracles.expectations import exact_rho, preserves_null_space

SINGULAR = exact([[1, 1, 0], [1, 1, 0], [0, 0, 1]])


@cache
def sample(strategy, count=300):
    drawn = []
    options = settings(max_examples=count, phases=[Phase.generate])
    options(given(strategy)(lambda value: drawn.append(value)))()
    return drawn


def separable(f):
    rows = -f.core.X * f.core.y[:, None]
    found = linprog(np.zeros(f.dim), rows, -np.ones(len(rows)), bounds=(None, None))
    return found.success


def positive_spectrum(H):
    return np.linalg.eigvalsh(H)[len(H) - rank(exact(H)) :]


def repeats(values):
    return np.isclose(values[1:], values[:-1], rtol=1e-12, atol=0).any()


HESSIANS, GLMS = strategies.psd_hessians(), strategies.glms()
SKETCHES = strategies.sketch_matrices(3, hessian=SINGULAR)
LAWS = strategies.sketch_laws(3, hessian=SINGULAR)
PROMISES = {
    "repeated eigenvalues": (
        HESSIANS,
        lambda H: np.triu(H, 1).any() and repeats(positive_spectrum(H)),
    ),
    "spread": (
        HESSIANS,
        lambda H: H.any() and np.ptp(np.log10(abs(positive_spectrum(H)) + 1e-300)) > 8,
    ),
    "tiny": (HESSIANS, lambda H: 0 < H.max() < 1e-40),
    "huge": (HESSIANS, lambda H: H.max() > 1e40),
    "large": (strategies.large_hessians(), lambda case: case.rank < case.dim > 150),
    "dependent columns": (SKETCHES, lambda S: S.any(axis=0).all() and rank(exact(S)) < S.shape[1]),
    "zero column": (SKETCHES, lambda S: S.any() and not S.any(axis=0).all()),
    "scaled columns": (SKETCHES, lambda S: abs(S).max() > 1e8),
    "inexact law": (LAWS, lambda law: exact_rho(SINGULAR, law.G(SINGULAR)).upper == 0),
    "exact law": (LAWS, lambda law: exact_rho(SINGULAR, law.G(SINGULAR)).lower > 0),
    "no Assumption 3": (
        LAWS,
        lambda law: not all(preserves_null_space(SINGULAR, S) for S in law.matrices),
    ),
    "wide": (GLMS, lambda f: len(f.y) < f.dim),
    "tall": (GLMS, lambda f: len(f.y) > f.dim > 1),
    "empty feature": (GLMS, lambda f: not f.core.X.any(axis=0).all()),
    "repeated feature": (
        GLMS,
        lambda f: f.dim > 1 and f.X[:, 0].any() and all(f.X[:, 0] == f.X[:, -1]),
    ),
    "no ridge": (GLMS, lambda f: f.l2 == 0),
    "separable": (strategies.glms(loss="logistic"), lambda f: len(f.y) > f.dim and separable(f)),
    "inseparable": (strategies.glms(loss="logistic"), lambda f: not separable(f)),
}


@pytest.mark.parametrize("promise", PROMISES)
def test_a_strategy_reaches(promise):
    strategy, reached = PROMISES[promise]
    assert any(reached(value) for value in sample(strategy))


def test_hessians_are_exactly_semidefinite_and_of_every_rank():
    drawn = [exact(H) for H in sample(HESSIANS, 600)]
    assert all(map(is_psd, drawn))
    assert {rank(H) for H in drawn if len(H) == 4} == {0, 1, 2, 3, 4}


@given(strategies.psd_hessians(min_dim=10, max_dim=16, definite=True))
@settings(max_examples=40)
def test_large_definite_hessians_are_exact_too(H):
    assert rank(exact(H)) == len(H)
    assert is_psd(exact(H))


def test_level_set_points_lie_inside_and_on_the_boundary():
    def with_point(f):
        return st.tuples(st.just(f), strategies.level_set_points(f, np.ones(f.dim)))

    drawn = sample((GLMS | strategies.quadratics()).flatmap(with_point), 150)
    excess = [f.value(exact(x)) - f.value(exact(np.ones(f.dim))) for f, x in drawn]
    assert max(excess) == 0
    assert sum(e < 0 for e in excess) > 50


def test_the_gate_keeps_to_its_condition_number_and_comes_near_it():
    def condition(trial):
        values = np.linalg.eigvalsh(floats(trial.S.T @ trial.H @ trial.S))
        return values[-1] / values[-trial.sketched_rank]

    source = generated_source("all", FLOAT64, WIDE)
    drawn = sample(trials(source, kinds=("stiff",)))
    assert 1e6 < max(condition(t) for t in drawn if source.is_fair(t) and t.sketched_rank) <= 1e8
