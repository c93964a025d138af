"""Writing a statement: sizes, misuse, and printing."""

from fractions import Fraction

import numpy as np
import pytest

from theory_checks import algebra as a

H, S, w = a.psd("H", "d"), a.matrix("S", "d", "s"), a.vector("w", "d")
L, mu, Id = a.positive("L"), a.positive("mu_hat"), a.identity("d")


@pytest.mark.parametrize(
    "write",
    [
        lambda: S @ H,
        lambda: S + H,
        lambda: H - S,
        lambda: H == S,
        lambda: H <= S.T @ S,
        lambda: S <= S,
        lambda: S**2,
        lambda: H * S,
        lambda: H / S,
    ],
)
def test_mismatched_sizes_raise_at_once_and_name_both(write):
    with pytest.raises(ValueError, match=r"(d × s|s × s)") as caught:
        write()
    assert "d" in str(caught.value)


def test_the_error_names_both_operands():
    with pytest.raises(ValueError, match="S, which is d × s, by H, which is d × d: the sizes s"):
        S @ H


@pytest.mark.parametrize(
    ("write", "mend"),
    [
        (lambda: bool(H == H), "pass it to decide"),
        (lambda: 0 <= H <= Id, "as two relations"),
        (lambda: Id >= H and H >= 0, "as a list"),
        (lambda: Id > H, "only ==, <= and >="),
        (lambda: Id != H, "only ==, <= and >="),
        (lambda: H + 1, "by an identity"),
        (lambda: H**-1, "use pinv"),
        (lambda: H @ np.eye(2), "no ndarray"),
        (lambda: np.eye(2) @ H, "no ndarray"),
        (lambda: H * float("nan"), "finite"),
        (lambda: a.root(S), "psd or definite"),
        (lambda: a.matrix("A", 3, 3), "a size is a name"),
        (lambda: a.psd("<b>", "d"), "begins with a letter"),
        (lambda: a.psd("I", "d"), "how the identity prints"),
        (lambda: a.decide(H), "is no relation"),
        (lambda: a.decide(H >= 0, [True]), "is no relation"),
        (lambda: a.decide(a.symmetric("H", "d") <= H), "two variables are named H"),
        (lambda: a.decide(H >= 0, timeout=0), "timeout"),
        (lambda: a.decide(H >= 0, [H >= 0] * 31), "30 hypotheses at most"),
        (lambda: (H**200) ** 200, "20,000 symbols at most"),
    ],
)
def test_misuse_is_refused_with_its_mend(write, mend):
    with pytest.raises((TypeError, ValueError), match=mend):
        write()


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (S @ a.pinv(S.T @ H @ S) @ S.T, "S(SᵀHS)†Sᵀ"),
        (H - (H - Id), "H − (H − I)"),
        (w.T @ H @ w / (2 * L), "wᵀHw/(2L)"),
        (-(H + Id) @ w, "−(H + I)w"),
        (a.pinv(a.root(H)), "(H^½)†"),
        (mu * H**2, "mu_hat·H²"),
        (H >= 0, "0 ⪯ H"),
        (mu <= L, "mu_hat ≤ L"),
    ],
)
def test_it_prints_as_mathematics(expression, text):
    assert repr(expression) == text


def test_a_notebook_gets_latex():
    assert (a.pinv(S).T)._repr_latex_() == r"$(S^{\dagger})^{\top}$"
    assert (mu * Id <= H)._repr_latex_() == r"$\hat{\mu }\,I \preceq H$"
    assert a.decide(H >= 0)._repr_latex_() == r"$\text{proved: } 0 \preceq H$"
    assert a.decide(H <= 0)._repr_latex_() is None  # so that the counterexample shows


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), np.float64(0.1), Fraction(1, 10)])
def test_a_float_means_the_fraction_that_was_written(tenth):
    assert a.decide(tenth * H == H / 10).verdict == "proved"


def test_a_float_with_many_digits_is_the_simple_fraction_or_the_decimal():
    assert a.decide(2 / 3 * H == 2 * H / 3).verdict == "proved"
    assert a.decide(1e23 * H == 10**23 * H).verdict == "proved"


@pytest.mark.parametrize("power", [-1000, -60, -30, -24, -1, 53, 80, 1000])
def test_a_short_binary_number_is_read_exactly(power):
    assert a.decide(-3 * 2.0**power * H == -3 * Fraction(2) ** power * H).verdict == "proved"


@pytest.mark.parametrize("rounded", [0.1 + 0.2, 1 - 1 / 3, 2**0.5, 1e6 * np.pi, np.float32(np.pi)])
def test_a_float_that_may_be_a_rounded_result_is_refused(rounded):
    with pytest.raises(ValueError, match="write it with integers or Fraction"):
        rounded * H


@pytest.mark.parametrize(
    ("first", "second"),
    [("\u00b5", "\u03bc"), ("\u00e9", "e\u0301"), ("H", "\u041d"), ("c'", "c′")],
)
def test_names_that_look_alike_are_refused(first, second):
    with pytest.raises(ValueError, match="look alike"):
        a.decide(a.real(first) == a.real(second))
    assert a.decide(a.real("x₀") == a.real("x0")).verdict == "falsified"


def test_names_that_clash_are_refused_and_one_that_repeats_gets_a_warning():
    A, B = a.matrix("A", "d", "d"), a.matrix("A", "d", "d")
    with pytest.warns(UserWarning, match="A is declared 2 times"):
        assert "AA = AA" in repr(a.decide(A @ B == B @ A))
    with pytest.raises(ValueError, match="both a size and a number"):
        a.decide(a.positive("d") * a.identity("d") >= a.identity("d"))
    assert "d = 1   d = [[" in repr(a.decide(a.vector("d", "d") == 0))


def test_a_long_sum_needs_no_recursion():
    total = sum([H] * 1500)
    assert repr(total).count("+") == 1499
    assert a.decide(total == 1500 * H, timeout=300).verdict == "proved"
