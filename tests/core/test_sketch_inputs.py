"""What a sketch is shown, and the forms that its draw may take."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from rsn_core import GLM, minimize, reference
from rsn_core._support.sketch_inputs import requests
from rsn_core._support.subspaces import Coordinates
from rsn_core.solver.sketch_draws import _subspace

RNG = np.random.default_rng(0)
F = GLM(RNG.normal(size=(30, 200)), RNG.choice([-1, 1], 30), l2=0.1)


def by_minimize(sketch, steps):
    options = {"sketch_size": 8, "line_search": False, "tol": 0, "max_iter": steps, "rng": 1}
    return minimize(F, sketch=sketch, **options).x


def by_reference(sketch, steps):
    return reference.run(F, np.zeros(200), 8, steps, np.random.default_rng(1), sketch=sketch)[-1]


@pytest.mark.parametrize("run", [by_minimize, by_reference])
def test_each_run_counts_from_0_with_an_empty_state(run):
    seen = []

    def sketch(d, s, rng, *, iteration, state, problem):
        seen.append((iteration, len(state), problem is F))
        state[iteration] = None
        return rng.normal(size=(d, s))

    run(sketch, 3)
    run(sketch, 2)
    assert seen == [(k, k, True) for k in (0, 1, 2, 0, 1)]


def test_a_parameter_that_a_sketch_has_for_itself_is_left_alone():
    def sketch(d, s, rng, problem, iteration=0, state=None):
        raise NotImplementedError

    assert requests(sketch) == ("iteration", "state", "problem")
    assert requests(partial(sketch, problem=F, iteration=5, state={})) == ()
    assert requests(lambda d, s, state: None) == ()


def coordinates(d, s, rng):
    return np.eye(d)[:, rng.integers(12, size=s)] * rng.choice([0, 1e-200, 3], size=s)


def pairs(d, s, rng):
    return coordinates(d, s, rng) + np.eye(d)[:, rng.integers(d, size=s)]


def uneven(d, s, rng):
    return rng.normal(size=(d, s)) * np.geomspace(1e-200, 1e200, s)


@pytest.mark.parametrize("law", [coordinates, pairs, uneven])
@pytest.mark.parametrize(
    "form",
    [
        np.ascontiguousarray,
        np.asfortranarray,
        sparse.csr_matrix,
        sparse.dok_array,
        aslinearoperator,
    ],
)
def test_the_form_of_a_draw_does_not_change_the_run(law, form):
    found = by_minimize(lambda d, s, rng: form(law(d, s, rng)), 6)
    assert found == pytest.approx(by_reference(law, 6), abs=1e-12)


def test_a_dense_draw_of_coordinates_is_used_as_indices():
    found = _subspace(np.eye(200)[:, [7, 3, 150, 3, 9]], 200, 5)
    assert isinstance(found, Coordinates)
    assert found.chosen.tolist() == [3, 7, 9, 150]


@pytest.mark.parametrize("fill", [0.0, 1.0])
def test_a_draw_with_a_nan_is_refused(fill):
    S = np.full((200, 8), fill)
    S[100, 2] = np.nan
    with pytest.raises(ValueError, match="nan"):
        by_minimize(lambda d, s, rng: S, 1)
