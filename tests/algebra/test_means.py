"""Statements with means, traces and lemmas, and about the objective, as users write them."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from theory_checks import algebra as a
from theory_checks import check_claims
from theory_checks.algebra import convergence as rsn
from theory_checks.algebra.convergence import L_hat, f, gap, mu_hat, x

E, trace, Id = a.E, a.trace, a.identity("d")
H, U, B, A = a.psd("H", "d"), a.definite("U", "d"), a.psd("B", "d"), a.matrix("A", "d", "d")
FIXED_S = a.matrix("S", "d", "s")
S, X, Y = a.random(FIXED_S), a.random(a.matrix("X", "d", "d")), a.random(a.matrix("Y", "d", "d"))
Z, u, t = a.random(a.definite("Z", "d")), a.random(a.vector("u", "d")), a.random(a.real("t"))
v, rho, c = a.vector("v", "d"), a.nonnegative("ρ"), a.positive("c")
P = a.root(H) @ S @ a.pinv(S.T @ H @ S) @ S.T @ a.root(H)
PROJECTOR, ONTO = S @ a.pinv(S), H @ a.pinv(H)

TRUE = {
    "a mean projector is a contraction": (E(P) <= Id, []),
    "and so is its square": (E(P) @ E(P) <= E(P), []),
    "Jensen for matrices": (E(X).T @ E(X) <= E(X.T @ X), []),
    "Jensen for inverses": (a.pinv(E(Z)) <= E(a.pinv(Z)), []),
    "variance": (E((X - E(X)).T @ (X - E(X))) == E(X.T @ X) - E(X).T @ E(X), []),
    "a fixed factor": (E(A @ X) == A @ E(X), []),
    "a random factor": (E(t * A) == E(t) * A, []),
    "monotone": (E(S.T @ H @ S) <= E(S.T @ U @ S), [H <= U]),
    "ρ is at most 1": (rho * H <= H, [rho * ONTO <= ONTO @ E(P) @ ONTO]),
    "Kaczmarz": (
        E((v - PROJECTOR @ v).T @ (v - PROJECTOR @ v)) <= (1 - rho) * (v.T @ v),
        [rho * Id <= E(PROJECTOR)],
    ),
    "Hutchinson": (E(u.T @ A @ u) == trace(A), [E(u @ u.T) == Id]),
    "the trace of two semidefinite matrices": (trace(H @ B) >= 0, []),
    "the mean rank": (trace(E(P)) <= trace(a.identity("s")), []),
    "with no mean": (P @ P == P, []),
}
FALSE = {
    "a mean projector is one": (E(P) @ E(P) == E(P), []),
    "independence": (E(X @ Y) == E(X) @ E(Y), []),
    "no variance": (E(X) == X, []),
    "Jensen turned round": (E(a.pinv(Z)) <= a.pinv(E(Z)), []),
    "a bound on the mean is one on all": (t <= 1, [E(t) <= 1]),
    "only a rare outcome fails": (E(t**4) <= 1000 * E(t**2) ** 2, []),
    "the trace of a square": (trace(A @ A) >= 0, []),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_statement_is_proved_with_no_hint(name):
    found = a.decide(*TRUE[name], timeout=300)
    assert found.verdict == "proved", found
    assert a.verify(json.loads(json.dumps(found.certificate))) == found.statement


@pytest.mark.parametrize("name", FALSE)
def test_a_false_one_is_refuted(name):
    assert a.decide(*FALSE[name], timeout=300).verdict == "falsified"


def test_a_counterexample_is_a_smallest_finite_law():
    found = a.decide(E(X @ Y) == E(X) @ E(Y), timeout=300)
    law, Xs, Ys = (found.counterexample[name] for name in ("probabilities", "X", "Y"))
    assert (list(law), Xs.shape) == ([Fraction(1, 2)] * 2, (2, 1, 1))
    assert np.mean(Xs @ Ys) != np.mean(Xs) * np.mean(Ys)
    assert repr(found).count("with probability 1/2:  X = ") == 2


def test_hypotheses_that_no_law_meets_prove_nothing(monkeypatch):
    monkeypatch.setattr(a.decisions, "MOST_DRAWS", 300)
    found = a.decide(E(t) >= 5, [t <= 0, E(t) >= 1], timeout=300)
    assert (found.verdict, "may be contradictory" in found.reason) == ("open", True)


def test_a_lemma_hands_on_its_hypotheses_and_its_proof():
    lemma = a.decide(S.T @ H @ S <= S.T @ U @ S, [H <= U])
    found = a.decide(E(S.T @ H @ S) <= E(S.T @ U @ S), using=[lemma])
    assert found.statement.lines()[1] == ["H ⪯ U"]
    assert [link["rule"] for link in found.certificate["proof"]["links"]].count("algebra") == 2
    assert found.rules == ["means"]


def test_a_lemma_does_not_lend_its_goal_without_them():
    lemma = a.decide(H <= U, [H <= B, B <= U])
    found = a.decide(v.T @ H @ v <= v.T @ U @ v, using=[lemma])
    assert found.statement.lines()[1] == ["H ⪯ B", "B ⪯ U"]
    bare = a.decide(v.T @ H @ v <= v.T @ U @ v).statement
    with pytest.raises(ValueError, match="assumes more than it says"):
        a.verify(found.certificate | {"statement": bare.data, "reads": str(bare)})


@pytest.mark.filterwarnings("ignore:this statement has a mean")
def test_a_lemma_about_a_fixed_matrix_serves_a_random_one_unless_it_has_a_mean():
    each = a.decide(FIXED_S @ a.pinv(FIXED_S) <= Id)
    assert a.decide(E(PROJECTOR) <= Id, using=[each])
    with pytest.raises(ValueError, match="random here is fixed in the lemma"):
        a.decide(E(S) == S, using=[a.decide(E(FIXED_S) == FIXED_S)])


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda: a.decide(A == A, using=[a.decide(A == A.T)]), "must be proved.*falsified"),
        (lambda: a.decide(A == A, using=[H >= 0]), "a hypothesis goes in given"),
        (lambda: a.random(A @ A), "random takes a variable"),
        (lambda: trace(S), "only a square matrix has a trace"),
        (lambda: a.decide(E(S) == FIXED_S), "one random, one fixed"),
        (lambda: f(A), "a point is a vector"),
        (lambda: a.decide(rsn.hessian(x) <= H), "H belongs to the objective"),
        (lambda: rsn.linear_rate(x, gap(x)), "depends neither on x"),
    ],
)
def test_a_misuse_is_named(misuse, words):
    with pytest.raises(ValueError, match=words):
        misuse()


def test_chains_and_laws_replay_with_no_search(cli):
    lemma = a.decide(PROJECTOR @ PROJECTOR == PROJECTOR)
    true = a.claim("mine.true", E(PROJECTOR) ** 2 <= E(PROJECTOR), using=[lemma])
    false = a.claim("mine.false", E(t) * E(t) == E(t * t))
    report = check_claims(true, false, raise_on_failure=False)
    assert report["mine.true"].chain[-1]["says"] == "E[SS†]² ⪯ E[SS†]"
    Path("r.json").write_text(report.to_json(), "utf-8")
    status, output = cli("replay", "r.json")
    assert status == 1
    assert "The certificate is valid. The saved case fails again." in output

    data = json.loads(report.to_json())
    data["results"][1]["counterexample"]["values"]["value"]["probabilities"]["value"] = [2, -1]
    Path("r.json").write_text(json.dumps(data), "utf-8")
    assert cli("replay", "r.json")[0] == 2


NEWTON = a.pinv(rsn.hessian(x)) @ rsn.gradient(x)


def test_a_damped_newton_method_has_its_rate_and_no_better():
    step = x - NEWTON / L_hat
    falls = a.decide(
        f(step) <= f(x) - rsn.gradient(x).T @ NEWTON / (2 * L_hat),
        using=[rsn.upper_model(step, timeout=300)],
    )
    lemmas = {"using": [falls, rsn.gap_bound()], "timeout": 300}
    found = rsn.linear_rate(step, mu_hat / L_hat, **lemmas)
    assert repr(found).startswith("proved: E[f(x_k) − f(x*)] ≤ (1 − μ̂/L̂)^k·(f(x₀) − f(x*))  [x₊ = ")
    assert rsn.linear_rate(step, mu_hat, **lemmas).verdict == "falsified"


def test_smoothness_is_not_granted_at_a_step_that_may_leave_the_level_set(monkeypatch):
    monkeypatch.setattr(a.decisions, "MOST_DRAWS", 300)
    found = rsn.upper_model(x - 3 * NEWTON / L_hat, timeout=300)
    assert (found.verdict, "it needs f(x) + g(x)ᵀ" in found.reason) == ("open", True)


def test_what_holds_on_quadratics_alone_is_not_proved(monkeypatch):
    monkeypatch.setattr(a.decisions, "MOST_DRAWS", 300)
    assert a.decide(rsn.hessian(x) == rsn.hessian(rsn.x0)).verdict == "open"


@pytest.mark.parametrize("length", [lambda N: N / (1 + N), lambda N: 1 / (1 + N)])
@pytest.mark.slow
def test_a_constant_that_is_tied_to_x_makes_no_rate(length, monkeypatch):
    """At x* the first is 0, and the second is a constant only if x₀ is a minimiser."""
    monkeypatch.setattr(a.decisions, "MOST_DRAWS", 400)
    decrement, step = rsn.gradient(x).T @ NEWTON, x - c * NEWTON / L_hat
    smooth = rsn.upper_model(step, [c <= 1], timeout=300)
    falls = a.decide(f(step) <= f(x) - c * decrement / (2 * L_hat), using=[smooth], timeout=300)
    lemmas = {"using": [falls, rsn.gap_bound()], "timeout": 300}
    assert rsn.linear_rate(step, c * mu_hat / L_hat, **lemmas), "it inherits c ≤ 1"
    found = rsn.linear_rate(step, c * mu_hat / L_hat, [c == length(decrement)], **lemmas)
    assert (found.verdict, "one constant at every x" in found.reason) == ("open", True)


def test_the_standing_assumptions_are_lemmas():
    assert a.decide(gap(x) >= 0, using=[rsn.minimum()])
    assert a.decide(
        gap(x) <= rsn.gradient(x).T @ (x - rsn.x_star), using=[rsn.convexity(rsn.x_star)]
    )
    assert a.decide(mu_hat / L_hat <= 1, using=[rsn.constants()]).rules == ["(4)"]


def test_a_mean_of_nothing_random_gets_a_warning():
    with pytest.warns(UserWarning, match="no random variable"):
        a.decide(E(A @ A) == E(A) @ E(A))
