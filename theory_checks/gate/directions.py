"""Judge a run's steps against their subspace, wherever that can be known."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array, norm
from theory_checks._support.errors import Declined, Finding, Undecided
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Lines, Relation, left_out, nontrivial, show
from theory_checks.gate.causes import absolute_constant, first_cause
from theory_checks.gate.declared import RangeKnowledge
from theory_checks.gate.float_trials import FloatPoint, FloatTrial
from theory_checks.gate.full_size import own_probes
from theory_checks.gate.judging import Answer, AnyTrial, may_ask
from theory_checks.gate.lookalikes import Cause, Seen, wrong_step
from theory_checks.gate.menu import Menu
from theory_checks.gate.scenarios import PROBE_STEPS, AnyRuns, Runs, Scenarios
from theory_checks.gate.stops import stop_notes
from theory_checks.gate.trials import Trial
from theory_checks.gate.watching import RECURRENCES, Observer, steps_taken, with_lines
from theory_checks.oracles.functions import Function
from theory_checks.oracles.ranges import unit_columns

SURE = 21  # a chance of e⁻²¹ is 10⁻⁹
ORDINARY = 1e-6  # of the first decrement. Nearer the optimum, an inexact step may be cut short


def known_range(
    observer: Observer, sight: RangeKnowledge | None, s: int, points: list[FloatPoint], k: int
) -> Array | None:
    """Columns that span the subspace of step k, if the step or the law gives it away."""
    at, step, precision = points[k], points[k + 1].x - points[k].x, observer.terms.precision
    if sight is None:
        return None
    if sight.kind == "whole":
        return np.eye(len(step))
    if sight.kind == "coordinates":
        # A step on the drawn coordinates is also the step on those of them that it moves. A far
        # smaller move may be another entry's rounding, and more moves than s are the law's fault.
        moves = np.abs(step) * at.units
        (moved,) = np.nonzero(moves > precision.tolerance / 10 * moves.max())
        return np.equal.outer(np.arange(len(step)), moved) * 1.0 if 0 < len(moved) <= s else None
    visited = [point.x for point in points[: k + 1]]
    S = np.array(observer.law.draw(at.model, visited, s, 0))
    S = unit_columns(S[:, S.any(axis=0)])
    # The solver's own columns differ from these by the rounding of the iterates and of g.
    shortest = np.linalg.norm(np.diff([*visited[-s:], points[k + 1].x], axis=0), axis=1).min()
    blur = precision.epsilon * (norm(at.x) + shortest) * FloatTrial(at, S).condition
    return S if S.size and blur < precision.tolerance / 10 * shortest else None


def _answer(
    observer: Observer, case: AnyRuns, sight: RangeKnowledge, iterates: Array, k: int
) -> Answer | None:
    """Step k as the answer to a trial, or None if its direction cannot be judged."""
    points, terms = observer.points(case, iterates), observer.terms
    if (iterates[k] == iterates[k + 1]).all():
        return None
    if not points[k].is_short_of_the_optimum(points[0], terms.precision.drift):
        return None
    S = known_range(observer, sight, case.s, points, k)
    if S is None or S.shape[1] < 2:
        return None
    trial: AnyTrial = FloatTrial(points[k], S)
    if isinstance(case, Runs):
        trial = Trial(case.f, iterates[k], S)
    elif sight.kind == "whole":
        trial = observer.stand_in(case, points, k, S)
    if (
        not trial.is_fair(terms)
        or float(trial.decrement) <= terms.precision.drift * points[0].remaining
    ):
        return None
    return Answer(trial, iterates[k + 1], terms.any_length)


def _recurs(
    observer: Observer, case: AnyRuns, sight: RangeKnowledge, k: int, rng: Generator
) -> bool:
    """Whether step k points the wrong way in reruns too.

    Unless the step itself shows its coordinates, one right step acquits. The wrong ones then come
    from a draw that is singular or nearly so, by chance or because the solver has another law.
    """
    needed = RECURRENCES if sight.chance == 1 else math.ceil(2 * SURE / sight.chance)
    wrong = 0
    if not observer.menu.few_shapes:
        case = replace(case, steps=k + 1)
    for _ in range(math.ceil(needed / 4)):
        reruns = observer.reruns(case, rng)
        for answer in (_answer(observer, case, sight, rerun, k) for rerun in reruns):
            if answer is None or not answer.is_sharp:
                continue
            if not answer.is_right():
                wrong += 1
            elif sight.kind != "coordinates":
                return False
        if wrong >= needed:
            return True
    return False


def direction(observer: Observer, case: AnyRuns) -> Statements:
    """Each step points along −S(SᵀHS)†Sᵀg, where S is known: at s = d, from the coordinates that
    the step moves, or from a law that leaves nothing to chance.
    """
    if (sight := observer.sight(case)) is None:
        return
    rng, sharp = default_rng(case.seed), False
    (iterates,) = observer.walks(case, rng, 1).iterates
    # The first two, where a stale Hessian first shows, and one more.
    for k in sorted({0, min(1, case.steps - 1), case.seed % case.steps}):
        answer = _answer(observer, case, sight, iterates, k)
        if answer and ((relation := answer.is_right()) or _recurs(observer, case, sight, k, rng)):
            where = f"step {k + 1}"
            if isinstance(case, Runs):
                where += f", from x = {show(iterates[k])}, in Range {show(answer.trial.call[2])}"
            yield with_lines(relation, partial(why_wrong, observer, case), where=where)
            sharp |= answer.is_sharp
    yield nontrivial(sharp)


def gain(observer: Observer, case: AnyRuns) -> Statements:
    """Each step lowers f by the stated share of gᵀS(SᵀHS)†Sᵀg/2L̂. Where S cannot be known, the
    step's own line stands in for it.
    """
    rng, sight = default_rng(case.seed), observer.sight(case)
    sight = sight if sight and sight.chance == 1 else None
    is_known = sight is not None or case.s == 1

    def answers(iterates: Array) -> Iterator[tuple[int, Answer]]:
        points = observer.points(case, iterates)
        for k in range(steps_taken(iterates)):
            if not points[k].is_short_of_the_optimum(points[0], ORDINARY):
                return
            S = known_range(observer, sight, case.s, points, k)
            line = (iterates[k + 1] - iterates[k])[:, None]
            if S is not None and sight and sight.kind != "whole":
                trial = FloatTrial(points[k], S)
            else:
                trial = observer.stand_in(case, points, k, line if S is None else S)
            if may_ask(trial, observer.terms) and trial.decrement > ORDINARY * points[0].remaining:
                yield k, Answer(trial, iterates[k + 1], observer.terms)

    def gains(iterates: Array) -> list[Relation]:
        return [answer.lowers_f() for _, answer in answers(iterates)]

    walks = observer.walks(case, rng, 1)
    yield from stop_notes(observer, case, walks)
    judged = list(answers(walks.iterates[0]))
    relations = [with_lines(answer.lowers_f(), where=f"step {k + 1}") for k, answer in judged]
    may_be_luck = sight is None or sight.kind == "whole"
    if may_be_luck and not (all(relations) or observer.recurs(observer.reruns(case, rng), gains)):
        return
    if is_known:
        yield from (sample for _, answer in judged for sample in answer.gain())
    else:
        yield left_out("the subspace of a step where S cannot be known: its own line stands in")
    yield from relations
    yield nontrivial(any(answer.is_sharp for _, answer in judged))


def why_wrong(observer: Observer, case: AnyRuns) -> Lines:
    """A wrong length shows on a step's own line too, where S may be better conditioned."""
    seen = replace(observer.menu, sizes=tuple(observer.sights) or observer.menu.sizes)
    patterns = (partial(_pattern, observer, menu, case) for menu in (seen, observer.menu))
    return first_cause(*patterns, partial(_scale, observer, case))


def _pattern(observer: Observer, menu: Menu, case: AnyRuns) -> Cause | str | None:
    """What explains a late step of each of a few easy runs."""
    probes = own_probes(menu, PROBE_STEPS) if menu.own else Scenarios(menu).probes(case.problem)
    least = max(ORDINARY, observer.terms.precision.drift)
    steps, is_known = [], True
    for probe in probes:
        (iterates,) = observer.walks(probe, default_rng(probe.seed), 1).iterates
        points, sight = observer.points(probe, iterates), observer.sight(probe)
        # The second shows a stale Hessian. At the third, a law that collects steps has 3 columns.
        for k in (2, 1, 0) if sight and sight.kind == "determined" else (1, 0):
            line = iterates[k + 1] - iterates[k]
            if line.any() and points[k].is_short_of_the_optimum(points[0], least):
                S = known_range(observer, sight, probe.s, points, k)
                is_known &= S is not None
                trial = FloatTrial(points[k], line[:, None] if S is None else S)
                steps.append(Seen(trial, iterates[k + 1], iterates[0]))
                break
    return wrong_step(steps, observer.terms, knows_range=is_known)


def _scale(observer: Observer, case: AnyRuns) -> str | None:
    if not isinstance(case, Runs) or case.runs > 1:  # those of a bet are not known to be wrong
        return None

    def is_right(f: Function, x0: Array) -> bool:
        moved = replace(case, f=f, x0=x0)
        observer.solver.reset()
        (iterates,) = observer.walks(moved, default_rng(case.seed), 1).iterates
        relations = observer.lengths(moved, iterates)
        return bool(relations) and all(relations) and _points_right(observer, moved)

    return absolute_constant(case.f, case.x0, is_right)


def _points_right(observer: Observer, case: AnyRuns) -> bool:
    return all(item for item in direction(observer, case) if isinstance(item, Relation))


def require_right_direction(observer: Observer, cases: Sequence[AnyRuns]) -> None:
    """A wrong direction makes the steps unlike the law's too, and the sampling is not to blame."""
    for case in cases:
        with contextlib.suppress(Finding, Declined):
            if not _points_right(observer, case):
                raise Undecided(
                    "not tried, since the steps point the wrong way: gate.run-direction"
                )
