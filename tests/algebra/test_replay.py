"""Statements among other claims, in results, and in a replay."""

import json
from pathlib import Path

import pytest
from hypothesis import strategies as st

from theory_checks import CheckFailed, at_most, check_claims, claim
from theory_checks import algebra as a
from theory_checks.algebra import decisions

SAMPLE = Path(__file__).parents[1] / "samples" / "format-1" / "certificates.json"
H, S, L = a.psd("H", "d"), a.matrix("S", "d", "s"), a.positive("L")
N = H @ S @ a.pinv(S.T @ H @ S) @ S.T @ H
BELOW = a.claim("mine.below", N <= H, says="Nyström is <b>below</b>.")
OPTIONS = {"profile": "quick", "raise_on_failure": False}


@claim("mine.squares", st.integers())
def squares(n):
    """A square is no less than its root."""
    return at_most(n, n * n)


@pytest.fixture
def no_search(monkeypatch):
    def forbid():
        monkeypatch.setattr(decisions, "attempts", None)
        monkeypatch.setattr(decisions, "CounterexampleSearch", None)

    return forbid


def written(*claims):
    Path("results.json").write_text(check_claims(*claims, **OPTIONS).to_json(), "utf-8")
    return json.loads(Path("results.json").read_text("utf-8"))


def test_statements_stand_beside_other_claims():
    report = check_claims(BELOW, squares, N >= 0, a.decide(N @ S == H @ S), **OPTIONS)
    assert report.ok
    assert [r.evidence for r in report.results] == ["certificate", "exact", *["certificate"] * 2]
    assert str(a.verify(report["mine.below"].certificate)).startswith("HS(SᵀHS)†SᵀH ⪯ H")


def test_a_false_one_raises_with_its_matrices():
    with pytest.raises(CheckFailed, match=r"d = 1 +s = 1 +H = \[\[1\]\] +S = \[\[0\]\]"):
        check_claims(a.claim("mine.exact", N == H))


def test_an_open_one_is_inconclusive_and_has_no_certificate():
    (result,) = check_claims(a.claim("mine.open", L >= 2, [L <= 0]), **OPTIONS).results
    assert (result.verdict, result.certificate) == ("inconclusive", None)
    assert "may be contradictory" in result.notes[0]


def test_no_claim_can_call_itself_proved():
    with pytest.raises(ValueError, match="only a proof gives a certificate"):
        claim("mine.boast", st.integers(), evidence="certificate")


def test_a_replay_checks_the_certificate_with_no_search_and_no_code(cli, no_search):
    written(BELOW, squares)
    no_search()
    status, output = cli("replay", "results.json")
    assert status == 0
    assert "The certificate is valid." in output
    assert "HS(SᵀHS)†SᵀH ⪯ H" in output


def test_a_counterexample_replays_alone(cli, no_search):
    check_claims(a.claim("mine.exact", N == H), **OPTIONS)
    no_search()
    (saved,) = Path(".rsn-check").glob("mine.exact*.json")
    status, output = cli("replay", saved)
    assert status == 1
    assert "The saved case fails again." in output


def test_a_mended_statement_is_not_failed_by_the_case_of_the_old_one():
    assert not check_claims(a.claim("mine.it", N == H), **OPTIONS).ok
    assert check_claims(a.claim("mine.it", N <= H), **OPTIONS).ok


@pytest.mark.parametrize(
    "damage",
    [
        lambda found: found["proof"].update(squares=[]),
        lambda found: found["statement"]["goal"].__setitem__(0, "=="),
        lambda found: found["statement"]["nodes"][0].__setitem__(2, "symmetric"),
        lambda found: found["statement"]["nodes"].append(["__import__", "os"]),
        lambda found: found.update(witnesses=[]),
        lambda found: found.update(format=2),
        lambda found: found.clear(),
    ],
)
def test_a_damaged_certificate_is_refused_in_a_line(cli, damage):
    results = written(BELOW)
    damage(results["results"][0]["certificate"])
    Path("results.json").write_text(json.dumps(results), "utf-8")
    status, output = cli("replay", "results.json")
    assert status == 2
    assert "mine.below" in output
    assert "Traceback" not in output


def test_a_certificate_cannot_pose_as_another(cli):
    assert cli("theory", "lemma-6.proved-lower", "lemma-6.proved-upper", "--json=r.json")[0] == 0
    results = json.loads(Path("r.json").read_text("utf-8"))
    lower, upper = results["results"]
    upper["certificate"] = lower["certificate"]
    Path("r.json").write_text(json.dumps(results), "utf-8")
    status, output = cli("replay", "r.json")
    assert status == 2
    assert "it is about another statement" in output


def test_a_replay_shows_what_was_proved_and_not_what_the_file_says(cli):
    results = written(BELOW)
    results["results"][0]["statement"] = "1 = 2"
    Path("results.json").write_text(json.dumps(results), "utf-8")
    status, output = cli("replay", "results.json")
    assert (status, "1 = 2" in output) == (0, False)
    with pytest.raises(ValueError, match="what it reads as is not its statement"):
        a.verify(results["results"][0]["certificate"] | {"reads": "1 = 2"})


def test_stored_certificates_stay_valid(cli, no_search):
    """They use each of the checker's rules, and fix its numbering of letters and facts."""
    no_search()
    status, output = cli("replay", SAMPLE)
    assert status == 0
    assert "All 5 certificates are valid." in output
