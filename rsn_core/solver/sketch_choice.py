"""Which sketch a run uses, and of what size; for "auto", by a rule of cost."""

from collections import ChainMap
from numbers import Integral
from typing import NamedTuple

from scipy import sparse

from rsn_core._support.arrays import look_up
from rsn_core.glm import GLM, features_of
from rsn_core.problems import Problem, Quadratic
from rsn_core.sketches import SKETCHES, Sketch, SketchLaw, history, row_space

DEFAULT_SIZE = 250  # its Cholesky factor costs about as much as the rest of a step
HISTORY_SIZE = 25  # 9 took up to five times the steps on gene data, for little less work each
MAX_SIZE = 10_000  # SᵀHS then takes 800 MB

# A cost is a count of multiplications, each as long as one in a product of dense matrices.
NEWTON_STEPS = 10  # expected of a Newton method, except on least squares, where it takes 1
STEP_OVERHEAD = 4e6  # what the interpreter adds to each step


class Prices(NamedTuple):
    """What the work on one kind of X costs, and how many steps `history` is expected to take."""

    entry: float  # in a product with a vector, which waits for memory
    pair: float  # of entries, in XᵀX or XXᵀ
    history_steps: int


# `history` takes tens of steps on text, but thousands on unscaled data, which is mostly dense.
DENSE = Prices(entry=10, pair=0.5, history_steps=300)
SPARSE = Prices(entry=30, pair=100, history_steps=100)


class ChosenSketch(NamedTuple):
    """A sketch, its name for the result, and its number of columns."""

    sketch: Sketch
    name: str
    s: int


def choose(problem: Problem, sketch: str | Sketch, s: int | None) -> ChosenSketch:
    """Return what the arguments `sketch` and `sketch_size` of `minimize` stand for."""
    d = problem.dim
    if not (s is None or (isinstance(s, Integral) and 1 <= s <= d)):
        raise ValueError(f"sketch_size must be a whole number from 1 to d = {d}, but is {s!r}")
    law = look_up("sketch", sketch, BY_NAME) if isinstance(sketch, str) else sketch
    if law is cheapest:
        return choose(problem, cheapest(problem), s)
    s = min(d, HISTORY_SIZE if law is history else DEFAULT_SIZE) if s is None else int(s)
    if isinstance(law, SketchLaw):
        s = law.width(d, s)
    if law is row_space:
        if not isinstance(problem, GLM):
            raise ValueError("the sketch 'row-space' is a GLM's Xᵀ; for other problems try 'auto'")
        s = problem.samples
    if s > MAX_SIZE:
        raise ValueError(f"a sketch may have at most {MAX_SIZE} columns, but this one has {s}")
    own_name = getattr(law, "name", None) or getattr(law, "__name__", type(law).__name__)
    return ChosenSketch(law, sketch if isinstance(sketch, str) else str(own_name), s)


def cheapest(problem: Problem) -> str:
    """Return the name of the sketch whose whole run should cost least, by the shape alone."""
    if isinstance(problem, GLM):
        costs = _costs(problem)
        return min(costs, key=costs.__getitem__)
    # A step takes s products with H, whose cost is unknown. Ten Newton steps of the default size
    # take as many as 100 steps of `history`. A quadratic needs only one.
    most = DEFAULT_SIZE * (NEWTON_STEPS if isinstance(problem, Quadratic) else 1)
    return "identity" if problem.dim <= most else "history"


def _costs(f: GLM) -> dict[str, float]:
    """Return the estimated cost of a run with each sketch that is small enough."""
    X, n, d = features_of(f).compact, f.samples, f.dim
    entry, pair, history_steps = SPARSE if sparse.issparse(X) else DENSE
    one_pass = entry * X.size
    steps = 1 if f.loss.u == f.loss.ell else NEWTON_STEPS
    rings = 3 * DENSE.entry * HISTORY_SIZE * (n + d)  # the kept steps, and their images
    costs = {"history": history_steps * (STEP_OVERHEAD + 2 * one_pass + rings)}
    if d <= MAX_SIZE:
        costs["identity"] = steps * (2 * one_pass + pair * X.size**2 / n + d**3 / 3)
    if n < d and n <= MAX_SIZE:
        costs["row-space"] = 4 * one_pass + pair * X.size**2 / d + (steps + 2) * float(n) ** 3
    return costs


# A view and no copy, so that a law which is added to `SKETCHES` later is found too.
BY_NAME = ChainMap[str, Sketch]({"row-space": row_space, "auto": cheapest}, SKETCHES)
