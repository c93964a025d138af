"""Proposition 1: L̂ and μ̂ of a generalized linear model, and how `rsn_core` computes them."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.strategies import DrawFn
from scipy import sparse

import rsn_core
from theory_checks import algebra as a
from theory_checks._support.equations import cite
from theory_checks._support.rationals import rational
from theory_checks.claims.agreement import core_follows
from theory_checks.claims.assumptions_1_2_3 import some_constant_fits
from theory_checks.claims.proof_status import PaperStatement, Part
from theory_checks.claims.shared.examples import COORDINATES, TILTED_BOTTOM, flat_pairs
from theory_checks.claims.shared.proving import Id, nonnegative, proved, vanishes
from theory_checks.claims.solver.cases import Solve, solves
from theory_checks.claims.theorem_2_linear_rate.search import reached_accuracy
from theory_checks.engine.claim import Account, Statements, claim, erratum, necessity
from theory_checks.engine.relations import at_most, holds, near, nontrivial
from theory_checks.oracles.exact import is_psd, largest_eigenvalue
from theory_checks.oracles.functions import GLM
from theory_checks.oracles.rounding import GAP_NOISE
from theory_checks.strategies.cases import Pair, RandomIterate
from theory_checks.strategies.iterates import GLMS, SMALL_GLMS, pairs, random_iterates
from theory_checks.strategies.matrices import one_of, small_integers
from theory_checks.strategies.preconditions import few_steps, standard
from theory_checks.strategies.problems import glms

STATEMENT = PaperStatement(
    "proposition-1",
    about="L̂ and μ̂ of a GLM",
    parts=[
        Part("Proposition 1, corrected: H(z) ⪯ L̂H(x), if H = ADAᵀ/n + λI", ["hessian-ratio"]),
        Part("Proposition 1, corrected: so a GLM meets Assumption 1, and the steps needed"),
    ],
)


# The search


@claim("proposition-1.constants", GLMS, about_code=True)
def constants(f: GLM) -> Statements:
    """(27): `rsn_core` rounds L̂ = (ℓσ²_max + nλ)/(uσ²_max + nλ) up, and μ̂ = 1/L̂ down."""
    top, model = largest_eigenvalue(f.X.T @ f.X), f.undeclared()
    least, most = f.formula_27(top.lower), f.formula_27(top.upper)
    yield at_most(least, model.L_hat, "(ℓσ²_max + nλ)/(uσ²_max + nλ) ≤ L̂")
    yield at_most(model.mu_hat, 1 / least, "μ̂ ≤ (uσ²_max + nλ)/(ℓσ²_max + nλ)")
    computed = np.array([model.L_hat, 1 / model.mu_hat])
    yield near(computed, [most, most], 1e-11 * float(most), "L̂ and 1/μ̂")


@claim("proposition-1.degenerate", pinned=[1, 2, 40], evidence="numeric", about_code=True)
def degenerate_constants(n: int) -> Statements:
    """At the edges of (27): without data L̂ = μ̂ = 1, and at u = λ = 0 no finite L̂ is claimed."""
    empty = rsn_core.GLM(np.zeros((n, n)), np.ones(n))
    yield holds(empty.L_hat == empty.mu_hat == 1, "L̂ = μ̂ = 1")
    flat = rsn_core.GLM(np.eye(n), np.ones(n), l2=0)
    yield holds(flat.L_hat == np.inf and flat.mu_hat == 0, "L̂ = ∞ and μ̂ = 0")


@claim("proposition-1.hessian-ratio", pairs(GLMS))
def hessian_ratio(case: Pair) -> Statements:
    """(80) to (82): H(z) ⪯ L̂H(x) for all x and z, if λ ≥ 0 and uσ²_max + nλ > 0."""
    other = case.f.hessian(case.z)
    yield holds(is_psd(case.f.L_hat * case.H - other), "H(z) ⪯ L̂H(x)")
    yield at_most(other.trace(), case.f.L_hat * case.H.trace(), "tr H(z) ≤ L̂ tr H(x)")
    yield nontrivial(other - case.H)


@erratum(
    "proposition-1.flat",
    flat_pairs(),
    Pair(TILTED_BOTTOM, [0], ["-1/2"]),
    flaw="error",
    corrected="proposition-1.hessian-ratio",
    account=Account(
        wrong="Proposition 1 allows u = λ = 0, where (27) divides by 0 and no L̂ need exist.",
        right="It holds if uσ²_max + nλ > 0.",
        effect="Theorems 2 and 3 are not affected, but do not apply to such a GLM.",
    ),
)
def holds_without_curvature(case: Pair) -> Statements:
    """A GLM meets Assumption 1 also at u = λ = 0, where (27) divides by 0."""
    yield from some_constant_fits(case)


@st.composite
def negative_ridges(draw: DrawFn) -> Pair:
    """Draw two points on a GLM with λ < 0.

    It is strongly convex all the same, since the loss has u = 1 and λ > −σ²_min/n.
    """
    X = np.diag([draw(st.integers(1, 3)), 1])
    f = GLM(X, [0, 0], "rational", one_of(draw, "-1/4", "-9/20"))
    return Pair(f, small_integers(draw, 2), small_integers(draw, 2))


@erratum(
    "proposition-1.negative-ridge",
    negative_ridges(),
    Pair(GLM([[2, 0], [0, 1]], [0, 0], "rational", "-9/20"), [0, 0], [0, 1]),
    flaw="convention",
    corrected="proposition-1.hessian-ratio",
)
def holds_for_negative_ridge(case: Pair) -> Statements:
    """(27) gives (3) on a convex GLM; λ ≥ 0 is not asked for."""
    assert isinstance(case.f, GLM)
    L_hat = case.f.formula_27(largest_eigenvalue(case.f.X.T @ case.f.X).upper)
    yield at_most(case.rise, L_hat * case.square(case.p), cite(3))


@claim(
    "proposition-1.complexity",
    random_iterates(SMALL_GLMS, spanning=True, steps=(1, 2)),
    evidence="numeric",
    assumes=[standard, few_steps],
)
def complexity(case: RandomIterate) -> Statements:
    """(28), corrected: k ≥ (L̂²/ρ) log((f(x₀) − f*)/ε) steps give E f(x_k) − f* ≤ ε."""
    epsilon = reached_accuracy(case, case.least_rho / case.f.L_hat**2) * case.gap
    slack = rational(GAP_NOISE) * (1 + case.value)
    yield at_most(case.tree_gap(), epsilon, cite(28), slack=slack)
    yield core_follows(case)
    yield nontrivial(case.gap - epsilon > 100 * slack)


@erratum(
    "proposition-1.initial-gap",
    random_iterates(glms(loss="squared"), spanning=True, steps=(1, 4)),
    RandomIterate(GLM([[1, 1], [1, -1]], [0, 0], "squared", 0), [2, 2], COORDINATES, 2),
    flaw="convention",
    corrected="proposition-1.complexity",
)
def complexity_as_printed(case: RandomIterate) -> Statements:
    """(28): k ≥ (L̂²/ρ) log(1/ε) steps give E f(x_k) − f* ≤ ε, with ε absolute as in (16)."""
    epsilon = reached_accuracy(case, case.rho.lower / case.f.L_hat**2)
    yield at_most(case.gaps[-1], epsilon, "E f(x_k) − f* ≤ ε")


@necessity(
    "proposition-1.needs-curvature-bounds",
    pairs(glms(loss="rational")),
    Pair(GLM([[1]], [0], "rational", 0), [0], [1]),
)
def holds_with_wrong_bounds(case: Pair) -> Statements:
    """(27) gives (3) without (25): here u = ℓ is claimed of a loss that is not quadratic."""
    yield at_most(case.rise, case.square(case.p), f"{cite(3)}, with L̂ = 1")


# The search on large data, where `rsn_core` finds σ_max by iteration


@claim("minimize.sigma-max", solves(min_dim=28, max_dim=44), evidence="numeric", about_code=True)
def iterative_norm(case: Solve) -> Statements:
    """L̂ from the iterative σ_max is never below (27), and within 10⁻⁷ of it."""
    f, L_hat = case.model, case.problem.L_hat
    top, ridge = np.linalg.norm(f.X, 2) ** 2, case.samples * f.l2
    formula = (f.loss.ell * top + ridge) / (f.loss.u * top + ridge)
    yield at_most(formula, L_hat, "(ℓσ²_max + nλ)/(uσ²_max + nλ) ≤ L̂")
    yield near(L_hat, formula, 1e-7 * formula, "L̂")
    yield near(rsn_core.GLM(0 * f.X, f.y, case.loss, f.l2).L_hat, 1, 0, "L̂, where X = 0")
    yield nontrivial(f.loss.u < f.loss.ell)


def has_moderate_size(n: int) -> bool:
    """There are from 1 to 100,000 samples."""
    return 1 <= n <= 100_000


@claim(
    "minimize.clustered",
    pinned=[33, 150, 2000],
    assumes=[has_moderate_size],
    evidence="numeric",
    about_code=True,
)
def clustered_norm(n: int) -> Statements:
    """Where the top of the spectrum is clustered, L̂ is still (27) or up to 0.6% more."""
    differences = sparse.eye_array(n, n + 1) - sparse.eye_array(n, n + 1, k=1)
    formula = 1 + (2 + 2 * np.cos(np.pi / (n + 1))) / (4 * n * 1e-9)
    for unit in (1, 1e-8):
        L_hat = rsn_core.GLM(unit * differences, np.ones(n), l2=1e-9 * unit**2).L_hat
        yield at_most(formula, L_hat, "(ℓσ²_max + nλ)/(uσ²_max + nλ) ≤ L̂")
        yield at_most(L_hat, 1.006 * formula, "L̂ is 0.6% more at most")


# The proof


# For a GLM, nH = ADAᵀ + nλI, where D has the φ″ on its diagonal.
A = a.matrix("A", "d", "n")
I_n = a.identity("n")
D_x = a.symmetric("D", "n")
D_z = a.symmetric("D′", "n")
u = a.nonnegative("u")
ell = a.nonnegative("ℓ")
ridge = a.nonnegative("nλ")
sigma_squared = a.nonnegative("σ²")
H_x = A @ D_x @ A.T + ridge * Id
H_z = A @ D_z @ A.T + ridge * Id

PROOFS = [
    proved(
        "proposition-1.hessian-ratio",
        "(80) to (82): (uσ²_max + nλ)H(z) ⪯ (ℓσ²_max + nλ)H(x) for all x and z, if λ ≥ 0.",
        (u * sigma_squared + ridge) * H_z <= (ell * sigma_squared + ridge) * H_x,
        [u <= ell, sigma_squared * Id >= A @ A.T, u * I_n <= D_x, D_z <= ell * I_n],
    ),
]


@claim("proposition-1.proof", pinned=[None], evidence="symbolic")
def algebra_of_27(_: None) -> Statements:
    """For λ > 0, (80) to (82) give (27): (ℓσ² + nλ)/(uσ² + nλ) is at least 1 and grows with σ²."""
    import sympy

    n, ridge, square, width = sympy.symbols("n lambda sigma2 width", positive=True)
    u = sympy.Symbol("u", nonnegative=True)
    ell = u + width
    L_hat = (ell * square + n * ridge) / (u * square + n * ridge)
    yield vanishes(
        1 + 1 / (u / width + n * ridge / (width * square)) - L_hat, "L̂ = (ℓσ² + nλ)/(uσ² + nλ)"
    )
    yield nonnegative(L_hat.diff(square), "σ_max is the worst direction")
    yield nonnegative(L_hat - 1, "L̂ ≥ 1")
    yield nonnegative(L_hat - 1 / L_hat, "L̂ ≥ μ̂")
