"""`minimize` as a method of `scipy.optimize.minimize`."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator

from rsn_core import minimize


def value(x):
    return np.cosh(x).sum()


def solved(fun=value, d=5, options=None, **functions):
    functions = {"jac": np.sinh} | functions
    return optimize.minimize(
        fun, np.linspace(1, 2, d), method=minimize, options=options, **functions
    )


@pytest.mark.parametrize(
    "hess",
    [
        lambda x: sparse.diags_array(np.cosh(x)),
        lambda x: sparse.csc_matrix(sparse.diags(np.cosh(x))),
        lambda x: LinearOperator((len(x), len(x)), lambda v: np.cosh(x) * v, dtype=float),
    ],
)
def test_a_sparse_hessian_or_an_operator_is_never_made_dense(hess):
    tracemalloc.start()
    result = solved(d=5000, hess=hess, options={"sketch": "history"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert np.abs(result.x).max() < 1e-6
    assert peak < 5000**2 * 8 / 10


def test_hess_overrides_hessp():
    assert solved(hess=lambda x: np.diag(np.cosh(x)), hessp=lambda x, v: 1 / 0).success


@pytest.mark.parametrize("second", ["hess", "hessp"])
def test_the_calls_are_counted(second):
    calls = Counter()

    def counted(key, function):
        return lambda *arguments: calls.update([key]) or function(*arguments)

    both = {"hess": lambda x: np.diag(np.cosh(x)), "hessp": lambda x, v: np.cosh(x) * v}
    functions = {"jac": counted("njev", np.sinh), second: counted("nhev", both[second])}
    result = solved(counted("nfev", value), **functions)
    assert {key: result[key] for key in ("nfev", "njev", "nhev")} == calls


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("disp", [False, True])
def test_the_common_options_are_taken(disp, capsys):
    options = {"disp": disp, "maxiter": 1e1, "sketch_size": 1, "rng": 0}
    result = solved(d=50, hessp=lambda x, v: np.cosh(x) * v, options=options)
    assert (result.status, result.nit) == (1, 10)
    assert ("nit = 10" in capsys.readouterr().out) == disp


def test_one_variable_may_have_numbers_for_its_derivatives():
    assert solved(d=1, jac=lambda x: np.sinh(x[0]), hess=np.cosh).success


def test_a_function_may_have_methods_of_its_own():
    class Model:
        __call__, gradient = staticmethod(value), None

    assert solved(Model(), hess=lambda x: np.diag(np.cosh(x))).success
