"""Algorithms 2 and 3: the line search."""

import math
from dataclasses import dataclass

from hypothesis import strategies as st
from hypothesis.strategies import DrawFn

from rsn_core import reference
from rsn_core.line_search import line_search
from theory_checks.claims.agreement import core_steps_to, lands_on
from theory_checks.claims.examples import PSI
from theory_checks.engine.claim import Statements, claim, erratum
from theory_checks.engine.relations import at_most, close, equal, holds, nontrivial, show
from theory_checks.oracles.functions import RidgeSum
from theory_checks.oracles.rounding import careful_step_error
from theory_checks.plain import Values
from theory_checks.rationals import Rational, Vector, exact, floats, rational
from theory_checks.strategies.cases import Point, SketchedIterate
from theory_checks.strategies.iterates import GLMS, QUADRATICS, sketched_iterates
from theory_checks.strategies.matrices import integer, one_of

TOLERANCE = 1e-6  # what Algorithm 2 is documented to ask of |l(t)/l(0)|
MAX_EVALUATIONS = 151


def searched(case: SketchedIterate) -> Vector:
    return exact(reference.line_search_step(case.f.core, floats(case.x), floats(case.S)))


@claim("algorithm-2.derivatives", sketched_iterates())
def derivatives_at_zero(case: SketchedIterate) -> Statements:
    """(85) to (89): l′(0) = −l(0) = gᵀS(SᵀHS)†Sᵀg ≥ 0, and l(0) = 0 only if d = 0."""
    yield equal(case.square(case.direction), -case.g @ case.direction, "l′(0) = −l(0)")
    yield equal(case.decrement > 0, case.direction.any(), "l(0) < 0 unless d = 0")
    yield core_steps_to(case, case.next)
    yield nontrivial(case.decrement)


@claim("algorithm-2.quadratic", sketched_iterates(QUADRATICS))
def full_step_on_quadratics(case: SketchedIterate) -> Statements:
    """On a quadratic the search gives t = 1, whatever L̂ is declared."""
    if case.decrement > 0:
        yield lands_on(case, floats(searched(case)), case.x + case.direction)


@claim("algorithm-2.decrease", sketched_iterates(GLMS), evidence="numeric")
def at_least_as_good(case: SketchedIterate) -> Statements:
    """(84), (86): the step ends where l vanishes, and lowers f at least as far as Algorithm 1's.

    So (48) holds for it, and Theorems 2 and 3 carry over.
    """
    if case.decrement == 0:
        return
    f, end, decrement = case.f, searched(case), float(case.decrement)
    # The end is off by t ≤ 1/μ̂ times a step's error, and curvature changes by at most 1/μ̂.
    drift = careful_step_error(case).at() / float(f.mu_hat) ** 2
    noise = drift * (math.sqrt(case.newton_decrement) + drift)
    slope = abs(float(f.gradient(end) @ case.direction))
    yield holds(slope <= TOLERANCE * decrement + noise, "|l(t)| ≤ 10⁻⁶|l(0)|", f"{slope:.3g}")
    slack = rational(noise + TOLERANCE**2 * decrement / float(f.mu_hat))
    fixed_decrease = case.value - f.value(case.next)
    yield at_most(fixed_decrease, case.value - f.value(end), "no worse than 1/L̂", slack=slack)
    yield nontrivial(100 * slack < fixed_decrease)


@dataclass(frozen=True, eq=False)
class Line(Point, tag="line"):
    """A function of one variable along `stretch` times Newton's direction, with a tolerance."""

    stretch: Rational
    epsilon: Rational

    def at(self, t: Rational) -> Point:
        return Point(self.f, self.x + t * self.stretch * self.n)

    def slope(self, t: Rational) -> Rational:
        """l(t)."""
        return self.stretch * self.at(t).g @ self.n

    def safeguarded(self) -> Rational:
        def derivatives(t: float) -> tuple[float, float]:
            curvature = self.at(rational(t)).square(self.stretch * self.n)
            return float(self.slope(rational(t))), float(curvature)

        return rational(line_search(derivatives, float(self.epsilon)))

    def printed(self) -> Rational:
        """Algorithm 3 with doubling and bisection, and its absolute tolerance."""
        a, b = rational(0), rational(1)
        while self.slope(b) < -self.epsilon:
            a, b = b, 2 * b
        t = b
        while abs(self.slope(t)) > self.epsilon:
            a, b = (t, b) if self.slope(t) < 0 else (a, t)
            t = (a + b) / 2
        return t


@st.composite
def lines(draw: DrawFn, *, stretched: bool) -> Line:
    scale = 2.0 ** one_of(draw, 0, -4, -40, 40)
    weights = [
        integer(draw, 0, 3),
        one_of(draw, 0.5, 2**-6),
        one_of(draw, 1, -2),
        integer(draw, 0, 2),
    ]
    f = RidgeSum(["t^4", "t^2", "t", PSI], [scale * weight for weight in weights], [[1]] * 4)
    stretch = 2.0 ** one_of(draw, 0, 1, -2, 5, -60, 60) if stretched else 1
    epsilon = one_of(draw, "1/2", "7/8", "1/1024", "1/1048576")
    return Line(f, [one_of(draw, 0, 0, 1, -1, 0.25, 3)], stretch, epsilon)


QUARTIC = RidgeSum(["t^4", "t^2", "t"], ["1/8", "1/16", "1/8"], [[1]] * 3)


@claim("algorithm-3.root", lines(stretched=True))
def finds_the_root(case: Line) -> Statements:
    """The safeguarded search gives t > 0 with |l(t)| ≤ ε|l(0)|, at any scale of f and of d."""
    if case.g.any():
        t, allowed = case.safeguarded(), -case.epsilon * case.slope(0)
        yield holds(t > 0, "t > 0")
        yield at_most(abs(case.slope(t)), allowed, "|l(t)| ≤ ε|l(0)|", slack=allowed / 2**50)


@claim("algorithm-3.descent", lines(stretched=True), pinned=[Line(QUARTIC, [0], 1, "1/2")])
def never_raises_f(case: Line) -> Statements:
    """The safeguarded search never raises f, however loose its tolerance."""
    t = case.safeguarded()
    yield holds(case.at(t).value <= case.value, "f(x + td) ≤ f(x)", f"it rises at t = {show(t)}")
    yield nontrivial(case.g)


@erratum(
    "algorithm-3.ascent",
    lines(stretched=False),
    Line(QUARTIC, [0], 1, "1/2"),
    flaw="error",
    corrected="algorithm-3.descent",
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


@claim(
    "algorithm-3.stops",
    st.tuples(st.integers(-300, 300), st.sampled_from((1.0, 1e300, math.inf, math.nan))),
    evidence="numeric",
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
    # Every b stays below the limit, so the loop's test is true for ever unless this is.
    got = f"l(b) < {show(case.limit - case.root)} for every b"
    yield holds(case.limit - case.root > -case.epsilon, "l(b) ≥ −ε in the end", got)


@claim("algorithm-3.cubic", st.tuples(st.integers(4, 120), st.integers(1, 40)), evidence="numeric")
def interpolates_cubics(drawn: tuple[int, int]) -> Statements:
    """Where t is a cubic in l, the first inter- or extrapolation finds the root exactly."""
    root, bend = drawn[0] / 64, drawn[1] / 64
    trials = []

    def derivatives(t: float) -> tuple[float, float]:
        trials.append(t)  # t = root + l + bend·l³, solved by Viète's substitution
        width = math.sqrt(4 / (3 * bend))
        slope = width * math.sinh(math.asinh(3 * (t - root) / width) / 3)
        return slope, 1 / (1 + 3 * bend * slope**2)

    yield close(line_search(derivatives), root, 1e-12, "t")
    yield holds(
        trials[:2] == [0, 1] and len(trials) <= 4,
        "trials at 0, 1, the root, and one to certify descent",
        show(trials),
    )
