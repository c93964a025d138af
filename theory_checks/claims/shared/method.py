"""RSN on the objective f, in the language of chains: its step, its mean projector, and ρ."""

from collections.abc import Callable, Sequence

from theory_checks import algebra as a
from theory_checks.algebra import objective as o
from theory_checks.algebra.claims import ProvedClaim, claim_of
from theory_checks.algebra.expressions import Comparison, Expression
from theory_checks.algebra.outline import Notation
from theory_checks.algebra.prover import Prover, written
from theory_checks.algebra.rules import Theorem
from theory_checks.algebra.statements import Statement
from theory_checks.claims.shared import proving

g, H = o.gradient(o.x), o.hessian(o.x)
S = a.random(proving.S)
K = proving.sketched_inverse(S, H)
P_hat = a.root(H) @ K @ a.root(H)  # (18)
onto_range = H @ a.pinv(H)
w = a.pinv(H) @ g  # so g = Hw, by Assumption 2
v = a.pinv(a.root(H)) @ (H @ w)
x_next = o.x - K @ g / o.L_hat


def names_for(step: Expression) -> dict[str, Expression]:
    """Return how the outline of a chain writes these, and a step. Each may use those before it."""
    names = {"g": g, "H": H, "K": K, "P̂": P_hat, "Π": onto_range, "w": w, "v": v}
    return names | {"x₊": step, "t": o.last(step, o.x)}


NAMES = names_for(x_next)

PROVER = Prover()
follows, axiom = PROVER.follows, PROVER.axiom


def at_most_rho(rho: Expression) -> Comparison:
    """Return the relation that a number is at most ρ(x) of (14): E[P̂] ⪰ ρ on Range H."""
    return rho * onto_range <= onto_range @ a.E(P_hat) @ onto_range


def link(claim: ProvedClaim, values: dict[Expression, Expression], *facts: Theorem) -> Theorem:
    """Return a claim about plain matrices at these values, with its hypotheses from the facts."""
    return PROVER.lemma(claim.formula, values, *facts)


def chained(
    id: str,
    says: str,
    goal: Comparison,
    given: Sequence[Comparison],
    proof: Callable[[], Theorem],
    names: dict[str, Expression] = NAMES,
) -> ProvedClaim:
    """Return a claim that holds only if the proof's chain leads from `given` to `goal`."""
    statement = Statement.of(goal, given)
    search = written(statement, lambda _: proof())
    notation = Notation(names, proving.LABELS)
    return claim_of(proving.proved_id(id), statement, says, proving.PROOF_SECONDS, search, notation)
