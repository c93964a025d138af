"""The cases on which a design is compared with the baselines, and the cost of its draws."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator, default_rng

from rsn_core._support.arrays import Array
from rsn_core._support.sketch_inputs import requests
from rsn_core.sketches import LAWS
from theory_checks._support.defaults import BASELINES
from theory_checks.engine.case import MAX_SAMPLES, Case
from theory_checks.engine.claim import Statements
from theory_checks.engine.relations import Measurement
from theory_checks.isolation.designs import require_width
from theory_checks.lab.accepted_sizes import MAX_SMALL_DIM, ProbedDesign, mock_run
from theory_checks.measures.rho import MAX_RHO_DIM, Rho
from theory_checks.racing.named_hessians import NAMES, hessian

NAMES_AT_LARGE_DIM = ("flat", "decaying, rotated", "singular")

LARGER_TIMED_SIZE = (256, 16)  # at which a draw's cost is more than the cost of a call
MOST_TIMED_DRAWS = 50  # enough for a median that is only shown, and decides nothing
MOST_TIMED_SECONDS = 0.1  # after which a slow design is timed no further


@dataclass(frozen=True, eq=False)
class HessianCase(Case, tag="exhibit"):
    """A test Hessian by its name, a size, and how many samples to take from which seed."""

    hessian: str
    d: int
    s: int
    samples: int
    seed: int

    def verify(self) -> None:
        self.require_between("d", 1, MAX_RHO_DIM)
        self.require_between("s", 1, self.d)
        self.require_among("hessian", NAMES)
        self.require_between("samples", 1, MAX_SAMPLES)

    @property
    def H(self) -> Array:
        return hessian(self.hessian, self.d)


def comparison_cases(probed: ProbedDesign, samples: int, rng: Generator) -> Iterator[HessianCase]:
    """Yield a case for each test Hessian and width. A large d has fewer Hessians and samples."""
    d = probed.comparison_dim()
    seed = int(rng.integers(2**32))
    for name in NAMES if d <= MAX_SMALL_DIM else NAMES_AT_LARGE_DIM:
        for s in probed.comparison_widths():
            yield HessianCase(name, d, s, affordable(samples, d, s), seed)


def affordable(samples: int, d: int, s: int) -> int:
    """Return the samples, cut to the projectors that take half a second, but enough to span ℝᵈ."""
    in_half_a_second = int(1e7 / (d * s * (1 + d / 150)))
    enough_to_span = 20 * d // s
    return min(samples, max(in_half_a_second, enough_to_span))


def as_interval(rho: Rho) -> list[float]:
    """Return ρ as a table holds it: [lower, estimate, upper]."""
    return [rho.lower, rho.estimate, rho.upper]


def show_rho(rho: Rho) -> str:
    """Return ρ as text, with its confidence interval if it was sampled."""
    limits = f" [{rho.lower:.3g}, {rho.upper:.3g}]" if rho.method == "sampled" else ""
    return f"{rho.estimate:.4g}{limits}"


def draw_costs(probed: ProbedDesign, case: HessianCase) -> Statements:
    """Yield the cost of a draw at the case's size, and after the widest case at a larger one."""
    sizes = [(case.d, case.s)]
    is_widest = case.s == max(probed.comparison_widths())
    if is_widest and case.d < LARGER_TIMED_SIZE[0] and not probed.design.requests:
        sizes.append(LARGER_TIMED_SIZE)
    for d, s in sizes:
        cost = probed.design.call(_microseconds_per_draw, d, s)
        if cost is not None:
            baselines = {name: _microseconds_per_draw(LAWS[name], d, s) for name in BASELINES}
            yield Measurement("cost", {"d": d, "s": s, "sketch": cost, **baselines})


def _microseconds_per_draw(sketch: Any, d: int, s: int) -> float:
    """Return the median time of a draw, without the cost of the time limit around a user's sketch.

    Each draw is first made under that limit, so that the timed one will not hang. The two calls
    belong to two runs, so that each has its own `state`.
    """
    require_width(sketch, d, s)
    rng = default_rng(0)
    bare_sketch = getattr(sketch, "__wrapped__", sketch)
    rehearsal = mock_run(d, s, MOST_TIMED_DRAWS)
    timed_run = mock_run(d, s, MOST_TIMED_DRAWS)
    seconds: list[float] = []
    for rehearsed, timed in zip(rehearsal, timed_run, strict=True):
        sketch(d, s, rng, **rehearsed.show(requests(sketch)))
        keywords = timed.show(requests(sketch))
        start = time.perf_counter()
        bare_sketch(d, s, rng, **keywords)
        seconds.append(time.perf_counter() - start)
        if sum(seconds) > MOST_TIMED_SECONDS:
            break
    return float(np.median(seconds)) * 1e6
