"""Solvers with one subtle fault each, and the claim that must name it."""

from types import SimpleNamespace

import numpy as np
from scipy.sparse.linalg import cg

from tests.gate import changes, correct, objectives
from tests.gate.correct import armijo, coordinates, from_data, newton_direction, runner, textbook


def steepest(problem, x, S, units=1):
    g, H = problem.gradient(x), problem.hessian(x)
    v = g / units
    return x - v * (g @ v) / (v @ H @ v) / problem.L_hat if g.any() else x


def jacobi(problem, x, S):
    return steepest(problem, x, S, problem.hessian(x).diagonal())


def variant(hessian=None, gradient=None, solve=None, length=None, finish=None):
    """The textbook step with one part replaced."""

    def step(f, x, S):
        H = hessian(f, x) if hessian else f.hessian(x)
        g = gradient(f, x) if gradient else f.gradient(x)
        M, b = S.T @ H @ S, S.T @ g
        p = -S @ (solve(M, b) if solve else np.linalg.lstsq(M, b, rcond=1e-13)[0])
        p = p * (length(f) if length else 1 / f.L_hat)
        return x + (finish(p, g) if finish else p)

    return step


def cached(key):
    """A Hessian that is kept for too long."""
    store = {}
    return lambda f, x: store.setdefault(key(f, x), f.hessian(x))


def cached_inverse():
    store = {}

    def step(f, x, S):
        K = store.setdefault((id(f), x.tobytes()), S @ np.linalg.pinv(S.T @ f.hessian(x) @ S) @ S.T)
        return x - K @ f.gradient(x) / f.L_hat

    return step


def pinv(M, b, **options):
    return np.linalg.pinv(M, **options) @ b


def ridge(f):
    return getattr(f, "l2", 0)


def unaveraged_constant(f, x, S):
    wrong = 1 + np.linalg.norm(f.X) ** 2 / (4 * len(f.y) * f.l2)  # Frobenius, not spectral
    return x + (from_data(f, x, S) - x) * f.L_hat / wrong


def floor_on_curvature(f, x):
    p = 1 / (1 + np.exp(-f.X @ x))
    return f.X.T * np.maximum(p * (1 - p), 1e-3) @ f.X / len(f.y) + f.l2 * np.eye(f.dim)


STEPS = {
    "half step": ("step", variant(length=lambda f: 0.5 / f.L_hat)),
    "one part in 100000 long": ("step", variant(length=lambda f: (1 + 1e-5) / f.L_hat)),
    "one part in 100000 short": ("step", variant(length=lambda f: (1 - 1e-5) / f.L_hat)),
    "no L_hat": ("projection", variant(length=lambda f: 1)),
    "mu_hat for 1/L_hat": ("projection", variant(length=lambda f: f.mu_hat)),
    "wrong sign": ("decrease", variant(length=lambda f: -1 / f.L_hat)),
    "full Newton": ("range", lambda f, x, S: textbook(f, x, np.eye(f.dim))),
    "leak of gradient": ("range", variant(finish=lambda p, g: p - 1e-5 * g)),
    "last column dropped": ("step", lambda f, x, S: textbook(f, x, S[:, :10])),
    "diagonal of the system": ("basis", variant(solve=lambda M, b: pinv(np.diag(np.diag(M)), b))),
    "ridge not in H": (
        "step",
        variant(hessian=lambda f, x: f.hessian(x) - ridge(f) * np.eye(f.dim)),
    ),
    "ridge not in g": ("step", variant(gradient=lambda f, x: f.gradient(x) - ridge(f) * x)),
    "Hessian at zero": ("step", variant(hessian=lambda f, x: f.hessian(0 * x))),
    "Hessian cached by problem": ("stateless", variant(hessian=cached(lambda f, x: id(f)))),
    "Hessian cached by point": ("stateless", variant(hessian=cached(lambda f, x: x.tobytes()))),
    "factor cached by point": ("stateless", cached_inverse()),
    "plain solve": ("singular", variant(solve=np.linalg.solve)),
    "plain inverse": ("dependent", variant(solve=lambda M, b: np.linalg.inv(M) @ b)),
    "cut-off of 1e-6": ("conditioning", variant(solve=lambda M, b: pinv(M, b, rtol=1e-6))),
    "absolute damping": ("scale", variant(solve=lambda M, b: pinv(M + 1e-14 * np.eye(len(b)), b))),
    "relative damping": (
        "conditioning",
        variant(solve=lambda M, b: pinv(M + 1e-10 * M.trace() * np.eye(len(b)), b)),
    ),
    "stops at a small gradient": (
        "step",
        variant(finish=lambda p, g: p * (np.linalg.norm(g) > 1e-14)),
    ),
    "clipped step": ("step", variant(finish=lambda p, g: np.clip(p, -1e4, 1e4))),
    "float32 solve": (
        "conditioning",
        variant(solve=lambda M, b: pinv(M.astype("f4"), b.astype("f4"), rtol=1e-12)),
    ),
    "float32 result": ("step", lambda f, x, S: textbook(f, x, S).astype("f4")),
    "loose conjugate gradients": ("step", variant(solve=lambda M, b: cg(M, b, rtol=1e-4)[0])),
    "ten conjugate gradients": (
        "step",
        variant(solve=lambda M, b: cg(M, b, rtol=1e-14, maxiter=10)[0]),
    ),
}
LOGISTIC_STEPS = {
    "Frobenius norm in L_hat": ("step", unaveraged_constant),
    "floor on the curvature": ("step", variant(hessian=floor_on_curvature)),
}
SEARCHES = {
    "timid search": ("decrease", lambda f, x, S: x + 0.01 * newton_direction(f, x, S)),
    "no search": ("step", lambda f, x, S: x + newton_direction(f, x, S)),
    "gradient direction": ("projection", lambda f, x, S: x - 1e-3 * S @ (S.T @ f.gradient(x))),
}


def biased(d, s, rng):
    weights = np.r_[0.5, np.ones(d - 1)]
    return np.eye(d)[:, rng.choice(d, s, replace=False, p=weights / weights.sum())]


def stateful(make):
    """A run whose sampler is made anew for each run."""
    return lambda f, x0, s, steps, rng: runner(make(rng))(f, x0, s, steps, rng)


def reused(times):
    def make(rng):
        drawn = []

        def draw(d, s, rng):
            drawn.append(drawn[-1] if len(drawn) % times else coordinates(d, s, rng))
            return drawn[-1]

        return draw

    return make


def pooled(rng):
    drawn = []

    def draw(d, s, rng):
        drawn.append(drawn[-32] if len(drawn) >= 32 else coordinates(d, s, rng))
        return drawn[-1]

    return draw


def shuffled_epochs(rng):
    queue = []

    def draw(d, s, rng):
        if len(queue) < s:
            queue[:] = rng.permutation(d)
        return np.eye(d)[:, [queue.pop() for _ in range(s)]]

    return draw


def seeded(f, x0, s, steps, rng):
    return runner(coordinates)(f, x0, s, steps, np.random.default_rng(42))


def stale_hessian(f, x0, s, steps, rng):
    step = variant(hessian=lambda f, x: f.hessian(x0))
    return runner(coordinates, step)(f, x0, s, steps, rng)


def frozen_late(f, x0, s, steps, rng):
    iterates = [x0]
    step = variant(hessian=lambda f, x: f.hessian(iterates[min(len(iterates) - 1, 100)]))
    for _ in range(steps):
        iterates.append(step(f, iterates[-1], coordinates(len(x0), s, rng)))
    return iterates


def columns(pick):
    return runner(lambda d, s, rng: np.eye(d)[:, pick(d, s, rng)])


RUNS = {
    "H frozen after 100 steps": ("run-steps", frozen_late),
    "halved probability": ("run-law", runner(biased)),
    "never the last coordinate": ("run-law", columns(lambda d, s, rng: rng.permutation(d - 1)[:s])),
    "with replacement": ("run-law", columns(lambda d, s, rng: rng.integers(d, size=s))),
    "contiguous blocks": (
        "run-law",
        columns(lambda d, s, rng: (rng.integers(d) + np.arange(s)) % d),
    ),
    "Gaussian, not coordinates": ("run-law", runner(lambda d, s, rng: rng.normal(size=(d, s)))),
    "each sketch used twice": ("run-fresh", stateful(reused(2))),
    "one sketch for the run": ("run-rate", stateful(reused(1000))),
    "a pool of sketches": ("run-fresh", stateful(pooled)),
    "shuffled epochs": ("run-fresh", stateful(shuffled_epochs)),
    "fixed seed": ("run-fresh", seeded),
    "plain solve in a run": ("run-singular", runner(coordinates, variant(solve=np.linalg.solve))),
    "stale Hessian": ("run-steps", stale_hessian),
    "slightly long steps": ("run-steps", runner(coordinates, STEPS["one part in 100000 long"][1])),
    "idles one step in ten": (
        "run-rate",
        runner(lambda d, s, rng: coordinates(d, s, rng) * (rng.random() > 0.1)),
    ),
    "stands still": ("run-steps", lambda f, x0, s, steps, rng: np.tile(x0, (steps + 1, 1))),
}


def searched_blocks(matrix):
    """Block Newton with Armijo's search, which hides a wrong length. `matrix` stands for H."""

    def run(f, x0, s, steps, rng):
        stand_in = SimpleNamespace(value=f.value, gradient=f.gradient)
        stand_in.hessian = lambda x: matrix(f, x, x0)
        return runner(coordinates, lambda _, x, S: armijo(stand_in, x, S))(f, x0, s, steps, rng)

    return run


SEARCHED_RUNS = {
    name: ("run-direction", searched_blocks(matrix))
    for name, matrix in {
        "one Hessian at every point": lambda f, x, x0: f.hessian(0 * x),
        "the first Hessian of the run": lambda f, x, x0: f.hessian(x0),
        "a ridge that is a tenth off": lambda f, x, x0: f.hessian(x) + f.l2 / 10 * np.eye(f.dim),
        "a damped run": lambda f, x, x0: f.hessian(x) + 1e-3 * np.eye(f.dim),
        "diagonal blocks": lambda f, x, x0: np.diag(np.diag(f.hessian(x))),
    }.items()
}
GLM_RUNS = {
    "plain solve on least squares": (
        "run-singular",
        runner(coordinates, variant(solve=np.linalg.solve)),
    ),
}
GAUSSIAN_RUNS = {
    "damped Gaussian blocks": (
        "run-direction",
        runner(
            lambda d, s, rng: rng.normal(size=(d, s)),
            variant(hessian=lambda f, x: f.hessian(x) + 1e-3 * np.eye(f.dim)),
        ),
    ),
    "uniform entries": ("run-law", runner(lambda d, s, rng: rng.random((d, s)))),
    "signs for normals": ("run-law", runner(lambda d, s, rng: rng.choice([-1.0, 1.0], (d, s)))),
}


def byte_indices(f, x, S):
    """Row numbers are kept in a uint8."""
    rows, columns = np.nonzero(S)
    wrapped = np.zeros_like(S)
    np.add.at(wrapped, (rows.astype(np.uint8), columns), S[rows, columns])
    return textbook(f, x, wrapped)


def whole_chunks(f, x):
    """The samples after the last full chunk of 256 are lost."""
    if getattr(f, "samples", 0) <= 256:
        return f.hessian(x)
    X, y = f.X[: f.samples // 256 * 256], f.y[: f.samples // 256 * 256]
    return X.T * f.loss.derivatives(X @ x, y)[1] @ X / f.samples + f.l2 * np.eye(f.dim)


def off_by_a_tenth(f, x):
    return f.hessian(x) + ridge(f) / 10 * np.eye(f.dim)


def searched(hessian):
    def step(f, x, S):
        stand_in = SimpleNamespace(gradient=f.gradient, hessian=lambda x: hessian(f, x))
        return correct.backtracked(f, x, newton_direction(stand_in, x, S))

    return step


def a_tenth_short(f, x, S):
    return correct.single(f, x, S, length=0.9)


def penalised_intercept(f, x):
    return f.hessian(x) + np.diag(0.05 - f.ridges)


def six_trials(f, x, S):
    d = newton_direction(f, x, S)
    return x + next((t for t in 0.5 ** np.arange(6) if f.value(x + t * d) < f.value(x)), 0) * d


def idle_if_singular(f, x, S):
    return armijo(f, x, S) if np.linalg.det(S.T @ f.hessian(x) @ S) else x


def blocks(**change):
    return drawing("coordinate", changes.but(**change), family="logistic", line_search=True)


def drawing(sketch, run, **options):
    return {"run": run, "sketch": sketch, **options}


SEARCH, FLOAT32 = correct.SEARCH, correct.FLOAT32
INTERCEPT, DATA = {"problem": objectives.WithIntercept}, {"data": objectives.unscaled_data()}
OTHERS = {
    "indices in a byte": ("step", {"step": byte_indices}),
    "128 columns at most": ("step", {"step": lambda f, x, S: textbook(f, x, S[:, :128])}),
    "a lost chunk of samples": ("step", {"step": variant(hessian=whole_chunks)}),
    "a lost chunk in a run": (
        "run-direction",
        drawing("coordinate", runner(coordinates, searched(whole_chunks)), **SEARCH),
    ),
    "draws in a byte": (
        "run-law",
        drawing("coordinate", columns(lambda d, s, rng: rng.permutation(min(d, 256))[:s])),
    ),
    "never the last partial block": (
        "run-law",
        drawing("coordinate", columns(lambda d, s, rng: rng.permutation(d // 64 * 64 or d)[:s])),
    ),
    "a wrong ridge with signs": (
        "run-direction",
        drawing("rademacher", runner(correct.signs, searched(off_by_a_tenth)), **SEARCH),
    ),
    "a wrong ridge with history": (
        "run-direction",
        drawing("history", correct.remembering(searched(off_by_a_tenth)), **SEARCH),
    ),
    "a wrong ridge for one law": (
        "step",
        {"step": variant(hessian=off_by_a_tenth), "sketch": "countsketch"},
    ),
    "stale, with the last iterate": (
        "run-steps",
        drawing("coordinate", correct.last_of(stale_hessian)),
    ),
    "biased, and stops": (
        "run-law",
        drawing("coordinate", correct.stopping(biased, correct.gradient_under(1e-3), pads=True)),
    ),
    "each sketch twice, searched": (
        "run-fresh",
        drawing(
            "coordinate",
            lambda f, x0, s, steps, rng: runner(reused(2)(rng), armijo)(f, x0, s, steps, rng),
            **SEARCH,
        ),
    ),
    "float32, a tenth short": ("step", {"step": a_tenth_short, **FLOAT32}),
    "float32 run, a tenth short": (
        "run-steps",
        drawing("gaussian", runner(correct.gaussians, a_tenth_short), **FLOAT32),
    ),
    "float32, a ridge a tenth off": (
        "run-direction",
        drawing("coordinate", runner(coordinates, searched(off_by_a_tenth)), **FLOAT32, **SEARCH),
    ),
    "a step with six trials": ("step", {"step": six_trials, "family": "logistic", **SEARCH}),
    "a step that is idle on singular blocks": (
        "singular",
        {"step": idle_if_singular, "family": "logistic", **SEARCH},
    ),
    "six trials": ("run-search", blocks(trials=6)),
    "a search that ends the run": (
        "run-search",
        drawing(
            "gaussian", correct.stopping(correct.gaussians, lambda g, p: not p.any(), six_trials)
        )
        | SEARCH,
    ),
    "a wrong sign in the fallback": (
        "run-search",
        blocks(solve=lambda H, g: changes.by_cholesky(H, g, fallback_sign=-1)),
    ),
    "plain solve on logistic blocks": ("run-singular", blocks(solve=np.linalg.solve)),
    "twice the ridge in f": ("run-steps", blocks(ridge_in_f=2)),
    "too inexact": ("gain", {"step": STEPS["half step"][1], "inexact": 0.8}),
    "steepest descent": ("gain", {"step": steepest, "inexact": 0.05}),
    "steepest descent, scaled by diag H": ("gain", {"step": jacobi, "inexact": 0.05}),
    "too inexact in a run": (
        "run-gain",
        drawing("coordinate", runner(coordinates, STEPS["half step"][1]), inexact=0.8),
    ),
    "inexact, and mostly idle": (
        "run-rate",
        drawing(
            "gaussian",
            runner(lambda d, s, rng: correct.gaussians(d, s, rng) * (rng.random() < 0.3)),
            inexact=0.5,
        ),
    ),
    "a penalised intercept": ("step", {"step": variant(hessian=penalised_intercept), **INTERCEPT}),
    "a penalised intercept in a run": (
        "run-direction",
        drawing("gaussian", runner(correct.gaussians, searched(penalised_intercept)), **INTERCEPT)
        | SEARCH,
    ),
    "a fixed seed on an own problem": ("run-fresh", drawing("coordinate", seeded, **INTERCEPT)),
    "the Hessian at zero on data": ("step", {"step": STEPS["Hessian at zero"][1], **DATA}),
}

# Each with the claim that must fail, and the gate's options.
SOLVERS = {
    name: (f"gate.{claim}", {role: solver, **options})
    for group, role, options in (
        (STEPS, "step", {}),
        (LOGISTIC_STEPS, "step", {"family": "logistic"}),
        (SEARCHES, "step", {"line_search": True}),
        (RUNS, "run", {"sketch": "coordinate"}),
        (SEARCHED_RUNS, "run", {"sketch": "coordinate", "line_search": True, "family": "logistic"}),
        (GLM_RUNS, "run", {"sketch": "coordinate", "family": "squared"}),
        (GAUSSIAN_RUNS, "run", {"sketch": "gaussian"}),
    )
    for name, (claim, solver) in group.items()
} | {name: (f"gate.{claim}", options) for name, (claim, options) in OTHERS.items()}
