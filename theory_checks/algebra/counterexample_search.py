"""Try a statement on exact matrices, for a counterexample and for witnesses to its hypotheses."""

import contextlib
import random
from functools import cache
from itertools import islice, product
from typing import Any

from flint import fmpq
from hypothesis import strategies as st

from theory_checks.algebra.instances import MAX_DIGITS, Instance, unwitnessed
from theory_checks.algebra.limits import Deadline, OutOfTime
from theory_checks.algebra.models import model_of
from theory_checks.algebra.random_instances import Drawer
from theory_checks.algebra.statements import Statement
from theory_checks.engine.backend import explore

# Each size is drawn from these. Many false statements fail at 2, and exact arithmetic is slow.
SMALL_SIZES = (1, 2, 2, 2, 3, 3)
LARGE_SIZES = (2, 3, 3, 4, 4, 5, 6)
SMALL_DRAWS = 300  # after which every third draw has the large sizes

Law = tuple[fmpq, ...]  # the probability of each outcome
RARE = fmpq(1, 10**6)  # the chance of an outcome that hardly moves a mean
# The laws of the random variables, the simplest first. The goal is tried at the first outcome.
LAWS: list[Law] = [
    (fmpq(1),),
    (fmpq(1, 2), fmpq(1, 2)),
    (fmpq(1, 4), fmpq(3, 4)),
    (fmpq(1, 3),) * 3,
    (fmpq(99, 100), fmpq(1, 100)),
    (RARE, 1 - RARE),
    (fmpq(1, 4),) * 4,
]
LAW_WEIGHTS = (1, 6, 2, 3, 1, 1, 1)  # of drawing each; two outcomes are the fewest that vary

# A counterexample is shrunk first in its law, then in its sizes, and then in its entries.
SIZES_LISTED = 5000  # combinations, among which the smallest are tried
SIZES_TRIED = 30  # the smallest of those, which bounds the time of shrinking
DRAWS_AT_EACH_SIZE = 150  # or at each law, before it is taken to have no counterexample
HYPOTHESIS_EXAMPLES = 500  # in which Hypothesis must find a failure of its own
HYPOTHESIS_SHRINKS = 400  # examples after that


class CounterexampleSearch:
    """A search that can be resumed, and whose draws are the same in every run.

    On its way it collects `witnesses`: instances that show the hypotheses not to be vacuous.
    """

    def __init__(self, statement: Statement, deadline: Deadline) -> None:
        self._statement = statement
        self._deadline = deadline
        self._laws = LAWS if "E" in statement.operations and statement.random else LAWS[:1]
        self._drawer = cache(lambda law: Drawer(model_of(statement, law)))
        self._sizes = self._drawer(LAWS[0]).size_names
        self._random = random.Random(0)
        self._has_singular = False
        self.draws = 0
        self.instances = 0  # the draws that met the hypotheses
        self.witnesses: list[Instance] = []
        self.unwitnessed = unwitnessed(statement, [])  # the variables that are 0 in each witness
        self.counterexample: Instance | None = None

    def refutes(self, instances: int, draws: int) -> bool:
        """Go on drawing, and return whether there is a counterexample.

        It stops at `draws` in all. It stops sooner at `instances` in all, if it has its witnesses
        and a singular instance; or at twice as many without the singular one.
        """
        while self.draws < draws and self.counterexample is None:
            is_varied = self._has_singular or self.instances >= 2 * instances
            if self.instances >= instances and is_varied and not self.unwitnessed:
                break
            self.draws += 1
            is_large = self.draws > SMALL_DRAWS and self.draws % 3 == 0
            options = LARGE_SIZES if is_large else SMALL_SIZES
            sizes = {size: self._random.choice(options) for size in self._sizes}
            has_choice = len(self._laws) > 1
            self._try(self._random.choices(LAWS, LAW_WEIGHTS)[0] if has_choice else LAWS[0], sizes)
        return self.counterexample is not None

    def _try(self, law: Law, sizes: dict[str, int]) -> None:
        """Draw once with this law and sizes, and keep what is a counterexample or a new witness."""
        self._deadline.check()
        found = self._drawer(law).draw(self._random.randrange, sizes)
        if found is None or _is_too_long(found):
            return
        if not found.meets(found.statement.goal):
            if found.statement.is_faithful:
                self.instances += 1
                self._keep_if_simpler(found)
            return
        self.instances += 1
        rest = self.unwitnessed and unwitnessed(self._statement, [*self.witnesses, found])
        is_first_singular = not self._has_singular and found.is_singular
        self._has_singular |= is_first_singular
        if rest != self.unwitnessed or is_first_singular:
            self.witnesses.append(found)
            self.unwitnessed = rest

    def smallest(self) -> Instance:
        """Return the counterexample, shrunk in its law, sizes and entries while the time lasts."""
        assert self.counterexample is not None
        with contextlib.suppress(OutOfTime):
            simpler = LAWS[: LAWS.index(self.counterexample.statement.probabilities)]
            self._seek_first_of([(law, self.counterexample.sizes) for law in simpler])
            law = self.counterexample.statement.probabilities
            self._seek_first_of(
                [(law, sizes) for sizes in self._smaller_sizes(self.counterexample)]
            )
            self._shrink(law, self.counterexample.sizes)
        return self.counterexample

    def _seek_first_of(self, shapes: list[tuple[Law, dict[str, int]]]) -> None:
        """Draw at each of these simpler laws and sizes in turn, until one has a counterexample."""
        before = self.counterexample
        for law, sizes in shapes:
            for _ in range(DRAWS_AT_EACH_SIZE):
                self._try(law, sizes)
                if self.counterexample is not before:
                    return

    def _smaller_sizes(self, than: Instance) -> list[dict[str, int]]:
        """Return some sizes whose sum is less than that of the instance, the least first."""
        names = self._sizes
        total = sum(than.sizes.values())
        largest = max(than.sizes.values(), default=1)
        options = islice(product(range(1, largest + 1), repeat=len(names)), SIZES_LISTED)
        smaller = sorted((sizes for sizes in options if sum(sizes) < total), key=sum)
        return [dict(zip(names, sizes, strict=True)) for sizes in smaller[:SIZES_TRIED]]

    def _shrink(self, law: Law, sizes: dict[str, int]) -> None:
        """Let Hypothesis seek a counterexample of these sizes with simpler entries."""

        @st.composite
        def instances(draw: st.DrawFn) -> Instance | None:
            return self._drawer(law).draw(lambda n: draw(st.integers(0, n - 1)), sizes)

        def fails(found: Instance | None) -> bool:
            self._deadline.check()
            if found is None or _is_too_long(found) or found.meets(found.statement.goal):
                return False
            self._keep_if_simpler(found)
            return True

        explore(
            instances(), fails, seed=0, most_draws=HYPOTHESIS_EXAMPLES, shrinks=HYPOTHESIS_SHRINKS
        )

    def _keep_if_simpler(self, failing: Instance) -> None:
        self.counterexample = min(self.counterexample or failing, failing, key=_complexity)


def _entries(found: Instance) -> list[Any]:
    return [entry for X in found.values.values() for entry in X.flat]


def _is_too_long(found: Instance) -> bool:
    """Return whether an entry has more digits than a saved instance may."""
    return any(len(str(entry)) > MAX_DIGITS for entry in _entries(found))


def _complexity(found: Instance) -> tuple[int, ...]:
    """Return a key by which simpler laws come first, then sizes, entries and fewer signs."""
    entries = _entries(found)
    heights = sum(int(abs(entry.p) + entry.q) for entry in entries)
    law = LAWS.index(found.statement.probabilities)
    return law, sum(found.sizes.values()), heights, sum(entry < 0 for entry in entries)
