"""False alarms, coverage and sampling speed: `nox -s calibrate -- WHAT`."""

import argparse
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rsn_core._support.arrays import Array, dense
from rsn_core.sketches import LAWS, SKETCHES
from theory_checks.claims import THEORY
from theory_checks.engine.claim import Claim, Statements
from theory_checks.engine.relations import Nontrivial
from theory_checks.engine.runner import run, workers
from theory_checks.engine.settings import PROFILES, Settings
from theory_checks.engine.suite import Suite
from theory_checks.engine.workers import Task
from theory_checks.gate import gate_suite
from theory_checks.lab import examples
from theory_checks.measures.rho import rho
from theory_checks.options import GateOptions
from theory_checks.oracles.spectra import Geometry
from theory_checks.racing.named_hessians import hessian

DEFAULT_SEEDS = {"seeds": 20, "gate": 50, "changes": 5, "sketches": 3}


def over_seeds(suite: Suite, seeds: range, jobs: int) -> None:
    """Print every verdict that is not the expected one."""
    surprises, cases = 0, 0
    pinned_only: Counter[str] = Counter()
    pool = workers(suite, jobs, None)  # kept for all seeds, which saves its start-up each time
    for seed in seeds:
        futures = [pool.submit(Task(id, PROFILES["ci"], seed, 0)) for id in suite.claims()]
        for result in (future.result() for future in futures):
            cases += result.cases
            if result.found_by == "pinned":
                pinned_only[result.id] += 1
            if result.verdict != result.expected:
                surprises += 1
                print(f"  seed {seed}: {result}")
    pool.close()
    suite.close()
    print(f"{suite.subject}: {surprises} surprises in {len(seeds)} seeds, {cases:,} cases")
    if pinned_only:
        print(f"  seeds on which only the pinned case falsified: {dict(pinned_only)}")


def honest_solvers(names: list[str], seeds: range, jobs: int) -> None:
    """Print the gate's false alarms on the panel of correct solvers.

    Step functions with the same options and claims get the same cases, and share the answers.
    """
    panels: dict[str, dict[str, Suite]] = {}
    for name, options in import_module("tests.gate.correct").SOLVERS.items():
        if names and name not in names:
            continue
        suite = gate_suite(GateOptions(**options))
        suite.close()  # it starts its processes again when it is needed
        shared = {key: value for key, value in options.items() if key != "step"}
        key = name if "run" in options else repr([shared, *suite.claims()])
        panels.setdefault(key, {})[name] = suite
    for panel in panels.values():
        suites = list(panel.values())
        over_seeds(Suite("gate", partial(_together, suites), ", ".join(panel)), seeds, jobs)
        for suite in suites:
            suite.close()


def changed_solvers(names: list[str], seeds: range, jobs: int) -> None:
    """Print the gate's exit status on each seed, for each change against its old solver."""
    panels = import_module("tests.gate.changes")
    for title in ("REGRESSIONS", "HARMLESS"):
        totals: Counter[int] = Counter()
        for name, options in getattr(panels, title).items():
            if names and name not in names:
                continue
            start = time.perf_counter()
            statuses = [_exit_status(options, seed, jobs) for seed in seeds]
            seconds = (time.perf_counter() - start) / len(seeds)
            print(f"{name:<45}{statuses}  {seconds:.1f} s each")
            totals.update(statuses)
        print(
            f"{title.lower()}:",
            ", ".join(f"{n} with exit {status}" for status, n in totals.items()),
        )


def _exit_status(options: dict[str, Any], seed: int, jobs: int) -> int:
    settings = Settings(seed=seed, jobs=jobs, directory=None)
    return run(gate_suite(GateOptions(**options)), settings).exit_status


def built_in_sketches(seeds: range, jobs: int) -> None:
    """Print the gate's false alarms on runs of `minimize`, whose step claims ignore the sketch."""
    for name, line_search in product(SKETCHES, (False, True)):
        suite = gate_suite(GateOptions(sketch=name, line_search=line_search))
        over_seeds(replace(suite, build=partial(_run_claims, suite)), seeds, jobs)


def _run_claims(suite: Suite) -> list[Claim]:
    return [claim for claim in suite.build() if claim.id.startswith("gate.run")]


def _together(suites: list[Suite]) -> list[Claim]:
    """Return the claims that the suites share, each checking all their solvers on one case."""

    def combined(claims: tuple[Claim, ...]) -> Claim:
        def check(case: Any) -> Statements:
            yield from claims[0].check(case)
            for claim in claims[1:]:
                yield from (s for s in claim.check(case) if not isinstance(s, Nontrivial))

        def setup() -> None:
            for claim in claims:
                claim.setup()

        return replace(claims[0], check=check, setup=setup)

    return [combined(same) for same in zip(*(s.claims().values() for s in suites), strict=True)]


def known_answers() -> Iterator[tuple[str, Array, Callable[..., Any], int, float]]:
    """Yield a name, H, a law, s and the true ρ, for cases in which a formula gives it.

    Each law is wrapped, which hides its exact method and forces sampling.
    """

    def sampled(name: str) -> Callable[..., Any]:
        return lambda d, s, rng: LAWS[name](d, s, rng)

    H = hessian("decaying, rotated", 4)
    least = np.linalg.eigvalsh(H)[0]
    yield "coordinates, H = I", np.eye(6), sampled("coordinate"), 2, 2 / 6
    yield "Gaussian, H = I", np.eye(6), sampled("gaussian"), 2, 2 / 6
    yield "Gaussian, H = I, d = 50", np.eye(50), sampled("gaussian"), 5, 0.1
    yield "one Gaussian column", np.diag([1.0, 9.0]), sampled("gaussian"), 1, 0.25
    yield "diagonal-weighted", H, examples.diagonal_weighted, 1, least / H.trace()
    yield "determinantal", 20 * H, examples.determinantal_any_size, 4, 20 * least / (20 * least + 1)


def coverage(repeats: int = 400, samples: int = 300) -> None:
    """Print how often a sampled interval misses ρ.

    A miss rate of 10⁻⁶ cannot be seen, so the same construction is tried at 0.2 too.
    """
    for name, H, sketch, s, truth in known_answers():
        misses = []
        for error_rate in (0.2, 1e-6):
            found = [
                rho(H, sketch, s, rng=seed, samples=samples, error_rate=error_rate)
                for seed in range(repeats)
            ]
            missed = sum(not r.lower <= truth <= r.upper * (1 + 1e-12) for r in found)
            misses.append(f"{missed} of {repeats} at {error_rate:g}")
        print(f"{name:<26} ρ = {truth:.4f}  missed: {', '.join(misses)}")


def batching(d: int = 8, s: int = 2, count: int = 16_000) -> None:
    """Print the time to sum projectors in a loop, and in one batch."""
    H = hessian("decaying, rotated", d)
    values, vectors = np.linalg.eigh(H)
    root = vectors * np.sqrt(values) @ vectors.T

    def loop(draws: Array) -> Array:
        return dense(sum(root @ S @ np.linalg.pinv(S.T @ H @ S) @ S.T @ root for S in draws))

    for name in ("gaussian", "countsketch"):
        rng = np.random.default_rng(0)
        draws = np.array([LAWS[name](d, s, rng) for _ in range(count)])
        seconds = []
        for method in (loop, Geometry(H).projector_sum):
            times = []
            for _ in range(5):
                start = time.perf_counter()
                method(draws)
                times.append(time.perf_counter() - start)
            seconds.append(min(times))
        slow, fast = (1e6 * t / count for t in seconds)
        print(f"{name}: loop {slow:.1f} µs, batched {fast:.2f} µs a draw: {slow / fast:.0f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "what", choices=("seeds", "gate", "changes", "sketches", "coverage", "batching")
    )
    parser.add_argument("solvers", nargs="*", help="of a panel; default: all")
    parser.add_argument("--seeds", type=int, help=f"how many; default: {DEFAULT_SEEDS}")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    count = options.seeds or DEFAULT_SEEDS.get(options.what, 0)
    seeds = range(options.first_seed, options.first_seed + count)
    actions: dict[str, Callable[[], None]] = {
        "seeds": partial(over_seeds, THEORY, seeds, options.jobs),
        "gate": partial(honest_solvers, options.solvers, seeds, options.jobs),
        "changes": partial(changed_solvers, options.solvers, seeds, options.jobs),
        "sketches": partial(built_in_sketches, seeds, options.jobs),
        "coverage": coverage,
        "batching": batching,
    }
    with threadpool_limits(1):
        actions[options.what]()


if __name__ == "__main__":
    main()
