"""Guess which of the named arrays of a .mat or .npz file are the features, and which the labels."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from rsn_core._support.arrays import DenseOrSparse, dense
from theory_checks._support.errors import InputError
from theory_checks.readers.advice import Mend, Refusal, advised
from theory_checks.readers.assembly import assembled
from theory_checks.readers.column_roles import dataset_of, with_features
from theory_checks.readers.dataset import LABEL_NAMES, Dataset
from theory_checks.readers.labels import Labels
from theory_checks.readers.reading import Reading
from theory_checks.readers.table import MOST_NAMED, Table

FEATURE_NAMES = ("x", "data", "fea", "features", "a")
MOST_ONE_HOT_CLASSES = 100  # a wider matrix is taken for features, without a look at its entries
NOT_LABELS = re.compile(r"mask|fold|split|weight|^is_?(train|test|val)", re.IGNORECASE)
# The part of a name that says which split of the data an array belongs to.
SPLIT = re.compile(r"train(?:ing)?|test(?:ing)?|valid(?:ation)?|trn|tst|val|tr|te", re.IGNORECASE)


def from_arrays(arrays: dict[str, Any], reading: Reading) -> Dataset:
    """Return the data set in a matrix whose labels are beside it, or in one of its columns."""
    return advised(partial(_dataset_among, arrays), reading)


def _dataset_among(arrays: dict[str, Any], reading: Reading) -> Dataset:
    reading.require_only(("label", "ignore", "keep", "transpose"), "an array has no header")
    real = [name for name, array in arrays.items() if array.dtype.kind in "biuf"]
    source = _name_of_labels(arrays, real, reading.label)
    if source is None:
        matrices = [name for name in real if _long_axes(arrays[name]) == 2]
        name = choose_array("the features", matrices, FEATURE_NAMES, arrays)
        X = _floats(arrays[name].T if reading.transpose else arrays[name])
        found = dataset_of(_table(X, name), reading)
        return replace(found, notes=(f"the samples are {name}", *found.notes))
    return _with_labels(arrays, real, source, reading)


def _with_labels(arrays: dict[str, Any], real: list[str], source: str, reading: Reading) -> Dataset:
    """Return the data set whose labels are the array `source`, with the features that fit them."""
    labels = _label_values(arrays[source])
    candidates = [name for name in real if name != source]
    matrices = [name for name in candidates if _long_axes(arrays[name]) == 2]
    matrices = matrices or [name for name in candidates if _long_axes(arrays[name]) == 1]
    fitting = [name for name in matrices if len(labels) in arrays[name].shape] or matrices
    alike = [name for name in fitting if _split_of(name) == _split_of(source)]
    name = choose_array("the features", alike or fitting, FEATURE_NAMES, arrays)
    X = _floats(arrays[name])
    if len(labels) not in X.shape:
        raise InputError(f"{source} has {len(labels)} labels, but {name} has shape {X.shape}")
    if X.shape[1] == len(labels) and (reading.transpose or X.shape[0] != len(labels)):
        X = X.T
    vectors = [other for other in arrays if _long_axes(arrays[other]) == 1 and other != source]
    named = replace(Labels.of(source, labels), alternatives=partial(_label_mends, vectors))
    table = replace(_table(X, name), unit="feature")
    if reading.ignore:
        found = with_features(table, named, reading)
        notes = [f"the features are {name}", *found.notes]
    else:
        found = assembled(table, named, reading)
        notes = [f"the features are {name}, and the label is {source}", *found.notes]
    others = [other for other in arrays if _split_of(other) != _split_of(source) and other != name]
    if _split_of(source) and others:
        notes.append(f"{', '.join(others[:6])} are not used (see --label)")
    return replace(found, notes=tuple(notes))


def _label_mends(names: list[str]) -> list[Mend]:
    return [Mend({"label": name}, f"for the array {name}") for name in names[:MOST_NAMED]]


def _name_of_labels(arrays: dict[str, Any], real: list[str], label: str | None) -> str | None:
    """Return the name of the vector or one-hot matrix of labels, or None if there is none.

    `real` names the arrays of real numbers, and `label` is what the user gave, if anything.
    """
    vectors = [name for name, array in arrays.items() if _long_axes(array) == 1]
    vectors += [name for name in real if len(real) > 1 and _is_one_hot(arrays[name])]
    if label is not None and label.isdecimal() and label not in vectors:
        return None  # a column of the matrix
    if label is not None and vectors:
        if label not in vectors:
            raise InputError(
                f"there are no labels called {label!r}; choose from {', '.join(vectors)}"
            )
        return label
    named = [name for name in vectors if _stem(name) in LABEL_NAMES]
    vectors = named or [name for name in vectors if not NOT_LABELS.search(name)]
    vectors = [name for name in vectors if _stem(name) not in FEATURE_NAMES]
    vectors = [name for name in vectors if _split_of(name) == "train"] or vectors
    if len(vectors) > 1:
        fault = f"{' and '.join(vectors[:6])} could each be the labels"
        raise Refusal(fault, _label_mends(vectors))
    return vectors[0] if vectors else None


def choose_array(
    role: str, names: list[str], obvious: tuple[str, ...], arrays: dict[str, Any]
) -> str:
    """Return the only one of `names`, or the only obvious one, or raise InputError."""
    chosen = [name for name in names if _stem(name) in obvious] or names
    if len(chosen) != 1:
        found = ", ".join(f"{name} {array.shape}" for name, array in arrays.items()) or "nothing"
        raise InputError(f"cannot tell which array holds {role}; the file has {found}")
    return chosen[0]


def _stem(name: str) -> str:
    """Return a name in lower case, without its split if a known name is left: y, for ytrain."""
    stem = SPLIT.sub("", name, count=1).strip("_").lower()
    return stem if stem in (*LABEL_NAMES, *FEATURE_NAMES) else name.lower()


def _split_of(name: str) -> str:
    """Return the split that a name mentions: "train", "validation", "test" or "".

    A short form such as "te" counts only beside a known name, as in Xte.
    """
    found = SPLIT.search(name)
    if found is None or (len(found[0]) < 4 and _stem(name) == name.lower()):
        return ""
    return {"tr": "train", "va": "validation"}.get(found[0].lower()[:2], "test")


def _long_axes(array: Any) -> int:
    """Return how many axes are longer than 1, which is 1 for a vector and 2 for a matrix."""
    return int(sum(side > 1 for side in array.shape))


def _is_one_hot(array: Any) -> bool:
    if _long_axes(array) != 2 or array.ndim != 2 or min(array.shape) > MOST_ONE_HOT_CLASSES:
        return False
    if sparse.issparse(array) and array.nnz < max(array.shape):
        return False
    Y = dense(array)
    Y = Y if Y.shape[0] >= Y.shape[1] else Y.T
    Y = Y[~np.isnan(Y).any(axis=1)]
    return bool(Y.size and ((Y == 1).sum(axis=1) == 1).all() and np.isin(Y, (-1, 0, 1)).all())


def _label_values(array: Any) -> list[Any]:
    """Return the label of each sample. Those of a one-hot matrix are numbered from 1."""
    Y = dense(array) if sparse.issparse(array) else array
    if _long_axes(Y) == 2:
        class_axis = 1 if Y.shape[0] >= Y.shape[1] else 0
        is_gap = np.isnan(Y).any(axis=class_axis)
        return list(np.where(is_gap, np.nan, Y.argmax(axis=class_axis) + 1).tolist())
    return [np.ravel(cell)[0] if np.size(cell) else "" for cell in Y.ravel()]


def _floats(X: Any) -> DenseOrSparse:
    if sparse.issparse(X):
        return sparse.csr_array(X, dtype=float)
    return dense(X).reshape(X.shape[0], -1)


def _table(X: DenseOrSparse, name: str) -> Table:
    by_column = X.tocsc() if sparse.issparse(X) else X
    return Table([""] * X.shape[1], by_column, {}, lambda row: f"{name}, sample {row + 1}")
