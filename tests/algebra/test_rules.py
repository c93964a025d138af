"""Each rule refuses a misuse, and no chain proves what exact matrices refute."""

import contextlib
import copy
import json
import random
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from tests.algebra.test_checker import at, places
from theory_checks import algebra as a
from theory_checks._support.rule_texts import RULES
from theory_checks.algebra import chains, rules
from theory_checks.algebra import objective as o
from theory_checks.algebra.chain_search import chain_attempts
from theory_checks.algebra.checker import Refused
from theory_checks.algebra.counterexample_search import CounterexampleSearch
from theory_checks.algebra.expressions import number
from theory_checks.algebra.limits import Deadline
from theory_checks.algebra.objective import f, gap, in_Q, k, on_Q, x
from theory_checks.algebra.proof_search import attempts
from theory_checks.algebra.rules import assumed, by_algebra, by_axiom
from theory_checks.algebra.statements import Statement

SAMPLE = Path(__file__).parents[1] / "samples/format-1/chains.json"
E, trace, Id = a.E, a.trace, a.identity("d")
A, H, y, z = a.matrix("A", "d", "d"), a.psd("H", "d"), a.vector("y", "d"), a.vector("z", "d")
X, Y = a.random(a.matrix("X", "d", "d")), a.random(a.matrix("Y", "d", "d"))
Z, v, b = a.random(a.psd("Z", "d")), a.random(a.vector("v", "d")), a.random(a.real("b"))
c, p = a.real("c"), a.positive("p")


def proof_of(*lemma):
    statement = Statement(**a.expressions.plain_data(rules.dilated(lemma)))
    return next(filter(None, attempts(statement, Deadline(300))))


def lemma_at(lemma, **values):
    """A true lemma at other values, with no premise."""
    return by_algebra([lemma], proof_of(lemma), values, [])


def with_all_but(name, missing, **values):
    """An axiom with premises for all of its hypotheses but one."""
    *needed, _ = rules.instantiated(rules.AXIOMS[name], values)
    return by_axiom(name, values, [assumed(h) for h in needed if h is not needed[missing]])


def with_all(name, **values):
    *needed, _ = rules.instantiated(rules.AXIOMS[name], values)
    return by_axiom(name, values, [*map(assumed, needed)])


def as_proof_of(theorem, goal, *hypotheses):
    rules.require_proof(theorem, [*hypotheses, goal])


def tower(**values):
    return with_all("tower property", **{"step": x - v, "alpha": c, "beta": c, "n": k} | values)


def induction(goal, start=0):
    cases = [rules.case_of(goal, number(start)), rules.case_of(goal, k + 1)]
    return rules.by_induction(goal, *map(assumed, cases))


# By rule, calls that would prove something false, and why each is refused.
MISUSES = {
    "means": [
        (lambda: lemma_at(E(A @ X) == A @ E(X), A=Y, X=X), "random value stands for a fixed"),
        (lambda: lemma_at(E(A) == A, A=o.hessian(x + v)), "random value stands for a fixed"),
        (lambda: lemma_at(E(c) == c, c=f(o.iterate(x, k))), "random value stands for a fixed"),
        (lambda: lemma_at(E(Z) >= 0, Z=X), "hypothesis of a step is not proved"),
        (
            lambda: by_algebra([E(X @ Y) == E(X) @ E(Y)], proof_of(E(X @ A) == E(X) @ A), {}, []),
            "do not sum|sizes in a",
        ),
    ],
    "traces": [
        (lambda: lemma_at(trace(H) >= 0, H=A), "hypothesis of a step is not proved"),
        (
            lambda: by_algebra([trace(A @ A) >= 0], proof_of(trace(A.T @ A) >= 0), {"A": A}, []),
            "do not sum",
        ),
    ],
    "cyclic trace": [(lambda: by_axiom("cyclic trace", {"X": A, "Y": y}, []), "wrong size")],
    "equal points": [(lambda: by_axiom("equal points", {"y": y, "z": z}, []), "not proved")],
    "minimum": [
        (
            lambda: as_proof_of(with_all("minimum", y=y, **{"x*": z}), f(z) <= f(y)),
            "proves something else",
        )
    ],
    "convexity": [(lambda: with_all("convexity", y=y, z=a.vector("z", "n")), "wrong size")],
    "Taylor": [
        (
            lambda: as_proof_of(
                with_all("Taylor: formula", y=y, z=z), f(z) == o.model(z, y, number(1))
            ),
            "proves something else",
        )
    ],
    "continuity": [
        (lambda name=name, h=h: with_all_but(name, h, y=y, z=z), "not proved")
        for name in ("continuity: inside", "continuity: boundary")
        for h in range(3)
    ],
    "(3)": [(lambda h=h: with_all_but("(3)", h, y=y, z=z), "not proved") for h in range(2)],
    "(4)": [
        *((lambda h=h: with_all_but("(4): model", h, y=y, z=z), "not proved") for h in range(2)),
        (
            lambda: as_proof_of(with_all("(4): constants"), a.positive("μ̂") <= a.positive("L̂")),
            "proves something else",
        ),
    ],
    "Assumption 2": [
        (
            lambda: as_proof_of(with_all("Assumption 2", y=y), H @ (a.pinv(H) @ z) == z),
            "proves something else",
        )
    ],
    "powers": [(lambda: with_all("powers: next", alpha=c, n=k - 1), "a sum of k and whole")],
    "iterates": [
        (lambda: with_all_but("iterates: inside", 0, step=x - v, n=k), "not proved"),
        (
            lambda: by_axiom("iterates: inside", {"step": v, "n": k}, [assumed(in_Q(v))]),
            "not proved",
        ),
        (lambda: with_all("iterates: inside", step=v, n=number(0.5)), "a sum of k and whole"),
    ],
    "tower property": [
        (lambda: tower(alpha=gap(x)), "changes from one step to the next"),
        (lambda: tower(beta=E(b)), "changes from one step to the next"),
        (lambda: tower(alpha=b), "random value stands for a fixed"),
        (lambda: tower(step=o.iterate(v, k)), "changes from one step to the next"),
        (lambda: with_all_but("tower property", 0, step=v, alpha=c, beta=c, n=k), "not proved"),
    ],
    "all of Q": [
        (lambda h=h: as_proof_of(rules.generalized(assumed(h)), on_Q(h), h), "assumes more")
        for h in (gap(x) <= 1, E(b) <= 1)
    ],
    "a point of Q": [
        (lambda: rules.specialized(assumed(on_Q(gap(x) <= 1)), assumed(f(y) <= 1)), "outside Q"),
        (lambda: rules.specialized(assumed(gap(x) <= 1), assumed(in_Q(y))), "not about all x"),
        (lambda: rules.specialized(assumed(on_Q(E(v) == x)), assumed(in_Q(y))), "may depend on x"),
    ],
    "induction": [
        (lambda: induction(k <= 5), "depends on k"),
        (lambda: induction(k >= 1, start=1), "proves something else"),
    ],
}


def test_each_rule_is_in_the_manual_and_has_a_misuse():
    structural = {"means", "traces", "all of Q", "a point of Q", "induction"}
    assert {name.partition(":")[0] for name in rules.AXIOMS} | structural == set(RULES)
    assert MISUSES.keys() == RULES.keys()


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [pytest.param(*case, id=rule) for rule, cases in MISUSES.items() for case in cases],
)
def test_a_misuse_is_refused(misuse, cause):
    with pytest.raises(ValueError, match=cause):
        misuse()


def test_the_same_calls_are_taken_with_values_that_fit():
    assert repr(lemma_at(E(A @ X) == A @ E(X), A=H, X=Y).goal) == "E[HY] = HE[Y]"
    assert repr(lemma_at(E(Z) >= 0, Z=o.hessian(v)).goal) == "0 ⪯ E[H(v)]"
    assert repr(tower().goal).startswith("E[f(x_(k + 1)) − f(x*)] ≤ ")
    point = rules.specialized(assumed(on_Q(gap(x) <= 1)), assumed(in_Q(y)))
    assert repr(point.goal) == "f(y) − f(x*) ≤ 1"


@pytest.mark.parametrize(
    ("lemma", "values"),
    [(p * a.pinv(p) == 1, {"p": a.nonnegative("n")}), (H == H.T, {"H": A}), (p >= 0, {"p": c})],
)
def test_a_value_must_be_shown_to_be_of_its_kind(lemma, values):
    with pytest.raises(Refused, match="not proved"):
        lemma_at(lemma, **values)


def test_a_discharge_removes_only_what_is_proved():
    theorem = rules.discharged(assumed(c <= 1), assumed(c <= 2))
    with pytest.raises(Refused, match="assumes more"):
        as_proof_of(theorem, c <= 1, c <= 2)


def test_the_file_of_rules_is_short():
    assert len(Path(rules.__file__).read_text("utf-8").splitlines()) <= 310


@cache
def stored():
    return [result["certificate"] for result in json.loads(SAMPLE.read_text("utf-8"))["results"]]


def test_stored_chains_stay_valid(cli):
    """They use each rule, and fix how means and traces become matrices."""
    assert chains.rules_in(*(found["proof"] for found in stored())) == list(RULES)
    status, output = cli("replay", SAMPLE)
    assert (status, "certificates are valid." in output) == (0, True)


@seed(3)
@settings(max_examples=150, deadline=None, database=None)
@given(st.data())
def test_any_damage_to_a_chain_is_refused_in_words_or_leaves_its_statement(data):
    found = data.draw(st.sampled_from(stored()))
    damaged = copy.deepcopy(found)
    *path, last = data.draw(st.sampled_from(list(places(damaged["proof"], ("proof",)))))
    junk = [None, -1, 0, 1, 2, 0.5, "", "E", "random", "variable", "hypothesis", "psd", [], {}]
    at(damaged, path)[last] = data.draw(st.sampled_from(junk))
    with contextlib.suppress(Refused):
        assert str(a.verify(damaged)) == found["reads"]


def random_matrix(rng, depth):
    if depth == 0:
        return rng.choice([A, H, Id, X, X, Y, Z, Z, v @ v.T, a.root(Z)])
    M, N = random_matrix(rng, depth - 1), random_matrix(rng, rng.randrange(depth))
    factor = rng.choice([p, b, E(b), v.T @ v, trace(N)])
    return rng.choice([M.T, M @ N, M + N, M - N, N.T @ M @ N, M @ a.pinv(M), E(M), factor * M])


def random_statement(rng):
    """Laws that hold only where some matrix is fixed, symmetric or semidefinite."""
    M, N, W = (random_matrix(rng, rng.randrange(n)) for n in (3, 2, 2))
    laws = [
        [E(M) >= 0],
        [E(M @ N) == E(M) @ E(N)],
        [E(N @ M) == N @ E(M)],
        [E(M) @ E(M) <= E(M @ M)],
        [E(M) == M],
        [M <= N, E(W.T @ M @ W) <= E(W.T @ N @ W)],
        [E(M) <= E(N), W.T @ E(M) @ W <= E(W.T @ N @ W)],
        [E(a.pinv(N)) == a.pinv(E(N))],
        [trace(M @ N) >= 0],
        [trace(M @ N @ W) == trace(N @ M @ W)],
        [trace(E(M) @ N) == E(trace(M @ N))],
        [trace(M @ N) == trace(M) * trace(N)],
    ]
    return rng.choice(laws)


@pytest.mark.parametrize("first", range(0, 160, 40))
@pytest.mark.slow
def test_no_random_statement_with_means_is_both_proved_and_refuted(first):
    """The first round of the search is counted in steps, and so is alike on every machine."""
    counts = {"proved": 0, "refuted": 0}
    for number_of_statement in range(first, first + 40):
        *hypotheses, goal = relations = random_statement(random.Random(number_of_statement))
        theorem = None
        with contextlib.suppress(Refused):
            theorem = next(chain_attempts(goal, [*map(assumed, hypotheses)], Deadline(600)), None)
        if theorem is not None:
            data = json.loads(json.dumps(chains.chain_data(theorem)))
            rules.require_proof(chains.followed(data), relations)
        search = CounterexampleSearch(Statement.of_relations(relations), Deadline(600))
        is_refuted = search.refutes(40, 80)
        assert not (theorem and is_refuted), relations
        counts["proved"] += theorem is not None
        counts["refuted"] += is_refuted
    assert min(counts.values()) >= 8, counts
