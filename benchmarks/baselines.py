"""Rivals to RSN, each with the same line search. The paper's are endless streams of iterates."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from rsn_core import GLM
from rsn_core._support.arrays import EPSILON, Array, dense
from rsn_core.glm import weighted_gram
from rsn_core.line_search import line_search


def gradient_descent(f: GLM) -> Iterator[Array]:
    x, margins = np.zeros(f.dim), np.zeros(f.samples)
    while True:
        x, margins = _search(f, x, margins, -_gradient(f, x, margins))
        yield x


def accelerated_gradient(f: GLM) -> Iterator[Array]:
    """Yield the iterates of Nesterov's method, restarted when f rises."""
    x, margins = np.zeros(f.dim), np.zeros(f.samples)
    ahead, margins_ahead, k = x, margins, 0
    while True:
        g = _gradient(f, ahead, margins_ahead)
        new, new_margins = _search(f, ahead, margins_ahead, -g)
        if k and _value(f, new, new_margins) > _value(f, x, margins):
            new, new_margins, k = x, margins, -1
        k += 1
        momentum = k / (k + 3)
        ahead = new + momentum * (new - x)
        margins_ahead = new_margins + momentum * (new_margins - margins)
        x, margins = new, new_margins
        yield x


def newton(f: GLM) -> Iterator[Array]:
    """Yield the iterates of Newton's method. On wide data, Woodbury's identity makes it n × n."""
    x, margins = np.zeros(f.dim), np.zeros(f.samples)
    kernel = dense(f.X @ f.X.T) if f.samples < f.dim else None
    alpha = np.zeros(f.samples)  # x = Xᵀα, so that nothing is divided by λ
    while True:
        slopes, curvatures = f.loss.derivatives(margins, f.y)
        weights = curvatures / f.samples
        if kernel is None:
            H = weighted_gram(f.X, weights) + f.l2 * np.eye(f.dim)
            direction = -linalg.lu_solve(linalg.lu_factor(H), _gradient(f, x, margins))
            x, margins = _search(f, x, margins, direction)
        else:
            system = weights[:, None] * kernel + f.l2 * np.eye(f.samples)
            change = -linalg.lu_solve(linalg.lu_factor(system), slopes / f.samples + f.l2 * alpha)
            direction, image = f.X.T @ change, kernel @ change
            t = _step_length(f, x, margins, direction, image)
            x, margins, alpha = x + t * direction, margins + t * image, alpha + t * change
        yield x


def row_space_newton(f: GLM, tol: float) -> Array:
    """Return the minimiser by Newton's method on at most n coordinates, as is usual on wide data.

    With XXᵀ = UΛUᵀ, the columns of XᵀUΛ^(−½) are an orthonormal basis of the row space. The
    minimiser lies there, the data has the coordinates UΛ^½, and ‖g‖ keeps its value.
    """
    squares, U = np.linalg.eigh(dense(f.X @ f.X.T))
    kept = squares > f.samples * EPSILON * squares[-1]
    U, roots = U[:, kept], np.sqrt(squares[kept])
    small = GLM(U * roots, f.y, l2=f.l2)
    z, margins = np.zeros(small.dim), np.zeros(f.samples)
    while np.linalg.norm(g := _gradient(small, z, margins)) > tol:
        weights = f.loss.derivatives(margins, f.y)[1] / f.samples
        H = weighted_gram(small.X, weights) + f.l2 * np.eye(small.dim)
        z, margins = _search(small, z, margins, -dense(np.linalg.solve(H, g)))
    return dense(f.X.T @ (U @ (z / roots)))


def _value(f: GLM, x: Array, margins: Array) -> float:
    return float(f.loss.value(margins, f.y).mean() + f.l2 * (x @ x) / 2)


def _gradient(f: GLM, x: Array, margins: Array) -> Array:
    return dense(f.X.T @ f.loss.derivatives(margins, f.y)[0]) / f.samples + f.l2 * x


def _search(f: GLM, x: Array, margins: Array, direction: Array) -> tuple[Array, Array]:
    image = f.X @ direction
    t = _step_length(f, x, margins, direction, image)
    return x + t * direction, margins + t * image


def _step_length(f: GLM, x: Array, margins: Array, direction: Array, image: Array) -> float:
    along, length = f.l2 * (x @ direction), f.l2 * (direction @ direction)

    def derivatives(t: float) -> tuple[float, float]:
        slopes, curvatures = f.loss.derivatives(margins + t * image, f.y)
        slope = image @ slopes / f.samples + along + t * length
        return float(slope), float(image**2 @ curvatures / f.samples + length)

    return line_search(derivatives)
