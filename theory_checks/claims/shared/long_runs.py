"""What the measurements of Theorems 2 and 3 share: their laws, and their tie to `rsn_core`."""

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np

from rsn_core import Quadratic, sketches
from rsn_core._support.arrays import Array, norm
from rsn_core.solver.methods import Algorithm
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import within
from theory_checks.measures.batches import Batch
from theory_checks.measures.runs import solver_step
from theory_checks.strategies.matrices import LargeHessian

D = 64  # a power of two, so that a Hadamard sketch is not padded
SAME_STEP = 1e-9  # of the error's length; these steps have condition numbers under 10⁴


def named_law(name: str, U: Array, s: int) -> tuple[sketches.SketchLaw, int]:
    """Return the law of this name, and the width of its draws.

    U bounds the Hessian from above, and gives `weighted` its weights.
    """
    d = len(U)
    if name == "weighted":  # Corollary 1, on two orthonormal bases
        law = sketches.weighted_columns(np.hstack([np.eye(d), LargeHessian(2, d, d, 1).B]), U)
    elif name == "finite":  # overlapping blocks of neighbours, the first the likeliest
        blocks = [np.roll(np.eye(d, s), shift, axis=0) for shift in range(0, d, 4)]
        law = sketches.finite(blocks, [2] + [1] * (len(blocks) - 1))
    else:
        law = sketches.LAWS[name]
    return law, law.width(d, s)


def core_takes_the_same_steps(f: Quadratic, batch: Batch, method: Algorithm) -> Statements:
    """Check that the reference and `minimize`, in turn, repeat the batch's first steps.

    The long runs are batched for speed. This is what makes their rate that of `rsn_core`.
    """
    solvers: list[Callable[..., Array]] = [
        method.reference_step,
        partial(solver_step, method=method),
    ]
    for solver, (x, S, after) in zip(cycle(solvers), batch.first_steps(), strict=False):
        got = solver(f, x, S)
        error, length = (norm(batch.geometry.whitened(v)) for v in (got - after, x))
        lines = {"expected": "the step of the batched runs", "got": "another, for the same S"}
        yield within(error, SAME_STEP * length, lines.copy)
