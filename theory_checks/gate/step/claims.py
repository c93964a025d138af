"""Claims about `step(problem, x, S)`, one to a property, so that a report names what broke."""

from dataclasses import replace
from functools import partial

from theory_checks._support.rationals import floats
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import nontrivial
from theory_checks.gate.checker import Question, prints_nothing, question
from theory_checks.gate.precision import WIDE
from theory_checks.gate.problems.families import rescaled
from theory_checks.gate.problems.source import CaseKind, StepCase
from theory_checks.gate.step.step_checker import EquivalentTrials, StepChecker
from theory_checks.gate.step.step_error import Answer
from theory_checks.gate.step.trials import ExactTrial
from theory_checks.oracles.exact import rank


@question("gate.step", CaseKind.VARIED_STEPS)
def exact_step(checker: StepChecker, case: StepCase) -> Statements:
    """The step is −S(SᵀHS)†Sᵀg times its length, at any scale, far from x* and next to it."""
    yield from checker.examine(case)


@question("gate.step", CaseKind.USERS_STEPS)
def exact_step_on_users_problem(checker: StepChecker, case: StepCase) -> Statements:
    """On your problem, the step is −S(SᵀHS)†Sᵀg times its length."""
    yield from checker.examine(case)


@question("gate.range", CaseKind.NARROW_SKETCHES)
def stays_in_range(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Lemma 5: the step lies in Range S."""
    yield from checker.examine(trial, Answer.stays_in_range)


@question("gate.projection", CaseKind.PLAIN_STEPS)
def projection(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Lemma 4: within Range S, the step follows the projection of Newton's."""
    yield from checker.examine(trial, Answer.projects_newton)


@question("gate.decrease", CaseKind.OVERSHOOTING_STEPS)
def decrease(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Lemma 3: f falls by gᵀS(SᵀHS)†Sᵀg/2L̂, or after a line search by the stated share of that."""
    yield from checker.examine(trial, checker.contract.lowers_f)


def _is_scaling(case: Values) -> bool:
    is_whole = case.exponent.q == 1
    return bool(is_whole and abs(case.exponent) <= WIDE.scale)


@question("gate.scale", CaseKind.SCALINGS, parts_fit=_is_scaling)
def scale(checker: StepChecker, case: Values) -> Statements:
    """The step does not depend on the scale of the problem, from 10⁻{scale} to 10{scale}."""
    f, x, factor = rescaled(case.trial.f, floats(case.trial.x), int(case.exponent))
    scaled = ExactTrial(f, x, case.trial.S)
    pair = EquivalentTrials(case.trial, scaled, f"scaling H by 4^{case.exponent}", factor)
    yield from checker.contract.invariance(checker, pair)


def _is_change_of_basis(case: Values) -> bool:
    s = case.trial.s
    return bool(case.B.shape == (s, s) and rank(case.B) == s)


@question("gate.basis", CaseKind.CHANGES_OF_BASIS, parts_fit=_is_change_of_basis)
def basis(checker: StepChecker, case: Values) -> Statements:
    """The step depends on Range S alone, and not on its basis."""
    moved = ExactTrial(case.trial.f, case.trial.x, case.trial.S @ case.B)
    pair = EquivalentTrials(case.trial, moved, "replacing S by SB")
    yield from checker.contract.invariance(checker, pair)


@question("gate.singular", CaseKind.SINGULAR_STEPS)
def singular(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Algorithm 1 takes the pseudoinverse of SᵀHS, so H may be singular."""
    yield from checker.examine(trial)


@question("gate.dependent", CaseKind.DEPENDENT_COLUMNS)
def dependent(checker: StepChecker, trial: ExactTrial) -> Statements:
    """S may have zero, repeated or dependent columns."""
    yield from checker.examine(trial)


@question("gate.conditioning", CaseKind.STIFF_STEPS)
def conditioning(checker: StepChecker, trial: ExactTrial) -> Statements:
    """The step stays accurate up to a condition of 10{condition}, with no cut-off or damping."""
    yield from checker.examine(trial, Answer.is_right)


def _is_sequence(case: Values) -> bool:
    d = case.trial.d
    return bool(case.f2.dim == d and case.x2.shape == (d,) and case.S2.shape == case.trial.S.shape)


@question("gate.stateless", CaseKind.SEQUENCES, parts_fit=_is_sequence, about_accuracy=False)
def stateless(checker: StepChecker, case: Values) -> Statements:
    """A step depends on its arguments alone: x, then S, then the problem change in turn."""
    first = case.trial
    after_change = {
        "x": ExactTrial(first.f, case.x2, first.S),
        "S": ExactTrial(first.f, case.x2, case.S2),
        "the problem": ExactTrial(case.f2, case.x2, case.S2),
    }
    trials = [first, *after_change.values()]
    if not all(map(checker.may_ask, trials)):
        return
    answers = checker.answers(trials)
    yield answers[0].is_right()
    for change, answer in zip(after_change, answers[1:], strict=True):
        why_wrong = partial(checker.why_wrong_after, change, answer)
        yield replace(answer, cause=why_wrong).is_right()
    yield nontrivial(all(answer.is_sharp for answer in answers))


@question("gate.gain", CaseKind.ORDINARY_STEPS, exhaustive=True)
def gain(checker: StepChecker, case: StepCase) -> Statements:
    """f falls by the stated share of gᵀS(SᵀHS)†Sᵀg/2L̂, whatever the step."""
    yield from checker.examine(case, checker.contract.lowers_f)


silent = Question("gate.silent", prints_nothing, CaseKind.ANY_STEPS, about_accuracy=False)
