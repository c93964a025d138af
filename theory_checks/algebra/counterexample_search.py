"""Try a statement on exact matrices: for a counterexample, and for signs that it is not vacuous."""

import contextlib
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, product
from typing import Any

import hypothesis
from hypothesis import strategies as st

from theory_checks.algebra.instances import MAX_DIGITS, Instance
from theory_checks.algebra.limits import Deadline, OutOfTime
from theory_checks.algebra.random_instances import Drawer
from theory_checks.algebra.statements import Statement
from theory_checks.engine.steering import own_settings, steered

SMALL_SIZES, LARGE_SIZES = (1, 2, 2, 2, 3, 3), (2, 3, 3, 4, 4, 5, 6)
SMALL_DRAWS = 300  # after which every third has the larger sizes
SMALLER_TRIED, DRAWS_AT_EACH = 30, 150
EXAMPLES, SHRINKS = 500, 400


class Trials:
    """The draws are the same in every run."""

    def __init__(self, statement: Statement, deadline: Deadline) -> None:
        self._statement, self._deadline = statement, deadline
        self._drawer, self._random = Drawer(statement), random.Random(0)
        self.drawn = self.met = 0
        self._has_singular = False
        self.witnesses: list[Instance] = []
        self.counterexample: Instance | None = None

    @property
    def lacking(self) -> list[str]:
        return unwitnessed(self._statement, self.witnesses)

    def run(self, instances: int, draws: int) -> bool:
        """Until there are so many in all, with witnesses enough. Tell whether one fails."""
        while self.drawn < draws and self.counterexample is None:
            is_varied = self._has_singular or self.met >= 2 * instances
            if self.met >= instances and is_varied and not self.lacking:
                break
            self.drawn += 1
            is_large = self.drawn > SMALL_DRAWS and self.drawn % 3 == 0
            options = LARGE_SIZES if is_large else SMALL_SIZES
            self._try({size: self._random.choice(options) for size in self._statement.sizes})
        return self.counterexample is not None

    def _try(self, sizes: dict[str, int]) -> None:
        self._deadline.look()
        found = self._drawer.draw(self._random.randrange, sizes)
        if found is None or _digits(found) > MAX_DIGITS:
            return
        self.met += 1
        if not found.meets(self._statement.goal):
            self._keep(found)
            return
        lacking = self.lacking
        is_news = lacking and unwitnessed(self._statement, [*self.witnesses, found]) != lacking
        is_first_singular = not self._has_singular and found.is_singular
        self._has_singular |= is_first_singular
        if is_news or is_first_singular:
            self.witnesses.append(found)

    def smallest(self) -> Instance:
        """Find the least sizes at which it fails, and let Hypothesis find simple entries there."""
        assert self.counterexample is not None
        with contextlib.suppress(OutOfTime):
            for sizes in self._smaller(self.counterexample):
                for _ in range(DRAWS_AT_EACH):
                    if self.counterexample.sizes != sizes:
                        self._try(sizes)
                if self.counterexample.sizes == sizes:
                    break
            if hypothesis.currently_in_test_context():  # it refuses to run within itself
                with ThreadPoolExecutor(1) as apart:
                    apart.submit(self._shrink, self.counterexample.sizes).result()
            else:
                self._shrink(self.counterexample.sizes)
        return self.counterexample

    def _smaller(self, than: Instance) -> list[dict[str, int]]:
        names, total = self._statement.sizes, sum(than.sizes.values())
        options = islice(
            product(range(1, max([1, *than.sizes.values()]) + 1), repeat=len(names)), 5000
        )
        smaller = sorted((sizes for sizes in options if sum(sizes) < total), key=sum)
        return [dict(zip(names, sizes, strict=True)) for sizes in smaller[:SMALLER_TRIED]]

    def _shrink(self, sizes: dict[str, int]) -> None:
        left: int | None = None

        def fails(data: st.DataObject) -> bool:
            nonlocal left
            self._deadline.look()
            if left is not None and (left := left - 1) < 0:
                raise OutOfTime
            found = self._drawer.draw(lambda n: data.draw(st.integers(0, n - 1)), sizes)
            if found is None or _digits(found) > MAX_DIGITS or found.meets(self._statement.goal):
                return False
            self._keep(found)
            left = SHRINKS if left is None else left
            return True

        settings = own_settings(EXAMPLES)
        # Hypothesis calls an example flaky if the time ran out while it was drawn.
        endings = hypothesis.errors.NoSuchExample, hypothesis.errors.Flaky
        with steered(), contextlib.suppress(*endings):
            hypothesis.find(st.data(), fails, settings=settings, random=random.Random(0))

    def _keep(self, failing: Instance) -> None:
        self.counterexample = min(self.counterexample or failing, failing, key=_bulk)


def unwitnessed(statement: Statement, witnesses: list[Instance]) -> list[str]:
    """What the hypotheses may force to be 0. A goal "v = 0" says so of v itself, and may."""
    if not witnesses:
        return [*statement.variables, "everything"]
    sides = [statement.nodes[place] for place in statement.goal[1:]]
    says_zero = statement.goal[0] == "==" and sorted(side[0] for side in sides) == [
        "variable",
        "zero",
    ]
    excused = [side[1] for side in sides if says_zero and side[0] == "variable"]
    names = (name for name in statement.variables if name not in excused)
    return [name for name in names if not any(found.values[name].any() for found in witnesses)]


def _entries(found: Instance) -> list[Any]:
    return [entry for X in found.values.values() for entry in X.flat]


def _digits(found: Instance) -> int:
    return max((len(str(entry)) for entry in _entries(found)), default=0)


def _bulk(found: Instance) -> tuple[int, int, int]:
    entries = _entries(found)
    heights = sum(int(abs(entry.p) + entry.q) for entry in entries)
    return sum(found.sizes.values()), heights, sum(entry < 0 for entry in entries)
