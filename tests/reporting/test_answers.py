"""Each command's headline, tone, scope and advice follow from the fields of its report."""

from dataclasses import replace

import pytest

from tests.reporting.samples import SAMPLES
from theory_checks import load
from theory_checks.engine.results import Report, Result
from theory_checks.reporting.answer import Answer
from theory_checks.reporting.commands import ANSWERS, answer_for
from theory_checks.reporting.html import as_page
from theory_checks.reporting.junit import as_junit


def held(id, **fields):
    result = Result(id, "claim", "It is so.", "holds", "holds", "exact", cases=1)
    return replace(result, **fields)


def failed(id, kind="violation", **fields):
    lines = {"got": "2", "cause": "a slip", "meaning": "one axis is missed"}
    return held(id, verdict="falsified", failure_kind=kind, explanation=lines, **fields)


def undecided(id):
    return held(id, verdict="inconclusive", notes=["too few draws"])


def report_of(command, *results, **fields):
    return replace(Report(command, 0, "ci", list(results)), **fields)


def forecast(**changes):
    row = {"sketch": "gaussian", "s": 4, "accuracy": 0.01, "observed": 30, "seconds": 0.1}
    row |= {"expected_steps": 30, "expected_seconds": 0.1, **changes}
    return held("data.runs", tables={"forecast": [row]})


KNOWN = {"known_failure": "to be mended", "expected": "falsified"}

# A report, its tone, and how its headline begins.
EXAMPLES = [
    (report_of("theory", held("a")), "good", "The theory holds"),
    (report_of("theory", held("a"), skipped=["b"]), "good", "The chosen claims have"),
    (report_of("theory", held("a"), partial=True), "open", "Cut short"),
    (report_of("theory", undecided("a")), "open", "Not decided."),
    (report_of("theory", failed("a")), "bad", "The theory check fails"),
    (report_of("theory", failed("a", blame="code")), "bad", "The code fails its checks"),
    (report_of("claims", held("a")), "good", "No counterexample was found"),
    (report_of("claims", held("a", certificate={"reads": "A = A"})), "good", "Proved for every"),
    (report_of("claims", failed("a")), "bad", "A claim is falsified"),
    (report_of("list", undecided("a")), "plain", "1 claim, not yet checked"),
    (report_of("gate", held("a"), profile="replay"), "plain", "The saved case does not fail"),
    (report_of("gate", failed("a"), profile="replay"), "bad", "The saved case fails again"),
    (report_of("gate", held("gate.step")), "good", "This solver is RSN."),
    (report_of("gate", held("gate.silent")), "open", "This solver prints nothing, and its"),
    (report_of("gate", failed("gate.silent")), "bad", "This solver prints."),
    (report_of("gate", held("a"), failed("gate.run-silent")), "bad", "This solver is RSN, but pr"),
    (report_of("gate", failed("a", **KNOWN)), "open", "This solver is RSN, but for its known"),
    (report_of("gate", held("a", **KNOWN)), "bad", "A known failure has gone"),
    (report_of("gate", failed("a"), undecided("b")), "bad", "This solver is not RSN"),
    (report_of("gate", failed("a"), failed("b", "crash")), "bad", "This solver crashes"),
    (report_of("gate", failed("gate.silent", "timeout"), held("b")), "bad", "This solver hangs"),
    (report_of("gate", failed("a", "exception"), held("b")), "bad", "This solver is not RSN"),
    (report_of("gate", failed("a", "exception"), undecided("b")), "bad", "This solver does not r"),
    (report_of("gate", failed("a", "bad-return"), undecided("b")), "bad", "This solver's result"),
    (report_of("gate", failed("a", suggested_option="precision")), "bad", "This solver works in"),
    (report_of("gate", failed("a"), options={"inexact": 0.5}), "bad", "This solver falls short"),
    (report_of("sketch", held("a")), "good", "RSN converges with this sketch."),
    (report_of("sketch", held("a"), skipped=["sketch.progress"]), "open", "The chosen claims hold"),
    (report_of("sketch", held("a"), skipped=["sketch.race"]), "good", "No flaw was found"),
    (report_of("sketch", undecided("a")), "open", "Not decided. "),
    (report_of("sketch", failed("a")), "bad", "This sketch design is flawed"),
    (report_of("sketch", failed("a", "blind")), "bad", "This sketch is blind, or nearly: "),
    (report_of("sketch", failed("sketch.bound")), "bad", "The conjectured bound is false"),
    (report_of("sketch", failed("sketch.bound", "timeout")), "bad", "The conjectured bound could"),
    (report_of("data", forecast()), "good", "The theory holds on this data"),
    (report_of("data", forecast(seconds=None)), "open", "The theory holds on this data"),
    (report_of("data", forecast(observed=0)), "open", "x₀ = 0 is the minimiser already"),
    (report_of("data", failed("a")), "bad", "A claim fails on this data"),
]
SAVED = ["theory", "gate-run", "gate-step", "sketch", "data", "claims", "certificates"]
SAVED += ["sketch-race"]
# The first has none of the words of a real message, and the others have those of some failure.
REWORDINGS = [
    "Xyzzy",
    "It returned None",
    "it returned shape (2,); pass --precision float32 or --line-search",
    "no answer within 3 s, so the solver declined; it is blind, and not silent",
]


def reworded(report, words):
    """Return the report with these words in the place of every message, note and statement."""
    results = [
        replace(
            result,
            statement=words,
            explanation=dict.fromkeys(result.explanation, words),
            notes=[words for _ in result.notes],
            known_failure=result.known_failure and words,
        )
        for result in report.results
    ]
    return replace(report, results=results, subject=words, notes=[words for _ in report.notes])


def without_quotation(headline):
    """Return the headline up to the message that it quotes, as two of the lab's do."""
    quoting = ("This sketch is blind, or nearly: ", "Not decided. ")
    return next((start for start in quoting if headline.startswith(start)), headline)


@pytest.mark.parametrize(("report", "tone", "start"), EXAMPLES, ids=[e[2] for e in EXAMPLES])
def test_the_headline_and_the_tone_answer_the_commands_question(report, tone, start):
    answer = answer_for(report)
    assert answer.headline().startswith(start)
    assert answer.tone() == tone


@pytest.mark.parametrize("words", REWORDINGS)
def test_rewording_the_messages_changes_no_headline_tone_or_advice(words):
    saved = [load(SAMPLES / f"{name}.json") for name in SAVED]
    for report in [*saved, *(report for report, _, _ in EXAMPLES)]:
        before, after = answer_for(report), answer_for(reworded(report, words))
        assert without_quotation(after.headline()) == without_quotation(before.headline())
        assert after.tone() == before.tone()
        assert after.advice() == before.advice()


def test_a_solver_whose_every_claim_is_a_known_failure_has_a_headline():
    report = report_of("gate", failed("a", "crash", **KNOWN), failed("b", "crash", **KNOWN))
    assert answer_for(report).headline().endswith("but for its known failures.")


def test_the_scope_of_a_pass_has_what_was_tried_left_out_and_weakened():
    tried = {"problem": ["logistic", "quadratic"], "d": [1, 2000], "s": [3]}
    notes = ["weakened: a bound", "an aside", "left out: a size"]
    passed = held("gate.step", tried=tried, notes=notes)
    answer = answer_for(report_of("gate", passed, notes=notes, skipped=["gate.law"]))
    assert answer.scope() == [
        "Tried: logistic and quadratic problems, with d from 1 to 2,000 and s = 3.",
        "Left out: a size.",
        "Left out: gate.law, as asked.",
        "Weakened: a bound.",
    ]
    assert answer.overview() == ["an aside"]
    assert answer_for(report_of("gate", passed, failed("gate.law"))).scope() == []


def test_on_data_the_quickest_sketch_leads_but_not_in_a_replay():
    report = report_of("data", forecast(sketch="coordinate", expected_seconds=2), forecast())
    answer = answer_for(report)
    assert answer.leading_advice().startswith("Quickest: gaussian with s = 4, 30 steps")
    assert answer.further_advice() == ["With coordinate: s = 4, 30 steps and 2 seconds."]
    assert answer_for(replace(report, profile="replay")).advice() == []


def test_a_new_command_needs_only_an_answer_of_its_own(monkeypatch):
    class DuelAnswer(Answer):
        def passed(self):
            return "Mine wins"

        def scope(self):
            return ["On one problem."]

    monkeypatch.setitem(ANSWERS, "duel", DuelAnswer)
    report = report_of("duel", held("duel.fair"))
    for text in (repr(report), as_page(report), report._repr_html_()):
        assert "Mine wins." in text
    for text in (repr(report), as_page(report), as_junit(report)):
        assert "On one problem." in text


def test_one_case_is_not_cases():
    assert answer_for(report_of("theory", held("a"))).tally().startswith("1 holds; 1 case (")


def test_a_choice_of_claims_does_not_speak_for_the_whole_theory(cli):
    status, output = cli("theory", "minimize.names")
    assert status == 0
    assert "The chosen claims have the expected verdicts." in output
    assert "The theory holds" not in output
