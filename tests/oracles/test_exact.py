import json
import math
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from rsn_core.sketches import LAWS
from theory_checks._support.rationals import exact, rational
from theory_checks.engine.serialization import decode, encode
from theory_checks.oracles import exact as linear
from theory_checks.oracles.expectations import Law, exact_rho, expected_gaps
from theory_checks.oracles.losses import ORACLE_LOSSES, RATIONALS
from theory_checks.strategies import sketch_matrices
from theory_checks.strategies.iterates import random_iterates


@given(st.integers(1, 4).flatmap(sketch_matrices))
def test_pseudoinverse_and_null_space_agree_with_sympy(S):
    M = exact(S)
    peer = sympy.Matrix([[sympy.Rational(str(entry)) for entry in row] for row in M])
    assert [str(entry) for entry in linear.pinv(M).flat] == [str(entry) for entry in peer.pinv()]
    assert linear.null_basis(M).shape[1] == len(peer.nullspace())
    assert not (M @ linear.null_basis(M)).any()


def test_semidefiniteness_is_decided_without_tolerance():
    assert linear.is_psd(exact([[1, 1], [1, 1]]))
    assert not linear.is_psd(exact([[1, 1], [1, 1 - 2.0**-52]]))
    assert not linear.is_psd(exact([[1, 1], [0, 1]]))


def test_eigenvalues_are_exact_if_rational_and_bracketed_if_not():
    assert linear.least_positive_eigenvalue(exact([[1, 1, 0], [1, 1, 0], [0, 0, 3]])) == (2, 2)
    lower, upper = linear.largest_eigenvalue(exact([[2, 1], [1, 1]]))
    assert lower**2 - 3 * lower + 1 < 0 < upper**2 - 3 * upper + 1
    assert upper - lower < rational(1e-11)


def test_the_mean_gap_follows_the_known_sequence():
    H, law = exact([[2, 1], [1, 2]]), Law.of(LAWS["coordinate"], 2, 1)
    gaps = expected_gaps(H, exact([1, -1]), law, 1, 3)
    assert [str(gap) for gap in gaps] == ["1", "3/4", "15/32", "75/256"]
    assert str(exact_rho(H, law.G(H)).lower) == "1/4"


def test_the_logistic_loss_keeps_its_tail():
    value, slope, curvature = ORACLE_LOSSES["logistic"].derivatives(
        rational(-500), rational(1), RATIONALS
    )
    assert float(value - 500) == pytest.approx(math.exp(-500), rel=1e-14, abs=0)
    assert slope + 1 > 0
    assert float(curvature) == pytest.approx(math.exp(-500), rel=1e-14, abs=0)


@given(random_iterates())
def test_a_case_survives_json(case):
    again = decode(json.loads(json.dumps(encode(case))))
    assert again.value == case.value
    assert (again.G == case.G).all()


def test_plain_values_survive_json():
    value = {"a": (1, [2.5, None], Fraction(1, 3)), "b": math.inf}
    assert decode(json.loads(json.dumps(encode(value), allow_nan=False))) == value


@pytest.mark.parametrize(
    "data",
    [
        {"type": "os.system"},
        {"type": "exact", "value": "__import__('os')"},
        {"type": "exact", "value": "1/0"},
        {"type": "quadratic", "H": [[1]]},
    ],
)
def test_a_damaged_case_is_refused(data):
    with pytest.raises(ValueError, match=r"damaged|cannot be read|not a number"):
        decode(data)
