"""What a problem is; quadratics; and problems made of a user's own functions."""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rsn_core._support.arrays import EPSILON, Array, checked, dense, ignoring_underflow


class Problem(Protocol):
    """A convex function of `dim` variables, with the constants L̂ and μ̂ of Assumption 1.

    Any object with these members will do. At a point x of shape (dim,), `value` returns a float,
    `gradient` an array of that shape, and `hessian` a semidefinite (dim, dim) array.
    """

    @property
    def dim(self) -> int: ...
    @property
    def L_hat(self) -> float: ...
    @property
    def mu_hat(self) -> float: ...
    def value(self, x: Array) -> float: ...
    def gradient(self, x: Array) -> Array: ...
    def hessian(self, x: Array) -> Array: ...


def _constants(L_hat: float, mu_hat: float) -> tuple[float, float]:
    if not (0 < L_hat < np.inf and 0 <= mu_hat <= L_hat):
        raise ValueError(f"need 0 ≤ mu_hat ≤ L_hat and 0 < L_hat < ∞, but got {mu_hat} and {L_hat}")
    return float(L_hat), float(mu_hat)


class Quadratic:
    """The quadratic f(x) = ‖x − minimizer‖²_H / 2.

    In this form f* = 0, so small gaps are not lost to rounding.

    Parameters
    ----------
    H : (d, d) array
        Symmetric and positive semidefinite; it may be singular.
    minimizer : (d,) array, default 0
    L_hat, mu_hat : float, default 1
        Any L̂ ≥ 1 ≥ μ̂ meets Assumption 1.

    Raises
    ------
    ValueError
        If H is not symmetric and semidefinite, to within 1.5·10⁻⁸ of its largest entry.

    Examples
    --------
    >>> Quadratic([[2, 1], [1, 2]]).value(np.array([1.0, -1.0]))
    1.0
    """

    _is_plain = True  # so a solver may work with H and the minimizer, and not call the methods

    @ignoring_underflow
    def __init__(
        self,
        H: ArrayLike,
        minimizer: ArrayLike | None = None,
        *,
        L_hat: float = 1.0,
        mu_hat: float = 1.0,
    ) -> None:
        H = checked("H", H, (None, None))
        self.dim = len(H)
        if H.shape != (self.dim, self.dim):
            raise ValueError(f"H must be square, but has shape {H.shape}")
        # Far above the rounding of any way to form H in float64, far below a real mistake.
        noise = np.sqrt(EPSILON) * np.abs(H).max()
        if np.abs(H - H.T).max() > noise:
            raise ValueError("H must be symmetric")
        self.H = (H + H.T) / 2
        least = np.linalg.eigvalsh(self.H)[0]
        if least < -noise:
            raise ValueError(f"H must be positive semidefinite, but has the eigenvalue {least:.3g}")
        minimizer = np.zeros(self.dim) if minimizer is None else minimizer
        self.minimizer = checked("minimizer", minimizer, (self.dim,))
        self.L_hat, self.mu_hat = _constants(L_hat, mu_hat)

    @ignoring_underflow
    def value(self, x: Array) -> float:
        """Return f(x)."""
        error = x - self.minimizer
        return float(error @ self.H @ error) / 2

    @ignoring_underflow
    def gradient(self, x: Array) -> Array:
        """Return H(x − minimizer)."""
        return self.H @ (x - self.minimizer)

    def hessian(self, x: Array) -> Array:
        """Return a copy of H."""
        return self.H.copy()


class Objective:
    """A problem from a user's own functions.

    Parameters
    ----------
    dim : int
        The number of variables.
    value, gradient : callable of x
        f(x) and its gradient. Outside f's domain, `value` may be NaN or infinite.
    hessian : callable of x, optional
        It may return an array, a sparse matrix or a LinearOperator.
    hessian_vector : callable of (x, v), optional
        Gives H(x)v. One of `hessian` and `hessian_vector` is needed.
    L_hat, mu_hat : float
        The constants of Assumption 1. A line search needs neither.

    Examples
    --------
    >>> f = Objective(2, lambda x: x @ x / 2, lambda x: x, hessian_vector=lambda x, v: v)
    >>> f.hessian(np.zeros(2)).tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """

    def __init__(
        self,
        dim: int,
        value: Callable[[Array], float],
        gradient: Callable[[Array], ArrayLike],
        hessian: Callable[[Array], Any] | None = None,
        *,
        hessian_vector: Callable[[Array, Array], ArrayLike] | None = None,
        L_hat: float = 1.0,
        mu_hat: float = 0.0,
    ) -> None:
        if hessian is None and hessian_vector is None:
            raise ValueError("pass hessian or hessian_vector")
        self.dim = operator.index(dim)
        self.L_hat, self.mu_hat = _constants(L_hat, mu_hat)
        self._value, self._gradient = value, gradient
        self._hessian, self._hessian_vector = hessian, hessian_vector

    def value(self, x: Array) -> float:
        """Return f(x)."""
        return float(_filled(self._value(x)).item())

    def gradient(self, x: Array) -> Array:
        """Return the gradient of f at x."""
        return _shaped("gradient", self._gradient(x), (self.dim,))

    def hessian(self, x: Array) -> Array:
        """Return the Hessian of f at x as a dense array, from d products if need be."""
        H = self.hessian_as_given(x)
        if H is None or hasattr(H, "matvec"):
            return self.hessian_times(x, np.eye(self.dim))
        return dense(H)

    def hessian_as_given(self, x: Array) -> Any:
        """Return H(x) as an array, sparse matrix or LinearOperator; None without `hessian`."""
        if self._hessian is None:
            return None
        H = self._hessian(x)
        if not (sparse.issparse(H) or hasattr(H, "matvec")):
            return _shaped("hessian", H, (self.dim, self.dim))
        _require_shape("hessian", H, (self.dim, self.dim))
        return H

    def hessian_times(self, x: Array, S: Array) -> Array:
        """Return H(x)S, by one Hessian-vector product to a column where those are given."""
        if self._hessian_vector is not None:
            products = (self._hessian_vector(x.copy(), column.copy()) for column in S.T)
        elif hasattr(H := self.hessian_as_given(x), "matvec"):
            # Its own product with a matrix would pass it columns with two axes.
            products = (H.matvec(column.copy()) for column in S.T)
        else:
            return dense(H @ S)
        return np.column_stack([_shaped("hessian_vector", Hv, (self.dim,)) for Hv in products])


def _filled(values: Any) -> Array:
    """Return the values with NaN for each masked one, which is outside f's domain."""
    return dense(values.filled(np.nan) if isinstance(values, np.ma.MaskedArray) else values)


def _shaped(function: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = _filled(values).copy()  # the function may reuse its buffer
    if array.size == 1 == shape[0]:
        array = array.reshape(shape)
    _require_shape(function, array, shape)
    return array


def _require_shape(function: str, values: Any, shape: tuple[int, ...]) -> None:
    if values.shape != shape:
        raise ValueError(f"{function} must return shape {shape}, but returned {values.shape}")
