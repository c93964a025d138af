"""Claims about `step(problem, x, S)`, one to a property, so that a report names what broke."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from theory_checks.engine.claim import Claim, Decorator, Statements, claim
from theory_checks.engine.drivers import take_steps
from theory_checks.engine.relations import Finding, Lines, Relation, holds, nontrivial, show, within
from theory_checks.engine.sandbox import UserFunction
from theory_checks.gate.causes import likely_cause
from theory_checks.gate.judging import VISIBLE_DECREASE, Answer, ask, calls
from theory_checks.gate.problems import (
    SCALE_EXPONENT,
    Trial,
    fixed_trial,
    function,
    rescaled,
    trials,
)
from theory_checks.oracles.exact import floats, rational
from theory_checks.oracles.functions import GLM, Function, Quadratic
from theory_checks.oracles.plain import Values
from theory_checks.oracles.rounding import seminorm
from theory_checks.strategies.matrices import full_rank, one_of, small_integers
from theory_checks.strategies.problems import point

DISTANCES = ("ordinary", "ordinary", "far", "near")


@dataclass(frozen=True)
class Examiner:
    solver: UserFunction
    families: tuple[str, ...]
    line_search: bool

    def may_ask(self, trial: Trial) -> bool:
        if not self.line_search:
            return trial.is_fair
        visible = trial.decrement / trial.f.L_hat > rational(VISIBLE_DECREASE) * trial.value
        return trial.is_fair and visible

    def answers(self, asked: Sequence[Trial]) -> list[Answer]:
        family = getattr(asked[0].f, "loss", "quadratic")
        cause = partial(likely_cause, self.solver, family, self.line_search)
        replies = zip(asked, ask(self.solver, asked), strict=True)
        return [Answer(trial, got, self.line_search, cause) for trial, got in replies]

    def examine(self, trial: Trial, *tests: Callable[[Answer], Relation]) -> Statements:
        if not self.may_ask(trial):
            return
        (answer,) = self.answers([trial])
        for test in tests:
            relation = test(answer)
            if relation.holds or not self._was_unlucky(trial, test):
                yield relation
        yield nontrivial(answer.is_sharp)

    def is_exact(self, trial: Trial) -> Statements:
        yield from self.examine(trial, Answer.is_right, *[Answer.lowers_f] * self.line_search)

    def agree(self, first: Trial, second: Trial, factor: float, change: str) -> Statements:
        """The two steps are the same, once the second is divided by `factor`."""
        if self.line_search:  # whose length may depend on either; the direction may not
            yield from self.is_exact(second)
        elif self.may_ask(first) and self.may_ask(second):
            one, other = self.answers([first, second])
            step = other.step / rational(factor)
            stretch = math.sqrt(first.ceiling / second.ceiling) / factor  # between the H-norms

            def lines() -> Lines:
                expected = f"the step {show(one.step)} again, after {change}"
                return {"expected": expected, "got": f"the step {show(step)}", **other.cause()}

            allowed = one.allowed + other.allowed * stretch
            yield within(seminorm(step - one.step, first.H), allowed, lines)
            yield nontrivial(one.is_sharp and other.is_sharp)

    def _was_unlucky(self, trial: Trial, test: Callable[[Answer], Relation]) -> bool:
        """For singular SᵀHS, pinv now and then inverts a rounding error. A real fault recurs."""
        if trial.is_regular or trial.sketched_rank == 0:
            return False
        again = [
            Trial(trial.f, trial.x, trial.S[:, ::k] * c) for k, c in ((-1, 3), (1, 5), (-1, 7))
        ]
        return any(test(answer).holds for answer in self.answers(again))


def simplest(family: str, ridge: int = 1) -> Function:
    if family == "quadratic":
        return Quadratic([[1, 0], [0, ridge]], [0, 0])
    return GLM([[1, 0]], [-1], family, ridge)


def extreme(family: str, sign: int) -> Trial:
    """At the smallest scale and next to the optimum, or at the largest and far from it."""
    f = simplest(family)
    offsets = {
        -1: 2.0**-50 if family == "quadratic" else 2.0**-22,
        1: 64 if family == "logistic" else 2**30,
    }
    f, x, _ = rescaled(f, floats(f.minimizer) + offsets[sign], sign * SCALE_EXPONENT)
    return Trial(f, x, np.eye(2))


def stiffest(family: str) -> list[Trial]:
    """Near the limit of fairness, with much of the step along the weakest direction."""
    short_column = Trial(simplest(family), [1, 1], np.diag([1, 1.25 * 2**-13]))
    if family != "quadratic":
        return [short_column]
    valley = Quadratic([[1, 1], [1, 1 + 2**-24]], [0, 0])
    return [short_column, Trial(valley, [4097, -4096], np.eye(2))]


def step_claims(solver: UserFunction, families: tuple[str, ...], line_search: bool) -> list[Claim]:
    examiner = Examiner(solver, families, line_search)
    plain = trials(families)
    small = Trial(simplest(families[0]), [1, 1], [[1], [0]])
    # An inner solver with a fixed number of iterations is exact on small systems.
    large = [fixed_trial(family, 12, s) for family in families for s in (1, 7, 12)]
    large += [fixed_trial(families[0], 24, 24)]

    extremes = [extreme(family, sign) for family in families[:2] for sign in (-1, 1)]

    def gate(name: str, cases: Any, *pinned: Any) -> Decorator:
        # The others mostly name a fault that gate.step finds too, so they need fewer cases.
        share = 1 if name in ("step", "singular", "dependent", "conditioning") else 0.5
        details: dict[str, Any] = {"pinned": pinned, "share": share, "setup": solver.reload}
        # Near copies share arrays with the case before, which is what trips a stale cache.
        return claim(f"gate.{name}", cases, evidence="numeric", near_copies=True, **details)

    @gate("step", trials(families, distances=DISTANCES, scaled=True), small, *extremes, *large)
    def step(trial: Trial) -> Statements:
        """The step is −S(SᵀHS)†Sᵀg times its length, at any scale, far from x* and next to it."""
        yield from examiner.is_exact(trial)

    @gate("range", trials(families, narrow=True), small)
    def stays_in_range(trial: Trial) -> Statements:
        """Lemma 5: the step lies in Range S."""
        yield from examiner.examine(trial, Answer.stays_in_range)

    @gate("projection", plain, small)
    def projection(trial: Trial) -> Statements:
        """Lemma 4: within Range S, the step follows the projection of Newton's."""
        yield from examiner.examine(trial, Answer.projects_newton)

    @gate("decrease", plain, small)
    def decrease(trial: Trial) -> Statements:
        """Lemma 3: f falls as (48) promises, or after a line search by the stated share of that."""
        yield from examiner.examine(trial, Answer.lowers_f)

    exponents = st.sampled_from((-SCALE_EXPONENT, SCALE_EXPONENT, -10, 10))
    scalings = st.builds(Values, trial=plain, exponent=exponents)

    @gate("scale", scalings, Values(trial=small, exponent=-SCALE_EXPONENT))
    def scale(case: Values) -> Statements:
        """The step does not depend on the scale of the problem, from 10⁻¹² to 10¹²."""
        f, x, factor = rescaled(case.trial.f, floats(case.trial.x), int(case.exponent))
        change = f"scaling H by 4^{case.exponent}"
        yield from examiner.agree(case.trial, Trial(f, x, case.trial.S), factor, change)

    @gate("basis", changes_of_basis(plain), Values(trial=small, B=[[2]]))
    def basis(case: Values) -> Statements:
        """The step depends on Range S alone, and not on its basis."""
        moved = Trial(case.trial.f, case.trial.x, case.trial.S @ case.B)
        yield from examiner.agree(case.trial, moved, 1.0, "replacing S by SB")

    @gate("dependent", trials(families, dependent=True), Trial(small.f, small.x, [[1, 1], [0, 0]]))
    def dependent(trial: Trial) -> Statements:
        """S may have zero, repeated or dependent columns."""
        yield from examiner.is_exact(trial)

    @gate("conditioning", trials(families, kinds=("stiff",)), small, *stiffest(families[0]))
    def conditioning(trial: Trial) -> Statements:
        """The step stays accurate up to a condition number of 10⁸, with no cut-off or damping."""
        yield from examiner.examine(trial, Answer.is_right)

    @gate("stateless", sequences(families))
    def stateless(case: Values) -> Statements:
        """A step depends on its arguments alone: x, then S, then the problem change in turn."""
        first = case.trial
        asked = [first, Trial(first.f, case.x2, first.S), Trial(first.f, case.x2, case.S2)]
        asked.append(Trial(case.f2, case.x2, case.S2))
        if all(examiner.may_ask(t) for t in asked):
            answers = examiner.answers(asked)
            yield answers[0].is_right()
            for change, answer in zip(("x", "S", "the problem"), answers[1:], strict=True):
                cause = {"cause": f"wrong once {change} has changed: is something stale reused?"}
                yield replace(answer, cause=cause.copy).is_right()
            yield nontrivial(all(answer.is_sharp for answer in answers))

    # Logistic regression needs a ridge for L̂ to be finite, and so is never singular.
    flat = tuple(family for family in families if family != "logistic")
    singular_trials = trials(flat, kinds=("singular",))
    troughs = [Trial(simplest(f, 0), [1, 0], S) for f in flat[:1] for S in (np.eye(2), [[0], [1]])]

    @gate("singular", singular_trials, *troughs)
    def singular(trial: Trial) -> Statements:
        """Algorithm 1 takes the pseudoinverse of SᵀHS, so H may be singular."""
        yield from examiner.is_exact(trial)

    varied = trials(families, distances=DISTANCES, scaled=True) | trials(families, dependent=True)

    @gate("silent", varied | singular_trials if flat else varied, small)
    def silent(trial: Trial) -> Statements:
        """The solver prints nothing."""
        if not examiner.may_ask(trial):
            return
        try:
            printed = solver.exchange(take_steps, calls([trial])).printed
        except Finding as finding:
            if trial.is_regular or finding.fatal:
                raise
            return  # gate.singular and gate.dependent report it, and may be marked as known
        yield holds(not printed, "no output", repr(printed))

    claims = [step, stays_in_range, projection, decrease, scale, basis]
    return [*claims, *[singular] * bool(flat), dependent, conditioning, stateless, silent]


@st.composite
def changes_of_basis(draw: DrawFn, first: st.SearchStrategy[Trial]) -> Values:
    trial = draw(first)
    s = trial.S.shape[1]
    B = full_rank(draw, s, s, bound=1) * (2 + np.abs(small_integers(draw, s)))
    return Values(trial=trial, B=B * 2.0 ** one_of(draw, 0, 0, -20, 20))


@st.composite
def sequences(draw: DrawFn, families: tuple[str, ...]) -> Values:
    d, s = one_of(draw, (2, 1), (2, 2), (3, 1), (3, 2), (4, 3))
    f, other = (function(draw, families, d) for _ in range(2))
    trial = Trial(f, point(draw, d), full_rank(draw, d, s))
    return Values(trial=trial, x2=point(draw, d) + 1, S2=2 * full_rank(draw, d, s), f2=other)
