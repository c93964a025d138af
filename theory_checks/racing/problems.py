"""The problems on which a race is run: a user's, or the built-in ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import default_rng

from rsn_core import GLM
from rsn_core._support.arrays import Array, dense
from rsn_core.problems import Problem
from theory_checks._support import defaults
from theory_checks._support.errors import InputError
from theory_checks.engine.suite import NOBODY, Owner
from theory_checks.isolation.loading import nearby
from theory_checks.isolation.owners import named_data
from theory_checks.measures.near_optimum import is_certain, solved_regression
from theory_checks.measures.shown_problems import LeastSquares
from theory_checks.options import RacedOptions
from theory_checks.racing.drivers import Start
from theory_checks.racing.named_hessians import hessian as named_hessian
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.hessians import from_python as hessian_from_python
from theory_checks.readers.hessians import read_hessian
from theory_checks.readers.in_memory import samples_and_classes

MAX_SKETCH_ENTRIES = 25_000_000  # of a Gaussian S: 200 MB
# The problem for --dim has this curvature everywhere, and more in so many random directions.
RIDGE = 0.01
CURVED_DIRECTIONS = 100


class SolvedProblem(NamedTuple):
    """A problem, its least value, and where its runs start."""

    f: Problem
    optimum: float
    centre: Array  # a run starts there, or at a Gaussian point around it
    is_scattered: bool = True


@dataclass(frozen=True)
class RaceProblem:
    """A problem of a known size, which is built only when it is needed."""

    name: str
    d: int
    build: Callable[[], SolvedProblem] = field(repr=False)
    notes: tuple[str, ...] = ()
    owner: Owner = NOBODY
    is_built_in: bool = False  # whether it is one of those for which no flag asks

    @cached_property
    def solved(self) -> SolvedProblem:
        return self.build()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "solved"}

    def start(self, s: int, seed: int, accuracy: float) -> Start:
        """Return what the run with this seed begins from."""
        f, optimum, centre, is_scattered = self.solved
        x0 = centre + is_scattered * default_rng([1, seed]).standard_normal(self.d)
        return Start(f, optimum, x0, s, seed, accuracy)

    def sizes(self, s: int | None) -> list[tuple[int, int]]:
        """Return the sizes to try in turn: the one with this s, or the usual one and fallbacks."""
        most = min(self.d, MAX_SKETCH_ENTRIES // self.d, defaults.RACE_SIZES[1])
        if s is not None and s > most:
            raise InputError(f"at d = {self.d:,} the size may be {most:,} at most, but is {s:,}")
        usual = min(100, max(self.d // 40, min(20, math.ceil(self.d / 4))), most)
        power_of_two = 2 ** (usual.bit_length() - 1)
        widths = [usual, power_of_two, 5, 4, 2, 1, self.d] if s is None else [s]
        return [(self.d, width) for width in dict.fromkeys(widths) if width <= most]


def users_problem(options: RacedOptions) -> RaceProblem | None:
    """Return the problem that the user asks to race on, if there is one."""
    if options.data is not None:
        data, name, owner = named_data(options.data, options.reading)
        return _logistic_problem(Path(name).name, data, options.l2, options.accuracy, owner)
    if options.hessian is not None:
        return _hessian_problem(options.hessian)
    return None if options.dim is None else ridge_problem(options.dim)


def ridge_problem(d: int) -> RaceProblem:
    """Return a quadratic of any size, whose Hessian is never formed."""
    return RaceProblem("ridge regression", d, partial(_ridge, d))


def built_in_problems(accuracy: float) -> list[RaceProblem]:
    """Return the problems of a race for which the user names none."""
    quadratics = [
        RaceProblem(name, d, partial(_test_quadratic, name, d), is_built_in=True)
        for name, d in (("decaying, rotated", 256), ("badly scaled", 200))
    ]
    real = RaceProblem("breast cancer", 496, partial(_breast_cancer, accuracy), is_built_in=True)
    return [*quadratics, real]


def _hessian_problem(hessian: Any) -> RaceProblem:
    """Return the quadratic of a user's Hessian, which is a file or a matrix."""
    if isinstance(hessian, str | Path):
        H, notes = read_hessian(Path(hessian))
        name = Path(hessian).name
        owner = Owner(f"hessian {nearby(Path(hessian))}", ["--hessian", str(hessian)])
    else:
        H, notes = hessian_from_python(hessian)
        name = "your Hessian"
        owner = Owner(f"hessian {H.shape[0]}", ["--hessian", "FILE"])
    d = H.shape[0]
    note = f"The race is on the quadratic with this Hessian, d = {d:,}, and a Gaussian x₀ − x*."
    build = partial(_quadratic, H)
    return RaceProblem(name, d, build, notes=(note, *notes), owner=owner)


def _quadratic(H: Any) -> SolvedProblem:
    """Return a quadratic whose minimiser is not 0, which would flatter a solver that shrinks x."""
    minimizer = default_rng(0).standard_normal(H.shape[0])
    return SolvedProblem(LeastSquares(H, minimizer), 0.0, minimizer)


def _test_quadratic(name: str, d: int) -> SolvedProblem:
    return _quadratic(named_hessian(name, d))


def _ridge(d: int) -> SolvedProblem:
    """Return least squares with H = 0.01·I, plus from 1 to 0.01 in up to 100 random directions."""
    n = min(d, CURVED_DIRECTIONS)
    axes = np.linalg.qr(default_rng(0).standard_normal((d, n))).Q
    curvatures = np.geomspace(1, RIDGE, n)
    X = np.ascontiguousarray((axes * np.sqrt(n * curvatures)).T)
    return SolvedProblem(GLM(X, np.zeros(n), "squared", RIDGE), 0.0, np.zeros(d))


def _breast_cancer(accuracy: float) -> SolvedProblem:
    """Return logistic regression on that data's 30 features and their products, standardised."""

    def standardised(X: Array) -> Array:
        return dense((X - X.mean(axis=0)) / X.std(axis=0))

    X, y = samples_and_classes("breast_cancer")
    X = standardised(X)
    i, j = np.triu_indices(X.shape[1])
    data = Dataset(standardised(np.hstack([X, X[:, i] * X[:, j]])), 2.0 * y - 1)
    return _logistic_problem("", data, 0.01, accuracy, NOBODY).build()


def _logistic_problem(
    name: str, data: Dataset, l2: float, accuracy: float, owner: Owner
) -> RaceProblem:
    """Return logistic regression on the data, with an f* that is accurate enough for the race."""
    data = data.prepared()
    solved, _ = solved_regression(data.X, data.y, l2, accuracy)
    if not is_certain(solved, accuracy):
        raise InputError(
            f"f* could not be found well enough to race to an accuracy of {accuracy:g}; "
            "raise --accuracy or --l2, or scale the features alike"
        )
    f = solved.core
    build = partial(SolvedProblem, f, solved.minimum[1], np.zeros(f.dim), is_scattered=False)
    shape = f"{f.samples:,} × {f.dim:,}, with λ = {f.l2:g}, from x₀ = 0"
    note = f"The race is on logistic regression on {shape}; {'; '.join(data.notes)}."
    return RaceProblem(name, f.dim, build, notes=(note,), owner=owner)
