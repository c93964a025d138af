"""Make pairs of runs on one kind of problem until the comparison is decided, and say how.

The sign tests of `Comparison` decide. Pairs are added until one of them has shown a fault, or none
could within MOST_PAIRS. The table's ratio is the median over the pairs, and its interval, which
decides nothing, ignores that they stopped early.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from typing import TYPE_CHECKING, Any

from numpy.random import default_rng

from theory_checks._support.errors import Finding, Undecided
from theory_checks._support.rationals import floats
from theory_checks._support.words import counted
from theory_checks.engine.claim import Statements, significance
from theory_checks.engine.evaluation import as_failure
from theory_checks.engine.relations import Lines, Measurement, Relation, holds, left_out
from theory_checks.gate.change.cases import PairedRuns, SavedPair
from theory_checks.gate.change.pairs import Needed, Pair, PairOutcome
from theory_checks.gate.problems.hard_problems import KINDS, hard_problem, sizes_of
from theory_checks.gate.problems.models import CoreModel
from theory_checks.gate.problems.source import USERS
from theory_checks.measures.comparison import FAR, Comparison, Score
from theory_checks.oracles.functions import GLM

if TYPE_CHECKING:
    from theory_checks.gate.change.change_checker import ChangeChecker

FEWEST_PAIRS = 16  # a fault that strikes on a fifth of the problems shows in these 97 times in 100
MOST_PAIRS = 192  # in which such a fault strikes the 30 times that a sign test needs
SUSPICIOUS = 1e-3  # the level of what is only remarked on, or keeps the claim from holding
COARSEST = 3  # times what is allowed: a test that would miss such a slowdown tells too little


class Series:
    """The pairs of runs of one case, and what they show."""

    def __init__(self, checker: "ChangeChecker", case: PairedRuns) -> None:
        self.checker, self.case = checker, case
        self.pairs: list[SavedPair] = []
        self.outcomes: list[PairOutcome] = []
        # A run's first steps are twice what the old solver needs, so the cap is far beyond that.
        self.cap = math.ceil(case.steps * max(4, 3 * checker.slower))
        self.comparison = Comparison(self.cap, checker.slower)
        self.fault: Score | None = None  # once one is shown

    def statements(self) -> Statements:
        """Yield the row for the table, and the relation that the new solver is no slower."""
        try:
            failure = self._failure()
        except Finding as finding:  # a hang or a crash, which is not risked twice
            yield self._at_pair(as_failure(finding), self.pairs[-1])
            return
        reason = self._reason_for_leaving_out() if failure is None else None
        if reason:
            yield left_out(f"{self.case.title}, {reason}")
        else:
            yield Measurement("comparison", self._row())
        if failure is not None:
            yield failure
        elif doubt := self._doubt():
            raise Undecided(f"on {self.case.title}, {doubt}")
        elif not reason:
            yield holds(True)

    def statements_on(self, pair: SavedPair) -> Statements:
        """Yield the statements on a saved pair. One pair may be slow by chance, so its series is
        run again before it counts against the solver.
        """
        new, old, *_ = outcome = self._pair(pair).outcome()
        if new.steps <= self.comparison.most_steps(old.steps) and self._relapse(outcome) <= 0:
            yield holds(True)
            return
        for statement in self.statements():
            if isinstance(statement, Relation) and not statement:
                lines = statement.explain() | self._pair_lines(outcome)
                statement = replace(statement, explain=lines.copy, witness=pair)
            yield statement

    def _failure(self) -> Relation | None:
        """Run the pairs, and return the relation that fails if a fault is shown.

        An error of the new solver's alone may be too rare to show so. Then its problem is tried
        again with other seeds, as a second test.
        """
        level = significance() / 2
        self.fault = self._run(self._fresh_pairs(), level)
        if self.fault is not None:
            return self._regression(self.fault)
        if (k := self._first_new_error()) is not None:
            again = Series(self.checker, self.case)
            seeds = count(self.pairs[k].seed + 2, 2)
            self.fault = again._run((replace(self.pairs[k], seed=seed) for seed in seeds), level)
            if self.fault is not None:
                return again._regression(self.fault, on_one_problem=True)
        return None

    def _run(self, pairs: Iterator[SavedPair], level: float) -> Score | None:
        """Add pairs until a fault is shown, which is returned, or until none can be."""
        fewest = max(FEWEST_PAIRS // 2, round(FEWEST_PAIRS * self.case.effort))
        most = max(MOST_PAIRS // 3, round(MOST_PAIRS * self.case.effort))
        for pair in islice(pairs, most):
            self.pairs.append(pair)
            self.outcomes.append(outcome := self._pair(pair).outcome())
            self.comparison.add(outcome.new.steps, outcome.old.steps, self._relapse(outcome))
            if fault := self.comparison.shown_fault(level):
                return fault
            is_open = len(self.pairs) < fewest or self._doubt()
            if not (is_open or self.comparison.could_show_a_fault(level, most)):
                break
        return None

    def _fresh_pairs(self) -> Iterator[SavedPair]:
        case, rng = self.case, default_rng(self.case.seed)
        sizes, ridges = sizes_of(case.kind, self.checker.source), KINDS[case.kind].ridges
        while True:
            seed = int(rng.integers(2**32))
            if case.problem == USERS:
                yield SavedPair(case, None, None, case.s, seed)
                continue
            (d, s), ridge = sizes[rng.integers(len(sizes))], ridges[rng.integers(len(ridges))]
            f, x0 = hard_problem(case.problem, case.kind, d, ridge, rng)
            yield SavedPair(case, f, x0.tolist(), s, seed)

    def _pair(self, saved: SavedPair) -> Pair:
        if saved.f is None:
            model, x0 = self.checker.source.easy_start(saved.d)
        else:
            # A GLM finds its own L̂, which is quicker than to certify it.
            model = CoreModel(saved.f.undeclared() if isinstance(saved.f, GLM) else saved.f.core)
            x0 = floats(saved.x0)
        return Pair(self.checker, model, x0, saved.s, self.case.steps, self.cap, saved.seed)

    # What the pairs show.

    def _relapse(self, outcome: PairOutcome) -> int:
        """Return the pair's sign for `Comparison.relapses`, if both runs got to the goal early."""
        both_could = max(outcome.new.steps, outcome.old.steps) <= self.case.steps // 2
        return outcome.new.relapses - outcome.old.relapses if both_could else 0

    def _first_new_error(self) -> int | None:
        """Return the first pair in which the new solver has an error, if the old one never has."""
        if any(outcome.old.error for outcome in self.outcomes):
            return None
        return next((k for k, outcome in enumerate(self.outcomes) if outcome.new.error), None)

    def _doubt(self) -> str | None:
        """Return why the pairs lean towards a fault, though they do not show one."""
        pairs = counted(len(self.pairs), "pair")
        if (k := self._first_new_error()) is not None:
            errors = sum(outcome.new.error is not None for outcome in self.outcomes)
            error = self.outcomes[k].new.error
            return f"only the new solver has errors, in {errors} of {pairs}: {error}"
        for score in self.comparison.scores():
            is_most = score.fault == "slower" and len(score.losses) > score.wins
            if is_most or score.evidence > -math.log(SUSPICIOUS):
                return f"{self._finding(score)}. That is too few to be sure; try --profile deep"
        return None

    def _reason_for_leaving_out(self) -> str | None:
        """Return why these pairs could not have shown a slowdown, if that is so."""
        olds = [outcome.old for outcome in self.outcomes]
        if 2 * sum(old.steps < math.inf for old in olds) < len(olds):
            error = next((old.error for old in olds if old.error), None)
            return f"where the old solver {f'fails: {error}' if error else 'gets nowhere'}"
        *_, most = self.comparison.ratio()
        if most > 1 and self.comparison.detectable_slowdown() > COARSEST * self.checker.slower:
            return "where the steps vary too much from run to run"
        return None

    def _row(self) -> dict[str, Any]:
        def finite(value: float) -> float | None:
            return value if math.isfinite(value) else None

        return {
            "problem": self.case.problem,
            "kind": self.case.kind,
            "title": self.case.title,
            "s": self.case.s,
            "allowed": self.checker.slower,
            "pairs": len(self.pairs),
            "changed": sum(not outcome.is_unchanged for outcome in self.outcomes),
            "ratio": [finite(value) for value in self.comparison.ratio()],
            "detectable": None if self.fault else finite(self.comparison.detectable_slowdown()),
            "fault": self.fault.fault if self.fault else None,
            "trend": self.comparison.trend(SUSPICIOUS),
        }

    def _regression(self, score: Score, *, on_one_problem: bool = False) -> Relation:
        """Return the relation that fails, with the middle one of the pairs that tell against it."""
        outcomes = self.outcomes
        losses = sorted(score.losses, key=lambda k: outcomes[k].new.steps / outcomes[k].old.steps)
        k = losses[len(losses) // 2]
        allowed = f"at most {self.checker.slower:g} times the old solver's steps"
        got = self._finding(score) + (", all on one problem" if on_one_problem else "")
        lines = {"expected": allowed, "got": got, **self._pair_lines(outcomes[k])}
        return self._at_pair(Relation(False, lines.copy, kind="regression"), self.pairs[k])

    def _at_pair(self, relation: Relation, pair: SavedPair) -> Relation:
        ridge = f" and λ = {float(pair.f.l2):.3g}" if isinstance(pair.f, GLM) else ""
        saved = "" if pair.f is None else f"; the saved one has d = {pair.d}{ridge}"
        lines = {"on": self.case.title + saved, **relation.explain()}
        return replace(relation, explain=lines.copy, witness=pair)

    def _finding(self, score: Score) -> str:
        """Return a score in words."""
        share = f"{len(score.losses)} of {counted(len(self.pairs), 'pair')}"
        lower, ratio, upper = self.comparison.ratio()
        if score.fault == "slower" and ratio < math.inf:
            interval = f"95% interval: {lower:.3g} to {upper:.3g}".replace("inf", "∞")
            return f"it needs {ratio:.3g} times the steps ({interval}), and too many in {share}"
        if score.fault == "far slower":
            return f"it needs over {FAR * self.checker.slower:g} times the steps in {share}"
        if score.fault == "relapses":
            return f"it gets there, but only the old solver stays there, in {share}"
        return f"it fails or stalls in {share}, where the old solver succeeds"

    def _pair_lines(self, outcome: PairOutcome) -> Lines:
        """Return the lines about one pair in which the new solver did badly."""
        new, old = outcome.new, outcome.old
        old_run = f"the old solver gets to f = {outcome.goal:.8g} in {counted(old.steps, 'step')}"
        lines = {"this pair": f"{old_run}; the new one {self._fate(new)}"}
        if new.error is not None and new.error.trace:
            lines["traceback"] = new.error.trace
        elif new.idle > 1 / 2 > old.idle:
            lines["cause"] = (
                f"{new.idle:.0%} of its steps leave f as it is: it stops early, or its line search "
                "gives up"
            )
        return lines

    def _fate(self, run: Needed) -> str:
        if run.error is not None:
            return f"fails: {run.error}"
        if run.steps < math.inf:
            later = f", and is above that again after {self.case.steps}" if run.relapses else ""
            return f"needs {run.steps:,.0f}{later}"
        return f"does not in {self.cap:,}"
