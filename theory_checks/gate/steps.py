"""Claims about `step(problem, x, S)`, one to a property, so that a report names what broke."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from theory_checks._support.errors import Finding
from theory_checks._support.rationals import floats
from theory_checks.direct import either
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import holds, nontrivial
from theory_checks.gate import landmarks
from theory_checks.gate.examining import Examiner
from theory_checks.gate.full_size import FullSize, large_cases, own_cases
from theory_checks.gate.judging import Answer
from theory_checks.gate.menu import Menu
from theory_checks.gate.problems import changes_of_basis, scalings, sequences, trials
from theory_checks.gate.terms import WIDE
from theory_checks.gate.trials import Trial, family_of, rescaled
from theory_checks.oracles.exact import rank
from theory_checks.oracles.functions import Function
from theory_checks.strategies.preconditions import standard

DISTANCES = ("ordinary", "ordinary", "far", "near")


def exact_step(examiner: Examiner, trial: Trial | FullSize) -> Statements:
    """The step is −S(SᵀHS)†Sᵀg times its length, at any scale, far from x* and next to it."""
    yield from examiner.is_exact(trial)


def exact_on_own(examiner: Examiner, case: FullSize) -> Statements:
    """On your problem, the step is −S(SᵀHS)†Sᵀg times its length."""
    yield from examiner.is_exact(case)


def stays_in_range(examiner: Examiner, trial: Trial) -> Statements:
    """Lemma 5: the step lies in Range S."""
    yield from examiner.examine(trial, Answer.stays_in_range)


def projection(examiner: Examiner, trial: Trial) -> Statements:
    """Lemma 4: within Range S, the step follows the projection of Newton's."""
    yield from examiner.examine(trial, Answer.projects_newton)


def decrease(examiner: Examiner, trial: Trial) -> Statements:
    """Lemma 3: f falls by gᵀS(SᵀHS)†Sᵀg/2L̂, or after a line search by the stated share of that."""
    yield from examiner.examine(trial, Answer.lowers_f)


def scale(examiner: Examiner, case: Values) -> Statements:
    """The step does not depend on the scale of the problem, from 10⁻{scale} to 10{scale}."""
    f, x, factor = rescaled(case.trial.f, floats(case.trial.x), int(case.exponent))
    change = f"scaling H by 4^{case.exponent}"
    yield from examiner.agree(case.trial, Trial(f, x, case.trial.S), factor, change)


def basis(examiner: Examiner, case: Values) -> Statements:
    """The step depends on Range S alone, and not on its basis."""
    moved = Trial(case.trial.f, case.trial.x, case.trial.S @ case.B)
    yield from examiner.agree(case.trial, moved, 1.0, "replacing S by SB")


def singular(examiner: Examiner, trial: Trial) -> Statements:
    """Algorithm 1 takes the pseudoinverse of SᵀHS, so H may be singular."""
    yield from examiner.is_exact(trial)


def dependent(examiner: Examiner, trial: Trial) -> Statements:
    """S may have zero, repeated or dependent columns."""
    yield from examiner.is_exact(trial)


def conditioning(examiner: Examiner, trial: Trial) -> Statements:
    """The step stays accurate up to a condition of 10{condition}, with no cut-off or damping."""
    yield from examiner.examine(trial, Answer.is_right)


def stateless(examiner: Examiner, case: Values) -> Statements:
    """A step depends on its arguments alone: x, then S, then the problem change in turn."""
    first = case.trial
    asked = [first, Trial(first.f, case.x2, first.S), Trial(first.f, case.x2, case.S2)]
    asked.append(Trial(case.f2, case.x2, case.S2))
    if all(examiner.may_ask(trial) for trial in asked):
        answers = examiner.answers(asked)
        yield answers[0].is_right()
        for change, answer in zip(("x", "S", "the problem"), answers[1:], strict=True):
            yield replace(
                answer, cause=partial(examiner.why_wrong_after, change, answer)
            ).is_right()
        yield nontrivial(all(answer.is_sharp for answer in answers))


def gain(examiner: Examiner, trial: Trial | FullSize) -> Statements:
    """f falls by the stated share of gᵀS(SᵀHS)†Sᵀg/2L̂, whatever the step."""
    yield from examiner.examine(trial, Answer.lowers_f)


def silent(examiner: Examiner, case: Trial | FullSize) -> Statements:
    """The solver prints nothing."""
    trial = examiner.trial(case)
    if not examiner.may_ask(trial):
        return
    try:
        examiner.answers([trial])
    except Finding as finding:
        if trial.is_regular or finding.fatal:
            raise
        return  # gate.singular and gate.dependent report it, and may be marked as known
    printed = examiner.solver.function.printed()
    yield holds(not printed, "no output", repr(printed))


def step_claims(examiner: Examiner) -> list[Claim]:
    menu = examiner.menu
    if menu.own:
        cases, narrowest = (
            partial(own_cases, replace(menu, sizes=sizes), 1)
            for sizes in (menu.sizes, menu.sizes[:1])
        )
        lead = ("step", exact_on_own) if menu.terms.inexact is None else ("gain", gain)
        return [
            _claim(examiner, *lead, cases, share=0.25),
            _claim(examiner, "silent", silent, narrowest),
        ]
    if menu.terms.inexact is None:
        return _exact_claims(examiner)
    ordinary = trials(menu, kinds=("plain", "mild", "stiff")).filter(lambda t: t.is_regular)
    pinned = [landmarks.smallest(menu), *landmarks.hardest(menu), *landmarks.stiffest(menu)]
    pinned += landmarks.zigzags(menu)
    return [
        _claim(examiner, "gain", gain, ordinary, *pinned, share=1),
        _claim(examiner, "silent", silent, ordinary, pinned[0]),
    ]


def _exact_claims(examiner: Examiner) -> list[Claim]:
    """Most name a fault that gate.step finds too, and so need fewer cases."""
    menu, gate = examiner.menu, partial(_claim, examiner)
    small, most = landmarks.smallest(menu), menu.terms.limits.scale
    steep = landmarks.overshot(menu)
    plain, varied = trials(menu), trials(menu, distances=DISTANCES, scaled=True)
    claims = [
        gate("step", exact_step, varied, small, *steep, *landmarks.hardest(menu), share=1),
        gate("range", stays_in_range, trials(menu, narrow=True), small),
        gate("projection", projection, plain, small),
        gate("decrease", decrease, plain, small, *steep),
        gate("scale", scale, scalings(menu, plain), Values(trial=small, exponent=-most)),
    ]
    anything = [varied]
    if menu.law is None:
        claims.append(
            gate("basis", basis, changes_of_basis(menu, plain), Values(trial=small, B=[[2]]))
        )
    if menu.singular_families:
        flat = replace(menu, families=menu.singular_families)
        troughs = trials(flat, kinds=("singular",))
        claims.append(gate("singular", singular, troughs, *landmarks.troughs(flat), share=1))
        anything.append(troughs)
    if menu.law is None:
        deficient, twice = trials(menu, dependent=True), Trial(small.f, small.x, [[1, 1], [0, 0]])
        claims.append(gate("dependent", dependent, deficient, twice, share=1))
        anything.append(deficient)
    stiff = trials(menu, kinds=("stiff",))
    return [
        *claims,
        gate("conditioning", conditioning, stiff, small, *landmarks.stiffest(menu), share=1),
        gate("stateless", stateless, sequences(menu)),
        gate("silent", silent, either(*anything), small),
    ]


def _claim(
    examiner: Examiner,
    name: str,
    check: Callable[..., Statements],
    cases: Any,
    *pinned: Any,
    share: float = 0.5,
) -> Claim:
    menu = examiner.menu
    lead = "step" if menu.terms.inexact is None else "gain"
    make = claim(
        f"gate.{name}",
        cases,
        evidence="numeric",
        pinned=pinned,
        share=share,
        setup=partial(examiner.solver.prepare, None if name == lead else f"gate.{lead}"),
        assumes=[standard, partial(is_posed, menu, PARTS.get(name))],
        refine=(lambda _, profile: large_cases(menu, profile)) if name == lead else None,
        exhaustive=check is gain,
        scope=_scope,
    )
    made = make(partial(check, examiner))
    return replace(made, statement=made.statement.format_map(menu.terms.limits.exponents))


def _scope(case: Any) -> dict[str, Any]:
    if isinstance(case, FullSize):
        return {"problem": case.problem, "d": case.d, "s": case.s}
    trial = case.trial if isinstance(case, Values) else case
    return {"problem": family_of(trial.f), "d": trial.f.dim, "s": trial.S.shape[1]}


def is_posed(menu: Menu, parts: Callable[[Values], bool] | None, case: Any) -> bool:
    """The case is of this claim's kind, on a family that the solver is checked on."""
    if isinstance(case, FullSize):
        return parts is None and case.is_on(menu)
    trial = case if parts is None else case.trial
    functions = [part for part in vars(case).values() if isinstance(part, Function)]
    in_family = all(family_of(f) in menu.families for f in (trial.f, *functions))
    return isinstance(trial, Trial) and in_family and (parts is None or parts(case))


def _is_basis(case: Values) -> bool:
    s = case.trial.S.shape[1]
    return bool(case.B.shape == (s, s) and rank(case.B) == s)


def _is_sequence(case: Values) -> bool:
    d = case.trial.f.dim
    return bool(case.f2.dim == d and case.x2.shape == (d,) and case.S2.shape == case.trial.S.shape)


# For the claims whose case is a trial and more: whether the rest fits that trial.
PARTS: dict[str, Callable[[Values], bool]] = {
    "scale": lambda case: abs(case.exponent) <= WIDE.scale and case.exponent.q == 1,
    "basis": _is_basis,
    "stateless": _is_sequence,
}
