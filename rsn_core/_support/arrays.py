"""Array types, and the checks that users' arrays pass on their way in."""

import math
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.blas import dnrm2

Array: TypeAlias = NDArray[np.float64]
DenseOrSparse: TypeAlias = Any  # scipy.sparse has no types to name
T = TypeVar("T")
P = ParamSpec("P")

EPSILON = float(np.finfo(np.float64).eps)
UNDERFLOW = 1e-300  # below it, products lose their digits


def ignoring_underflow(function: Callable[P, T]) -> Callable[P, T]:
    """Return the function, made to work under `np.seterr(all="raise")` as it does by default.

    Underflow is routine here, as in the tails of a loss. The other events become warnings.
    """

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        modes: dict[str, Any] = {k: "warn" for k, mode in np.geterr().items() if mode == "raise"}
        if not modes:
            return function(*arguments, **keywords)
        modes["under"] = "ignore"
        with np.errstate(**modes):
            return function(*arguments, **keywords)

    return call


def dense(matrix: DenseOrSparse) -> Array:
    """Return the matrix as a float64 array."""
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, dtype=np.float64)


def columns(rows: Array, chosen: NDArray[Any]) -> Array:
    """Return rows[..., chosen].

    `take` is the quicker way, but copies all of an array that is in another order.
    """
    return rows.take(chosen, axis=-1) if rows.flags.c_contiguous else rows[..., chosen]


def checked(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> Array:
    """Return the values as finite float64 of this shape, or raise ValueError.

    None in the shape allows any length but 0.
    """
    array = shaped(name, values, shape)
    if not _all_finite(array):
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name}{place} is {array[tuple(place)]}; every entry must be finite")
    return array


def shaped(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> Array:
    """Return the values as float64 of this shape, like `checked`, but finite or not."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} is a masked array; fill in its masked entries, or drop them")
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        array = dense(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if array.ndim != len(shape):
        mend = f"; pass np.ravel({name})" if len(shape) == 1 >= array.squeeze().ndim else ""
        raise ValueError(
            f"{name} must be {len(shape)}-dimensional, but has shape {array.shape}{mend}"
        )
    if any(wanted not in (None, got) for wanted, got in zip(shape, array.shape, strict=True)):
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty: it has shape {array.shape}")
    return array


def _all_finite(array: Array) -> bool:
    # Row sums are finite only if every entry is, and BLAS finds them at the speed of memory.
    with np.errstate(all="ignore"):
        sums = array @ np.ones(array.shape[-1])
    return bool(np.isfinite(sums).all() or np.isfinite(array).all())


def look_up(kind: str, name: str, table: Mapping[str, T]) -> T:
    """Return the table's entry of that name, or raise a ValueError that suggests the nearest."""
    if name in table:
        return table[name]
    nearest = get_close_matches(str(name), table, n=1)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    raise ValueError(f"there is no {kind} {name!r}. {hint}Choose from: {', '.join(table)}")


def norm(v: Array) -> float:
    """Return ‖v‖, also where its square would overflow or underflow."""
    return float(dnrm2(v))


def near_unit(size: float) -> float:
    """Return the power of two that brings this magnitude near 1, and so changes no digit."""
    return math.ldexp(1.0, -max(math.frexp(size)[1], -1000))
