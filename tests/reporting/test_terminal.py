"""What a person reads in a terminal."""

import re
import shlex
from dataclasses import replace

import pytest
from rich.cells import cell_len

from tests.reporting.samples import SAMPLES
from theory_checks import load
from theory_checks._support.equations import EQUATIONS
from theory_checks.claims import THEORY, theory_claims
from theory_checks.engine.claim import EVIDENCE
from theory_checks.engine.evidence import untested
from theory_checks.engine.results import Report
from theory_checks.reporting import terminal


def whole_paper(**changes):
    """As a run would give it, with these changes to lemma-3.decrease."""
    results = []
    for claim in theory_claims():
        is_proof = claim.evidence == "certificate"
        proof = {"reads": "", "statement": claim.formula.data, "proof": {}} if is_proof else None
        result = replace(untested(claim), verdict=claim.expected, cases=1, certificate=proof)
        results.append(replace(result, **changes) if claim.id == "lemma-3.decrease" else result)
    report = Report("theory", 0, "ci", results)
    return replace(report, standing=THEORY.standing(report))


@pytest.fixture
def shown(capsys, monkeypatch):
    def show(report, columns="80", **options):
        monkeypatch.setenv("COLUMNS", columns)
        monkeypatch.setenv("FORCE_COLOR", "1")  # which stands for a terminal
        monkeypatch.setenv("TERM", "xterm")
        terminal.print_report(report, **options)
        return re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)

    return show


def test_a_passing_theory_is_a_line_for_each_statement(shown):
    text = shown(whole_paper())
    assert len(text.splitlines()) <= 32
    for line in ("Lemma 9 +proved  ", "Lemma 5 +proved, corrected", "Algorithm 1 +searched  "):
        assert re.search(line, text)
    assert "lemma-3.decrease" not in text
    assert "lemma-3.decrease" in shown(whole_paper(), verbose=True)


def test_a_failure_shows_in_full_with_the_equation_that_it_cites(shown):
    text = shown(whole_paper(verdict="falsified", explanation={"got": "1 > 0"}))
    assert re.search("Lemma 3 +FAILS", text)
    assert "1 > 0" in text
    assert "(48) is the guaranteed decrease: gᵀS(SᵀHS)†Sᵀg/2L̂ ≤ f(x) − f(x₊)" in text


def test_an_undecided_claim_is_not_hidden(shown):
    text = shown(whole_paper(verdict="inconclusive", notes=["too few cases"]))
    assert re.search("Lemma 3 +INCONCLUSIVE", text)
    assert "lemma-3.decrease: too few cases" in text


def test_every_equation_that_a_claim_cites_has_a_name():
    statements = " ".join(claim.statement for claim in theory_claims())
    assert set(map(int, re.findall(r"(?<![\w′])\((\d\d?)\)", statements))) <= set(EQUATIONS)


@pytest.mark.parametrize("name", ["theory", "gate-run", "gate-step", "sketch", "data", "claims"])
def test_nothing_is_wider_than_the_terminal_and_no_word_is_broken(shown, name):
    report = load(SAMPLES / f"{name}.json")
    narrow, wide = shown(report), shown(report, "10000")
    assert max(map(cell_len, narrow.splitlines())) <= 80
    words = [set(re.findall(r"[A-Za-z][\w.-]+", text)) for text in (narrow, wide)]
    assert words[0] <= words[1] <= words[0] | {"evidence", *EVIDENCE}  # that column may give way


def test_a_large_matrix_is_laid_out_and_a_long_command_can_be_pasted(shown):
    command = ["rsn-check", "replay", "a folder/" + "x" * 40, "--step", "y" * 50]
    H = [[100_000 * i + j for j in range(20)] for i in range(1, 21)]
    failed = {"verdict": "falsified", "counterexample": {"H": H}, "replay": shlex.join(command)}
    text = shown(whole_paper(**failed))
    assert re.search(r"H = \[100000  100001 .*…\n +200000  200001 ", text)
    pasted = text.partition("  replay ")[2].partition("\n\n")[0]
    assert shlex.split(pasted.replace("\\\n", "")) == command


def test_an_offered_flag_stays_on_one_line_with_its_value(shown):
    cause = "the solver works in float32; pass --precision float32"
    report = whole_paper(verdict="falsified", explanation={"cause": cause})
    for columns in range(50, 70):
        assert "--precision float32" in shown(report, str(columns))
