"""Run the theory's claims on every mutant of `rsn_core`: `nox -s mutation`.

The cases are those of a default run. Each mutant lives in a copy of the package and is judged in a
forked process, so the checkout is never changed.
"""

import argparse
import compileall
import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.mutants import Mutant, mutants

os.environ["OPENBLAS_NUM_THREADS"] = "1"

ROOT = Path(__file__).parents[1]
READ_SURVIVORS = Path(__file__).with_name("survivors.txt")
LIBRARIES = ("scipy.optimize", "scipy.fft", "hypothesis", "flint", "mpmath", "sympy")
HUNG = 30  # times as long as a case takes without the mutation, and so many tenths of a second more


class Trial(NamedTuple):
    """A case of a claim, as it went without any mutation."""

    claim: str
    case: bytes
    level: float
    seconds: float
    turn: float  # the seconds that its claim has taken by its end
    lines: frozenset[tuple[str, int]]


TRIALS: list[Trial] = []  # in the order of their turns; workers inherit them


def recorded(share: int, shares: int) -> list[Trial]:
    """Return the cases that run `rsn_core`, of one share of the claims."""
    from theory_checks.claims import THEORY
    from theory_checks.engine.claim import Claim, significance
    from theory_checks.engine.evaluation import evaluate
    from theory_checks.engine.search import search
    from theory_checks.engine.serialization import decode, encode
    from theory_checks.engine.settings import PROFILES

    def trace(frame: Any, event: str, argument: Any) -> Any:
        folder, _, name = frame.f_code.co_filename.rpartition("/")
        if "rsn_core" not in folder.split("/"):
            return None
        lines.add((name, frame.f_lineno))
        return trace

    def record(claim: Claim, case: Any) -> list[Any]:
        data, start = encode(case), time.process_time()
        statements = list(claim.check(case) or [])
        seconds = time.process_time() - start
        lines.clear()
        sys.settrace(trace)
        evaluate(claim, decode(data))
        sys.settrace(None)
        spent[claim.id] += seconds
        facts = (significance(), seconds, spent[claim.id], frozenset(lines))
        trials.append(Trial(claim.id, pickle.dumps(data), *facts))
        return statements

    trials: list[Trial] = []
    lines: set[tuple[str, int]] = set()
    spent: dict[str, float] = dict.fromkeys(THEORY.claims(), 0.0)
    for claim in list(THEORY.claims().values())[share::shares]:
        if claim.kind == "claim" and claim.evidence != "certificate":
            result = search(replace(claim, check=partial(record, claim)), PROFILES["ci"], seed=0)
            if result.unexpected:
                raise RuntimeError(f"{claim.id} fails without any mutation")
    return [trial for trial in trials if trial.lines]


def first_failure(trials: list[Trial]) -> str:
    """Return the id of the first claim that fails, or an empty string."""
    from theory_checks.claims import THEORY
    from theory_checks.engine.claim import LEVEL
    from theory_checks.engine.evaluation import evaluate
    from theory_checks.engine.serialization import decode

    claims = THEORY.claims()
    for trial in trials:
        signal.setitimer(signal.ITIMER_PROF, HUNG * (trial.seconds + 0.1))
        LEVEL.set(trial.level)
        if evaluate(claims[trial.claim], decode(pickle.loads(trial.case))).failure is not None:
            return trial.claim
    return ""


def forked(folder: Path, action: Callable[[], Any]) -> Any:
    """Return `action()` on the packages in `folder`, or the words for why it gives no answer."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            sys.path.insert(0, str(folder))
            warnings.simplefilter("ignore")
            with open(writing, "wb") as pipe:
                try:
                    pickle.dump(action(), pipe)
                except Exception as error:
                    pickle.dump(f"an error: {error!r}", pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as answer:
        content = answer.read()
    hung = os.WTERMSIG(os.waitpid(child, 0)[1]) == signal.SIGPROF
    return pickle.loads(content) if content else "a hang" if hung else "a crash"


def reaching(mutant: Mutant, seconds: float) -> Iterator[Trial]:
    """Yield the cases that run the changed line. Claims take turns, until the time is spent."""
    if not mutant.reach:  # it acts on import, so the time is shared among all claims
        seconds *= 10
    for trial in TRIALS:
        if seconds > 0 and (not mutant.reach or mutant.reach & trial.lines):
            seconds -= trial.seconds
            yield trial


def catcher(master: Path, seconds: float, mutant: Mutant) -> str:
    """Return what catches the mutant: a claim, a hang or a crash; or an empty string."""
    folder = master.with_name(f"worker-{os.getpid()}")
    if not folder.exists():
        shutil.copytree(master, folder)
    place = mutant.file.relative_to(ROOT)
    target = folder / place
    target.write_text(mutant.code)
    try:
        return str(forked(folder, partial(first_failure, list(reaching(mutant, seconds)))))
    finally:
        shutil.copy2(master / place, target)


def readings() -> dict[str, str]:
    """Return, for each survivor that has been read, the first word of its heading."""
    found, kind = {}, ""
    for line in READ_SURVIVORS.read_text().splitlines():
        if line.startswith("["):
            kind = line[1:].split(":")[0]
        elif line and not line.startswith("#"):
            found[line] = kind
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("starts", nargs="*", help="of the mutants' names, such as reference.step")
    parser.add_argument("--seconds", type=float, default=1, help="of cases, for each mutant")
    options = parser.parse_args()
    starts, read, jobs = tuple(options.starts) or "", readings(), os.cpu_count() or 1
    chosen = [mutant for mutant in mutants(ROOT / "rsn_core") if mutant.name.startswith(starts)]
    for library in LIBRARIES:
        import_module(library)

    pool = partial(ProcessPoolExecutor, jobs, multiprocessing.get_context("fork"))
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        master = Path(scratch, "master")
        for package in ("rsn_core", "theory_checks"):
            shutil.copytree(ROOT / package, master / package, ignore=lambda *_: ["__pycache__"])
        compileall.compile_dir(master / "theory_checks", quiet=1)
        sys.dont_write_bytecode = True
        with pool() as workers:
            shares = (partial(recorded, share, jobs) for share in range(jobs))
            for trials in workers.map(partial(forked, master), shares):
                if isinstance(trials, str):
                    sys.exit(f"the claims end in {trials}")
                TRIALS.extend(trials)
        TRIALS.sort(key=lambda trial: trial.turn)

        with pool() as workers:
            catchers = workers.map(partial(catcher, master, options.seconds), chosen)
            for mutant, by in zip(chosen, catchers, strict=True):
                fate = "caught" if by else read.get(mutant.name, "missed")
                tally[fate] += 1
                print(f"{fate:<11}{mutant.name}" + (f"  # by {by}" if by else ""))
    print(f"{len(chosen):,} mutants:", ", ".join(f"{n:,} {fate}" for fate, n in tally.items()))


if __name__ == "__main__":
    main()
