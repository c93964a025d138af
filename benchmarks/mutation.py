"""Mutate the mathematics of `rsn_core` with Cosmic Ray, and run the claims alone on each mutant.

`nox -s mutation -- [FILE.py ...]`. Each mutant lives in a copy of the two packages, and each
verdict on it comes from a forked process, so the checkout is never changed.
"""

import ast
import compileall
import multiprocessing
import os
import pickle
import re
import shutil
import signal
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

ROOT = Path(__file__).parents[1]
NOT_MATHEMATICS = ("__init__.py", "arrays.py", "scipy_interface.py")
# Cosmic Ray would also turn each + into **, %, >> and so on: easy kills that inflate the score.
OPERATORS = re.compile(
    r"ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Mul_Add|Div_Mul|Pow_Mul|FloorDiv_Mul)$"
    r"|ReplaceComparisonOperator_(Lt_Gt|Gt_Lt|LtE_GtE|GtE_LtE|Lt_LtE|Gt_GtE|LtE_Lt|Eq_NotEq|NotEq_Eq)$"
    r"|Delete_(USub|Not|Invert)|NumberReplacer|Replace(True|False|And|Or)With|ZeroIteration"
)
IN_DEPTH = ("minimize.iterates", "minimize.wide", "minimize.sigma", "definition-1.", "algorithm-3.")
LIBRARIES = ("scipy.optimize", "scipy.fft", "hypothesis", "flint", "sympy", "sklearn.datasets")


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    code: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}  {self.code.splitlines()[self.line - 1].strip()}"


def mutants(path: Path) -> Iterator[Mutant]:
    from cosmic_ray import plugins
    from cosmic_ray.ast import ast_nodes, get_ast
    from cosmic_ray.mutating import mutate_code

    code = path.read_text()
    refusals = {  # input checks are the unit tests' business
        line
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise)
        for line in range(node.lineno, (node.end_lineno or 0) + 1)
    }
    nodes = list(ast_nodes(get_ast(code)))
    for name in filter(OPERATORS.search, sorted(plugins.operator_names())):
        operator = plugins.get_operator(name)()
        places = [place for node in nodes for place in operator.mutation_positions(node)]
        for occurrence, ((line, _), _) in enumerate(places):
            if line not in refusals:
                yield Mutant(path.name, line, mutate_code(code, operator, occurrence))


def forked(folder: Path, seconds: int, action: Callable[[], Any]) -> Any:
    """`action()` on the packages in `folder`; "raised" or "hung" if it gives no answer."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.alarm(seconds)
            sys.path.insert(0, str(folder))
            os.environ["PYTHONPATH"] = str(folder)
            warnings.simplefilter("ignore")
            with open(writing, "wb") as pipe:
                pickle.dump(action(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as answer:
        content = answer.read()
    hung = os.waitpid(child, 0)[1] == signal.SIGALRM
    return pickle.loads(content) if content else "hung" if hung else "raised"


def workload() -> list[Any]:
    return list(import_module("benchmarks.workload").results())


def differs(original: list[Any]) -> bool:
    import numpy as np

    for got, want in zip(import_module("benchmarks.workload").results(), original, strict=True):
        if np.shape(got) != np.shape(want) or not np.allclose(got, want, rtol=1e-6, atol=1e-9):
            return True
    return False


def lines_by_claim() -> dict[str, set[tuple[str, int]]]:
    """The lines of `rsn_core` that each claim runs, so that a mutant meets those claims first."""
    from theory_checks.claims import THEORY
    from theory_checks.engine.claim import PROFILES
    from theory_checks.engine.search import search

    def trace(frame: Any, event: str, argument: Any) -> Any:
        folder, name = frame.f_code.co_filename.rpartition("/")[::2]
        if not folder.endswith("rsn_core"):
            return None
        seen[claim.id].add((name, frame.f_lineno))
        return trace

    seen: dict[str, set[tuple[str, int]]] = {}
    for claim in THEORY.claims().values():
        seen[claim.id] = set()
        sys.settrace(trace)
        search(claim, PROFILES["quick"], seed=0)
        sys.settrace(None)
    return seen


def killer(ids: list[str], nearest: list[str]) -> str | None:
    """The first claim with an unexpected verdict: of the theory, and then of the gate.

    Only the `nearest` claims get the default effort, so a full run would kill at least as many.
    """
    from theory_checks.claims import THEORY
    from theory_checks.engine.claim import PROFILES
    from theory_checks.engine.search import search
    from theory_checks.gate import gate_suite

    theory, gate = THEORY.claims(), gate_suite()

    def stages() -> Iterator[tuple[str, Any]]:
        yield "quick", [theory[id] for id in ids]
        yield "ci", [theory[id] for id in ids if id in nearest]
        yield "quick", gate.claims().values()

    try:
        for profile, claims in stages():
            for claim in claims:
                if search(claim, replace(PROFILES[profile], shrinks=0), seed=0).unexpected:
                    return str(claim.id)
    finally:
        gate.close()
    return None


def judge(original: list[Any], lines: dict[str, Any], master: Path, mutant: Mutant) -> str:
    folder = master.with_name(f"worker-{os.getpid()}")
    if not folder.exists():
        shutil.copytree(master, folder)
    target = folder / "rsn_core" / mutant.file
    target.write_text(mutant.code)
    try:
        if forked(folder, 8, partial(differs, original)) is False:
            return "no change"
        on_line = [id for id, run in lines.items() if (mutant.file, mutant.line) in run]
        in_file = [id for id, run in lines.items() if any(file == mutant.file for file, _ in run)]
        ids = list(dict.fromkeys(on_line + in_file + ([] if on_line else list(lines))))
        in_depth = [id for id in in_file if id.startswith(IN_DEPTH)]
        nearest = on_line[:3] + in_depth
        verdict = forked(folder, 60, partial(killer, ids, nearest))
        return {None: "SURVIVED", "raised": "killed on import", "hung": "hung"}.get(
            verdict, "killed"
        )
    finally:
        shutil.copy2(master / "rsn_core" / mutant.file, target)


def main() -> None:
    paths = [p for p in sorted((ROOT / "rsn_core").glob("*.py")) if p.name not in NOT_MATHEMATICS]
    everything = [
        m for p in paths if p.name in sys.argv[1:] or not sys.argv[1:] for m in mutants(p)
    ]
    for library in LIBRARIES:
        import_module(library)
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        master = Path(scratch, "master")
        for package in ("rsn_core", "theory_checks"):
            shutil.copytree(ROOT / package, master / package, ignore=lambda *_: ["__pycache__"])
        compileall.compile_dir(master / "theory_checks", quiet=1)
        sys.dont_write_bytecode = True
        original, lines = forked(master, 60, workload), forked(master, 300, lines_by_claim)
        print(f"{len(everything)} mutants")
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:
            unmutated = pool.submit(forked, master, 900, partial(killer, list(lines), []))
            fates = pool.map(partial(judge, original, lines, master), everything, chunksize=4)
            for mutant, fate in zip(everything, fates, strict=True):
                tally[fate] += 1
                if not fate.startswith("killed"):
                    print(f"{fate:<10} {mutant}")
    if failing := unmutated.result():
        sys.exit(f"{failing} fails without any mutation, so these kills mean nothing")
    changed = tally.total() - tally["no change"]
    killed = changed - tally["SURVIVED"]
    print(dict(tally))
    print(
        f"{killed} of the {changed} mutants that change a result are caught: {killed / changed:.1%}"
    )
    sys.exit(killed < 0.95 * changed)


if __name__ == "__main__":
    main()
