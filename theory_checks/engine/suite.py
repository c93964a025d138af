"""The claims that answer one question."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from theory_checks._support.defaults import FALSE_ALARM
from theory_checks._support.errors import InputError, nearest
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import Report


class Owner(NamedTuple):
    """The subject that saved cases belong to: a solver, a design, a data set, or a user's claim."""

    name: str = ""  # tells it from any other, and stays the same when it is mended
    arguments: Sequence[str] = ()  # name it again, for a replay
    flags: Sequence[str] = ()  # say how it was checked, for a replay


NOBODY = Owner()

Recipe: TypeAlias = Callable[[], Sequence[Claim]]


@dataclass(frozen=True)
class Suite:
    """A recipe for claims. Workers are sent the recipe and an id, never a claim."""

    command: str
    build: Recipe
    subject: str = ""
    options: dict[str, Any] = field(default_factory=dict)  # what gives a saved case its meaning
    owner_of: Callable[[Claim], Owner] = lambda claim: NOBODY
    known_failures: Mapping[str, str] = field(default_factory=dict)
    problem: dict[str, Any] | None = None
    notes: Sequence[str] = ()
    afterword: Callable[[Report], list[str]] = lambda report: []  # more notes, from the results
    standing: Callable[[Report], list[dict[str, Any]]] = lambda report: []
    is_timed: bool = False  # then a single round runs in one process, with nothing beside it
    saves_cases: bool = True
    close: Callable[[], None] = lambda: None  # ends the processes that its claims have started
    # Gives the recipe for the ids that are chosen, where a claim may leave a fault to another one.
    recipe_for: Callable[[Sequence[str]], Recipe] | None = None

    def choosing(self, ids: Sequence[str]) -> "Suite":
        """Return the suite for a run of these claims alone."""
        return self if self.recipe_for is None else replace(self, build=self.recipe_for(ids))

    def claims(self) -> dict[str, Claim]:
        """Return the claims by id, each with its part of the false alarms and any known failure."""
        built = self.build()
        # Over all its claims, chosen or not, so that a result does not depend on the choice.
        part = FALSE_ALARM / max(1, sum(claim.evidence == "statistical" for claim in built))
        claims = {claim.id: replace(claim, false_alarm=part) for claim in built}
        if len(claims) < len(built):
            raise InputError("two claims have the same id")
        for id, reason in self.known_failures.items():
            if id not in claims:
                raise unknown_claim(id, list(claims))
            if not reason.strip():
                raise InputError(f"give a reason for the known failure {id}")
            claims[id] = replace(claims[id], known_failure=reason)
        return claims


def select(ids: Sequence[str], prefixes: Sequence[str], skip: Sequence[str] = ()) -> list[str]:
    """Return the ids that start with any prefix, and with none to `skip`."""
    skipped = _starting_with(ids, skip) if skip else []
    return [id for id in _starting_with(ids, prefixes) if id not in skipped]


def _starting_with(ids: Sequence[str], prefixes: Sequence[str]) -> list[str]:
    """Return the ids that the prefixes choose.

    Numbers are whole: lemma-1 is not lemma-10. If every prefix is an id, each chooses only itself.
    """

    def starts(id: str, prefix: str) -> bool:
        splits_number = prefix[-1:].isdigit() and id[len(prefix) :][:1].isdigit()
        return id.startswith(prefix) and not splits_number

    for prefix in prefixes:
        if not any(starts(id, prefix) for id in ids):
            raise unknown_claim(prefix, ids)
    if prefixes and set(prefixes) <= set(ids):
        return [id for id in ids if id in prefixes]
    return [id for id in ids if not prefixes or any(starts(id, prefix) for prefix in prefixes)]


def unknown_claim(name: str, ids: Sequence[str]) -> InputError:
    """Return the error for a name that chooses no claim, with a hint."""
    hint = nearest(name.lower(), {*ids, *(id.split(".")[0] for id in ids)}).strip()
    where = f"Here are: {', '.join(ids)}." if len(ids) < 25 else "`rsn-check list` shows them all."
    return InputError(f"there is no claim {name!r}. {hint or where}")
