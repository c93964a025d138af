"""The problems on which sketches are raced: a user's, or the built-in ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import default_rng

from rsn_core import GLM
from rsn_core._support.arrays import Array, dense
from theory_checks._support import defaults
from theory_checks._support.errors import InputError
from theory_checks.engine.suite import NOBODY, Owner
from theory_checks.isolation.naming import nearby
from theory_checks.isolation.subjects import named_data
from theory_checks.lab import hessians
from theory_checks.measures.near_optimum import is_certain, solved_regression
from theory_checks.measures.quadratics import LeastSquares
from theory_checks.measures.races import Course
from theory_checks.options import SketchOptions
from theory_checks.readers.bundled import samples_and_classes
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.hessians import from_python as hessian_from_python
from theory_checks.readers.hessians import read_hessian

MAX_SKETCH_ENTRIES = 25_000_000  # of a Gaussian S: 200 MB
FACTORS, RIDGE = 100, 0.01  # of the problem for --dim


@dataclass(frozen=True)
class Track:
    """A problem of a known size, which is built when it is needed."""

    name: str
    d: int
    course: Callable[[], Course] = field(repr=False)
    seconds: float  # for its race, at the default profile
    notes: tuple[str, ...] = ()
    owner: Owner = NOBODY

    def sizes(self, s: int | None) -> list[tuple[int, int]]:
        """The one that was asked for; or the usual one, and others if the design declines it."""
        most = min(self.d, MAX_SKETCH_ENTRIES // self.d, defaults.RACE_SIZES[1])
        if s is not None and s > most:
            raise InputError(f"at d = {self.d:,} the size may be {most:,} at most, but is {s:,}")
        usual = min(100, max(self.d // 40, min(20, math.ceil(self.d / 4))), most)
        others = (2 ** (usual.bit_length() - 1), 5, 4, 2, 1, self.d)
        widths = [usual, *others] if s is None else [s]
        return [(self.d, width) for width in dict.fromkeys(widths) if width <= most]


def own_track(options: SketchOptions) -> Track | None:
    """Return the problem that the user asks to race on, if there is one."""
    data, hessian, dim = options.data, options.hessian, options.dim
    if data is not None:
        found, name, owner = named_data(data, options.reading)
        return _regression(Path(name).name, found, options.l2, options.accuracy, owner)
    if hessian is not None:
        is_file = isinstance(hessian, str | Path)
        H, notes = read_hessian(Path(hessian)) if is_file else hessian_from_python(hessian)
        name, d = (str(hessian) if is_file else "your Hessian"), H.shape[0]
        owner = Owner(
            f"hessian {nearby(Path(name)) if is_file else d}",
            ["--hessian", name if is_file else "FILE"],
        )
        note = f"The race is on xᵀHx/2 with d = {d:,}, from Gaussian starts."
        return Track(Path(name).name, d, partial(_quadratic, H), 30, (note, *notes), owner)
    return None if dim is None else generic_track(dim)


def generic_track(d: int) -> Track:
    return Track("ridge regression", d, partial(_ridge, d), 12)


def built_in_tracks(accuracy: float) -> list[Track]:
    return [
        Track("decaying, rotated", 256, partial(_of_the_zoo, "decaying, rotated", 256), 3),
        Track("badly scaled", 200, partial(_of_the_zoo, "badly scaled", 200), 3),
        Track("breast cancer", 496, partial(_breast_cancer, accuracy), 5),
    ]


def _quadratic(H: Any) -> Course:
    return Course(LeastSquares(H), 0.0, partial(_gaussian_start, H.shape[0]))


def _of_the_zoo(name: str, d: int) -> Course:
    return _quadratic(hessians.hessian(name, d))


def _ridge(d: int) -> Course:
    """H = 0.01·I, and up to 100 random directions in which it is from 1 to 0.01 more."""
    n = min(d, FACTORS)
    axes = np.linalg.qr(default_rng(0).standard_normal((d, n))).Q
    X = np.ascontiguousarray((axes * np.sqrt(n * np.geomspace(1, RIDGE, n))).T)
    return Course(GLM(X, np.zeros(n), "squared", RIDGE), 0.0, partial(_gaussian_start, d))


@cache
def _breast_cancer(accuracy: float) -> Course:
    """Its 30 features and their products, all standardised."""

    def standard(X: Array) -> Array:
        return dense((X - X.mean(axis=0)) / X.std(axis=0))

    X, y = samples_and_classes("breast_cancer")
    X, (i, j) = standard(X), np.triu_indices(X.shape[1])
    data = Dataset(standard(np.hstack([X, X[:, i] * X[:, j]])), 2.0 * y - 1)
    return _regression("", data, 0.01, accuracy, NOBODY).course()


def _regression(name: str, data: Dataset, l2: float, accuracy: float, owner: Owner) -> Track:
    data = data.prepared()
    solved, _ = solved_regression(data.X, data.y, l2, accuracy)
    if not is_certain(solved, accuracy):
        raise InputError(
            f"f* could not be found well enough to race to an accuracy of {accuracy:g}; "
            "raise --accuracy or --l2, or scale the features alike"
        )
    f = solved.core
    course = partial(Course, f, solved.minimum[1], partial(_origin, f.dim))
    shape = f"{f.samples:,} × {f.dim:,}, with λ = {f.l2:g}, from x₀ = 0"
    note = f"The race is on logistic regression on {shape}; {'; '.join(data.notes)}."
    return Track(name, f.dim, course, 36, (note,), owner)


def _gaussian_start(d: int, run: int) -> Array:
    return default_rng([d, run]).standard_normal(d)


def _origin(d: int, run: int) -> Array:
    return np.zeros(d)
