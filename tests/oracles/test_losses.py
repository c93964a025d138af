import pytest

from theory_checks._support.rationals import rational
from theory_checks.oracles.losses import FINE_RATIONALS


@pytest.mark.parametrize("r", [1e-24, 1e-60, 1e-150])
def test_a_formula_whose_terms_cancel_keeps_its_last_digits(r):
    """log cosh r = r + log(1 + e^−2r) − log 2, which is r²/2 at so small an r."""
    _, logarithm = FINE_RATIONALS.tails(2 * rational(r))
    _, log_2 = FINE_RATIONALS.tails(rational(0))
    assert float(rational(r) + logarithm - log_2) == pytest.approx(r * r / 2, rel=1e-15, abs=0)
