"""Time the theory and the gate beside an earlier commit, in turns: `nox -s speed -- [COMMIT]`."""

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
COMMANDS = {"theory": ["theory"], "gate": ["gate", "--step", "plain.py:step"]}


def timed(source: Path, arguments: list[str]) -> tuple[float, int]:
    """The seconds and the cases of a passing run, in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plain.py").write_text(PLAIN_STEP)
        command = [sys.executable, "-m", "theory_checks", *arguments, "--json", "out.json"]
        environment = {**os.environ, "PYTHONPATH": str(source)}
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        seconds = time.perf_counter() - start
        results = json.loads(Path(folder, "out.json").read_bytes())["results"]
    return seconds, sum(result["cases"] for result in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE)
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--only", choices=COMMANDS)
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
        for name in [options.only] if options.only else COMMANDS:
            turns = [[timed(s, COMMANDS[name]) for s in sources] for _ in range(options.turns)]
            ratios = sorted(now[0] / then[0] for now, then in turns)
            for label, runs in zip(("now", options.commit), zip(*turns, strict=True), strict=True):
                print(f"{name}, {label}: {median(t for t, _ in runs):.1f} s, {runs[0][1]:,} cases")
            print(f"{name}, ratio: {median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")


if __name__ == "__main__":
    main()
