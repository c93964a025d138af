"""Algorithm 3: the search along a line, as printed and as `rsn_core` safeguards it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core.line_search import line_search
from theory_checks._support.rationals import Rational, rational
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import PSI
from theory_checks.engine.case import Values
from theory_checks.engine.claim import Account, Statements, claim, erratum
from theory_checks.engine.relations import at_most, equal, holds, near, nontrivial, show
from theory_checks.oracles.functions import RidgeSum
from theory_checks.strategies.cases import Point
from theory_checks.strategies.matrices import one_of_each

STATEMENT = PaperStatement(
    "algorithm-3",
    about="the line search",
    parts=[Part("Algorithm 3, safeguarded")],
)


MAX_EVALUATIONS = 151  # of l, by the safeguarded search
MAX_ROUNDS = 100  # of the printed search's first phase


def first_phase(
    slope: Callable[[Rational], Rational], epsilon: Rational, choose: Callable[[Rational], Rational]
) -> Iterator[tuple[Rational, Rational]]:
    """Yield each bracket (a, b) of Algorithm 3 as printed, until l(b) ≥ −ε."""
    a, b = rational(0), rational(1)
    yield a, b
    while slope(b) < -epsilon:
        a, b = b, choose(b)
        yield a, b


@dataclass(frozen=True, eq=False)
class Line(Point, tag="line"):
    """A function of one variable along `stretch` times Newton's direction, with a tolerance."""

    stretch: Rational
    epsilon: Rational

    def verify(self) -> None:
        super().verify()
        self.require_shape("stretch")
        self.require_shape("epsilon")

    def at(self, t: Rational) -> Point:
        """Return the point x + td."""
        return Point(self.f, self.x + t * self.stretch * self.n)

    def slope(self, t: Rational) -> Rational:
        """Return l(t), the slope of f along d at x + td."""
        return self.stretch * self.at(t).g @ self.n

    def safeguarded(self) -> Rational:
        """Return the t that the search of `rsn_core` finds."""

        def derivatives(t: float) -> tuple[float, float]:
            curvature = self.at(rational(t)).square(self.stretch * self.n)
            return float(self.slope(rational(t))), float(curvature)

        return rational(line_search(derivatives, float(self.epsilon)))

    def printed(self) -> Rational:
        """Return the t of Algorithm 3 as printed: doubling, bisection and an absolute tolerance."""
        *_, (a, b) = first_phase(self.slope, self.epsilon, lambda b: 2 * b)
        t = b
        while abs(self.slope(t)) > self.epsilon:
            a, b = (t, b) if self.slope(t) < 0 else (a, t)
            t = (a + b) / 2
        return t


@st.composite
def lines(draw: DrawFn, *, stretched: bool) -> Line:
    """Draw a line on a strongly convex f: along Newton's direction, or up to 2^±60 times it."""
    *weights, scale, stretch, epsilon, x = one_of_each(
        draw,
        (0, 1, 2, 3),
        (0.5, 2**-6),
        (1, -2),
        (0, 1, 2),
        (0, -4, -40, 40),
        (0, 1, -2, 5, -60, 60) if stretched else (0,),
        ("1/2", "7/8", "1/1024", "1/1048576"),
        (0, 0, 1, -1, 0.25, 3),
    )
    f = RidgeSum(["t^4", "t^2", "t", PSI], [2.0**scale * weight for weight in weights], [[1]] * 4)
    return Line(f, [x], 2.0**stretch, epsilon)


def is_convex_line(case: Line) -> bool:
    """f is strongly convex in one variable, the direction descends, and 0 < ε < 1."""
    f = case.f
    assert isinstance(f, RidgeSum)
    weights = dict(zip(f.shapes, f.weights, strict=True))
    convex = weights["t^2"] > 0 and all(f.weights[np.array(f.shapes) != "t"] >= 0)
    return convex and f.dim == 1 and f.rows.all() and case.stretch > 0 and 0 < case.epsilon < 1


QUARTIC = RidgeSum(["t^4", "t^2", "t"], ["1/8", "1/16", "1/8"], [[1]] * 3)


@claim("algorithm-3.root", lines(stretched=True), assumes=[is_convex_line], about_code=True)
def finds_the_root(case: Line) -> Statements:
    """The safeguarded search gives t > 0 with |l(t)| ≤ ε|l(0)|, with f scaled by up to 2^±40 and d
    by up to 2^±60.
    """
    if case.g.any():
        t, allowed = case.safeguarded(), -case.epsilon * case.slope(0)
        yield holds(t > 0, "t > 0")
        yield at_most(abs(case.slope(t)), allowed, "|l(t)| ≤ ε|l(0)|", slack=allowed / 2**50)


@claim(
    "algorithm-3.descent",
    lines(stretched=True),
    pinned=[Line(QUARTIC, [0], 1, "1/2")],
    assumes=[is_convex_line],
    about_code=True,
)
def never_raises_f(case: Line) -> Statements:
    """The safeguarded search never raises f, however loose its tolerance."""
    t = case.safeguarded()
    yield holds(case.at(t).value <= case.value, "f(x + td) ≤ f(x)", f"it rises at t = {show(t)}")
    yield nontrivial(case.g)


def is_two_kinks(drawn: tuple[int, int, int]) -> bool:
    """The kinks lie between 2⁻⁶ and 2⁹, and the last slope between 1/64 and 1."""
    return abs(drawn[0]) <= 24 and 0 <= drawn[1] <= 12 and 1 <= drawn[2] <= 64


@claim(
    "algorithm-3.kinks",
    st.tuples(
        st.sampled_from(range(-24, 17)),
        st.sampled_from(range(13)),
        st.sampled_from((4, 16, 31, 64)),
    ),
    evidence="numeric",
    assumes=[is_two_kinks],
    about_code=True,
)
def never_raises_a_polygon(drawn: tuple[int, int, int]) -> Statements:
    """At ε = 1/2 the search lowers an f whose slopes are −1, −0.6 and then positive. It finds the
    minimiser of a Huber loss, and where f does not fall at first, it returns 0.
    """
    first = 2 ** (drawn[0] / 4)  # the two kinks
    second = 2 ** (sum(drawn[:2]) / 4)
    rise = drawn[2] / 64  # the last slope
    t = line_search(lambda t: (-1.0 if t < first else -0.6 if t < second else rise, 0.0), 0.5)
    change = -min(t, first) - 0.6 * (np.clip(t, first, second) - first) + rise * max(t - second, 0)
    yield holds(change < 0, "f(x + td) < f(x)", f"it changes by {change:.3g} at t = {t:.3g}")

    def huber(t: float) -> tuple[float, float]:
        residual = t - second
        return min(max(residual, -first), rise), float(-first < residual < rise)

    yield near(line_search(huber), second, 1e-6 * first, "t, on the Huber loss")
    yield equal(line_search(lambda t: (t, 1.0)), 0, "t, where l(0) = 0")
    yield equal(line_search(lambda t: (rise + t, 1.0)), 0, "t, where l(0) > 0")


@erratum(
    "algorithm-3.ascent",
    lines(stretched=False),
    Line(QUARTIC, [0], 1, "1/2"),
    flaw="error",
    corrected="algorithm-3.descent",
    account=Account(
        wrong="Algorithm 3 accepts any t with |l(t)| ≤ ε, and since ε is absolute, such a step "
        "can raise f.",
        right="The tolerance must be relative to |l(0)|, and the step must be shown to descend.",
        effect="Theorems 2 and 3 are not affected, as they are about Algorithm 1. Their rates "
        "pass to a line search only if it does as well as that step.",
    ),
)
def printed_search_descends(case: Line) -> Statements:
    """A t with |l(t)| ≤ ε, as Algorithm 3 outputs, does not raise f."""
    if case.g.any():
        t = case.printed()
        yield at_most(case.at(t).value, case.value, f"f(x + td) ≤ f(x) at t = {show(t)}")


@erratum(
    "algorithm-3.interval",
    lines(stretched=False),
    Line(RidgeSum(["t^4"], ["1/4"], [[1]]), [1], 1, "1/2"),
    flaw="typo",
    corrected="algorithm-3.root",
)
def printed_search_ends_beyond_the_root(case: Line) -> Statements:
    """The search ends where 0 ≤ l(t) ≤ ε, as the text after (91) says."""
    if case.g.any():
        yield at_most(0, case.slope(case.printed()), "0 ≤ l(t)")


def is_a_jump(drawn: tuple[int, float]) -> bool:
    """The jump lies between 10⁻¹⁵⁰ and 10¹⁵⁰, and l is at least 1 beyond it, or not a number."""
    return abs(drawn[0]) <= 300 and not drawn[1] < 1


@claim(
    "algorithm-3.stops",
    st.tuples(st.sampled_from(range(-300, 301)), st.sampled_from((1.0, 1e300, math.inf, math.nan))),
    evidence="numeric",
    assumes=[is_a_jump],
    about_code=True,
)
def always_stops(drawn: tuple[int, float]) -> Statements:
    """Where l jumps past every tolerance, or overflows, the search still stops, at the jump."""
    exponent, beyond = drawn
    jump, trials = 1.7 * 10.0 ** (exponent / 2), []

    def derivatives(t: float) -> tuple[float, float]:
        trials.append(t)
        if len(trials) > MAX_EVALUATIONS:
            raise RuntimeError(f"the search goes on after {MAX_EVALUATIONS} evaluations")
        return (-1.0 if t <= jump else beyond), 1.0

    t = line_search(derivatives)
    yield holds(jump * (1 - 1e-12) <= t <= jump, f"t = {jump}", f"t = {t}")


@erratum(
    "algorithm-3.termination",
    st.builds(Values, root=st.integers(1, 9), limit=st.integers(2, 9), epsilon=st.just("1/2")),
    Values(root=3, limit=2, epsilon="1/2"),
    flaw="convention",
    corrected="algorithm-3.stops",
)
def any_choice_stops(case: Values) -> Statements:
    """The first phase ends for any choice of t > b, such as t = (b + limit)/2 on l = t − root."""

    def slope(t: Rational) -> Rational:
        return t - case.root

    phase = first_phase(slope, case.epsilon, lambda b: (b + case.limit) / 2)
    brackets = list(islice(phase, MAX_ROUNDS + 1))
    b = brackets[-1][1]
    if len(brackets) <= MAX_ROUNDS:
        yield holds(slope(b) >= -case.epsilon, "l(b) ≥ −ε at the end")
    elif b < case.limit and slope(case.limit) <= -case.epsilon:  # and so for every later b
        got = f"after {MAX_ROUNDS} rounds b = {show(b)}; it stays below the limit, where l ≤ −ε"
        yield holds(False, "the first phase ends", got)


def is_a_near_root(drawn: tuple[int, int]) -> bool:
    """The root lies between 1/16 and 15/8, and the cubic term between 1/64 and 5/8."""
    return 4 <= drawn[0] <= 120 and 1 <= drawn[1] <= 40


@claim(
    "algorithm-3.cubic",
    st.tuples(st.sampled_from(range(4, 121)), st.sampled_from(range(1, 41))),
    evidence="numeric",
    assumes=[is_a_near_root],
    about_code=True,
)
def interpolates_cubics(drawn: tuple[int, int]) -> Statements:
    """Where t is a cubic in l, the first inter- or extrapolation finds the root exactly."""
    root, bend = drawn[0] / 64, drawn[1] / 64
    trials = []

    def derivatives(t: float) -> tuple[float, float]:
        trials.append(t)
        # t = root + l + bend·l³, solved for l by Viète's substitution.
        width = math.sqrt(4 / (3 * bend))
        slope = width * math.sinh(math.asinh(3 * (t - root) / width) / 3)
        return slope, 1 / (1 + 3 * bend * slope**2)

    yield near(line_search(derivatives), root, 1e-12, "t")
    yield holds(
        trials[:2] == [0, 1] and len(trials) <= 4,
        "trials at 0, 1, the root, and one to certify descent",
        show(trials),
    )
