"""What users' code is handed of a large problem: nothing of order d² beyond a stated size."""

import math

from rsn_core import GLM
from rsn_core._support.arrays import Array, DenseOrSparse, dense
from theory_checks._support.errors import InputError

MAX_FORMED_DIM = 5000  # of a Hessian that a sketch asks for in the lab: 200 MB, at every step
MAX_DENSE_ENTRIES = 25_000_000  # of X: 200 MB


def require_formable(
    d: int, what: str = "Hessian", asker: str = "the sketch", limit: int = MAX_FORMED_DIM
) -> None:
    if d > limit:
        raise InputError(
            f"{asker} asks for the {d:,} × {d:,} {what}, which is not formed beyond d = {limit:,}"
        )


class SizeLimitedGLM(GLM):
    """With a dense X if that fits, and a Hessian only up to the order `limit`."""

    def __init__(
        self, X: DenseOrSparse, y: Array, loss: str, l2: float, asker: str, limit: int
    ) -> None:
        super().__init__(dense(X) if math.prod(X.shape) <= MAX_DENSE_ENTRIES else X, y, loss, l2)
        self._asker, self._limit = asker, limit

    def hessian(self, x: Array) -> Array:
        require_formable(self.dim, asker=self._asker, limit=self._limit)
        return super().hessian(x)
