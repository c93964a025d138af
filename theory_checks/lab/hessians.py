"""The test Hessians, on which sketches are compared."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.measures.rho import MAX_DIM
from theory_checks.readers.bundled import samples_and_classes

NAMES = (
    "flat",
    "decaying",
    "decaying, rotated",
    "spiked",
    "spiked, rotated",
    "singular",
    "singular, rotated",
    "badly scaled",
    "real data",
)


@cache
def hessian(name: str, d: int) -> Array:
    """Return the d × d test Hessian with one of the NAMES.

    A decaying spectrum spans a factor of 100, a spike is 100 high, and a singular H has a rank of
    about 3d/4.
    """
    if name == "real data":  # logistic regression at 0, on standardised breast cancer features
        X = samples_and_classes("breast_cancer")[0]
        X = X[:, np.arange(d) * 7 % X.shape[1]]  # every seventh, since neighbours are alike
        return dense(np.atleast_2d(np.corrcoef(X.T)) / 4 + 1e-3 * np.eye(d))
    if name == "badly scaled":
        units = np.geomspace(1, 1000, d)
        return np.outer(units, units) * (0.8 * np.eye(d) + 0.2)
    spectrum = {
        "flat": np.ones(d),
        "decaying": np.geomspace(1, 0.01, d),
        "spiked": np.r_[100.0, np.ones(d - 1)],
        "singular": np.where(np.arange(d) < d - d // 4, 1.0, 0.0),
    }[name.removesuffix(", rotated")]
    if not name.endswith("rotated"):
        return np.diag(spectrum)
    Q = rotation(d, seed=0)
    H: Array = Q * spectrum @ Q.T
    return (H + H.T) / 2


def rotation(d: int, seed: int) -> Array:
    """Return a random orthogonal d × d matrix."""
    return np.linalg.qr(np.random.default_rng(seed).standard_normal((d, d))).Q


@dataclass(frozen=True, eq=False)
class HessianCase(Case, tag="exhibit"):
    """A test Hessian by its name, a size, and how many samples to take from which seed."""

    hessian: str
    d: int
    s: int
    samples: int
    seed: int

    def verify(self) -> None:
        self.require_between("d", 1, MAX_DIM)
        self.require_between("s", 1, self.d)
        self.require_among("hessian", NAMES)
        self.require_between("samples", 1, MAX_SAMPLES)

    @property
    def H(self) -> Array:
        return hessian(self.hessian, self.d)
