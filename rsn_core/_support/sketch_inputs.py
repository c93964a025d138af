"""What a sketch may ask to be shown, by naming it as a keyword parameter; and its draws."""

import inspect
import operator
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from rsn_core._support.arrays import Array, DenseOrSparse
from rsn_core.problems import Problem


@dataclass(frozen=True)
class SketchContext:
    """A moment of a run: the last s + 1 iterates or fewer, with the current one last."""

    problem: Problem
    visited: Sequence[Array]
    kept_gradient: Callable[[], Array] | None = None  # where the solver has it for less
    iteration: int = 0
    state: dict[Any, Any] = field(default_factory=dict)  # the sketch's own, for the whole run

    @property
    def x(self) -> Array:
        return self.visited[-1].copy()

    def show(self, names: Sequence[str]) -> dict[str, Any]:
        """Return the keyword arguments for one draw. The sketch is free to overwrite the arrays."""
        return {name: SHOWN[name](self) for name in names}


def _gradient(view: SketchContext) -> Array:
    if view.kept_gradient is None:
        return view.problem.gradient(view.x)
    return view.kept_gradient().copy()


SHOWN: dict[str, Callable[[SketchContext], Any]] = {
    "hessian": lambda view: view.problem.hessian(view.x),
    "gradient": _gradient,
    "directions": lambda view: np.diff(view.visited, axis=0),
    "iteration": lambda view: view.iteration,
    "state": lambda view: view.state,
    "problem": lambda view: view.problem,
}
# A sketch may use these names for parameters of its own.
COMMON_WORDS = ("iteration", "state", "problem")


def requests(sketch: Callable[..., object]) -> tuple[str, ...]:
    """Return the names in `SHOWN` that a sketch asks for."""
    try:
        parameters = inspect.signature(sketch).parameters
    except ValueError:  # compiled, with no signature
        return ()
    in_order = [name for name, p in parameters.items() if p.kind != p.KEYWORD_ONLY]

    def is_its_own(name: str) -> bool:
        """Return whether the sketch uses this name for d, s or rng, or has given it a value."""
        default = parameters[name].default
        is_blank = default is None or default is inspect.Parameter.empty
        return name in in_order[:3] or not (is_blank or (name, repr(default)) == ("iteration", "0"))

    named = (name for name in SHOWN if name in parameters)
    return tuple(name for name in named if not (name in COMMON_WORDS and is_its_own(name)))


def follows_the_run(names: Sequence[str]) -> bool:
    """Return whether a sketch that asks for these depends on the run, and so has no ρ."""
    return bool(set(names) - {"hessian", "problem"})


def drawing(
    sketch: Callable[..., DenseOrSparse],
    problem: Problem,
    s: int,
    rng: Generator,
    kept_gradient: Callable[[], Array] | None = None,
) -> Callable[[Array], DenseOrSparse]:
    """Return a function for one run, which is called with each iterate in turn and draws its S."""
    wanted, iteration, s = requests(sketch), -1, operator.index(s)
    visited: deque[Array] = deque(maxlen=s + 1 if "directions" in wanted else 1)
    state: dict[Any, Any] = {}

    def draw(x: Array) -> DenseOrSparse:
        nonlocal iteration
        iteration += 1
        if wanted:
            visited.append(x.copy())
        view = SketchContext(problem, visited, kept_gradient, iteration, state)
        return formed(sketch(len(x), s, rng, **view.show(wanted)))

    return draw


def formed(S: Any) -> DenseOrSparse:
    """Return a LinearOperator as its matrix, and anything else as it is."""
    return S.matmat(np.eye(S.shape[1])) if hasattr(S, "matmat") else S


def misshapen(shape: tuple[int, ...], d: int, s: int) -> str:
    """Return what is wrong with a draw of this shape, and how to mend it."""
    fault = f"shape {shape}, not (d, s) = {(d, s)}"
    if shape == (s, d):
        return f"{fault}; return its transpose"
    if len(shape) < 2:
        return f"{fault}; keep two axes, as by S.reshape(d, s)"
    if len(shape) == 2 and shape[0] == d and shape[1] > s:
        return f"{fault}; s counts every column, so draw s − {shape[1] - s} beside those you add"
    if len(shape) == 2 and shape[0] == d:
        return f"{fault}; fill it up with columns of zeros"
    return fault
