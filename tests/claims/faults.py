"""False mathematics and broken code, to plant. Each takes pytest's `monkeypatch`."""

import sys
from dataclasses import replace

import numpy as np
import sympy
from scipy import sparse

import rsn_core
from rsn_core import glm, line_search, losses, problems, reference, sketches
from rsn_core._support import design_matrix, sketch_inputs, subspaces
from rsn_core._support.arrays import columns, dense
from rsn_core._support.row_space import RowSpace
from rsn_core._support.sketch_inputs import SHOWN
from rsn_core._support.subspaces import Coordinates, Explicit, Subsampled
from rsn_core.solver import margins, methods, remaining_gain, sketch_choice, sketch_draws, stops
from rsn_core.solver.iterates import Iterate
from rsn_core.solver.rounding_floor import RoundingFloor
from rsn_core.solver.stops import BestPoint, ConvergenceTest
from theory_checks._support.rationals import rational
from theory_checks.claims.definition_1_sketch_laws import FORMS
from theory_checks.claims.lemma_4_projection import polynomial_pinv
from theory_checks.claims.shared import proving
from theory_checks.claims.theorem_3_sublinear_rate.search import radius_squared
from theory_checks.oracles import exact as linear
from theory_checks.oracles import expectations, functions
from theory_checks.oracles.logistic import Logistic
from theory_checks.oracles.losses import ORACLE_LOSSES
from theory_checks.strategies import cases

ONE_PERCENT_MORE = rational("101/100")


def everywhere(right, make_wrong):
    """Return a fault that replaces a function under each name by which it has been imported."""

    def plant(patch):
        wrong = make_wrong(right)
        for name, module in list(sys.modules.items()):
            if name.startswith(("rsn_core", "theory_checks")):
                for attribute, value in list(vars(module).items()):
                    if value is right:
                        patch.setattr(module, attribute, wrong)

    return plant


def times(factor):
    """Return a change that multiplies a function's result by this factor."""
    return lambda right: lambda *arguments, **keywords: right(*arguments, **keywords) * factor


def bracket_times(factor):
    """Return a change that multiplies both ends of a function's bracket by this factor."""
    return lambda right: lambda *a: linear.Bracket(*(end * factor for end in right(*a)))


def member(owner, name, change):
    """Return a fault by which the value of a property or method goes through `change`."""

    def plant(patch):
        right = vars(owner)[name]
        compute = getattr(right, "func", getattr(right, "fget", None))
        if compute is None:
            patch.setattr(owner, name, lambda *arguments: change(right(*arguments)))
        else:
            patch.setattr(owner, name, property(lambda self: change(compute(self))))

    return plant


def entry(table, name, **changes):
    """Return a fault that changes some fields of a table's entry."""

    def plant(patch):
        old = table[name]
        patch.setitem(
            table,
            name,
            old._replace(**changes) if isinstance(old, tuple) else replace(old, **changes),
        )

    return plant


def law(name, draw):
    """Return a fault that gives a named law another way to draw."""
    return entry(sketches.LAWS, name, subspace=draw)


def entries_from(name, sample):
    """Return a fault that gives the entries of a dense law another distribution."""
    finish = (lambda S: np.linalg.qr(S).Q) if name == "orthonormal" else (lambda S: S)
    return law(name, lambda d, s, rng: Explicit(finish(sample(rng, (d, s)))))


def when_wide(name, spoil):
    """Return a fault by which a law is right up to d = 256, and spoilt beyond."""
    right = sketches.LAWS[name].subspace

    def draw(d, s, rng):
        drawn = right(d, s, rng)
        return drawn if d <= 256 else spoil(drawn, d, rng)

    return law(name, draw)


def matrix_of(drawn):
    return dense(drawn.matrix()).copy()


def rows_repeat(drawn, d, rng):
    """Repeat the rows from the 257th on, as row numbers in a uint8 would."""
    return Explicit(matrix_of(drawn)[np.arange(d) % 256])


def last_row_is_lost(drawn, d, rng):
    return Explicit(matrix_of(drawn) * (np.arange(d) < d - 1)[:, None])


def late_signs_are_plus(drawn, d, rng):
    if isinstance(drawn, Subsampled):
        return replace(drawn, signs=np.where(np.arange(d) < 128, drawn.signs, 1.0))
    S = matrix_of(drawn)
    S[128:] = np.abs(S[128:])
    return Explicit(S)


def only_early_indices(drawn, d, rng):
    return replace(drawn, chosen=rng.choice(256, min(256, len(drawn.chosen)), replace=False))


def neighbouring_indices(drawn, d, rng):
    return replace(drawn, chosen=(drawn.chosen[0] + np.arange(len(drawn.chosen))) % d)


def repeating(name):
    """Return a fault by which a law always gives the same draw."""
    right = sketches.LAWS[name].subspace
    return law(name, lambda d, s, rng: right(d, s, np.random.default_rng(0)))


def loss(name, value=None, slope=None, curvature=None):
    """Return a fault that writes one of a loss's three functions another way."""
    right = losses.LOSSES[name]

    def derivatives(t, y):
        first, second = right.derivatives(t, y)
        return (slope(t, y) if slope else first), (curvature(t, y) if curvature else second)

    return entry(losses.LOSSES, name, value=value or right.value, derivatives=derivatives)


def sigmoid(t):
    return 1 / (1 + np.exp(-np.clip(t, -700, 700)))


def wrong_oracle_loss(name):
    """Return a fault that makes the oracle's curvature of a loss 1% too small."""
    right = ORACLE_LOSSES[name].derivatives

    def derivatives(t, y, arithmetic):
        value, slope, curvature = right(t, y, arithmetic)
        return value, slope, curvature * 99 / 100

    return entry(ORACLE_LOSSES, name, derivatives=derivatives)


def sympy_errs(function, change):
    """Return a fault by which the proofs hand `function` a false expression."""
    return everywhere(
        function, lambda right: lambda expression, words: right(change(expression), words)
    )


def doubled_hessians(patch):
    right = sympy.hessian
    patch.setattr(sympy, "hessian", lambda f, x: right(f, x) * (2 if "l0" in str(x) else 1))


def frozen(patch):
    patch.setattr(reference, "sketched_direction", lambda f, x, S: 0 * x)


def run_reuses_its_sketch(patch):
    right = reference.iterates

    def iterates(problem, x0, s, rng, sketch, *rest):
        S = sketch(problem.dim, s, rng)
        return right(problem, x0, s, rng, lambda d, s, rng: S, *rest)

    patch.setattr(reference, "iterates", iterates)


def leaves_at_the_floor(patch):
    right = RoundingFloor.reached

    def reached(self, *arguments):
        stop = right(self, *arguments)
        self._iterate.x *= 1 + 1e-4 * stop
        return stop

    patch.setattr(RoundingFloor, "reached", reached)


def weights_wrap_round(patch):
    right = sketches.finite

    def finite(matrices, weights):
        return right(matrices, np.asarray(weights)[np.arange(len(matrices)) % 256])

    patch.setattr(sketches, "finite", finite)


def null_gradient(patch):
    right = functions.Quadratic.gradient
    patch.setattr(functions.Quadratic, "gradient", lambda f, x: right(f, x) + 1)


def smaller_for_blocks(patch):
    right = expectations.Law.G

    def G(law, H):
        return right(law, H) / (ONE_PERCENT_MORE if law.matrices.shape[2] > 1 else 1)

    patch.setattr(cases.RandomIterate, "G", property(lambda case: G(case.law, case.H)))


def negated(right):
    return lambda H, S: not right(H, S)


# The mathematics is made false. Each of these claims must then refute its statement.
MATHEMATICS = {
    "K is 1% too large": everywhere(linear.sketched_inverse, times(ONE_PERCENT_MORE)),
    "K is halved": everywhere(linear.sketched_inverse, times(rational("1/2"))),
    "ρ is 1% too large": everywhere(expectations.exact_rho, bracket_times(ONE_PERCENT_MORE)),
    "ρ is a quarter too small": everywhere(expectations.exact_rho, bracket_times(rational("3/4"))),
    "ρ is 1% too small for blocks": smaller_for_blocks,
    "ρ is five times too large": everywhere(expectations.exact_rho, bracket_times(5)),
    "the pseudoinverse is 1% too large": everywhere(linear._pinv, times(ONE_PERCENT_MORE)),
    "a GLM has L̂ = 1": member(functions.GLM, "L_hat", lambda L_hat: rational(1)),
    "real data has L̂ = 1": member(Logistic, "L_hat", lambda L_hat: 1.0),
    "the least ρ is doubled": member(cases.RandomIterate, "least_rho", lambda rho: 2 * rho),
    "real data is far less curved": member(Logistic, "square", lambda square: square / 1e4),
    "real data has a gap 10⁹ times as large": member(Logistic, "gap", lambda gap: gap * 1e9),
    "the gap is doubled": member(cases.Point, "gap", lambda gap: 2 * gap),
    "f is thrice as far above its tangent": member(cases.Pair, "rise", lambda rise: 3 * rise),
    "g leaves the range of H": null_gradient,
    "Assumption 3 is negated": everywhere(expectations.preserves_null_space, negated),
    "ranges differ that do not": everywhere(linear.same_range, lambda right: lambda A, B: False),
    "null spaces lose a vector": everywhere(
        linear.null_basis, lambda right: lambda M: right(M)[:, 1:]
    ),
    "R² is a fifth too small": everywhere(radius_squared, times(rational("4/5"))),
    "R² is a quarter of itself": everywhere(radius_squared, times(rational("1/4"))),
    "the oracle's curvature is 1% off": wrong_oracle_loss("logistic"),
    "an identity is off by 1": sympy_errs(proving.vanishes, lambda difference: difference + 1),
    "an inequality is reversed": sympy_errs(proving.nonnegative, lambda surplus: -surplus),
    "the sketched Hessian is doubled": doubled_hessians,
    "the symbolic pseudoinverse is doubled": everywhere(
        polynomial_pinv, lambda right: lambda M, r: (2 * right(M, r)[0], right(M, r)[1])
    ),
}


def mostly_plus_if_sparse(d, s, rng, right=sketches.LAWS["countsketch"]):
    S = right(d, s, rng)
    if sparse.issparse(S):
        S.data[::4] = 1
    return Explicit(S)


# `rsn_core` is broken. Claims must fail, and none may take it for a false statement.
CODE = {
    "a step is off by a millionth": everywhere(reference.sketched_direction, times(1 + 1e-6)),
    "the reference never moves": frozen,
    "the search returns 0": everywhere(line_search.line_search, times(0)),
    "the search overshoots": everywhere(line_search.line_search, times(3)),
    "the search raises": everywhere(line_search.line_search, lambda right: lambda *a: 1 / 0),
    "the solver's step is a tenth short": everywhere(methods._solve, times(0.9)),
    "the solver never moves": everywhere(methods._solve, times(0)),
    "the solver climbs": everywhere(methods._solve, times(-1)),
    "σ_max is 1% too small": everywhere(design_matrix.squared_norm, times(0.98)),
    "L̂ is always 1.01": member(glm.GLM, "L_hat", lambda L_hat: 1.01),
    "ℓ is too small": entry(losses.LOSSES, "logistic", ell=0.2),
    "u is too large": entry(losses.LOSSES, "rational", u=1.5),
    "the gradient is off": member(glm.GLM, "gradient", lambda g: g * 1.001),
    "a large Hessian is doubled": member(
        glm.GLM, "hessian", lambda H: H if len(H) < 300 else 2 * H
    ),
    "coordinates repeat themselves": repeating("coordinate"),
    "coordinates have the weight 2": law(
        "coordinate",
        lambda d, s, rng: Explicit(2 * Coordinates(d, rng.permutation(d)[:s]).matrix()),
    ),
    "SᵀS is wrong": member(subspaces.Explicit, "gram", lambda gram: gram * 1.001),
    "a run reuses its sketch": run_reuses_its_sketch,
    "every window ends at the floor": lambda patch: patch.setattr(
        RoundingFloor, "_close_window", lambda floor: True
    ),
    "the default stop ignores units": member(
        ConvergenceTest, "_is_negligible", lambda verdict: True
    ),
    "a sketch's own names are filled in": lambda patch: patch.setattr(
        sketch_inputs, "COMMON_WORDS", ()
    ),
    "the history is a step short": lambda patch: patch.setattr(sketch_choice, "HISTORY_SIZE", 24),
    "the ring of steps is too small": everywhere(
        sketch_draws._History, lambda right: lambda iterate, s: right(iterate, min(s, 24))
    ),
    "a sketch is shown 23 steps at most": lambda patch: patch.setitem(
        SHOWN, "directions", lambda view: np.diff(view.visited, axis=0)[-23:]
    ),
    "a user's buffer is kept": everywhere(problems._shaped, lambda right: lambda name, a, shape: a),
    "the row space leaves out the start": lambda patch: patch.setattr(
        sketch_draws, "RowSpace", lambda X, x0: RowSpace(X, 0 * x0)
    ),
    "the row space is never mended": lambda patch: patch.setattr(sketch_draws, "MAX_BASIS", 0),
    "features are never mixed": lambda patch: patch.setattr(
        remaining_gain, "NEGLIGIBLE_JOINT_GAIN", 1e9
    ),
    "features are never centred": lambda patch: patch.setattr(remaining_gain, "ROUNDED_SUM", -1),
    "Newton's method seems dear": lambda patch: patch.setattr(sketch_choice, "NEWTON_STEPS", 1e6),
    "a transform skips its later blocks": member(
        Subsampled, "_blocks", lambda blocks: [blocks[0], *(0 * block for block in blocks[1:])]
    ),
    "other layouts give other columns": everywhere(
        columns,
        lambda right: lambda X, chosen: right(X, chosen if X.flags.c_contiguous else chosen[::-1]),
    ),
    "a sparse draw has too many plus signs": law("countsketch", mostly_plus_if_sparse),
    "an Objective's Hessian is doubled": member(rsn_core.Objective, "hessian", lambda H: 2 * H),
    "weights wrap round": weights_wrap_round,
    "the floor is never seen": member(RoundingFloor, "reached", lambda reached: False),
    "the answer is lost at the floor": leaves_at_the_floor,
    "a sketch is shown −g": lambda patch: patch.setitem(
        SHOWN, "gradient", lambda view: -view.problem.gradient(view.x)
    ),
    "every run succeeds": lambda patch: patch.setattr(
        ConvergenceTest, "is_met", lambda *a, **k: True
    ),
    "the default stop is twice as lax": everywhere(stops.NEGLIGIBLE_GAIN, lambda gain: 4 * gain),
    "separable data goes unnoticed": lambda patch: patch.setattr(stops, "MAX_PROGRAM", 0),
    "lost curvature is not made up": lambda patch: patch.setattr(margins, "LEAST_CURVATURE", 0),
    "the search takes no heed of the domain": member(Iterate, "_is_inside", lambda inside: True),
    "a failed run gives its last point": lambda patch: patch.setattr(
        BestPoint, "restore", lambda b: None
    ),
}

OTHER_DISTRIBUTIONS = {
    "uniform": lambda rng, shape: rng.uniform(-1, 1, shape),
    "Cauchy": lambda rng, shape: rng.standard_cauchy(shape),
    "Laplace": lambda rng, shape: rng.laplace(size=shape),
    "Student's t with 10 degrees": lambda rng, shape: rng.standard_t(10, shape),
    "cut off at 2.5": lambda rng, shape: rng.normal(size=shape).clip(-2.5, 2.5),
    "of mean 0.1": lambda rng, shape: rng.normal(0.1, 1, shape),
    "correlated rows": lambda rng, shape: (z := rng.normal(size=shape)) + 0.1 * np.roll(z, 1, 0),
    "correlated columns": lambda rng, shape: (
        rng.normal(size=shape) + 0.3 * rng.normal(size=(shape[0], 1))
    ),
}
INDEXED_LAWS = ["coordinate", "hadamard", "fourier"]
# Those whose draws are known well enough for a small fault in a wide one to show.
FORMED_LAWS = {"gaussian", *FORMS}
LAW_FAULTS = {
    **{
        f"{name}: {other}": entries_from(name, sample)
        for name in ("gaussian", "orthonormal")
        for other, sample in OTHER_DISTRIBUTIONS.items()
        if (name, other) != ("orthonormal", "correlated columns")  # which leaves Range S uniform
    },
    **{
        f"{name}: {spoil.__name__}": when_wide(name, spoil)
        for spoil, names in (
            (rows_repeat, FORMED_LAWS),
            (last_row_is_lost, FORMED_LAWS),
            (late_signs_are_plus, FORMED_LAWS - {"identity", "coordinate"}),
            (only_early_indices, INDEXED_LAWS),
            (neighbouring_indices, INDEXED_LAWS),
        )
        for name in sorted(names)
    },
}

# Each is right to 10⁻¹⁵ in absolute terms, or relative to terms that cancel.
TAIL_FAULTS = {
    "logistic: log(1 + e)": loss(
        "logistic", value=lambda t, y: np.maximum(-y * t, 0) + np.log(1 + np.exp(-abs(t)))
    ),
    "logistic: slope from 1 − p": loss("logistic", slope=lambda t, y: -y * (1 - sigmoid(y * t))),
    "logistic: p(1 − p)": loss("logistic", curvature=lambda t, y: sigmoid(t) * (1 - sigmoid(t))),
    "logistic: margins capped at 500": loss(
        "logistic", slope=lambda t, y: -y * sigmoid(-np.minimum(y * t, 500))
    ),
    "squared: multiplied out": loss("squared", value=lambda t, y: t * t / 2 - t * y + y * y / 2),
    "rational: 1 − 1/(1 + r²)": loss(
        "rational", value=lambda t, y: 0.9 * (t - y) ** 2 - 0.4 * (1 - 1 / (1 + (t - y) ** 2))
    ),
}
