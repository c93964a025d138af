"""A theorem's chain as plain data: write it, and follow it through the rules again."""

from collections.abc import Callable
from typing import Any

from theory_checks._support.rule_texts import RULES
from theory_checks.algebra import rules
from theory_checks.algebra.checker import Refused, require
from theory_checks.algebra.expressions import flattened, plain_data
from theory_checks.algebra.operations import (
    Change,
    on_both_sides,
    read_nodes,
    read_relation,
)
from theory_checks.algebra.rules import Theorem
from theory_checks.algebra.statements import Statement

# A certificate may come from any file, so the work of following it is bounded.
MAX_LINKS = 2000
MAX_CHAIN_NODES = 20_000

_STATING_A_GOAL = ("hypothesis", "induction")  # the others' goals follow from their inputs
_OF_PREMISES_ALONE: dict[str, Callable[..., Theorem]] = {
    "discharge": rules.discharged,
    "all of Q": rules.generalized,
    "a point of Q": rules.specialized,
}
_BOOKKEEPING = ("hypothesis", "discharge", "algebra")  # which a list of the rules used leaves out


def links(theorem: Theorem) -> list[Theorem]:
    """Return the theorems that this one rests on, each after its premises, and last itself.

    Of several with one goal and the same hypotheses, the first stands for all.
    """
    found: dict[tuple[str, ...], Theorem] = {}

    def visit(link: Theorem) -> None:
        if identity_of(link) not in found:
            for premise in link.premises:
                visit(premise)
            found.setdefault(identity_of(link), link)

    visit(theorem)
    chain = list(found.values())
    return chain[: list(found).index(identity_of(theorem)) + 1]


def chain_data(theorem: Theorem) -> dict[str, Any]:
    """Return the chain: the nodes of its values and goals, and each link's rule and inputs."""
    chain = links(theorem)
    numbers = {identity_of(link): number for number, link in enumerate(chain)}
    written = [X for link in chain for X in link.values.values()]
    goals = [link.goal for link in chain if link.rule in _STATING_A_GOAL]
    written += [side for goal in goals for side in (goal.left, goal.right)]
    nodes, found = flattened(written)
    places = {X.key: place for X, place in zip(written, found, strict=True)}

    def data(link: Theorem) -> dict[str, Any]:
        sources = [numbers[identity_of(premise)] for premise in link.premises]
        plain: dict[str, Any] = {"rule": link.rule, "from": sources}
        if link.rule in _STATING_A_GOAL:
            goal = link.goal
            return plain | {"goal": [goal.relation, places[goal.left.key], places[goal.right.key]]}
        if link.values:
            plain["values"] = {name: places[X.key] for name, X in link.values.items()}
        return (
            plain | {"lemma": plain_data(link.lemma), "proof": link.proof} if link.lemma else plain
        )

    return {"nodes": nodes, "links": [*map(data, chain)]}


def followed(data: Any) -> Theorem:
    """Return the theorem at the end of a saved chain. Malformed data may raise any error."""
    is_small = len(data["links"]) <= MAX_LINKS and len(data["nodes"]) <= MAX_CHAIN_NODES
    require(is_small, "its chain is too long")
    built = read_nodes(data["nodes"])
    chain: list[Theorem] = []
    for link in data["links"]:
        goal = read_relation(link["goal"], built) if "goal" in link else None
        values = {name: built[place] for name, place in link.get("values", {}).items()}
        lemma = Statement.read(link["lemma"]).relations if "lemma" in link else ()
        premises = [chain[number] for number in link["from"]]
        chain.append(_by_rule(link["rule"], goal, premises, values, lemma, link.get("proof")))
    return chain[-1]


def changed(theorem: Theorem, change: Change) -> Theorem:
    """Return the theorem at other values of its variables, by the same rules; or raise Refused."""
    done: dict[tuple[str, ...], Theorem] = {}
    for link in links(theorem):
        values = {name: change(X) for name, X in link.values.items()}
        premises = [done[identity_of(premise)] for premise in link.premises]
        goal = on_both_sides(link.goal, change)
        done[identity_of(link)] = _by_rule(
            link.rule, goal, premises, values, link.lemma, link.proof
        )
    return done[identity_of(theorem)]


def rules_in(*proofs: dict[str, Any]) -> list[str]:
    """Return the rules beyond the checker's that the proofs of certificates use, in one order."""
    used = {name for proof in proofs for link in proof.get("links", ()) for name in _rules_of(link)}
    return sorted(used, key=list(RULES).index)


def identity_of(link: Theorem) -> tuple[str, ...]:
    """Return a key that is equal for links with one goal and the same hypotheses."""
    return (link.goal.key, *sorted(link.given))


def _rules_of(link: dict[str, Any]) -> list[str]:
    if link["rule"] not in _BOOKKEEPING:
        return [link["rule"].partition(":")[0]]
    operations = {node[0] for node in link.get("lemma", {}).get("nodes", ())}
    return [rule for name, rule in (("E", "means"), ("trace", "traces")) if name in operations]


def _by_rule(
    rule: str, goal: Any, premises: list[Theorem], values: rules.Values, lemma: Any, proof: Any
) -> Theorem:
    if rule == "hypothesis":
        return rules.assumed(goal)
    if rule == "induction":
        return rules.by_induction(goal, *premises)
    if rule == "algebra":
        return rules.by_algebra(lemma, proof, values, premises)
    if rule in _OF_PREMISES_ALONE:
        return _OF_PREMISES_ALONE[rule](*premises)
    if rule in rules.AXIOMS:
        return rules.by_axiom(rule, values, premises)
    raise Refused("a link follows no rule")
