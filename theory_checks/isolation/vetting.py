"""Check what a user's sketch or bound returns, and raise BadReturnError if it cannot be used."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from rsn_core._support.arrays import Array, DenseOrSparse, dense
from rsn_core._support.sketch_inputs import SketchContext, formed, misshapen, requests
from rsn_core.sketches import Sketch

BATCH_ENTRIES = 1 << 18  # in a stack of draws, so that memory does not grow with their number


class BadReturnError(ValueError):
    """A user's function returned what cannot be used."""


def shaped(S: Any, d: int, s: int) -> DenseOrSparse:
    """Return a draw as a dense or sparse matrix, after checking that it is real and d × s."""
    if S is None:
        raise BadReturnError(f"it returned None at d = {d}, s = {s}")
    S = formed(S)
    S = S if hasattr(S, "toarray") else np.asarray(S)
    if S.dtype.kind == "O" and S.ndim == 0:
        kinds = "an array, a sparse matrix or a LinearOperator"
        raise BadReturnError(f"it returned a {type(S.item()).__name__}, not {kinds}")
    if S.shape != (d, s):
        raise BadReturnError(f"it returned {misshapen(S.shape, d, s)}")
    if S.dtype.kind not in "biuf":
        raise BadReturnError(f"it returned entries of type {S.dtype}, not real numbers")
    return S


def as_matrix(S: Any, d: int, s: int) -> Array:
    """Return a draw as a dense d × s array. Call `finite` too, which is quicker on a stack."""
    is_plain = type(S) is np.ndarray and S.shape == (d, s) and S.dtype == np.float64
    return S if is_plain else dense(shaped(S, d, s))


def finite(draws: Array) -> Array:
    """Return the draw or stack of draws, after checking that every entry is finite."""
    if not np.isfinite(draws).all():
        d, s = draws.shape[-2:]
        raise BadReturnError(f"it returned NaN or infinity at d = {d}, s = {s}")
    return draws


def batches(
    sketch: Sketch, s: int, rng: Generator, views: Sequence[SketchContext]
) -> Iterator[Array]:
    """Yield one checked draw for each view, in stacks of bounded size."""
    d = views[0].problem.dim
    wanted = requests(sketch)
    size = max(1, BATCH_ENTRIES // (d * s))
    for start in range(0, len(views), size):
        stack = np.empty((min(size, len(views) - start), d, s))
        for k, view in enumerate(views[start : start + size]):
            shown = view.show(wanted) if wanted else {}
            stack[k] = as_matrix(sketch(d, s, rng, **shown), d, s)
        yield finite(stack)


def drawn(sketch: Sketch, s: int, rng: Generator, views: Sequence[SketchContext]) -> Array:
    """Return one checked draw for each view, as an array of shape (views, d, s)."""
    stacks = list(batches(sketch, s, rng, views))
    return stacks[0] if len(stacks) == 1 else np.concatenate(stacks)


def bound_value(bound: Callable[..., Any], H: Array, s: int) -> float:
    """Return `bound(H, s)`, after checking that it is one finite number."""
    value = np.asarray(bound(H, s))
    if value.size != 1 or value.dtype.kind not in "iuf" or not np.isfinite(value).all():
        raise BadReturnError(f"the bound returned {str(value)[:80]}, not a finite number")
    return float(value.item())
