"""The source of the user's own problem: their objective, or logistic regression on their data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from numpy.random import Generator

import rsn_core
from rsn_core._support.arrays import Array, DenseOrSparse, norm
from theory_checks._support.errors import InputError
from theory_checks.engine.relations import Note, left_out
from theory_checks.engine.settings import Profile
from theory_checks.gate.precision import Limits, Precision
from theory_checks.gate.problems.derivatives import require_agreement
from theory_checks.gate.problems.models import (
    MAX_HESSIAN_DIM,
    CoreModel,
    FailedCall,
    IsolatedModel,
    Model,
    ask_problem,
)
from theory_checks.gate.problems.source import (
    DIAGNOSED_STEPS,
    FEWEST_BETS,
    SLOW_DIM,
    STEEP,
    USERS,
    Cases,
    CasesOf,
    FloatCase,
    ProblemSource,
    RunCase,
    Size,
    StepCase,
)
from theory_checks.gate.problems.trials import FloatPoint, FloatTrial, Trial
from theory_checks.gate.step.step_error import AnyLengthAnswer
from theory_checks.isolation import problems
from theory_checks.isolation.owners import named_data
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.measures.shown_problems import MAX_DENSE_ENTRIES, SizeLimitedGLM
from theory_checks.options import GateOptions

MAX_WHOLE_DIM = 300  # up to which s = d is tried, which costs d³
MAX_SKETCH = 100  # the largest s beyond that, as in the default sizes of a race
MAX_SKETCH_ENTRIES = 5_000_000  # each S is dense, and many are sent to the solver
# The nominal seconds of a test of the sampling, if the solver forms H at each step. So short a test
# finds only gross faults.
SAMPLING_SECONDS = 10
KEPT_POINTS = (1, 3, 7)  # the half steps down from x₀ after which a point is kept
# The fraction of the first decrement that a kept point must have left, so that its steps stand
# clear of rounding.
FAR_ENOUGH = 1e-2


@dataclass(frozen=True, kw_only=True)
class UserProblem(ProblemSource):
    """The user's one problem, in floats, at a few points and sketch sizes."""

    model: Model
    points: list[Array]  # x₀, and a few on the way down from it
    builder: UserFunction  # makes the problem again, in the solver's process
    families: tuple[str, ...] = (USERS,)

    SCOPE = "this problem"
    MOST_SHARE = math.inf  # since its L̂ may be far too large
    MOST_HALVINGS = math.inf
    NO_RATE = "the rate"

    @property
    def sampled_steps(self) -> int:
        """The number of steps that a statistical claim can afford on this problem."""
        return int(np.clip(SAMPLING_SECONDS / self.model.nominal_seconds, FEWEST_BETS, 1000))

    def equipped(self, solver: UserFunction) -> UserFunction:
        return solver.with_problem(self.builder)

    def cases(self, generated: CasesOf, users: CasesOf) -> Cases | None:
        return users(self)

    def grid(self, sizes: Sequence[Size], *, steps: int = 1, share: float = 0.25) -> Cases:
        """Return each size twice at each point, or with few calls to spare, at the outer two."""

        def listed(profile: Profile, rng: Generator) -> Iterator[FloatCase]:
            count = len(self.points)
            is_thrifty = profile.effort < 1 or self.model.dim >= SLOW_DIM
            starts = sorted({0, count - 1}) if is_thrifty else [*range(count)] * 2
            for start, (d, s) in product(starts, sizes):
                seed = int(rng.integers(2**32))
                yield FloatCase(USERS, d, s, seed, start=start, dense=seed % 2 == 1, steps=steps)

        return Cases(listed, share=share)

    def poses(self, case: StepCase | RunCase) -> bool:
        if not (isinstance(case, FloatCase) and case.problem == USERS):
            return False
        return 0 <= case.start < len(self.points) and (case.d, case.s) in self.sizes

    def start_of(self, case: RunCase) -> tuple[Model, Array]:
        assert isinstance(case, FloatCase)
        return self.model, self.points[case.start]

    def easy_start(self, d: int) -> tuple[Model, Array]:
        return self.model, self.points[0]

    def easy_step(self, family: str, size: Size) -> FloatCase:
        return FloatCase(USERS, *size, seed=0)

    def easy_run(self, family: str, size: Size, steps: int) -> FloatCase:
        return FloatCase(USERS, *size, seed=0, steps=steps)

    def steep_runs(self, steps: int) -> list[FloatCase]:
        starts = [k for k, x in enumerate(self.points) if norm(self.model.gradient(x)) > STEEP]
        return [
            FloatCase(USERS, d, s, seed=start, start=start, steps=steps)
            for start in starts
            for d, s in self.sizes[::-1]
        ]

    def scarce_step_sizes(self) -> Sequence[Size]:
        return self.sizes

    def runs_to_replay(self, steps: int) -> FloatCase:
        return FloatCase(USERS, *self.sizes[0], seed=0, steps=steps, runs=8)

    def shows_direction(self, size: Size) -> bool:
        sharp = 0
        for seed in range(5):
            trial = FloatCase(USERS, *size, seed).as_trial(self)
            right = trial.x + trial.direction / trial.L_hat
            sharp += self.is_fair(trial) and AnyLengthAnswer(trial, right, self.precision).is_sharp
        return sharp >= 3

    def diagnostic_steps(self, wrong: Trial) -> list[FloatCase]:
        return self._at_later_points(steps=1)

    def diagnostic_runs(self, family: str) -> list[FloatCase]:
        return self._at_later_points(DIAGNOSED_STEPS)

    def with_less_to_gain(self, case: RunCase) -> RunCase:
        _, narrowest = self.sizes[0]
        return replace(case, s=narrowest)

    def left_out(self) -> list[str]:
        return ["generated problems, with their extreme scales and singular systems"]

    def note_skipped(self, what: str) -> list[Note]:
        return [left_out(what)]

    def _at_later_points(self, steps: int) -> list[FloatCase]:
        """Return three cases with a few dense columns, where H is no longer that at x₀."""
        d, s = self.nearest((self.model.dim, 4))
        starts = [max(0, len(self.points) - back) for back in (1, 2, 1)]
        return [
            FloatCase(USERS, d, s, seed, start=start, dense=True, steps=steps)
            for seed, start in enumerate(starts)
        ]


def _sketch_sizes(d: int) -> tuple[Size, ...]:
    """Return up to four sizes for a problem of this dimension, the narrowest first."""
    most = d if d <= MAX_WHOLE_DIM else max(1, min(MAX_SKETCH, MAX_SKETCH_ENTRIES // d))
    wanted = (1, 4, min(20, (d + 1) // 2), most)
    return tuple((d, s) for s in sorted({min(s, most) for s in wanted}))


def objective_source(
    holder: UserFunction, precision: Precision, limits: Limits, *, needs_L_hat: bool
) -> UserProblem:
    """Return the problem that `holder` has built. Raise InputError for any fault in it."""
    x0, L_hat = ask_problem(holder, problems.start_and_constant)
    model = IsolatedModel(holder, len(x0), L_hat)
    start = FloatPoint(model, precision.rounded(x0), precision)
    try:
        if L_hat is None and needs_L_hat:
            raise InputError(
                "it has no L_hat, which Algorithm 1 needs; give it one, or pass --line-search"
            )
        _require_same_when_rebuilt(holder, start)
        error = require_agreement(start, [start.x])
        points = _points_below(start)
        error = max(error, require_agreement(start, points[1:][-1:]))
    except FailedCall:
        raise
    except InputError as fault:
        raise InputError(f"the problem {holder.label} cannot be posed: {fault}") from None

    agreement = "The problem's value, gradient and Hessian agree"
    if error > precision.tolerance:
        agreement += f", as far as its rounding lets differences show: to {error:.1g}"
    notes = [f"{agreement}."]
    needed = max(_gradient_step(FloatPoint(model, x, precision)).smoothness for x in points)
    if L_hat is not None and needed > L_hat:
        notes.append(f"Its L_hat of {L_hat:g} is too small: a step near x0 needs about {needed:g}.")
    return UserProblem(
        label=holder.label,
        notes=notes,
        precision=precision,
        limits=limits,
        sizes=_sketch_sizes(model.dim),
        model=model,
        points=points,
        builder=holder,
    )


def data_source(options: GateOptions, precision: Precision, limits: Limits) -> UserProblem:
    """Return logistic regression on the options' data: a file, or the pair (X, y)."""
    dataset, name, owner = named_data(options.data, options.reading)
    dataset = dataset.prepared()
    f = rsn_core.GLM(dataset.X, dataset.y, "logistic", options.l2)
    builder = UserFunction.of(partial(_regression, f.X, f.y, f.l2, f.L_hat), options.timeout)
    model = CoreModel(f, is_sent=False)
    points = _points_below(FloatPoint(model, np.zeros(f.dim), precision))
    shape = f"{f.samples:,} × {f.dim:,}, with λ = {f.l2:g} and L̂ = {f.L_hat:.6g}"
    notes = [f"Logistic regression on {shape}; {'; '.join(dataset.notes)}."]
    if f.samples * f.dim > MAX_DENSE_ENTRIES and hasattr(f.X, "nnz"):
        notes.append("At this size, problem.X is a scipy.sparse CSR array.")
    return UserProblem(
        label=name,
        notes=notes,
        owner=owner,
        precision=precision,
        limits=limits,
        sizes=_sketch_sizes(model.dim),
        model=model,
        points=points,
        builder=builder,
    )


def _regression(X: DenseOrSparse, y: Array, l2: float, L_hat: float) -> SizeLimitedGLM:
    f = SizeLimitedGLM(X, y, "logistic", l2, "the solver", MAX_HESSIAN_DIM)
    vars(f)["L_hat"] = L_hat  # so that each process need not find it again
    return f


def _require_same_when_rebuilt(holder: UserFunction, start: FloatPoint) -> None:
    """Raise InputError unless a new process builds the same problem, as the solver's must."""
    first = start.g
    holder.reset(always=True)
    again = start.model.gradient(start.x)
    if not np.allclose(again, first, rtol=1e-4, atol=1e-6 * np.abs(first).max()):
        raise InputError("it is another problem each time that it is built; seed its data")


def _gradient_step(at: FloatPoint) -> FloatTrial:
    """Return the step along the gradient, in the units in which diag H = 1."""
    scaled_gradient = np.divide(at.g, at.units**2, where=at.units > 0, out=0 * at.g)
    return FloatTrial(at, scaled_gradient[:, None])


def _points_below(start: FloatPoint) -> list[Array]:
    """Return x₀ and a few points of its level set, at which H differs and g is not yet small."""
    if start.remaining == 0:
        raise InputError("the gradient or the Hessian is 0 at x0, so there is no step to check")
    at = start
    points = [start.x]
    for k in range(1, KEPT_POINTS[-1] + 1):
        move = _gradient_step(at).direction / 2
        while not at.model.value(at.x + move) <= at.value and move.any():
            move /= 2
        at = FloatPoint(at.model, at.precision.rounded(at.x + move), at.precision)
        if at.remaining < FAR_ENOUGH * start.remaining:
            break
        if k in KEPT_POINTS:
            points.append(at.x)
    return points
