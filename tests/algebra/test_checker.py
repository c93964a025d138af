"""The checker accepts nothing false, whatever the search or a file hands it."""

import ast
import contextlib
import copy
import json
import random
from functools import cache
from pathlib import Path

import pytest
from flint import fmpq
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from tests.algebra.exercises import TRUE
from theory_checks import algebra as a
from theory_checks.algebra import checker
from theory_checks.algebra.checker import Refused, check
from theory_checks.algebra.counterexample_search import CounterexampleSearch
from theory_checks.algebra.limits import Deadline, OutOfTime
from theory_checks.algebra.proof_search import attempts
from theory_checks.algebra.statements import Statement

H, G, A = a.psd("H", "d"), a.psd("G", "d"), a.matrix("A", "d", "d")
Y, Id, u = a.symmetric("Y", "d"), a.identity("d"), a.vector("u", "d")
L, k, x = a.positive("L"), a.nonnegative("k"), a.real("x")
PROVED = ["uniqueness", "least squares", "Nyström from below", "antisymmetry", "numbers commute"]
SEEDED = settings(max_examples=200, deadline=None, database=None)


@cache
def certificate(name):
    return a.decide(*TRUE[name], timeout=300).certificate


def places(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from places(data[key], (*path, key))


def at(data, path):
    for key in path:
        data = data[key]
    return data


def test_it_is_short_and_imports_nothing_of_the_project():
    source = Path(checker.__file__).read_text(encoding="utf-8")
    nodes = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert {n.module for n in nodes} == {
        "collections.abc",
        "itertools",
        "string",
        "typing",
        "flint",
    }
    assert "float" not in source
    assert len(source.splitlines()) <= 315


@seed(1)
@SEEDED
@given(st.sampled_from(PROVED), st.data())
def test_a_changed_or_lost_term_is_refused(name, data):
    damaged = copy.deepcopy(certificate(name))
    proof = damaged["proof"]
    sums = [proof["multiples"], proof["squares"], *(s[-1] for s in proof["steps"] if len(s) == 3)]
    terms = data.draw(st.sampled_from([terms for terms in sums if terms]))
    place = data.draw(st.integers(0, len(terms) - 1))
    if factor := data.draw(st.sampled_from([0, -1, 2, fmpq(10**30 + 1, 10**30)])):
        terms[place][0] = str(fmpq(terms[place][0]) * factor)
    else:
        del terms[place]
    with pytest.raises(Refused):
        a.verify(damaged)


@seed(2)
@settings(SEEDED, max_examples=600)
@given(st.sampled_from(PROVED), st.data())
def test_any_damage_is_refused_in_words_or_leaves_a_true_statement(name, data):
    damaged = copy.deepcopy(certificate(name))
    part = data.draw(st.sampled_from(["statement", "proof", "witnesses"]))
    *path, last = data.draw(st.sampled_from(list(places(damaged[part], (part,)))))
    junk = [None, -1, 0, 1, 2, 10**30, 0.5, True, "", "A", "<=", "real", "1/0", "pinv", [], {}]
    at(damaged, path)[last] = data.draw(st.sampled_from(junk))
    try:
        statement = a.verify(damaged)
    except Refused:
        return
    assert not CounterexampleSearch(statement, Deadline(300)).refutes(40, 200)


def test_the_proof_of_one_statement_proves_no_other():
    for name in PROVED:
        for other in set(PROVED) - {name}:
            with pytest.raises(Refused):
                a.verify(certificate(name) | {"proof": certificate(other)["proof"]})


def test_a_certificate_without_witnesses_is_refused():
    with pytest.raises(Refused, match="vacuous"):
        a.verify(certificate("antisymmetry") | {"witnesses": []})


def square(word="", weight="1", monomial=(), hypotheses=(), rows="d"):
    return [weight, list(monomial), list(hypotheses), rows, [["1", [], word]]]


@pytest.mark.parametrize(
    ("goal", "hypotheses", "proof", "cause"),
    [
        (A.T @ A <= 0, [], {"squares": [square("A", weight="-1")]}, "may be negative"),
        (x * Id >= 0, [], {"squares": [square(monomial=[["x000", 1]])]}, "may be negative"),
        (A.T @ A == 0, [], {"squares": [square("A", weight="-1")]}, "prove no equation"),
        (Id * 0 == Id, [], {"squares": [square()]}, "prove no equation"),
        (G @ H >= 0, [G >= 0, H >= 0], {"squares": [square(hypotheses=[0, 1])]}, "a product"),
        (u == 0, [k * u == 0], {"multiples": [["-1", [["x000", -1]], "", 0, ""]]}, "may be 0"),
        (A == A.T, [], {"steps": [["flip", "A"]]}, "sizes in a word"),
        (A == 0, [], {"steps": [["vanish", [square("A")], []]]}, "do not sum to 0"),
        (A == 0, [], {"steps": [["assume", "A"]]}, "no rule"),
    ],
)
def test_each_rule_keeps_its_side_condition(goal, hypotheses, proof, cause):
    empty = {"steps": [], "squares": [], "multiples": []}
    with pytest.raises(Refused, match=cause):
        check(Statement.of(goal, hypotheses).data, empty | proof)


class Patience:
    """A deadline that counts its looks, and so is the same on every machine."""

    left = 30_000

    def check(self):
        self.left -= 1
        if self.left < 0:
            raise OutOfTime


def random_matrix(rng, depth):
    if depth == 0:
        return rng.choice([H, H, G, A, A, Y, Id, a.root(H), u @ u.T])
    X, Z = random_matrix(rng, depth - 1), random_matrix(rng, rng.randrange(depth))
    forms = [X.T, a.pinv(X), X @ Z, X + Z, X - Z, Z.T @ X @ Z, X @ a.pinv(X), X / L]
    return rng.choice([*forms, rng.choice([k, x, u.T @ Z @ u]) * X])


def random_statement(rng):
    """Laws that hold for some kinds of matrix only, so that many are true and many nearly so."""
    X, Z, W = (random_matrix(rng, rng.randrange(n)) for n in (3, 2, 2))
    laws = [
        (X >= 0, []),
        (a.pinv(X) >= 0, [X >= 0]),
        (X @ a.pinv(X) == a.pinv(X) @ X, []),
        (a.pinv(X @ Z) == a.pinv(Z) @ a.pinv(X), []),
        (X @ Z @ a.pinv(Z.T @ X @ Z) @ Z.T @ X <= X, []),
        (X @ Z == 0, [Z.T @ X @ Z == 0]),
        (X @ u == 0, [(X + Z) @ u == 0]),
        (W.T @ X @ W <= W @ Z @ W, [X <= Z]),
        (u.T @ X @ Z @ u == u.T @ Z @ X @ u, []),
        (X @ Z + Z @ X <= X @ X + Z @ Z, []),
    ]
    return Statement.of(*rng.choice(laws))


@pytest.mark.parametrize("first", range(0, 200, 50))
@pytest.mark.slow
def test_no_random_statement_is_both_proved_and_refuted(first):
    """`decide` stops at a counterexample. Here the search is run on the false ones too."""
    counts = {"proved": 0, "refuted": 0}
    for number in range(first, first + 50):
        statement = random_statement(random.Random(number))
        proof = None
        with contextlib.suppress(OutOfTime):
            proof = next(attempts(statement, Patience()))
        if proof is not None:
            check(statement.data, json.loads(json.dumps(proof)))
        is_refuted = CounterexampleSearch(statement, Deadline(300)).refutes(60, 120)
        assert not (proof and is_refuted), str(statement)
        counts["proved"] += proof is not None
        counts["refuted"] += is_refuted
    assert min(counts.values()) >= 10


@pytest.mark.parametrize(("given", "goal"), [([[">=", 0, 1]], "=="), ([], "<")])
def test_the_checker_alone_refuses_a_relation_that_it_does_not_know(given, goal):
    nodes = [["variable", "x", "real", "1", "1"], ["number", "0"]]
    statement = {"nodes": nodes, "given": given, "goal": [goal, 0, len(given)]}
    multiples = [["1", [], "", 0, ""]] * len(given)
    with pytest.raises(Refused, match="neither == nor <="):
        check(statement, {"steps": [], "squares": [], "multiples": multiples})
