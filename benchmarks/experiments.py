"""Section 5 of the paper, and a race against peers: `nox -s bench -- [FILE ...]`."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse
from threadpoolctl import threadpool_limits

from benchmarks import baselines, contenders, scaling
from benchmarks.contenders import TOLERANCE, Timing, Trace, last_within
from benchmarks.stand_ins import STAND_INS
from rsn_core import GLM
from rsn_core._support.arrays import Array
from rsn_core.solver.sketch_choice import choose
from theory_checks._support.errors import InputError
from theory_checks.readers.dataset import Dataset
from theory_checks.readers.formats import read

PAPER_L2 = 1e-10
SKETCH_SIZES = (50, 250, 750)
MAX_NEWTON_ORDER = 6_000  # beyond it, one factorisation outlasts any time limit here
OURS = ("auto", "history", "coordinate")
SCIKIT_LEARN = ("lbfgs", "newton-cg", "liblinear", "newton-cholesky")
ROUNDS = 5  # in turns, for the quick entrants, since a shared machine is slow for seconds on end
QUICK_SECONDS = 0.1
ROW_SPACE = "row-space Newton"


def section_5(name: str, data: Dataset, limit: float, picture: Path) -> None:
    """Plot ‖g‖ against iterations and time for RSN, GD, AGD and Newton."""
    traces = {}
    with threadpool_limits(1):
        for size in sorted({min(size, data.X.shape[1]) for size in SKETCH_SIZES}):
            traces[f"RSN, s = {size}"] = contenders.trace_rsn(
                data, PAPER_L2, "coordinate", size, limit
            )
        traces["RSN, history"] = contenders.trace_rsn(data, PAPER_L2, "history", None, limit)
        rivals = {"GD": baselines.gradient_descent, "AGD": baselines.accelerated_gradient}
        if min(data.X.shape) <= MAX_NEWTON_ORDER:
            rivals["Newton"] = baselines.newton
        for rival, method in rivals.items():
            traces[rival] = contenders.trace_baseline(data, PAPER_L2, method, limit)

    print(f"  Section 5, λ = {PAPER_L2:g}, one thread, about {limit:g} s each at most")
    for method_name, trace in traces.items():
        steps, timing = trace.points[-1]
        print(f"    {method_name:<16}{_describe(timing)}  {steps:>7} steps")
    if "Newton" not in traces:
        print(f"    {'Newton':<16}not run: both sides exceed {MAX_NEWTON_ORDER:,}")
    _plot(name, traces).savefig(picture, dpi=110)
    print(f"    plot: {picture}")


def race(data: Dataset, l2: float, limit: float) -> None:
    """Print each entrant's time to ‖g‖ ≤ 10⁻⁶, set-up included, at its better thread count."""
    n, d = data.X.shape
    picked = choose(GLM(data.X, data.y, l2=l2), "auto", None).name
    solves: dict[str, Callable[[], Array]] = {
        sketch: partial(contenders.rsn, data, l2, sketch, None, tol=TOLERANCE) for sketch in OURS
    }
    if n < d and n <= MAX_NEWTON_ORDER:
        solves[ROW_SPACE] = lambda: baselines.row_space_newton(
            GLM(data.X, data.y, l2=l2), TOLERANCE
        )
    entrants = {
        name: partial(contenders.best_time, data, l2, solve) for name, solve in solves.items()
    }
    for solver in SCIKIT_LEARN:
        if solver != "newton-cholesky" or d <= MAX_NEWTON_ORDER:
            entrants[solver] = partial(contenders.peer, data, l2, solver)
    timings = {name: last_within(limit, entrant) for name, entrant in entrants.items()}
    for _, name in product(range(ROUNDS - 1), entrants):
        best = timings[name]
        if best and best.solved and best.seconds < QUICK_SECONDS:
            again = last_within(limit, entrants[name])
            timings[name] = (
                again if again and again.solved and again.seconds < best.seconds else best
            )
    solved = {name: t.seconds for name, t in timings.items() if t and t.solved}
    peers = {"scikit-learn": min((solved[s] for s in SCIKIT_LEARN if s in solved), default=None)}
    if ROW_SPACE in entrants:
        peers[ROW_SPACE] = solved.get(ROW_SPACE)
    for name, timing in timings.items():
        line = _describe(timing) if timing else f"no answer in {limit:g} s"
        if name in OURS:
            for peer, seconds in peers.items():
                line += f"  {peer}: {_ratio(seconds, solved.get(name), limit)}"
        label = f"auto: {picked}" if name == "auto" else name
        print(f"    {label:<18}{line}", flush=True)
    if ROW_SPACE in entrants and not sparse.issparse(data.X):
        print(f"    {'forming XXᵀ':<18}{contenders.gram_seconds(data):8.4f} s")


def _ratio(theirs: float | None, ours: float | None, limit: float) -> str:
    """Return the peer's time over ours, where None is a run that did not end within the limit."""
    if theirs is None and ours is None:
        return "neither ended"
    ratio = (theirs or limit) / (ours or limit)
    bound = "> " if theirs is None else "< " if ours is None else ""
    return f"{bound}{ratio:.3g}" if ratio >= 1 else f"{bound}{ratio:.2g} (LOSS)"


def _layouts(data: Dataset) -> dict[str, Dataset]:
    """Return the data in each layout: NumPy's C order, and the Fortran order of pandas."""
    if sparse.issparse(data.X):
        return {"sparse": data}
    return {"C order": data, "Fortran order": replace(data, X=np.asfortranarray(data.X))}


def _describe(timing: Timing) -> str:
    missed = "" if timing.solved else " (not met)"
    return (
        f"{timing.seconds:8.4f} s  f = {timing.value:.4e}  ‖g‖ = {timing.gradient_norm:.1e}{missed}"
    )


def _plot(name: str, traces: dict[str, Trace]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    by_step, by_time = figure.subplots(1, 2, sharey=True)
    for method, trace in traces.items():
        norms = [timing.gradient_norm for _, timing in trace.points]
        style = ".-" if method.startswith("RSN") else ".--"
        by_step.loglog([step for step, _ in trace.points], norms, style, ms=3, label=method)
        by_time.loglog([timing.seconds for _, timing in trace.points], norms, style, ms=3)
    for axes in (by_step, by_time):
        axes.axhline(TOLERANCE, color="grey", linewidth=0.7)
    by_step.set(xlabel="iterations", ylabel="gradient norm")
    by_time.set(xlabel="seconds")
    figure.legend(loc="outside right center", frameon=False)
    figure.suptitle(name, parse_math=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="data files or stand-ins; default: all stand-ins")
    parser.add_argument("--trace-limit", type=float, default=2, help="seconds for each curve, or 0")
    parser.add_argument("--race-limit", type=float, default=6, help="seconds for each solve")
    parser.add_argument("--out", type=Path, default=Path("build/bench"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    stand_ins = {name.split()[0]: name for name in STAND_INS}
    for key in options.sets or stand_ins:
        if key in stand_ins and not Path(key).exists():
            name, data = f"generated stand-in for {stand_ins[key]}", STAND_INS[stand_ins[key]]()
        else:
            name, data = Path(key).name, read(Path(key))
        data = data.prepared()
        n, d = data.X.shape
        filled = data.X.nnz if sparse.issparse(data.X) else (data.X != 0).sum()
        print(f"\n{name}: {n:,} × {d:,}, density {filled / (n * d):.2g}", flush=True)
        if options.trace_limit:
            section_5(name, data, options.trace_limit, options.out / f"{Path(key).name}.png")
        for (layout, stored), l2 in product(_layouts(data).items(), (PAPER_L2, 1e-3)):
            print(f"  Race, λ = {l2:g}, {layout}; a ratio is the peer's time over ours")
            race(stored, l2, options.race_limit)
        print("  Time of 20 steps with all BLAS threads, over that with one")
        print("   ", *(f"{s} {contenders.thread_ratio(data, s):.2f};" for s in OURS))
    if not options.sets:
        scaling.main()


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
