"""`nox -s NAME -- ARGUMENTS`. With no name, what CI runs."""

import os
import signal
import subprocess
import tempfile
from pathlib import Path

import nox

nox.needs_version = ">=2025.2"
nox.options.default_venv_backend = "uv|virtualenv"
nox.options.reuse_venv = "yes"
nox.options.sessions = ["lint", "types", "tests", "slow", "docs", "theory", "gate"]

PROJECT = nox.project.load_toml("pyproject.toml")

# uv leaves libraries uncompiled, and each worker would pay for that where no bytecode is kept.
os.environ["UV_COMPILE_BYTECODE"] = "1"

WRITING_SECONDS = 120  # that an interrupted command gets for its reports; nox would give it 0.5
HANG_SECONDS = 1200
DESIGN = "def sketch(d, s, rng): return rng.normal(size=(d, s))"
INSTALLED_COMMANDS = (
    "theory --report=page.html",
    "gate --junit=gate.xml",
    "sketch design.py:sketch --json=lab.json",
    "race design.py:sketch --dim=20 --export=figures",
)


def install(session: nox.Session, *groups: str, extras: str = "") -> None:
    session.install("-e", f".{extras}", *nox.project.dependency_groups(PROJECT, *groups))
    session.run("python", "-m", "compileall", "-q", "rsn_core", "theory_checks", log=False)


def rsn_check(session: nox.Session, *arguments: str) -> None:
    """Run `rsn-check`. On Ctrl-C or SIGTERM, stop it and wait until it has written its reports."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        session.run("rsn-check", *arguments, terminate_timeout=WRITING_SECONDS)
    finally:
        signal.signal(signal.SIGTERM, before)


@nox.session
def theory(session: nox.Session) -> None:
    """Check the whole paper, or the claims with the given prefixes."""
    install(session)
    rsn_check(session, "theory", "--report", "build/theory.html", *session.posargs)


@nox.session
def gate(session: nox.Session) -> None:
    """Check that a solver is RSN; by default, rsn_core.minimize with both step rules."""
    install(session)
    for arguments in [session.posargs] if session.posargs else [[], ["--line-search"]]:
        rsn_check(session, "gate", *arguments)


@nox.session(venv_backend="venv")
def recipes(session: nox.Session) -> None:
    """Gate the JAX and PyTorch recipes of the docs, and torchzero, with the real libraries."""
    install(session, "test", "recipes")
    session.run("pytest", "--durations=0", "tests/gate/recipes.py", *session.posargs)


@nox.session
def falsify(session: nox.Session) -> None:
    """Try a sketch design: nox -s falsify -- file.py:name."""
    install(session)
    rsn_check(session, "sketch", *session.posargs)


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests of the two packages, but for the slow ones."""
    install(session, "test", extras="[cluster]")
    session.run("pytest", "-n", "auto", "--dist=loadgroup", "-m", "not slow", *session.posargs)


@nox.session
def slow(session: nox.Session) -> None:
    """Run the tests that take seconds each: whole runs, processes, and the manual's examples."""
    install(session, "test", extras="[cluster]")
    session.run("pytest", "-n", "auto", "--dist=loadgroup", "-m", "slow", *session.posargs)


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into build/site. A broken link fails it; `slow` runs the examples."""
    session.install(*nox.project.dependency_groups(PROJECT, "docs"))
    strictly = ["--fail-on-warning", "--nitpicky", "--fresh-env", "--quiet"]
    session.run("sphinx-build", *strictly, "--conf-dir=docs/tools", ".", "build/site")


@nox.session
def lint(session: nox.Session) -> None:
    """Check style and format."""
    session.install(*nox.project.dependency_groups(PROJECT, "lint"))
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Run strict mypy on the source."""
    install(session, "types")
    session.run("mypy")


@nox.session
def bench(session: nox.Session) -> None:
    """Run the paper's experiments on stand-ins, or on the given data files."""
    install(session)
    session.run("python", "-u", "-m", "benchmarks.experiments", *session.posargs)


@nox.session
def speed(session: nox.Session) -> None:
    """Time the theory, the gate and the lab beside the last release, or the given commit."""
    install(session)
    session.run("python", "-u", "-m", "benchmarks.speed", *session.posargs)


@nox.session
def breakdown(session: nox.Session) -> None:
    """Split the time of the theory and the gate into arithmetic, drawing and start-up."""
    install(session)
    session.run("python", "-u", "-m", "benchmarks.breakdown")


@nox.session
def forecasts(session: nox.Session) -> None:
    """Compare forecasts with real runs, on generated data or on the given files."""
    install(session)
    session.run("python", "-u", "-m", "benchmarks.forecasts", *session.posargs)


@nox.session
def calibrate(session: nox.Session) -> None:
    """Measure false alarms (seeds, gate, changes or sketches), coverage, or batching."""
    install(session)
    session.run("python", "-u", "-m", "benchmarks.calibration", *session.posargs)


@nox.session
def mutation(session: nox.Session) -> None:
    """Mutate the mathematics of rsn_core, and count the mutants that the claims kill."""
    install(session, "mutation")
    session.run("python", "-u", "-m", "benchmarks.mutation", *session.posargs)


@nox.session(python=["3.11", "3.12", "3.13"], reuse_venv=False)
def wheel(session: nox.Session) -> None:
    """Install a wheel, then a git URL, and run each with only its dependencies and no PATH."""
    checkout = Path.cwd()
    program = str(Path(session.bin, "rsn-check").absolute())
    bare = {**os.environ, "PATH": "", "PYTHONPATH": ""}
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        session.install("--target=tools", "build")  # so that it lends the package nothing
        build = ["python", "-m", "build", "--wheel", "--outdir=.", str(checkout)]
        session.run(*build, env={"PYTHONPATH": str(Path(folder, "tools"))}, silent=True)
        Path("design.py").write_text(DESIGN)
        for source in (str(next(Path(folder).glob("*.whl"))), f"git+{checkout.as_uri()}"):
            session.install("--force-reinstall", source)
            for command in INSTALLED_COMMANDS:
                session.log(f"rsn-check {command}")
                words = [program, *command.split(), "--profile=quick", "--jobs=2"]
                # `session.run` would fill the PATH, and wait for ever on a hang.
                subprocess.run(words, env=bare, timeout=HANG_SECONDS, check=True)


@nox.session(python="3.11", venv_backend="uv", reuse_venv=False)
def oldest(session: nox.Session) -> None:
    """Run the tests on the lowest versions that pyproject.toml allows."""
    session.install("--resolution=lowest-direct", "-e", ".[cluster]")
    session.install(*nox.project.dependency_groups(PROJECT, "test"))
    session.run("pytest", "-n", "auto", "--dist=loadgroup", *session.posargs)
