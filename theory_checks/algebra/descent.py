"""The proofs that every descent method shares, from the rules alone. Nothing here is trusted."""

from functools import cache

from theory_checks.algebra import expressions as a
from theory_checks.algebra import objective as o
from theory_checks.algebra import rules
from theory_checks.algebra.expressions import Comparison, E, Expression
from theory_checks.algebra.objective import L_hat, f, gap, in_Q, k, model, mu_hat, x, x0, x_star
from theory_checks.algebra.prover import Prover, at
from theory_checks.algebra.rules import Theorem
from theory_checks.algebra.statements import Statement

g, H = o.gradient(x), o.hessian(x)
DECREMENT = g.T @ a.pinv(H) @ g  # ‖g‖²_H†
GAP_BOUND = gap(x) <= DECREMENT / (2 * mu_hat)  # (47)
INSIDE = rules.assumed(in_Q(x))

_STEP, _SHARE = a.random(a.vector("z", "d")), a.real("share")
_t, _rest, _slope, _room = a.positive("t"), a.nonnegative("u"), a.real("s"), a.real("r")
_SQUEEZE = Statement.of(
    _rest * _slope == 0, [-_t * _rest * _slope <= _room, _rest * _room == 0, _slope <= 0]
)


def in_range() -> Theorem:
    """Return Assumption 2 at x."""
    return rules.by_axiom("Assumption 2", {"y": x}, [])


def lower_model(prover: Prover) -> Theorem:
    """Return (4) from x in Q to x*."""
    least = prover.axiom("minimum", y=x)
    return prover.axiom("(4): model", INSIDE, least, y=x, z=x_star)


def gap_bound(prover: Prover) -> Theorem:
    """Return (47) for x in Q."""
    return prover.follows(GAP_BOUND, lower_model(prover), in_range())


def stays_in_Q(prover: Prover, step: Expression, *facts: Theorem) -> Theorem:
    """Return that a step from x in Q stays there, if it lowers the upper model."""
    return at(_continuation(), {_STEP: step}, *(prover.follows(h, *facts) for h in _lowers(step)))


def upper_model(prover: Prover, step: Expression, *facts: Theorem) -> Theorem:
    """Return (3) from x in Q to a step that lowers the upper model."""
    return prover.axiom("(3)", INSIDE, stays_in_Q(prover, step, *facts), y=x, z=step)


def iterates_in_Q(stays: Theorem) -> Theorem:
    """Return that every iterate lies in Q, if one step from x in Q does."""
    (step,) = stays.goal.left.operands
    return rules.by_axiom("iterates: inside", {"step": step, "n": k}, [rules.generalized(stays)])


def _lowers(step: Expression) -> list[Comparison]:
    """Return that the step does not raise the upper model, and is 0 unless it goes downhill."""
    p = step - x
    return [model(step, x, L_hat) <= f(x), p @ a.pinv(g.T @ p) @ (g.T @ p) == p]


@cache
def _continuation() -> Theorem:
    """Return that any step which `_lowers` the model stays in Q.

    (3) cannot be used at the step itself, but it can at the last point of the way that lies in Q.
    If that were short of the step, f would be f(x₀) there, and (3) puts it lower.
    """
    prover = Prover()
    z, p = _STEP, _STEP - x
    t, slope = o.last(z, x), g.T @ p
    edge = x + t * p
    room = f(x0) - f(edge)
    lowers, moves_downhill = map(rules.assumed, _lowers(z))
    downhill = prover.follows(slope <= 0, lowers)
    short = prover.axiom("continuity: length", y=x, z=z)
    inside = prover.axiom("continuity: inside", INSIDE, downhill, moves_downhill, y=x, z=z)
    boundary = prover.axiom("continuity: boundary", INSIDE, downhill, moves_downhill, y=x, z=z)

    smooth = prover.axiom("(3)", INSIDE, inside, y=x, z=edge)
    has_room = prover.follows(-t * (1 - t) * slope <= room, smooth, lowers, INSIDE)
    values = {_t: t, _rest: 1 - t, _slope: slope, _room: room}
    no_slope = prover.lemma(_SQUEEZE, values, has_room, boundary, short, downhill)
    is_whole = prover.follows(edge == z, no_slope, moves_downhill)
    return prover.follows(in_Q(z), prover.axiom("equal points", is_whole, y=edge, z=z), inside)


def mean_gap(step: Expression, count: Expression) -> Expression:
    """Return E[f(x_count) − f(x*)] for the iterates of a step."""
    return E(gap(o.iterate(step, count)))


def linear_bound(step: Expression, share: Expression) -> Comparison:
    """Return the relation that each step removes this share of the mean gap."""
    return mean_gap(step, k) <= o.power(1 - share, k) * gap(x0)


def linear_rate(prover: Prover, step: Expression, share: Expression, *facts: Theorem) -> Theorem:
    """Return the `linear_bound`, if the facts give it for one step from any x in Q."""
    falls = prover.follows(f(step) <= f(x), *(F for F in facts if "E" not in F.goal.mentions))
    stays = prover.follows(in_Q(step), falls, INSIDE)
    one_step = prover.follows(E(gap(step)) <= (1 - share) * gap(x), *facts)
    inherited = [rules.assumed(h) for fact in facts for h in fact.given.values()]
    constants = [
        F for F in (*facts, *inherited) if not any(map(_varies, (F.goal, *F.given.values())))
    ]
    if "μ̂" in share.mentions:
        constants.append(prover.axiom("(4): constants"))
    premises = map(rules.generalized, (stays, one_step))
    is_share = prover.follows(share <= 1, *constants)
    return at(_linear_induction(), {_STEP: step, _SHARE: share}, *premises, is_share)


def _varies(relation: Comparison) -> bool:
    return bool(relation.mentions & rules.VARYING)


def tower(
    prover: Prover, stays: Theorem, one_step: Theorem, *terms: Expression, count: Expression
) -> Theorem:
    """Return the tower property at a count of steps, for E[gap(step)] ≤ α·gap(x) − β·gap(x)².

    `terms` are α and β. The two theorems are about one step from x in Q.
    """
    (step,), (alpha, beta) = stays.goal.left.operands, terms
    as_needed = prover.follows(E(gap(step)) <= alpha * gap(x) - beta * gap(x) ** 2, one_step)
    premises = map(rules.generalized, (stays, as_needed))
    return prover.axiom("tower property", *premises, step=step, alpha=alpha, beta=beta, n=count)


@cache
def _linear_induction() -> Theorem:
    """Return the `linear_bound` of any step that stays in Q, and removes a share of the gap."""
    prover = Prover()
    q, zero = 1 - _SHARE, a.number(0)
    stays, one_step = map(rules.assumed, (in_Q(_STEP), E(gap(_STEP)) <= q * gap(x)))
    each = tower(prover, stays, one_step, q, zero, count=k)

    start = prover.axiom("iterates: first", step=_STEP)
    at_start = prover.axiom("equal points", start, y=o.iterate(_STEP, zero), z=x0)
    goal = linear_bound(_STEP, _SHARE)
    first, then = rules.case_of(goal, zero), rules.case_of(goal, k + 1)
    shrinks = prover.follows(mean_gap(_STEP, k + 1) <= q * mean_gap(_STEP, k), each)
    facts = (shrinks, rules.assumed(goal), rules.assumed(_SHARE <= 1))
    return rules.by_induction(
        goal,
        prover.follows(first, at_start, prover.axiom("powers: first", alpha=q)),
        prover.follows(then, *facts, prover.axiom("powers: next", alpha=q, n=k)),
    )
