"""The real data sets that scikit-learn ships."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from rsn_core._support.arrays import Array

# For each set, its file and how many lines of header that has.
FILES = {"breast_cancer": ("breast_cancer.csv", 1), "digits": ("digits.csv.gz", 0)}


def samples_and_classes(name: str) -> tuple[Array, Array]:
    """Return the features and the classes of one of scikit-learn's data sets.

    Its file is read directly if it is in the usual place, since the import takes a second.
    """
    file, header_lines = FILES[name]
    spec = find_spec("sklearn")
    path = Path(spec.origin if spec and spec.origin else "").parent / "datasets" / "data" / file
    if path.is_file():
        table = np.loadtxt(path, delimiter=",", skiprows=header_lines)
        return np.ascontiguousarray(table[:, :-1]), table[:, -1]
    from sklearn import datasets

    X, classes = getattr(datasets, f"load_{name}")(return_X_y=True)
    return X, classes
