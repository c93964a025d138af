"""The gate on a user's own objective, and on their data."""

import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from tests.gate import correct, objectives
from theory_checks import check_step, load
from theory_checks.api import check_run

pytestmark = pytest.mark.slow


def altered(scale=1.0, **extra):
    """The Poisson problem, with a term added to some of its functions."""

    class Problem(objectives.Poisson):
        pass

    def method(name):
        right, term = getattr(objectives.Poisson, name), extra.get(name, lambda x: 0)
        return lambda self, x: scale * (right(self, x) + term(x))

    for name in ("value", "gradient", "hessian"):
        setattr(Problem, name, method(name))
    return Problem


def searched(problem, **options):
    return check_step(correct.armijo, problem=problem, line_search=True, profile="quick", **options)


RIDGE = {
    "value": lambda x: x @ x / 2000,
    "gradient": lambda x: x / 1000,
    "hessian": lambda x: np.eye(7) / 1000,
}


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("name", "words"), [("value", "value"), ("gradient", "gradient"), ("hessian", "Hessian")]
)
def test_the_function_that_has_a_small_ridge_too_many_is_named(name, words, scale):
    with pytest.raises(ValueError, match=f"its {words} is wrong"):
        searched(altered(scale, **{name: RIDGE[name]}))


def test_a_linear_term_cannot_be_put_on_either_side():
    with pytest.raises(ValueError, match="gradient is not the derivative of its value"):
        searched(altered(value=lambda x: x.sum() / 100))


class Barrier:
    """Its value is infinite outside the positive orthant."""

    dim, x0, costs = 3, np.array([5.0, 0.01, 1]), np.array([1.0, 2, 30])

    def value(self, x):
        return self.costs @ x - np.log(x).sum() if x.min() > 0 else np.inf

    def gradient(self, x):
        return self.costs - 1 / x

    def hessian(self, x):
        return np.diag(x**-2.0)


@pytest.mark.parametrize(
    "problem", [altered(**RIDGE), altered(1e-9), altered(value=lambda x: 1e6), Barrier, Barrier()]
)
def test_functions_that_agree_are_accepted(problem):
    assert "value, gradient and Hessian agree" in searched(problem).notes[0]


def with_parts(**parts):
    return type("Problem", (objectives.Poisson,), parts)


def unseeded():
    problem = objectives.Poisson()
    problem.A = np.random.default_rng().normal(size=problem.A.shape)
    return problem


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lambda: 3, "has no dim or value"),
        (lambda: 1 / 0, "ZeroDivisionError"),
        (with_parts(x0=[1, 2]), r"x0 has shape \(2,\)"),
        (with_parts(L_hat=-1), "L_hat is -1"),
        (with_parts(hessian=lambda self, x: np.ones(7)), r"hessian\(x\) has shape"),
        (with_parts(value=lambda self, x: np.nan), "value at x0"),
        (altered(-1), "not convex"),
        (unseeded, "seed its data"),
    ],
)
def test_a_problem_that_cannot_be_posed_is_bad_input(problem, words):
    with pytest.raises(ValueError, match=words):
        searched(problem)


def test_algorithm_1_needs_the_constant():
    with pytest.raises(ValueError, match=r"no L_hat.*--line-search"):
        check_step(correct.textbook, problem=objectives.Poisson)


def test_too_small_a_constant_is_not_blamed_on_the_solver():
    assert "L_hat of 0.1 is too small" in searched(with_parts(L_hat=0.1)).notes[1]


def test_a_failure_on_an_own_problem_replays(cli):
    shutil.copy(objectives.__file__, "mine.py")
    source = Path("mine.py").read_text()
    step = """
def step(f, x, S):
    assert isinstance(f, WithIntercept)
    return x - LENGTH * S @ np.linalg.lstsq(S.T @ f.hessian(x) @ S, S.T @ f.gradient(x))[0] / 40
"""
    Path("mine.py").write_text(source + step.replace("LENGTH", "0.5"))
    status, output = cli(
        "gate", "--step=mine.py:step", "--problem=mine.py:WithIntercept", "--json=out.json"
    )
    assert (status, "0.5 times the right one" in output) == (1, True)
    command = shlex.split(load("out.json")["gate.step"].replay)[1:]
    assert (cli(*command)[0], cli(*command[:4])[0]) == (1, 2)
    Path("mine.py").write_text(source + step.replace("LENGTH", "1"))
    assert cli(*command)[0] == 0


def test_a_file_is_posed_at_its_own_size_with_its_ridge(cli):
    X, labels = objectives.unscaled_data(samples=33, d=5)
    np.savetxt("data.csv", np.column_stack([labels, X]), delimiter=",")
    Path("mine.py").write_text(
        "import numpy as np\ndef step(f, x, S):\n"
        "    assert f.X.shape == (33, 6) and f.l2 == 0.25\n"
        "    M = S.T @ f.hessian(0 * x) @ S\n"
        "    return x - S @ np.linalg.lstsq(M, S.T @ f.gradient(x))[0] / f.L_hat"
    )
    options = ["--data=data.csv", "--l2=0.25", "--label=1", "--json=out.json"]
    status, output = cli("gate", "--step=mine.py:step", *options)
    assert (status, "the Hessian is that at x = 0" in output) == (1, True)
    assert cli(*shlex.split(load("out.json")["gate.step"].replay)[1:])[0] == 1
    assert cli("gate", *options)[0] == 0


def test_wide_data_is_judged_without_its_hessian():
    X = sparse.random_array((700, 50_000), density=0.002, random_state=0)
    data = X, np.arange(700) % 2

    def step(f, x, S):
        XS, weights = f.X @ S, f.loss.derivatives(f.X @ x, f.y)[1] / f.samples
        M = XS.T * weights @ XS + f.l2 * S.T @ S
        return x - S @ np.linalg.solve(M, f.gradient(x) @ S) / f.L_hat

    report = check_step(step, "coordinate", data=data, profile="quick")
    assert report["gate.step"].tried["d"][0] > 30_000
    with pytest.raises(ValueError, match="Hessian, which is not formed beyond d = 10,000"):
        check_step(correct.textbook, data=data)


@pytest.mark.parametrize(
    "options",
    [
        ["--problem=a.py:b", "--family=squared"],
        ["--problem=a.py:b", "--data=c.csv"],
        ["--data=missing.csv"],
        ["--l2=1"],
        ["--inexact=0"],
        ["--inexact=1.5"],
    ],
)
def test_options_that_do_not_fit_exit_with_2(cli, options):
    assert cli("gate", *options)[0] == 2


def test_a_value_that_raises_outside_its_domain_is_posed():
    class Barrier:
        dim, x0, L_hat = 2, np.ones(2), 1000

        def value(self, x):
            return 100 * x.sum() - sum(map(math.log, x))

        def gradient(self, x):
            return 100 - 1 / x

        def hessian(self, x):
            return np.diag(x**-2.0)

    assert check_step(correct.textbook, problem=Barrier, profile="quick").ok
    report = check_step(
        lambda f, x, S: x + 1000 * (correct.textbook(f, x, S) - x),
        problem=Barrier,
        inexact=0.5,
        raise_on_failure=False,
    )
    assert "the step leaves its domain" in report["gate.gain"].explanation["got"]


def test_a_direction_that_float32_cannot_show_is_left_out():
    X = np.random.default_rng(0).normal(size=(60, 14))
    run = correct.runner(correct.gaussians, correct.armijo)
    options = {"data": (X, np.sign(X[:, 0])), "precision": "float32", "line_search": True}
    report = check_run(run, "gaussian", **options, profile="quick")
    assert "Left out: the exact direction at s = 15, which rounding hides" in repr(report)
