"""Claims about `step(problem, x, S)`, one to a property, so that a report names what broke.

Each stands below its cases. Most name a fault that `gate.step` finds too, and so need only half as
many cases.
"""

from dataclasses import replace
from functools import partial

from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy

from theory_checks._support.errors import Finding
from theory_checks._support.rationals import floats
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import nontrivial
from theory_checks.gate.checker import question
from theory_checks.gate.precision import WIDE
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems import strategies
from theory_checks.gate.problems.families import rescaled
from theory_checks.gate.problems.generated import GeneratedProblems
from theory_checks.gate.problems.source import Cases, StepCase
from theory_checks.gate.problems.strategies import trials
from theory_checks.gate.problems.trials import ExactTrial
from theory_checks.gate.problems.user_problem import UserProblem
from theory_checks.gate.step.step_checker import StepChecker
from theory_checks.gate.step.step_error import Answer
from theory_checks.oracles.exact import rank


def _varied_steps(source: GeneratedProblems) -> Cases:
    always = [
        pinned.smallest_trial(source),
        *pinned.overshooting_trials(source),
        *pinned.hardest_trials(source),
    ]
    drawn = trials(source, distances=strategies.DISTANCES, scaled=True)
    return Cases(drawn, always, large=partial(pinned.large_cases, source))


def _users_steps(source: UserProblem) -> Cases:
    statement = "On your problem, the step is −S(SᵀHS)†Sᵀg times its length."
    return source.grid(source.sizes)._replace(statement=statement)


@question("gate.step", _varied_steps, users=_users_steps)
def exact_step(checker: StepChecker, case: StepCase) -> Statements:
    """The step is −S(SᵀHS)†Sᵀg times its length, at any scale, far from x* and next to it."""
    yield from checker.examine(case)


def _narrow_sketches(source: GeneratedProblems) -> Cases:
    return Cases(trials(source, narrow=True), [pinned.smallest_trial(source)], share=0.5)


@question("gate.range", _narrow_sketches)
def stays_in_range(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Lemma 5: the step lies in Range S."""
    yield from checker.examine(trial, Answer.stays_in_range)


def _plain_steps(source: GeneratedProblems) -> Cases:
    return Cases(trials(source), [pinned.smallest_trial(source)], share=0.5)


@question("gate.projection", _plain_steps)
def projection(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Lemma 4: within Range S, the step follows the projection of Newton's."""
    yield from checker.examine(trial, Answer.projects_newton)


def _overshooting_steps(source: GeneratedProblems) -> Cases:
    always = [pinned.smallest_trial(source), *pinned.overshooting_trials(source)]
    return Cases(trials(source), always, share=0.5)


@question("gate.decrease", _overshooting_steps)
def decrease(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Lemma 3: f falls by gᵀS(SᵀHS)†Sᵀg/2L̂, or after a line search by the stated share of that."""
    yield from checker.examine(trial, checker.contract.lowers_f)


def _is_scaling(case: Values) -> bool:
    is_whole = case.exponent.q == 1
    return bool(is_whole and abs(case.exponent) <= WIDE.scale)


def _scalings(source: GeneratedProblems) -> Cases:
    shrunk = Values(trial=pinned.smallest_trial(source), exponent=-source.limits.scale)
    return Cases(strategies.scalings(source, trials(source)), [shrunk], share=0.5)


@question("gate.scale", _scalings, parts_fit=_is_scaling)
def scale(checker: StepChecker, case: Values) -> Statements:
    """The step does not depend on the scale of the problem, from 10⁻{scale} to 10{scale}."""
    f, x, factor = rescaled(case.trial.f, floats(case.trial.x), int(case.exponent))
    scaled = ExactTrial(f, x, case.trial.S)
    change = f"scaling H by 4^{case.exponent}"
    yield from checker.contract.invariance(checker, case.trial, scaled, change, factor)


def _is_change_of_basis(case: Values) -> bool:
    s = case.trial.s
    return bool(case.B.shape == (s, s) and rank(case.B) == s)


def _changes_of_basis(source: GeneratedProblems) -> Cases | None:
    if source.law is not None:
        return None
    drawn = strategies.changes_of_basis(source, trials(source))
    return Cases(drawn, [Values(trial=pinned.smallest_trial(source), B=[[2]])], share=0.5)


@question("gate.basis", _changes_of_basis, parts_fit=_is_change_of_basis)
def basis(checker: StepChecker, case: Values) -> Statements:
    """The step depends on Range S alone, and not on its basis."""
    moved = ExactTrial(case.trial.f, case.trial.x, case.trial.S @ case.B)
    yield from checker.contract.invariance(checker, case.trial, moved, "replacing S by SB", 1.0)


def _singular_steps(source: GeneratedProblems) -> Cases | None:
    if (singular := source.singular()) is None:
        return None
    return Cases(trials(singular, kinds=("singular",)), pinned.singular_trials(singular))


@question("gate.singular", _singular_steps)
def singular(checker: StepChecker, trial: ExactTrial) -> Statements:
    """Algorithm 1 takes the pseudoinverse of SᵀHS, so H may be singular."""
    yield from checker.examine(trial)


def _dependent_columns(source: GeneratedProblems) -> Cases | None:
    if source.law is not None:
        return None
    small = pinned.smallest_trial(source)
    repeated = ExactTrial(small.f, small.x, [[1, 1], [0, 0]])
    return Cases(trials(source, dependent=True), [repeated])


@question("gate.dependent", _dependent_columns)
def dependent(checker: StepChecker, trial: ExactTrial) -> Statements:
    """S may have zero, repeated or dependent columns."""
    yield from checker.examine(trial)


def _stiff_steps(source: GeneratedProblems) -> Cases:
    always = [pinned.smallest_trial(source), *pinned.stiffest_trials(source)]
    return Cases(trials(source, kinds=("stiff",)), always)


@question("gate.conditioning", _stiff_steps)
def conditioning(checker: StepChecker, trial: ExactTrial) -> Statements:
    """The step stays accurate up to a condition of 10{condition}, with no cut-off or damping."""
    yield from checker.examine(trial, Answer.is_right)


def _is_sequence(case: Values) -> bool:
    d = case.trial.d
    return bool(case.f2.dim == d and case.x2.shape == (d,) and case.S2.shape == case.trial.S.shape)


@question(
    "gate.stateless",
    lambda source: Cases(strategies.sequences(source), share=0.5),
    parts_fit=_is_sequence,
)
def stateless(checker: StepChecker, case: Values) -> Statements:
    """A step depends on its arguments alone: x, then S, then the problem change in turn."""
    first = case.trial
    after_change = {
        "x": ExactTrial(first.f, case.x2, first.S),
        "S": ExactTrial(first.f, case.x2, case.S2),
        "the problem": ExactTrial(case.f2, case.x2, case.S2),
    }
    sequence = [first, *after_change.values()]
    if not all(map(checker.may_ask, sequence)):
        return
    answers = checker.answers(sequence)
    yield answers[0].is_right()
    for change, answer in zip(after_change, answers[1:], strict=True):
        why_wrong = partial(checker.why_wrong_after, change, answer)
        yield replace(answer, cause=why_wrong).is_right()
    yield nontrivial(all(answer.is_sharp for answer in answers))


def _regular_trials(source: GeneratedProblems) -> SearchStrategy[ExactTrial]:
    drawn = trials(source, kinds=("plain", "mild", "stiff"))
    return drawn.filter(lambda trial: trial.is_regular)


def _ordinary_steps(source: GeneratedProblems) -> Cases:
    always = [
        pinned.smallest_trial(source),
        *pinned.hardest_trials(source),
        *pinned.stiffest_trials(source),
        *pinned.zigzag_trials(source),
    ]
    return Cases(_regular_trials(source), always, large=partial(pinned.large_cases, source))


@question(
    "gate.gain", _ordinary_steps, users=lambda source: source.grid(source.sizes), exhaustive=True
)
def gain(checker: StepChecker, case: StepCase) -> Statements:
    """f falls by the stated share of gᵀS(SᵀHS)†Sᵀg/2L̂, whatever the step."""
    yield from checker.examine(case, checker.contract.lowers_f, tabulate=True)


def _any_steps(source: GeneratedProblems) -> Cases:
    always = [pinned.smallest_trial(source)]
    if not source.limits.singular_systems:
        return Cases(_regular_trials(source), always, share=0.5)
    varied = trials(source, distances=strategies.DISTANCES, scaled=True)
    return Cases(st.one_of(varied, *strategies.degenerate_trials(source)), always, share=0.5)


@question(
    "gate.silent",
    _any_steps,
    users=lambda source: source.grid(source.sizes[:1], share=0.5),
)
def silent(checker: StepChecker, case: StepCase) -> Statements:
    """The solver prints nothing."""
    trial = case.as_trial(checker.source)
    if not checker.may_ask(trial):
        return
    try:
        checker.solver.steps([trial])
    except Finding as finding:
        if trial.is_regular or finding.fatal:
            raise
        return  # gate.singular and gate.dependent report it, and may be marked as known
    yield checker.solver.printed_nothing()
