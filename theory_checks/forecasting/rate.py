"""`rate`: the progress of a step on a user's own problem, with their own sketch."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from rsn_core import GLM
from rsn_core._support.arrays import Array, checked, ignoring_underflow, look_up
from rsn_core._support.sketch_inputs import follows_the_run, requests
from rsn_core.problems import Problem
from rsn_core.sketches import SKETCHES, Sketch, history
from rsn_core.solver.methods import ALGORITHM_1, algorithm
from rsn_core.solver.minimization import start_run
from theory_checks.forecasting.spectrum import MODELLED_LAWS, Spectrum
from theory_checks.measures.batches import Batch
from theory_checks.measures.near_optimum import (
    Curvature,
    check_minimiser,
    require_problem,
    solution,
)
from theory_checks.measures.rates import (
    promised_progress,
    rho_limits,
    symmetric_rho,
)
from theory_checks.measures.rho import checked_size
from theory_checks.measures.runs import nominal_step_seconds, solver_runs
from theory_checks.measures.step_samples import StoppingRule, gather
from theory_checks.measures.supports import built_in_name
from theory_checks.measures.traces import Trace, gap_above
from theory_checks.oracles.statistics import ORDINARY_LEVEL, Interval

PRECISION = 0.03  # sampling ends once the interval is within this share of the estimate
NOMINAL_SECONDS = 6.0  # of sampling; then the interval is as wide as it is
LEAST_STEPS = 200  # that sampling may take, even where those cost more seconds
DECADES = 12  # of the gap, through which a run is followed
SETTLED = 8  # decades, after which its start is forgotten
MOST_SAMPLED_DIM = 500  # up to which ρ is sampled, on a formed H; beyond, it is modelled


@dataclass(frozen=True)
class Rate:
    """The mean share of the gap that a step removes.

    Attributes
    ----------
    lower, estimate, upper : float
        The limits hold with a probability of 95% or more.
    promised : float or None
        Theorem 2's ρμ̂/L̂, with ρ at the minimiser. It is exact where `rho` is, and where E[P̂] is a
        multiple of I by symmetry, and otherwise an estimate. None if the sketch follows the run, or
        if d > 500 and `forecast` has no model of it.
    """

    lower: float
    estimate: float
    upper: float
    promised: float | None


@ignoring_underflow
def rate(
    problem: Problem,
    sketch: str | Sketch,
    s: int,
    *,
    x0: ArrayLike | None = None,
    line_search: bool = False,
    rng: Generator | int | None = None,
) -> Rate:
    """Return the mean share of the gap that a step removes on long runs, once they have settled.

    A long run ends near the minimiser, where f is a quadratic. So the runs are made on that
    quadratic, on which no gap is lost to the rounding of f. Sampling ends at ±3%, or after a few
    seconds' work.

    Parameters
    ----------
    problem : rsn_core.GLM, Quadratic or Objective
        A GLM may have any size; the others have d ≤ 2,000.
    sketch : str or callable of (d, s, rng)
    s : int
        The sketch size.
    x0 : (d,) array, default random
    line_search : bool
        Algorithm 2, and not Algorithm 1.
    rng : Generator or seed, optional

    Returns
    -------
    Rate
        The `estimate` between its `lower` and `upper` 95% limits, and what is `promised`.

    Warns
    -----
    UserWarning
        If the runs were too slow to forget their start. The lower limit is then 0.

    Examples
    --------
    >>> from rsn_core import Quadratic
    >>> found = rate(Quadratic(np.eye(20)), "gaussian", 5, rng=0)
    >>> found.lower < found.promised == 0.25 < found.upper
    True
    """
    require_problem(problem)
    law = look_up("sketch", sketch, SKETCHES) if isinstance(sketch, str) else sketch
    if not callable(law):
        raise ValueError(f"the sketch must be a name or a function of (d, s, rng), not {law!r}")
    s = checked_size(law, problem.dim, s)
    if "problem" in requests(law):  # and not the quadratic that stands for it
        law = partial(law, problem=problem)
    start = None if x0 is None else checked("x0", x0, (problem.dim,))
    if not (line_search or 0.5 < problem.L_hat < math.inf):
        raise ValueError(f"at L̂ = {problem.L_hat:g} Algorithm 1 cannot converge; use line_search")

    with threadpool_limits(1):
        origin = np.zeros(problem.dim) if start is None else start
        best = solution(problem, origin, 1e-10).x
        H = Curvature(problem, best)
        check_minimiser(problem, H, origin, best, 1e-6)
        error = None if start is None else start - best
        if not (H.diagonal.any() if error is None else error @ H.times(error) > 0):
            raise ValueError(
                "there is no linear rate to measure: the gap is 0 at the start, or f has no "
                "curvature at its minimiser"
            )
        length = algorithm(line_search).length_on_quadratic(problem)
        runs = _Runs(problem, H, law, s, error, length, default_rng(rng))
        progress = runs.by_solver() if runs.follows_the_run or not H.is_formed else runs.batched()
        found = runs.rho()
    return Rate(*progress, None if found is None else promised_progress(found, problem))


@dataclass(frozen=True)
class _Runs:
    """Runs on the quadratic that a problem is at its minimiser."""

    f: Problem
    H: Curvature
    law: Sketch
    s: int
    error: Array | None
    length: float
    rng: Generator

    @property
    def follows_the_run(self) -> bool:
        return follows_the_run(requests(self.law))

    def batched(self) -> Interval:
        """Return the progress of many runs at once, for a sketch that does not follow the run."""
        H = self.H.matrix
        batch = Batch(
            H, self._start(), self.law, self.s, self.rng, length=self.length, decades=2 * DECADES
        )
        settle = symmetric_rho(self.law, H, self.s) is None
        if settle:
            batch.skip_ahead(DECADES)
        rule = self._stopping_rule(self._seconds_to_project)
        # Very short steps scatter next to nothing, so the start that was skipped to is kept.
        longest = rule.longest_run if self.length > 0.003 else min(rule.longest_run, 300)

        def make_runs(runs: int, steps: int) -> Array:
            return batch(runs, longest)

        return gather(make_runs, rule, ceiling=batch.ceiling, settle=settle).progress(rule.level)

    def by_solver(self) -> Interval:
        """Return the progress of runs of `minimize`, which need no d × d matrix."""
        model = self.H.as_problem(L_hat=1 / self.length)
        rule = self._stopping_rule(self._seconds_to_step)
        options: dict[str, Any] = {"sketch": self.law, "sketch_size": self.s, "rng": self.rng}

        def start() -> Array:
            error = self._start()
            return error / math.sqrt(model.value(error))

        if self.length < 0.1 and not self.follows_the_run:  # full steps forget the start sooner
            near = _after_full_steps(model, start(), rule.most_steps // 2, options)
            start = near.copy
        floor = 10.0**-DECADES
        make_runs = solver_runs(
            model, start, gap_above(0.0, 1.0), floor, method=ALGORITHM_1, **options
        )
        measured = gather(make_runs, rule, ceiling=self.length * (2 - self.length))
        if measured.decades >= SETTLED:
            return measured.progress(rule.level)
        warnings.warn(
            f"the gap fell by only {measured.decades:.2g} decades in {measured.steps:,} steps, "
            "so the start is not forgotten, and later steps may gain less. A larger s, or "
            "line_search=True, makes the runs quicker",
            UserWarning,
            stacklevel=4,
        )
        return measured.progress(rule.level)._replace(lower=0.0)

    def rho(self) -> float | None:
        """Return ρ at the minimiser, or None if there is none or it is out of reach."""
        d, name = self.f.dim, built_in_name(self.law)
        if self.follows_the_run:
            return None
        known = symmetric_rho(self.law, self.H.matrix, self.s) if self.H.is_formed else None
        if known is not None:
            return known
        if d <= MOST_SAMPLED_DIM:
            samples = min(self._stopping_rule(self._seconds_to_project).most_steps // 3, 20_000)
            samples, seed = max(samples, 40 * d // self.s), int(self.rng.integers(2**32))
            return rho_limits(self.law, self.H.matrix, self.s, seed, samples, ORDINARY_LEVEL)[1]
        if name is None or name not in MODELLED_LAWS:
            return None
        modes = Spectrum(self.H, 150).modes(name, self.s, self._start())
        return float(modes.values[modes.values > 1e-12].min(initial=1))

    def _start(self) -> Array:
        return self.rng.standard_normal(self.f.dim) if self.error is None else self.error

    def _stopping_rule(self, seconds_a_step: float) -> StoppingRule:
        return StoppingRule(
            ORDINARY_LEVEL, PRECISION, max(LEAST_STEPS, int(NOMINAL_SECONDS / seconds_a_step))
        )

    @property
    def _seconds_to_project(self) -> float:
        d, s = self.f.dim, self.s
        return 25e-6 + d * s * (30 + d / 20 + s / 2) * 1e-9

    @property
    def _seconds_to_step(self) -> float:
        if self.H.is_formed or not isinstance(self.f, GLM):
            return 300e-6 + 10e-9 * self.f.dim**2 + self._seconds_to_project
        name = "history" if self.law is history else built_in_name(self.law) or "gaussian"
        return nominal_step_seconds(self.f.X, name, self.s)


def _after_full_steps(model: Problem, x0: Array, steps: int, options: dict[str, Any]) -> Array:
    """Return where a run with a line search ends, scaled to a gap of 1 again."""
    trace, last = Trace(10.0**-DECADES), x0
    run = start_run(model, x0, tol=0, max_iter=steps, **options)
    for iterate in trace.follow(run, gap_above(0.0, 1.0)):
        if not trace.has_ended:  # the last step may leave nothing but rounding
            last = iterate.x.copy()
    return last / math.sqrt(model.value(last))
