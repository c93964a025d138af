"""The test Hessians, which have a name and any order."""

from functools import cache

import numpy as np

from rsn_core._support.arrays import Array, dense
from theory_checks.readers.in_memory import samples_and_classes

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
    "Laplacian",
    "Laplacian, grounded",
)


@cache
def hessian(name: str, d: int) -> Array:
    """Return the d × d test Hessian with one of the NAMES.

    A decaying spectrum spans a factor of 100, a spike is 100 high, and a singular H has a rank of
    about 3d/4. The Laplacian is that of a path, and each of its rows sums to 0. Grounded at both
    ends, it is definite, and all rows but those two do.
    """
    if name == "real data":  # logistic regression at 0, on standardised breast cancer features
        X = samples_and_classes("breast_cancer")[0]
        X = X[:, np.arange(d) * 7 % X.shape[1]]  # every seventh, since neighbours are alike
        return dense(np.atleast_2d(np.corrcoef(X.T)) / 4 + 1e-3 * np.eye(d))
    if name == "badly scaled":
        units = np.geomspace(1, 1000, d)
        return np.outer(units, units) * (0.8 * np.eye(d) + 0.2)
    if name.startswith("Laplacian"):
        edges = np.eye(d, k=1) + np.eye(d, k=-1)
        is_grounded = name.endswith("grounded") or d == 1  # a path of one point would give H = 0
        return dense(np.diag(np.full(d, 2.0) if is_grounded else edges.sum(axis=1)) - edges)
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
