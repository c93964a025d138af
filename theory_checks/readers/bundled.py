"""The real data sets that scikit-learn ships."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from rsn_core._support.arrays import Array

FILES = {"breast_cancer": ("breast_cancer.csv", 1), "digits": ("digits.csv.gz", 0)}  # header lines


def samples_and_classes(name: str) -> tuple[Array, Array]:
    """Straight from its file if that is in the usual place, since its import takes a second."""
    (file, skipped), spec = FILES[name], find_spec("sklearn")
    path = Path(spec.origin if spec and spec.origin else "").parent / "datasets" / "data" / file
    if path.is_file():
        table = np.loadtxt(path, delimiter=",", skiprows=skipped)
        return np.ascontiguousarray(table[:, :-1]), table[:, -1]
    from sklearn import datasets

    X, classes = getattr(datasets, f"load_{name}")(return_X_y=True)
    return X, classes
