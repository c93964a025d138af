"""How the solver's time and memory grow with the data."""

import multiprocessing
import time
import tracemalloc
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.stand_ins import STAND_INS, text_set
from rsn_core import GLM, minimize
from theory_checks.readers.dataset import Dataset

PASSES = 5


def cost_per_pass(data: Dataset, sketch: str) -> tuple[float, float]:
    """Return the seconds for a pass over the data, and the peak bytes that the solver allocates."""
    steps = PASSES if sketch == "history" else PASSES * data.X.shape[1] // 250

    def solve() -> float:
        start = time.perf_counter()
        minimize(GLM(data.X, data.y, l2=1e-10), sketch=sketch, tol=0, max_iter=steps, rng=0)
        return time.perf_counter() - start

    seconds = min(solve(), solve())
    tracemalloc.start()
    solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds / PASSES, peak


def solve_news20() -> None:
    data = STAND_INS["news20"]().prepared()
    result = minimize(GLM(data.X, data.y, l2=1e-10), sketch="history", tol=1e-6)
    status = Path("/proc/self/status")  # getrusage would count the parent's peak
    lines = status.read_text().splitlines() if status.exists() else []
    peak = next((f"{int(s.split()[1]) / 1e6:.2f} GB" for s in lines if "VmHWM" in s), "unknown")
    print(f"  news20 shape, history: {result.message}; peak memory with the data {peak}")


def main() -> None:
    print("\nScaling, on generated text-like data, one thread")
    base = text_set(5_000, 20_000, 0.004).prepared()
    larger = {
        "samples": text_set(50_000, 20_000, 0.004).prepared(),
        "features": text_set(5_000, 200_000, 0.004).prepared(),
    }
    with threadpool_limits(1):
        for sketch in ("coordinate", "history"):
            seconds, peak = cost_per_pass(base, sketch)
            for side, data in larger.items():
                more_seconds, more_peak = cost_per_pass(data, sketch)
                print(
                    f"  {sketch}, {data.X.nnz / base.X.nnz:.1f} times the entries by more {side}: "
                    f"{more_seconds / seconds:.1f} times the time per pass, "
                    f"{more_peak / peak:.1f} times the memory",
                    flush=True,
                )
    child = multiprocessing.get_context("spawn").Process(target=solve_news20)
    child.start()
    child.join()


if __name__ == "__main__":
    main()
