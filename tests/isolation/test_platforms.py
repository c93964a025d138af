"""Windows and macOS, as far as Linux can stand in for them."""

import contextlib
import operator
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from theory_checks import check_run, check_sketch, check_step, parametrize_with_checks, race
from theory_checks._support.errors import Finding
from theory_checks.isolation.sandbox import UserFunction

SAMPLES = Path(__file__).parents[1] / "samples"
SENTENCE = "the gate, the lab and the race need Linux or macOS, so on Windows run them in WSL"
# The libraries choose their own ways by the true platform, so they are loaded first.
WITHOUT_POSIX = """
import concurrent.futures.process, importlib, os, pkgutil, signal, sys, faulthandler
import hypothesis, matplotlib.figure, rich.progress, sklearn.datasets, sympy, threadpoolctl

for name in ("fcntl", "resource", "termios", "pty", "pwd", "grp"):
    sys.modules[name] = None
for module, names in {
    os: "fork register_at_fork killpg setpgid setsid getuid sched_getaffinity WNOHANG",
    signal: "SIGHUP SIGKILL SIGUSR1 SIGALRM SIGPIPE pthread_sigmask setitimer alarm",
    faulthandler: "register",
}.items():
    for name in names.split():
        vars(module).pop(name, None)

import theory_checks
for module in pkgutil.walk_packages(theory_checks.__path__, "theory_checks."):
    importlib.import_module(module.name)
sys.exit(theory_checks.cli.main())
"""


@pytest.fixture
def no_fork(monkeypatch):
    monkeypatch.delattr(os, "fork")


@pytest.mark.parametrize("command", [["gate"], ["sketch", "gaussian"], ["race", "--jobs=2"]])
def test_on_windows_a_command_says_what_it_needs(cli, no_fork, command):
    assert cli(*command) == (2, f"rsn-check: {SENTENCE}\n")


def test_on_windows_a_replay_of_the_gate_says_so_too(cli, no_fork):
    arguments = (SAMPLES / "format-1/gate-step.json", f"--step={SAMPLES}/solver.py:halved")
    assert cli("replay", *arguments) == (2, f"rsn-check: {SENTENCE}\n")


@pytest.mark.parametrize(
    "check", [check_step, check_run, check_sketch, race, parametrize_with_checks]
)
def test_on_windows_a_function_raises_the_same_sentence(no_fork, check):
    with pytest.raises(ValueError, match=f"^{SENTENCE}$"):
        check(lambda *arguments: None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["--help", "theory lemma-5 --report=out.html", "data small.csv --junit=out.xml"]
)
def test_the_other_commands_need_nothing_of_posix(command):
    Path("small.csv").write_text("a,b,label\n1,2,0\n2,1,1\n0,1,1\n3,1,0\n1,1,1\n")
    arguments = [*command.split(), "--profile=quick", "--jobs=1"]
    done = subprocess.run([sys.executable, "-c", WITHOUT_POSIX, *arguments], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.fixture
def as_on_macos(monkeypatch):
    """A process that is forked, and has not started a new program, aborts at its next import."""
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(
        "import os, sys\n"
        "from theory_checks._support import platforms\n"
        "platforms.FORK_NEEDS_EXEC = True\n"
        "vars(os).pop('memfd_create', None)\n"
        "own = os.getpid()\n"
        "sys.addaudithook(lambda event, _: event == 'import' and os.getpid() != own and os.abort())"
    )
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()), prepend=os.pathsep)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("pass", 0, "This solver is RSN"),
        ("print('hello')", 1, "hello"),
        ("os._exit(7)", 1, "exit status 7"),
    ],
)
def test_on_macos_a_solver_is_imported_by_a_new_python(cli, as_on_macos, body, status, words):
    shutil.copy(SAMPLES / "solver.py", ".")
    start = "import os, solver\ndef step(*arguments):"
    Path("mine.py").write_text(f"{start}\n    {body}\n    return solver.step(*arguments)")
    found, output = cli("gate", "gate.step", "gate.silent", "--step=mine.py:step")
    assert found == status
    assert words in output


@pytest.mark.slow
def test_on_macos_a_call_has_its_time_limit(as_on_macos):
    Path("mine.py").write_text("import time\ndef wait(seconds):\n    time.sleep(seconds)")
    with contextlib.closing(UserFunction.of("mine.py:wait", timeout=0.2)) as function:
        function.call(operator.call, 0)  # a first call would get a minute
        with pytest.raises(Finding, match=r"no answer within 0\.2 s"):
            function.call(operator.call, 1e6)


def test_accelerate_is_limited_to_one_thread_for_users_code(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")

    def sketch(d, s, rng):
        assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
        return rng.normal(size=(d, s))

    assert check_sketch(sketch, only="sketch.valid", profile="quick").ok


def test_the_command_limits_accelerate_before_it_loads_numpy():
    program = """
import os, sys
from theory_checks.cli import main

def watch(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        os._exit(int(os.environ["VECLIB_MAXIMUM_THREADS"]))

sys.addaudithook(watch)
main(["theory", "--jobs=1"])
"""
    environment = {**os.environ, "VECLIB_MAXIMUM_THREADS": "8"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (1, b"")
