"""The search for the Hessian with the least ρ."""

import numpy as np
import pytest

from tests.lab.running import one_claim
from theory_checks import load, rho

pytestmark = pytest.mark.slow


def test_the_worst_hessian_is_found_saved_and_replayed(cli):
    def one_coordinate(d, s, rng):
        if s > 1:
            raise NotImplementedError
        return np.eye(d)[:, [rng.integers(d)]]

    one_coordinate.support = lambda d, s: [(1 / d, column[:, None]) for column in np.eye(d)]
    H = np.array(one_claim("worst", one_coordinate, "ci").worst["H"])
    assert np.linalg.cond(H) == pytest.approx(100)
    # The least eigenvalue of a correlation matrix of condition κ is lowest when the others tie.
    dented = np.eye(6) - 0.99 / 6
    assert rho(H, "coordinate", 1).estimate <= rho(dented, "coordinate", 1).estimate * 1.001

    assert cli("sketch", "coordinate", "--dim=8", "--profile=quick")[0] == 0
    status, output = cli("replay", ".rsn-check/sketch.worst.json")
    assert status == 0
    assert load(".rsn-check/sketch.worst.json").results[0].notes[0] in output


def test_the_worst_case_stands_beside_those_of_the_known_sketches():
    (row,) = one_claim("worst", "coordinate", "ci").tables["worst"]
    assert row["sketch"][1] == pytest.approx(row["coordinate"][1], rel=1e-3)
    assert row["coordinate"][2] < row["gaussian"][0]
