"""What stays open, and why."""

import itertools

import pytest
from flint import fmpq, fmpq_mat

from theory_checks import algebra as a
from theory_checks import check_claims
from theory_checks.algebra import decisions, limits, proof_search, rewriting, semidefinite_program
from theory_checks.algebra.instances import Instance
from theory_checks.oracles.exact import rank

H, G, S = a.psd("H", "d"), a.psd("G", "d"), a.matrix("S", "d", "s")
A, B, Id = a.matrix("A", "d", "d"), a.matrix("B", "d", "d"), a.identity("d")
u, v = a.vector("u", "d"), a.vector("v", "d")
L, mu, k, x = a.positive("L"), a.positive("mu"), a.nonnegative("k"), a.real("x")
NYSTROM = H @ S @ a.pinv(S.T @ H @ S) @ S.T @ H <= H


@pytest.fixture
def few_draws(monkeypatch):
    """For true statements that stay open, where more draws only take longer."""
    monkeypatch.setattr(decisions, "MOST_DRAWS", 400)


@pytest.mark.parametrize("denominator", [L - mu, k, x, x**2, u.T @ u, u.T @ H @ u, 1 + x, k * L])
def test_a_denominator_that_may_be_zero_is_refused(denominator, few_draws):
    found = a.decide(denominator * v / denominator == v, timeout=300)
    assert found.verdict == "open"
    assert "a denominator may be 0. Divide only by what is plainly positive" in found.reason


@pytest.mark.parametrize("denominator", [L * mu, L + k, 1 + x**2, 1 + u.T @ H @ u, -L, 1 / L])
def test_one_that_cannot_be_is_taken(denominator):
    assert a.decide(denominator * v / denominator == v, timeout=300).verdict == "proved"


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        (u == v, [L <= 0]),
        (Id >= H, [Id <= -H]),
        (H @ G == G @ H, [H <= 0]),
        (u.T @ v == 0, [u.T @ u == 0]),
    ],
)
def test_hypotheses_that_only_zero_meets_prove_nothing(goal, given, few_draws):
    found = a.decide(goal, given, timeout=300)
    assert (found.verdict, found.certificate) == ("open", None)
    assert "no matrices were found that meet the hypotheses" in found.reason


def test_a_proof_is_tried_on_singular_matrices():
    found = a.decide(NYSTROM, timeout=300)
    witnesses = [Instance.read(found.statement, **w) for w in found.certificate["witnesses"]]
    sketched = [w.values["S"].T @ w.values["H"] @ w.values["S"] for w in witnesses]
    assert found.instances >= 40
    assert any(0 < rank(M) < len(M) for M in sketched)


def test_a_proof_from_a_faulty_search_is_refused(monkeypatch):
    empty = {"steps": [], "squares": [], "multiples": []}
    monkeypatch.setattr(decisions, "attempts", lambda statement, deadline: iter([empty]))
    with pytest.raises(ValueError, match="do not sum to the goal"):
        a.decide(NYSTROM, timeout=300)
    with pytest.raises(ValueError, match="do not sum to the goal"):
        check_claims(a.claim("mine.nystrom", NYSTROM, timeout=300))


def test_a_wrong_translation_is_caught_by_the_matrices(monkeypatch):
    """Here the checker takes every matrix for symmetric, and so accepts A = Aᵀ."""
    monkeypatch.setattr(proof_search.Facts, "T", lambda self, X: X)
    statement = a.decide(A == A.T).statement
    assert next(proof_search.attempts(statement, limits.Deadline(300))) is not None
    assert a.decide(A == A.T).verdict == "falsified"


@pytest.mark.parametrize("looks", [3, 60, 400, 3000])
def test_every_stage_stops_when_the_clock_says_so(looks, monkeypatch):
    """The clock gains a second at each look."""
    clock = itertools.count()
    monkeypatch.setattr(limits, "time", type("Time", (), {"monotonic": lambda: next(clock)}))
    found = a.decide(a.root(G) <= a.root(H), [G <= H], timeout=looks)
    assert found.verdict == "open"
    assert next(clock) == looks + 2


@pytest.mark.parametrize("looks", range(150, 1200, 130))
@pytest.mark.slow
def test_time_that_runs_out_while_shrinking_leaves_the_counterexample(looks, monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(limits, "time", type("Time", (), {"monotonic": lambda: next(clock)}))
    assert a.decide(G @ G <= H @ H, [G <= H], timeout=looks).verdict == "falsified"


def test_an_elimination_that_could_not_be_stopped_is_not_begun():
    entries = [fmpq(pow(3, k, 2**900 + 1)) for k in range(60 * 91)]
    system = fmpq_mat(60, 91, entries)
    assert (
        semidefinite_program.semidefinite_solution([1] * 90, system, limits.Deadline(300)) is None
    )


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ((A + B) ** 30 == (B + A) ** 30, "too many terms"),
        ((x + k) ** 900 == (k + x) ** 900, "too many terms"),
        (a.pinv(H**300) == a.pinv(H) ** 300, "grew too large"),
    ],
)
def test_what_would_fill_the_memory_is_open(goal, cause, monkeypatch):
    monkeypatch.setattr(decisions, "MOST_DRAWS", 50)
    assert cause in a.decide(goal, timeout=300).reason


def test_the_search_keeps_no_more_than_its_limit(monkeypatch, few_draws):
    monkeypatch.setattr(rewriting, "MAX_KEPT", 50)
    found = a.decide(NYSTROM, timeout=300)
    assert "grew too large" in found.reason


def test_only_a_proof_is_true():
    assert a.decide(H >= 0)
    assert not a.decide(H <= 0)
    assert not a.decide(NYSTROM, timeout=0.001)
