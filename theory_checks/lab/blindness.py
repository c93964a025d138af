"""Does the design see every direction? Draws that span prove it; a miss has only a probability."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from scipy import sparse

from rsn_core import GLM
from rsn_core._support.arrays import Array
from rsn_core.sketches import Sketch
from theory_checks._support import defaults
from theory_checks._support.errors import Finding, Undecided
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Claim, Statements, claim, significance
from theory_checks.engine.relations import Note, Relation, holds, left_out, show
from theory_checks.engine.settings import Profile
from theory_checks.isolation.designs import Design
from theory_checks.lab.accepted_sizes import MAX_SMALL_DIM, ProbedDesign, extra_seconds_at
from theory_checks.lab.blind_directions import SearchOutcome, search_unseen
from theory_checks.lab.least_size import LONGEST_SWEEP, least_size
from theory_checks.lab.unseen import point_with_gradient, show_vector
from theory_checks.measures.rho import MAX_RHO_DIM, Rho
from theory_checks.measures.runs import endless_run
from theory_checks.measures.shown_problems import LeastSquares, as_shown
from theory_checks.racing import named_hessians
from theory_checks.racing.race import Scenario

# A direction is called unseen after so many draws in a row have missed it, at the default effort.
# At a small d they reject that 1 draw in about 1,300 sees it: see `_rejected_wait`.
MISSES = 30_000
FEWEST_MISSES = 100  # at a large d, where a sweep may be only a draw or two
# The same as MISSES for a large d, in sweeps of d/s draws. They reject that a direction is seen
# even once in two sweeps.
MISSED_SWEEPS = 75
PROBED_SWEEPS = 12  # in the search for the least size, whose end is then confirmed
LONGEST_COUNTED_SWEEP = 300  # in that search, where it has only to count coordinates

# In place of the built-in problems' sizes, since blindness is quicker to show there than beyond.
MIDDLE_SIZES = [(150, 16), (300, 32)]

STALLED_STEPS = 100  # of the run that shows what an unseen direction does to RSN
USERS = "yours"  # in place of a test Hessian's name: the problem that the user races on


@dataclass(frozen=True, eq=False)
class BlindnessCase(Case, tag="look"):
    """A size and a Hessian at which to search for an unseen direction."""

    d: int
    s: int
    hessian: str
    patience: int  # the misses in a row at which the search ends
    seed: int

    def verify(self) -> None:
        is_formed = self.hessian not in ("flat", USERS)
        self.require_between("d", 1, MAX_RHO_DIM if is_formed else defaults.RACE_DIMS[1])
        self.require_between("s", 1, self.d)
        self.require_among("hessian", (*named_hessians.NAMES, USERS))
        self.require_between("patience", FEWEST_MISSES, 2 * MAX_SAMPLES)

    @property
    def size(self) -> str:
        return f"d = {self.d:,}, s = {self.s}"


class BlindnessSearch:
    """The search for a design's blind direction, on test Hessians and on the user's problem."""

    def __init__(self, probed: ProbedDesign, scenarios: Sequence[Scenario]) -> None:
        self._probed, self._design, self._scenarios = probed, probed.design, scenarios
        self._own = next((each for each in scenarios if not each.problem.is_built_in), None)
        self._asks_for_problem = bool({"hessian", "problem"} & set(self._design.requests))
        self._found: dict[tuple[Any, ...], SearchOutcome | None] = {}
        self._is_hopeful = True  # that the claim may yet hold
        self._has_met_rarity = False

    def reset(self) -> None:
        self._found.clear()
        self._is_hopeful, self._has_met_rarity = True, False

    def cases(self, profile: Profile, rng: Generator) -> Iterator[BlindnessCase]:
        """Return a case for each accepted or raced size and for the user's, the smallest first."""
        seed = int(rng.integers(2**32))
        raced = [(problem.d, s) for problem, s in self._scenarios if problem.is_built_in]
        cases = [
            BlindnessCase(d, s, name, _most_misses(profile.effort, d, s), seed)
            for d, s in sorted({*self._probed.sizes(), *(raced or MIDDLE_SIZES)})
            for name in self._hessians_at(d, s)
        ]
        return iter(
            sorted([*cases, *self.own_cases(profile.effort, seed)], key=lambda case: case.d)
        )

    def own_cases(self, effort: float, seed: int) -> Iterator[BlindnessCase]:
        """Yield the case of the user's problem, if there is one."""
        if self._own is not None:
            d, s = self._own.problem.d, self._own.s
            yield BlindnessCase(d, s, USERS, _most_misses(effort, d, s), seed)

    def _hessians_at(self, d: int, s: int) -> Sequence[str]:
        # For a law that ignores the problem, (19) at H = I is (20) for every H.
        is_tiny = d < 10 and s <= d - d // 4 - (d in (2, 3))  # within each test Hessian's rank
        is_compared = d == self._probed.comparison_dim() and s in self._probed.comparison_widths()
        needs_all = self._asks_for_problem and (is_tiny or is_compared)
        return named_hessians.NAMES if needs_all else ("flat",)

    def can_pose(self, case: BlindnessCase) -> bool:
        """The problem is this run's, if it is the user's."""
        return case.hessian != USERS or (self._own is not None and self._own.problem.d == case.d)

    def statements(self, case: BlindnessCase) -> Statements:
        """Yield what the search shows, or raise Undecided."""
        try:
            found = self._outcome(case)
        except Finding:
            if (case.d, case.s) in self._probed.accepted:
                raise
            return  # a draw that is not valid at the size of the race is for that to report
        if found is None:
            return
        if found.unseen is not None:
            yield self._blindness(case, found)
            return
        yield holds(True)
        if found.is_rare and not self._has_met_rarity:
            self._has_met_rarity = True
            yield Note(
                f"A direction is rare but not blind{self._on(case)}: a run may wait long for it."
            )
        if not found.is_complete:
            yield left_out(f"blind directions other than coordinates, beyond d = {MAX_RHO_DIM:,}")

    def smaller_cases(self, case: BlindnessCase, profile: Profile) -> Iterator[BlindnessCase]:
        """Yield the least size at which a short search misses a direction too, if that is less."""
        name = "flat" if case.hessian == USERS else case.hessian
        self._is_hopeful = False

        def at(d: int, s: int) -> BlindnessCase:
            return BlindnessCase(d, s, name, _most_misses(profile.effort, d, s), case.seed)

        def seems_blind(d: int, s: int) -> bool:
            try:
                found = self._outcome(replace(at(d, s), patience=PROBED_SWEEPS * math.ceil(d / s)))
            except Finding:
                return False
            return found is not None and found.unseen is not None

        if case.hessian == USERS and self._asks_for_problem and not seems_blind(case.d, case.s):
            return
        found = self._outcome(case)
        first_unseen = 0 if found is None or found.unseen is None else found.unseen.argmax()
        longest_sweep = LONGEST_COUNTED_SWEEP if found and found.coordinates else LONGEST_SWEEP
        least = least_size(seems_blind, case.d, case.s, int(first_unseen) + 1, longest_sweep)
        if least != (case.d, case.s):
            yield at(*least)

    def _outcome(self, case: BlindnessCase) -> SearchOutcome | None:
        key = tuple(vars(case).values())
        if key not in self._found:
            hopeful_misses = max(case.patience, MISSES) if self._is_hopeful else 0
            arguments = (self._problem(case), case.s, case.seed, case.patience, hopeful_misses)
            seconds = extra_seconds_at(case.d)
            self._found[key] = self._design.call(search_unseen, *arguments, extra_seconds=seconds)
        return self._found[key]

    def _problem(self, case: BlindnessCase) -> Any:
        """Return what the design is shown. One that does not look needs only the size."""
        if case.hessian == USERS and self._asks_for_problem and self._own is not None:
            f = self._own.problem.solved.f
            return as_shown(f) if isinstance(f, GLM) else f
        if case.hessian in ("flat", USERS):
            return LeastSquares(
                sparse.eye_array(case.d, format="csr") if case.d > MAX_SMALL_DIM else np.eye(case.d)
            )
        return LeastSquares(named_hessians.hessian(case.hessian, case.d))

    def _on(self, case: BlindnessCase) -> str:
        if case.hessian == USERS and self._own is not None:
            return f" on {self._own.problem.name}"
        return "" if case.hessian == "flat" else f" on the test Hessian '{case.hessian}'"

    def _blindness(self, case: BlindnessCase, found: SearchOutcome) -> Relation:
        """Return the failure that the search shows, or raise Undecided if it cannot tell."""
        assert found.unseen is not None
        where = f"at {case.size}{self._on(case)}"
        one_in = _rejected_wait(case, found)
        if one_in is None:
            self._is_hopeful = False
            doubt = found.doubt or "that is too few to call it blind"
            missed = f"{_what(case, found)} missed by {found.misses:,} draws in a row"
            raise Undecided(f"{where}, {missed}; {doubt}")

        lines = {
            "expected": f"Sᵀv ≠ 0 for at least 1 draw in {one_in:,}, for every v in Range H",
            "got": f"Sᵀv = 0 for v = {show_vector(found.unseen)}, {found.misses:,} times in a row",
            "meaning": f"{where}, {_what(case, found)} never drawn",
        }
        if case.hessian != USERS:
            lines["stalls"] = self._stall(case, found.unseen)
            if on_own := self._blindness_on_own(case):
                lines["meaning"] = f"{on_own}; the least size found is {case.size}{self._on(case)}"
        return Relation(False, lambda: lines, kind="blind")

    def _blindness_on_own(self, case: BlindnessCase) -> str | None:
        """Return a clause on the user's problem, if the design is blind there too."""
        for own in self.own_cases(0, case.seed):  # the design fails anyway, so the fewest misses do
            try:
                found = self._outcome(own)
            except Finding:
                return None
            if found and found.unseen is not None and _rejected_wait(own, found):
                return f"at {own.size}{self._on(own)}, {_what(own, found)} never drawn"
        return None

    def _stall(self, case: BlindnessCase, v: Array) -> str:
        """Return what a run does from the point whose gradient is v."""
        f = self._problem(case)
        x0 = point_with_gradient(f.H, v)
        left = self._design.call(_gap_left, f, x0, case, extra_seconds=extra_seconds_at(case.d))
        H = "H = I" if case.hessian == "flat" else f"H = {show(f.H)}"
        start = f"on xᵀHx/2 with {H}, from x₀ = {show_vector(x0)}"
        return f"{start}: {STALLED_STEPS} steps leave {left:.1%} of the gap"


def exactness_claim(search: BlindnessSearch) -> Claim:
    """Return sketch.exactness, whose cases and verdicts are those of this search."""

    @claim(
        "sketch.exactness",
        search.cases,
        evidence="statistical",
        setup=search.reset,
        assumes=[search.can_pose],
        simplify=search.smaller_cases,
    )
    def check(case: BlindnessCase) -> Statements:
        """(19), (20): the draws see every direction of Range H, often enough to be found."""
        return search.statements(case)

    return check


def rho_is_positive(design: Design, rho: Rho, H: Array, s: int, seed: int) -> Relation:
    """Return the relation ρ > 0, or raise Undecided.

    Draws that span Range H prove it, but only enumeration can disprove it.
    """
    if rho.estimate > 0 or rho.upper == 0:
        return holds(rho.estimate > 0, "ρ > 0", "ρ = 0, by enumeration")
    most_misses = MISSED_SWEEPS * len(H) // s  # the sample of ρ has missed it already
    arguments = (LeastSquares(H), s, seed, most_misses, most_misses)
    found = design.call(search_unseen, *arguments, extra_seconds=defaults.LARGE_CALL_SECONDS)
    if found is None or found.unseen is not None:
        raise Undecided(f"a direction was never drawn, which shows only ρ ≤ {rho.upper:.2g}")
    return holds(True)


def _most_misses(effort: float, d: int, s: int) -> int:
    """Return the misses in a row after which a direction is called unseen."""
    misses = MISSED_SWEEPS * math.ceil(d / s)
    return max(misses, round(MISSES * effort) if d <= MAX_SMALL_DIM else FEWEST_MISSES)


def _rejected_wait(case: BlindnessCase, found: SearchOutcome) -> int | None:
    """Return the N for which the misses reject that 1 draw in N sees the direction, if it is blind.

    Such a direction is missed n times in a row with probability under exp(−n/N). What is unseen
    shrinks at most d times, and each stage is one such test.
    """
    one_in = math.floor(found.misses / math.log(case.d / significance()))
    return None if found.doubt or one_in < 2 * case.d / case.s else one_in


def _what(case: BlindnessCase, found: SearchOutcome) -> str:
    """Return what is unseen, with its verb."""
    if not found.coordinates:
        return "a direction is"
    verb = "is" if found.coordinates == 1 else "are"
    return f"{found.coordinates:,} of {case.d:,} coordinates {verb}"


def _gap_left(sketch: Sketch, f: LeastSquares, x0: Array, case: BlindnessCase) -> float:
    """Return the share of the gap that a short run from x0 leaves."""
    run = endless_run(sketch, f, x0, case.s, default_rng(case.seed + 1))
    *_, last = islice(run, STALLED_STEPS)
    return last.value() / f.value(x0)
