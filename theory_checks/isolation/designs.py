"""A sketch that the lab tests or that a solver declares, and the checks on what it returns.

A user's sketch runs in its own process. A draw that cannot be used raises BadReturnError there.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array, DenseOrSparse, dense, look_up
from rsn_core._support.sketch_inputs import (
    SHOWN,
    SketchContext,
    follows_the_run,
    formed,
    misshapen,
    requests,
)
from rsn_core.sketches import SKETCHES, Sketch, SketchLaw
from theory_checks._support.errors import Finding, InputError
from theory_checks.isolation.loading import BadReturnError
from theory_checks.isolation.sandbox import UserFunction

T = TypeVar("T")
BATCH_ENTRIES = 1 << 18  # in a stack of draws, so that memory does not grow with their number


@dataclass(frozen=True)
class Design:
    """The handle on a sketch: a built-in one, or a user's function."""

    name: str
    function: UserFunction | None  # a built-in one is trusted, and runs in this process
    requests: tuple[str, ...]  # what it asks for besides d, s and rng, such as the Hessian
    lists_its_law: bool = False  # by a `support` of the user's own

    @classmethod
    def of(cls, sketch: Any, timeout: float, remote: bool = False) -> "Design":
        """Return the design for a built-in name, a FUNC or a callable.

        With `remote` it carries its files. Raise InputError if it cannot be called as a sketch.
        """
        if isinstance(sketch, str) and ":" not in sketch and not sketch.endswith(".py"):
            try:
                look_up("sketch", sketch, SKETCHES)
            except ValueError as error:
                raise InputError(f"{error}; or give file.py:name") from None
            return cls(sketch, None, requests(SKETCHES[sketch]))
        function = UserFunction.of(sketch, timeout, remote)
        try:
            wanted, unknown, has_support = function.call(_inspect)
        except Finding as finding:
            function.close()
            raise InputError(f"cannot read the parameters of {function.label}: {finding}") from None
        if unknown:
            function.close()
            if unknown[-1] == "rng":
                raise InputError(f"{function.label} seems to be a solver; race it with --solver")
            raise InputError(
                f"{function.label} needs `{unknown[0]}`, which no sketch is given. After d, s and "
                f"rng it may ask for {', '.join(SHOWN)}. For the data, ask for `problem` and read "
                "problem.X; give a setting of your own a default"
            )
        return cls(function.name, function, wanted, has_support)

    @property
    def built_in(self) -> bool:
        return self.function is None

    @property
    def label(self) -> str:
        return self.name if self.function is None else self.function.label

    @property
    def follows_the_run(self) -> bool:
        """Whether its draws depend on the state of the run, so that it has no one law."""
        return follows_the_run(self.requests)

    def call(self, driver: Callable[..., T], *arguments: Any, extra_seconds: float = 0) -> T | None:
        """Return `driver(sketch, *arguments)`, or None if the design declines the size."""
        if self.function is None:
            found = _unless_declined(SKETCHES[self.name], driver, *arguments)
        else:
            found = self.function.call(
                _unless_declined, driver, *arguments, extra_seconds=extra_seconds
            )
        if isinstance(found, InputError):
            raise found
        return found


def require_width(sketch: Sketch, d: int, s: int) -> None:
    """Raise NotImplementedError, which declines the size, if a built-in law fixes another s."""
    law = getattr(sketch, "__wrapped__", sketch)
    if isinstance(law, SketchLaw) and law.width(d, s) != s:
        raise NotImplementedError


def draw_each(sketch: Sketch, s: int, seed: int, views: Sequence[SketchContext]) -> Array:
    """Return one checked draw for each view. This is a driver, for `Design.call`."""
    require_width(sketch, views[0].problem.dim, s)
    return drawn(sketch, s, default_rng(seed), views)


def _unless_declined(
    sketch: Sketch, driver: Callable[..., T], *arguments: Any
) -> T | InputError | None:
    """Return the driver's value, None if the sketch declines, or an InputError to raise."""
    try:
        return driver(sketch, *arguments)
    except NotImplementedError:
        return None
    except InputError as error:  # a limit of the check's own, and no fault of the design's
        return error


def _inspect(sketch: Sketch) -> tuple[tuple[str, ...], list[str], bool]:
    """Return what the sketch asks for, what it needs in vain, and whether it lists its law."""
    has_support = getattr(sketch, "support", None) is not None
    return requests(sketch), _unknown_parameters(sketch), has_support


def _unknown_parameters(sketch: Sketch) -> list[str]:
    """Return the parameters that the sketch cannot do without, and that nothing supplies."""
    try:
        parameters = list(inspect.signature(sketch).parameters.values())[3:]
    except ValueError:  # compiled, with no signature
        return []
    named = (p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    return [p.name for p in named if p.default is p.empty and p.name not in SHOWN]


# The checks on what a sketch or a bound returns.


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
