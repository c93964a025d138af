"""Time the commands beside an earlier commit, in turns: `nox -s speed -- [COMMIT]`."""

import argparse
import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).parents[1]
PACKAGES = ("rsn_core", "theory_checks")
LAST_RELEASE = "e5c57a0"
PLAIN_STEP = """
import numpy as np

def step(problem, x, S):
    H, g = problem.hessian(x), problem.gradient(x)
    return x - S @ np.linalg.pinv(S.T @ H @ S) @ S.T @ g / problem.L_hat
"""
DESIGNS = """
import numpy as np
from scipy import sparse

def picked(d, rows):
    return sparse.csc_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (d, len(rows)))

def dense(d, s, rng):
    return rng.standard_normal((d, s))

def window(d, s, rng):
    return picked(d, (rng.integers(d) + np.arange(s)) % d)

def weighted(d, s, rng, hessian):
    weights = hessian.diagonal() + 1e-12 * hessian.trace()
    return picked(d, rng.choice(d, s, replace=False, p=weights / weights.sum()))

def blind(d, s, rng):
    return picked(d, rng.integers(max(d - 1, 1), size=s))

def blind_late(d, s, rng):
    return picked(d, rng.integers(d, size=s) % 256)
"""
COMMANDS = {"theory": ["theory"], "gate": ["gate", "--step", "plain.py:step"]}
COMMANDS |= {
    f"lab-{name}": ["sketch", f"designs.py:{name}"]
    for name in ("dense", "window", "weighted", "blind", "blind_late")
}


def timed(source: Path, arguments: list[str]) -> tuple[float, int]:
    """Return the seconds and the cases of a run, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plain.py").write_text(PLAIN_STEP)
        Path(folder, "designs.py").write_text(DESIGNS)
        command = [sys.executable, "-m", "theory_checks", *arguments, "--json", "out.json"]
        environment = {**os.environ, "PYTHONPATH": str(source)}
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if done.returncode != any("blind" in word for word in arguments):
            sys.exit(f"{arguments} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
        results = json.loads(Path(folder, "out.json").read_bytes())["results"]
    return seconds, sum(result["cases"] for result in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE)
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--only", default="", metavar="PREFIX", help=f"of {', '.join(COMMANDS)}")
    options = parser.parse_args()
    packed = subprocess.run(
        ["git", "archive", options.commit, *PACKAGES], cwd=ROOT, stdout=subprocess.PIPE
    )
    if packed.returncode:
        sys.exit(2)
    with tempfile.TemporaryDirectory() as earlier:
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(earlier, filter="data")
        sources = (ROOT, Path(earlier))
        for folder in (source / package for source in sources for package in PACKAGES):
            compileall.compile_dir(folder, quiet=1)
        for name in (name for name in COMMANDS if name.startswith(options.only)):
            turns = [[timed(s, COMMANDS[name]) for s in sources] for _ in range(options.turns)]
            ratios = sorted(now[0] / then[0] for now, then in turns)
            for label, runs in zip(("now", options.commit), zip(*turns, strict=True), strict=True):
                print(f"{name}, {label}: {median(t for t, _ in runs):.1f} s, {runs[0][1]:,} cases")
            print(f"{name}, ratio: {median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")


if __name__ == "__main__":
    main()
