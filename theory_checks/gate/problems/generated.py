"""The source of generated problems: which strategies and pinned cases make each kind of case."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import SearchStrategy
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from theory_checks._support.rationals import floats
from theory_checks._support.words import joined
from theory_checks.engine.case import Values
from theory_checks.engine.relations import Note
from theory_checks.engine.results import LEFT_OUT
from theory_checks.engine.settings import Profile
from theory_checks.gate.precision import Limits, Precision
from theory_checks.gate.problems import pinned_cases as pinned
from theory_checks.gate.problems import strategies
from theory_checks.gate.problems.families import (
    QUADRATIC,
    chosen_families,
    fixed_function,
    mild_ridge_factor,
    needs_a_ridge,
)
from theory_checks.gate.problems.source import (
    DIAGNOSED_STEPS,
    FEWEST_BETS,
    FLOAT_STEPS,
    CaseKind,
    Cases,
    ExactRuns,
    FloatCase,
    ProblemSource,
    RunCase,
    Size,
)
from theory_checks.gate.step.float_trials import Model, model_of
from theory_checks.gate.step.trials import ExactTrial, Trial
from theory_checks.oracles.functions import Quadratic

# The sizes that a declared law is asked about.
SIZES = [(d, s) for d in range(1, 9) for s in range(1, d + 1)]
SIZES += [(d, s) for d in (12, 16) for s in range(1, d + 1) if s % 4 < 2]
PROBED_SIZES = ((2, 1), (5, 3), (12, 7), (5, 1), (5, 5))
FEW_SIZES = ((2, 1), (2, 2), (5, 1), (5, 3), (5, 5), (12, 7))
RATE_RUNS = 300  # at the default effort; more follow until the interval is narrow
REPLAY_THRIFT = 6  # a run of k steps costs k²/2 of them if it has to be replayed


@dataclass(frozen=True, kw_only=True)
class GeneratedProblems(ProblemSource):
    """Quadratics and GLMs: small ones in rationals, and a few large ones in floats."""

    SCOPE = "ordinary problems"
    MOST_SHARE = 1.0

    def cases(self, kind: CaseKind) -> Cases | None:
        return _CASES[kind](self) if kind in _CASES else None

    def poses(self, case: FloatCase) -> bool:
        return case.problem in self.families

    def start_of(self, case: FloatCase) -> tuple[Model, Array]:
        return pinned.large_problem(case.problem, case.samples, case.d)

    def singular(self) -> Self | None:
        """Return the source for the families in which H can be singular, if there are any."""
        families = tuple(family for family in self.families if not needs_a_ridge(family))
        return replace(self, families=families) if families else None

    def candidate_sizes(self) -> Sequence[Size]:
        return SIZES

    def easy_start(self, d: int) -> tuple[Model, Array]:
        return model_of(fixed_function(QUADRATIC, d).core), np.ones(d)

    def easy_step(self, family: str, size: Size) -> ExactTrial:
        return pinned.fixed_trial(self, family, size)

    def easy_run(self, family: str, size: Size, steps: int) -> ExactRuns:
        return pinned.fixed_runs(self, family, size, default_rng(0), steps=steps)

    def probed_sizes(self) -> Sequence[Size]:
        return self._nearest_sizes(PROBED_SIZES)

    def scarce_step_sizes(self) -> Sequence[Size]:
        return ()

    def runs_to_replay(self, steps: int) -> ExactRuns:
        return replace(self.easy_run(self.families[0], (12, 1), steps), runs=32)

    def for_runs(self) -> Self:
        if self.precision.sketch_condition is None:
            return self
        law = self.declared_law
        conditions = {(d, s): law.typical_condition(*self.easy_start(d), s) for d, s in self.sizes}
        most = max(self.precision.sketch_condition, min(conditions.values()))
        return replace(self, sizes=tuple(size for size in self.sizes if conditions[size] <= most))

    def with_few_shapes(self) -> Self:
        return replace(self, sizes=self._nearest_sizes(FEW_SIZES), few_shapes=True)

    def diagnostic_steps(self, wrong: Trial) -> list[ExactTrial]:
        if not isinstance(wrong, ExactTrial):  # a large case comes only once small ones are right
            return []
        # Three columns leave one equation over to test a shift, and L̂ and the ridge differ.
        return [
            pinned.fixed_trial(self, wrong.problem, (4, 3), L_hat=2.0, ridge=0.5),
            pinned.fixed_trial(self, wrong.problem, (5, 3), L_hat=3.0, ridge=0.125),
            pinned.fixed_trial(self, wrong.problem, (6, 4), L_hat=1.5, ridge=2.0),
        ]

    def diagnostic_runs(self, family: str) -> list[ExactRuns]:
        run = partial(
            pinned.fixed_runs, self, family, (7, 4), default_rng(0), steps=DIAGNOSED_STEPS
        )
        return [run(L_hat=2, ridge=0.5), run(L_hat=3, ridge=0.125), run(L_hat=1.5, ridge=2)]

    def with_less_to_gain(self, case: RunCase) -> ExactRuns:
        easy = self.easy_run(self.families[0], (5, 3), steps=2)
        optimum = floats(easy.f.minimizer)
        return replace(easy, x0=optimum + (easy.x0 - optimum) / 2**12)

    def long_run(self) -> ExactRuns:
        return pinned.longest_run(self)

    def left_out(self) -> list[str]:
        if self.limits.left_out:
            return [self.limits.left_out]
        if self.singular() is not None:
            return []
        losses = joined(self.families)
        return [f"singular Hessians, since {losses} regression has no finite L̂ without a ridge"]

    def rate_left_out(self, reason: str | None) -> str:
        return f"the rate, {reason or 'since this law has no fixed ρ'}"

    def note_skipped(self, what: str) -> list[Note]:
        return []

    def _nearest_sizes(self, sizes: Sequence[Size]) -> tuple[Size, ...]:
        return tuple(dict.fromkeys(map(self.nearest, sizes)))


def generated_source(family: str, precision: Precision, limits: Limits) -> GeneratedProblems:
    """Return the generated problems of one family, or of "all"."""
    families, unposed = chosen_families(family)
    return GeneratedProblems(
        label=f"{family} problems",
        notes=[LEFT_OUT + what for what in unposed],
        families=families,
        precision=precision,
        limits=limits,
    )


# Steps. Most kinds name a fault that the varied steps find too, and so need only half the cases.


def _varied_trials(source: GeneratedProblems) -> SearchStrategy[ExactTrial]:
    return strategies.trials(source, distances=strategies.DISTANCES, scaled=True)


def _regular_trials(source: GeneratedProblems) -> SearchStrategy[ExactTrial]:
    trials = strategies.trials(source, kinds=("plain", "mild", "stiff"))
    return trials.filter(lambda trial: trial.is_regular)


def _varied_steps(source: GeneratedProblems) -> Cases:
    always = [
        pinned.smallest_trial(source),
        *pinned.overshooting_trials(source),
        *pinned.hardest_trials(source),
    ]
    return Cases(_varied_trials(source), always, large=partial(pinned.large_cases, source))


def _ordinary_steps(source: GeneratedProblems) -> Cases:
    always = [
        pinned.smallest_trial(source),
        *pinned.hardest_trials(source),
        *pinned.stiffest_trials(source),
        *pinned.zigzag_trials(source),
    ]
    return Cases(_regular_trials(source), always, large=partial(pinned.large_cases, source))


def _any_steps(source: GeneratedProblems) -> Cases:
    always = [pinned.smallest_trial(source)]
    if not source.limits.singular_systems:
        return Cases(_regular_trials(source), always, share=0.5)
    sorts = [_varied_trials(source)]
    if singular := source.singular():
        sorts.append(strategies.trials(singular, kinds=("singular",)))
    if source.law is None:
        sorts.append(strategies.trials(source, dependent=True))
    return Cases(st.one_of(*sorts), always, share=0.5)


def _plain_steps(source: GeneratedProblems) -> Cases:
    return Cases(strategies.trials(source), [pinned.smallest_trial(source)], share=0.5)


def _overshooting_steps(source: GeneratedProblems) -> Cases:
    always = [pinned.smallest_trial(source), *pinned.overshooting_trials(source)]
    return Cases(strategies.trials(source), always, share=0.5)


def _narrow_sketches(source: GeneratedProblems) -> Cases:
    return Cases(strategies.trials(source, narrow=True), [pinned.smallest_trial(source)], share=0.5)


def _dependent_columns(source: GeneratedProblems) -> Cases | None:
    if source.law is not None:
        return None
    small = pinned.smallest_trial(source)
    repeated = ExactTrial(small.f, small.x, [[1, 1], [0, 0]])
    return Cases(strategies.trials(source, dependent=True), [repeated])


def _singular_steps(source: GeneratedProblems) -> Cases | None:
    if (singular := source.singular()) is None:
        return None
    return Cases(strategies.trials(singular, kinds=("singular",)), pinned.singular_trials(singular))


def _stiff_steps(source: GeneratedProblems) -> Cases:
    always = [pinned.smallest_trial(source), *pinned.stiffest_trials(source)]
    return Cases(strategies.trials(source, kinds=("stiff",)), always)


def _scalings(source: GeneratedProblems) -> Cases:
    shrunk = Values(trial=pinned.smallest_trial(source), exponent=-source.limits.scale)
    return Cases(strategies.scalings(source, strategies.trials(source)), [shrunk], share=0.5)


def _changes_of_basis(source: GeneratedProblems) -> Cases | None:
    if source.law is not None:
        return None
    drawn = strategies.changes_of_basis(source, strategies.trials(source))
    return Cases(drawn, [Values(trial=pinned.smallest_trial(source), B=[[2]])], share=0.5)


def _sequences(source: GeneratedProblems) -> Cases:
    return Cases(strategies.sequences(source), share=0.5)


# Runs that are judged step by step.


def _varied_runs(source: GeneratedProblems) -> Cases:
    large = partial(pinned.large_cases, source, steps=FLOAT_STEPS)
    return Cases(strategies.short_runs(source), pinned.extreme_runs(source), large=large)


def _ordinary_runs(source: GeneratedProblems) -> Cases:
    varied = _varied_runs(source)
    return varied._replace(pinned=[*varied.pinned, *pinned.zigzag_runs(source)])


def _any_runs(source: GeneratedProblems) -> Cases:
    return Cases(strategies.short_runs(source), share=0.5)


def _runs_with_known_range(source: GeneratedProblems) -> Cases | None:
    if not source.known_ranges:
        return None
    drawn = strategies.short_runs(source.at_known_ranges())
    large = partial(pinned.large_cases, source, steps=FLOAT_STEPS)
    return Cases(drawn, _direction_runs(source), share=0.25, large=large)


def _direction_runs(source: GeneratedProblems) -> list[ExactRuns]:
    return pinned.direction_runs(source.at_known_ranges()) if source.known_ranges else []


def _singular_runs(source: GeneratedProblems) -> Cases | None:
    if (singular := source.singular()) is None:
        return None
    sizes = [(d, s) for d, s in source.sizes if d > 1]
    narrow = [(d, s) for d, s in sizes if s < d]
    drawn = strategies.short_runs(replace(singular, sizes=tuple(narrow or sizes)), singular=True)
    emptied = pinned.run_with_an_empty_feature(singular)
    return Cases(drawn, pinned.singular_runs(singular), share=0.25, preliminary=[emptied])


# Runs that are judged by statistics.


def _runs_for_the_rate(source: GeneratedProblems) -> Cases | None:
    # A law that follows the run has no ρ, and one that looks at H has one only where H is fixed.
    design = source.declared_law.design
    families = [name for name in source.families[:2] if name == QUADRATIC or not design.requests]
    if design.follows_the_run or not families:
        return None

    def listed(profile: Profile, rng: Generator) -> Iterator[ExactRuns]:
        for family in families:
            runs = profile.samples(RATE_RUNS)
            ridge = 8 * mild_ridge_factor(family)  # so that the promise is enough to measure
            case = pinned.fixed_runs(source, family, (4, 2), rng, steps=5, runs=runs, ridge=ridge)
            yield case
            if family == QUADRATIC:  # at H = I most laws attain the bound, so a small loss shows
                isotropic = partial(Quadratic, np.eye(case.d), 0 * case.x0)
                yield replace(case, f=isotropic(), seed=case.seed + 1)
                # Half steps never end on the optimum, so these runs show what comes late.
                yield replace(case, f=isotropic(L_hat=2), steps=30, seed=case.seed + 2)

    return Cases(listed)


def _runs_for_the_law(source: GeneratedProblems) -> Cases:
    first = source.families[0]
    second = source.families[:2][-1]
    most = source.limits.scale

    def listed(profile: Profile, rng: Generator) -> Iterator[RunCase]:
        runs = partial(pinned.fixed_runs, source, rng=rng)
        yield runs(first, (5, 1), steps=10, runs=profile.samples(600))
        yield runs(first, (5, 2), steps=8, runs=profile.samples(700), L_hat=2)
        yield runs(second, (8, 3), steps=10, runs=profile.samples(250))
        yield runs(first, (4, 3), steps=4, runs=profile.samples(300), exponent=-most)
        yield runs(first, (12, 8), steps=5, runs=profile.samples(150), exponent=most)
        d = 301 if profile.effort < 1 else 601
        seed = int(rng.integers(2**32))
        wide = FloatCase(second, d, d // 8, seed, samples=20, steps=4, runs=FEWEST_BETS // 4)
        yield from pinned.at_accepted_size(source, wide)

    return Cases(listed, preliminary=_direction_runs(source))


def _runs_for_recurrence(source: GeneratedProblems) -> Cases:
    long_runs = 24 // REPLAY_THRIFT if source.slow_runs else 24

    def listed(profile: Profile, rng: Generator) -> Iterator[ExactRuns]:
        runs = partial(pinned.fixed_runs, source, source.families[0], rng=rng, L_hat=2)
        yield runs((5, 1), steps=10, runs=profile.samples(300))
        yield runs((6, 2), steps=4, runs=profile.samples(600))
        seed = int(rng.integers(2**32))
        yield replace(source.long_run(), seed=seed, runs=profile.samples(long_runs))

    return Cases(listed, preliminary=_direction_runs(source))


_CASES: dict[CaseKind, Callable[[GeneratedProblems], Cases | None]] = {
    CaseKind.VARIED_STEPS: _varied_steps,
    CaseKind.ORDINARY_STEPS: _ordinary_steps,
    CaseKind.ANY_STEPS: _any_steps,
    CaseKind.PLAIN_STEPS: _plain_steps,
    CaseKind.OVERSHOOTING_STEPS: _overshooting_steps,
    CaseKind.NARROW_SKETCHES: _narrow_sketches,
    CaseKind.DEPENDENT_COLUMNS: _dependent_columns,
    CaseKind.SINGULAR_STEPS: _singular_steps,
    CaseKind.STIFF_STEPS: _stiff_steps,
    CaseKind.SCALINGS: _scalings,
    CaseKind.CHANGES_OF_BASIS: _changes_of_basis,
    CaseKind.SEQUENCES: _sequences,
    CaseKind.VARIED_RUNS: _varied_runs,
    CaseKind.ORDINARY_RUNS: _ordinary_runs,
    CaseKind.ANY_RUNS: _any_runs,
    CaseKind.RUNS_WITH_KNOWN_RANGE: _runs_with_known_range,
    CaseKind.SINGULAR_RUNS: _singular_runs,
    CaseKind.RUNS_FOR_THE_RATE: _runs_for_the_rate,
    CaseKind.RUNS_FOR_THE_LAW: _runs_for_the_law,
    CaseKind.RUNS_FOR_RECURRENCE: _runs_for_recurrence,
}
