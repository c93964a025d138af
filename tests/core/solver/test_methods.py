"""A method is a value, and every run is the one loop of `steps`."""

from itertools import islice

import numpy as np
import pytest

from rsn_core import GLM, Objective, Quadratic, minimize, reference
from rsn_core.sketches import LAWS
from rsn_core.solver.methods import (
    ALGORITHMS,
    Method,
    fixed_length,
    newton_direction,
    searched_length,
)
from rsn_core.solver.steps import iterate_at, steps

RNG = np.random.default_rng(0)
B = RNG.standard_normal((6, 6))
PROBLEMS = {
    "quadratic": Quadratic(B @ B.T, RNG.standard_normal(6), L_hat=2),
    "logistic": GLM(RNG.standard_normal((9, 6)), np.sign(RNG.standard_normal(9)), l2=0.1),
}


def damped_direction(restriction):
    return -np.linalg.solve(restriction.hessian + 0.5 * restriction.gram, restriction.gradient)


@pytest.mark.parametrize("f", PROBLEMS.values(), ids=PROBLEMS)
def test_a_damped_method_takes_the_damped_step(f):
    x, S = np.ones(6), np.random.default_rng(1).standard_normal((6, 3))
    M = S.T @ (f.hessian(x) + 0.5 * np.eye(6)) @ S
    expected = x - S @ np.linalg.solve(M, S.T @ f.gradient(x)) / f.L_hat
    method = Method(damped_direction, fixed_length)
    got = minimize(f, x, sketch=lambda d, s, rng: S, sketch_size=3, method=method, max_iter=1)
    assert got.x == pytest.approx(expected, rel=1e-12)
    assert minimize(
        f, sketch_size=3, method=Method(damped_direction, searched_length), rng=0
    ).success


@pytest.mark.parametrize("f", PROBLEMS.values(), ids=PROBLEMS)
@pytest.mark.parametrize("method", ALGORITHMS, ids=lambda method: str(method.number))
@pytest.mark.parametrize("law", ["coordinate", "gaussian"])
def test_the_bare_loop_minimize_and_the_reference_take_the_same_steps(f, method, law):
    x0, visited = np.ones(6), []
    options = {"sketch": law, "sketch_size": 2, "line_search": method.number == 2, "rng": 3}
    minimize(f, x0, tol=0, max_iter=8, callback=visited.append, **options)
    bare = steps(iterate_at(f, x0.copy()), LAWS[law], 2, np.random.default_rng(3), method)
    assert np.array_equal([iterate.x.copy() for iterate in islice(bare, 8)], visited)
    rng = np.random.default_rng(3)
    plain = reference.run(f, x0, 2, 8, rng, sketch=LAWS[law], step=method.reference_step)
    assert np.array(visited) == pytest.approx(plain[1:], abs=1e-5)


def test_a_method_that_climbs_on_a_glm_gives_back_the_best_point():
    f, too_long = PROBLEMS["logistic"], Method(newton_direction, lambda *_: 50.0)
    result = minimize(f, sketch_size=3, method=too_long, max_iter=5, rng=0)
    assert not result.success
    assert result.fun <= f.value(np.zeros(6))


class CountingMatrix(np.ndarray):
    """It counts the entries that products with the whole of it read."""

    entries_read = 0

    def __matmul__(self, other):
        CountingMatrix.entries_read += self.size if self.shape[0] == self.shape[1] else 0
        return np.asarray(self) @ other

    def __getitem__(self, index):
        return np.asarray(self)[index]


def test_a_coordinate_step_on_a_quadratic_reads_only_its_rows_of_the_hessian(monkeypatch):
    f = Quadratic(np.eye(300) + 1, np.ones(300))
    f.H = f.H.view(CountingMatrix)
    monkeypatch.setattr(CountingMatrix, "entries_read", 0)
    assert minimize(f, sketch_size=2, max_iter=100, rng=0).nit == 100
    assert 0 < CountingMatrix.entries_read <= 5 * 300**2


@pytest.mark.parametrize("law", ["coordinate", "gaussian"])
def test_the_kept_gradient_reports_the_true_value_through_sixty_decades(law):
    f, errors = Quadratic(B @ B.T + np.eye(6)), []

    def compare(intermediate_result):
        errors.append(intermediate_result.fun / f.value(intermediate_result.x) - 1)
        if intermediate_result.fun < 1e-60:
            raise StopIteration

    result = minimize(f, np.ones(6), sketch=law, sketch_size=4, tol=0, rng=0, callback=compare)
    assert result.fun < 1e-60
    assert np.abs(errors).max() < 1e-8


def test_a_subclass_of_quadratic_is_minimised_by_its_own_formulas():
    class Tilted(Quadratic):
        def value(self, x):
            return super().value(x) + x[0]

        def gradient(self, x):
            return super().gradient(x) + np.array([1, 0])

    result = minimize(Tilted(np.eye(2)))
    assert (result.x.tolist(), result.fun) == ([-1, 0], -0.5)


def test_a_quadratic_and_the_same_objective_have_the_same_run():
    f = PROBLEMS["quadratic"]
    general = Objective(6, f.value, f.gradient, f.hessian, L_hat=f.L_hat)
    ours, theirs = (minimize(g, sketch_size=2, max_iter=30, rng=0).x for g in (f, general))
    assert ours == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize("method", ["BFGS", damped_direction])
def test_what_is_no_method_is_refused(method):
    with pytest.raises(TypeError, match="must be a Method"):
        minimize(PROBLEMS["quadratic"], method=method)
