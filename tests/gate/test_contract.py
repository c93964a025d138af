"""The contract says which claims are made, and the source of problems which of them have cases."""

import contextlib
from dataclasses import dataclass

import pytest

from tests.gate import broken, correct, objectives
from theory_checks.engine.relations import near
from theory_checks.engine.search import search
from theory_checks.engine.settings import PROFILES
from theory_checks.gate import gate_suite, suite
from theory_checks.gate.checker import question
from theory_checks.gate.contract import ExactStep
from theory_checks.gate.problems.source import Cases
from theory_checks.gate.problems.strategies import trials
from theory_checks.options import GateOptions

EXACT_STEP = "step range projection decrease scale basis singular dependent conditioning stateless"
USERS = {"problem": objectives.WithIntercept}
STEP = {"step": correct.textbook}
RUN = {"run": correct.runner(correct.coordinates), "sketch": "coordinate"}


@pytest.mark.parametrize(
    ("options", "names"),
    [
        (STEP, f"{EXACT_STEP} silent"),
        (STEP | {"line_search": True}, f"{EXACT_STEP} silent"),
        (STEP | {"inexact": 0.5}, "gain silent"),
        (STEP | USERS, "step silent"),
        (STEP | USERS | {"inexact": 0.5}, "gain silent"),
        (RUN, "run-steps run-direction run-singular run-rate run-law run-fresh run-silent"),
        (
            RUN | {"line_search": True},
            "run-steps run-search run-direction run-singular run-rate run-law run-fresh run-silent",
        ),
        (STEP | {"against": correct.textbook}, "same-step no-slower"),
        (RUN | {"against": RUN["run"]}, "no-slower"),
        (RUN | {"inexact": 0.5}, "run-gain run-rate run-silent"),
        (RUN | {"inexact": 0.01}, "run-gain run-silent"),
        (RUN | USERS, "run-steps run-direction run-law run-fresh run-silent"),
        (RUN | USERS | {"inexact": 0.5}, "run-gain run-silent"),
    ],
)
@pytest.mark.slow
def test_the_claims_are_those_that_the_manual_lists(options, names):
    with contextlib.closing(gate_suite(GateOptions(**options))) as made:
        assert list(made.claims()) == [f"gate.{name}" for name in names.split()]


@question("gate.like-textbook", lambda source: Cases(trials(source)))
def like_textbook(checker, case):
    """The step is that of another function."""
    trial = case.as_trial(checker.source)
    if checker.may_ask(trial):
        (got,) = checker.solver.steps([trial])
        yield near(got, correct.textbook(*trial.arguments), 1e-3 * (1 + abs(got).max()), "x₊")


@dataclass(frozen=True, kw_only=True)
class LikeTextbook(ExactStep):
    step_questions = (like_textbook,)


@pytest.mark.parametrize(
    ("step", "verdict"), [(correct.textbook, "holds"), (broken.STEPS["half step"][1], "falsified")]
)
def test_a_new_contract_needs_only_to_be_chosen(monkeypatch, step, verdict):
    monkeypatch.setattr(suite, "choose_contract", lambda options: LikeTextbook())
    with contextlib.closing(gate_suite(GateOptions(step=step))) as made:
        (claim,) = made.claims().values()
        assert search(claim, PROFILES["quick"], seed=0).verdict == verdict
