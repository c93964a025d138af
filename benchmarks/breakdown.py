"""Tell where the time of the theory and the gate goes: `nox -s breakdown`."""

import contextlib
import gc
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.speed import PLAIN_STEP, ROOT, timed
from theory_checks._support.defaults import GC_THRESHOLD
from theory_checks.claims import THEORY
from theory_checks.engine import evidence, search
from theory_checks.engine.runner import run
from theory_checks.engine.settings import Settings
from theory_checks.engine.suite import Suite
from theory_checks.gate import gate_suite
from theory_checks.options import GateOptions

# Commands that do next to nothing but start, with their workers.
EMPTY_RUNS = {
    "theory": ["theory", "lemma-9.proved-value", "lemma-9.proved-minimum"],
    "gate": ["gate", "gate.silent", "gate.range", "--step=plain.py:step", "--profile=quick"],
}


def seconds_by_part(suite: Suite) -> dict[str, float]:
    """Return the seconds of a run in one process: its checks by their evidence, and the drawing.

    Drawing is all the rest: Hypothesis, the strategies, and telling cases apart.
    """
    seconds: dict[str, float] = defaultdict(float)

    def counting(function: Callable[..., Any]) -> Callable[..., Any]:
        def counted(claim: Any, *arguments: Any) -> Any:
            start = time.perf_counter()
            try:
                return function(claim, *arguments)
            finally:
                seconds[f"arithmetic, {claim.evidence}"] += time.perf_counter() - start

        return counted

    with (
        patch.object(evidence, "evaluate", counting(vars(evidence)["evaluate"])),
        patch.object(search, "listed_cases", counting(search.listed_cases)),  # which finds proofs
    ):
        report = run(suite, Settings(directory=None))
    seconds["drawing"] = sum(result.seconds for result in report.results) - sum(seconds.values())
    return seconds


def main() -> None:
    gc.set_threshold(GC_THRESHOLD)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("plain.py").write_text(PLAIN_STEP)
        for suite in (THEORY, gate_suite(GateOptions(step="plain.py:step"))):
            parts = seconds_by_part(suite)
            start_up = min(timed(ROOT, EMPTY_RUNS[suite.command])[0] for _ in range(3))
            print(f"{suite.command}: start-up {start_up:.1f} s; on one core:")
            for part, seconds in sorted(parts.items()):
                print(f"  {part}: {seconds:.1f} s, {seconds / sum(parts.values()):.0%}")


if __name__ == "__main__":
    main()
