"""Name the likely cause of a wrong step, from the solver's answers on a few fixed problems."""

from collections.abc import Callable

import numpy as np

from rsn_core.arrays import Array
from theory_checks.engine.relations import Lines
from theory_checks.errors import Finding
from theory_checks.gate.judging import Answer, ask
from theory_checks.gate.landmarks import fixed_trial
from theory_checks.gate.problems import SCALE_EXPONENT, Trial, rescaled
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.rationals import floats

SIZES = ((3, 2, 2.0), (4, 2, 3.0), (5, 3, 1.5))  # d, s and a quadratic's L̂


def likely_cause(solver: UserFunction, family: str, line_search: bool) -> Lines:
    probes = [fixed_trial(family, *size) for size in SIZES]

    def answers(trials: list[Trial]) -> list[Answer]:
        solver.reset()
        return [Answer(t, x, line_search) for t, x in zip(trials, ask(solver, trials), strict=True)]

    def right(trials: list[Trial]) -> bool:
        return all(answer.is_right() for answer in answers(trials))

    try:
        if not right(probes):
            cause = _pattern(answers(probes), line_search)
            if cause is None and all(right([probe]) for probe in probes):
                cause = "each step is right when it is the first: something stale is reused"
            return {"cause": cause} if cause else {}
        for exponent, word in ((-SCALE_EXPONENT, "small"), (SCALE_EXPONENT, "large")):
            if not right([Trial(*rescaled(p.f, floats(p.x), exponent)[:2], p.S) for p in probes]):
                return {
                    "cause": f"right at unit scale, not where H is {word}: an absolute constant?"
                }
    except Finding:
        pass
    return {}


def _pattern(answers: list[Answer], line_search: bool) -> str | None:
    steps = [floats(answer.step) for answer in answers]
    trials = [answer.trial for answer in answers]
    if not any(step.any() for step in steps):
        return "x does not move"

    def factors(direction: Callable[[Array, Array, Array, Trial], Array]) -> Array | None:
        """If every step lies along this direction: its length, in units of 1/L̂."""
        found = []
        for step, trial in zip(steps, trials, strict=True):
            along = direction(floats(trial.g), trial.hessian, floats(trial.S), trial)
            length = step @ along / (along @ along)
            if np.linalg.norm(step - length * along) > 1e-7 * np.linalg.norm(step):
                return None
            found.append(length * float(trial.f.L_hat))
        return np.array(found)

    ratios = factors(lambda g, H, S, trial: floats(trial.direction))
    if ratios is not None and not line_search:
        L_hats = np.array([float(trial.f.L_hat) for trial in trials])
        if np.allclose(ratios, L_hats, rtol=1e-7, atol=0):
            return "the factor 1/L̂ is missing; if the solver searches the line, pass --line-search"
        if np.allclose(ratios, ratios[0], rtol=1e-7, atol=0):
            return f"every step is {ratios[0]:.7g} times the right one"
        return "the direction is right, the length is not: check L̂, or pass --line-search"
    lookalikes: dict[str, Callable[[Array, Array, Array, Trial], Array]] = {
        "S is ignored: these are full Newton steps": lambda g, H, S, trial: floats(trial.n),
        "SᵀHS is not inverted": lambda g, H, S, trial: S @ (S.T @ g),
        "only the diagonal of SᵀHS is used": lambda g, H, S, _: S @ (g @ S / np.diag(S.T @ H @ S)),
        "H is left out of SᵀHS": lambda g, H, S, trial: S @ np.linalg.solve(S.T @ S, g @ S),
    }
    return next((cause for cause, guess in lookalikes.items() if factors(guess) is not None), None)
