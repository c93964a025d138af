"""Every call into a user's code has a limit, and nothing outlives a run."""

import itertools
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.processes import guests, survivors
from theory_checks import check_sketch, check_step, load, rho

pytestmark = pytest.mark.slow

SOLVER = Path(__file__).parents[1] / "samples/solver.py"


@pytest.fixture(autouse=True)
def sample_solver(in_empty_folder):
    shutil.copy(SOLVER, ".")


@pytest.fixture
def short_imports(monkeypatch):
    """Guests get 3 s for an import or a first call, and not 60."""
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(
        "from theory_checks._support import defaults\ndefaults.IMPORT_TIMEOUT = 3.0\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()), prepend=os.pathsep)


def gate(cli, code, *arguments):
    Path("mine.py").write_text(f"import os, time\nimport numpy as np\nimport solver\n{code}")
    status, output = cli(
        "gate", "--step=mine.py:step", "--family=quadratic", "--json=out.json", *arguments
    )
    return status, load("out.json") if status != 2 else output


def test_the_first_call_in_each_process_may_take_longer_than_the_timeout(cli):
    code = """
def step(f, x, S):
    if not hasattr(time, "compiled"):
        time.compiled = time.sleep(1.5)
    if not f.hessian(x).any(axis=0).all():
        os._exit(1)  # so that the next claim needs a new process
    return solver.step(f, x, S)
"""
    _, report = gate(cli, code, "--timeout=0.5")
    assert {r.id for r in report.results if r.verdict != "holds"} <= {
        "gate.singular",
        "gate.silent",
    }
    assert "ended its process" in report["gate.singular"].explanation["got"]


def test_a_hang_does_not_shorten_the_limit_for_later_calls(cli):
    code = """
def step(f, x, S):
    if not f.hessian(x).any(axis=0).all():
        time.sleep(1e6)
    if S.tolist() == [[1, 1], [0, 0]]:
        time.sleep(0.6)
    return solver.step(f, x, S)
"""
    _, report = gate(cli, code, "--timeout=2")
    assert report["gate.singular"].explanation["got"].startswith("no answer within 2 s (mine.py:7)")
    assert report["gate.dependent"].verdict == "holds"


def test_a_solver_that_never_answers_is_waited_for_once(cli, short_imports):
    code = "def step(*arguments):\n    print(file=open('calls', 'a'))\n    time.sleep(1e6)"
    status, report = gate(cli, code, "--timeout=0.5")
    first, *others = report.results
    assert (status, first.id, len(Path("calls").read_text())) == (1, "gate.step", 1)
    assert first.explanation["got"].startswith("no answer within 3 s")
    assert all(r.verdict == "inconclusive" and "not tried" in r.notes[0] for r in others)


def test_a_result_that_hangs_when_it_is_read_has_a_limit_too(cli, short_imports):
    code = """
class Lazy:
    def __array__(self, dtype=None, copy=None):
        time.sleep(1e6)
def step(*arguments):
    return Lazy()
"""
    assert (
        "no answer within 3 s"
        in gate(cli, code, "--timeout=0.5")[1]["gate.step"].explanation["got"]
    )


def test_an_import_that_hangs_is_bad_input(cli, short_imports):
    status, output = gate(cli, "time.sleep(1e6)", "--timeout=0.5")
    assert status == 2
    assert "no answer within 3 s (mine.py:4)" in output


def hangs_at_once(d, s):
    time.sleep(1e6)


def hangs_when_read(d, s):
    yield 0.5, np.ones((d, s))
    time.sleep(1e6)


@pytest.mark.parametrize("support", [hangs_at_once, hangs_when_read])
def test_a_support_has_the_limit_of_any_call(support):
    def sketch(d, s, rng):
        return rng.normal(size=(d, s))

    sketch.support = support
    report = check_sketch(sketch, timeout=0.5, profile="quick", raise_on_failure=False)
    assert report["sketch.valid"].explanation["got"].startswith("no answer within 0.5 s")
    assert [result.id for result in report.results if result.unexpected] == ["sketch.valid"]


def test_a_support_without_end_is_left_for_sampling():
    def sketch(d, s, rng):
        return np.eye(2)[:, [rng.geometric(0.5) % 2]]

    sketch.support = lambda d, s: ((0.5**k, np.eye(2)[:, [k % 2]]) for k in itertools.count(1))
    found = rho(np.eye(2), sketch, 1, rng=0, samples=2000)
    assert found.lower < 1 / 3 < found.upper


def test_a_file_runs_once_in_a_process(cli):
    code = "print(os.getpid(), file=open('imports', 'a'))\nstep = solver.halved"
    assert gate(cli, code)[0] == 1
    processes = Path("imports").read_text().split()
    assert len(processes) == len(set(processes)) > 1


def test_a_fault_on_the_first_call_alone_does_not_pass(cli):
    code = """
steps = [solver.halved]
def step(*arguments):
    return (steps.pop() if steps else solver.step)(*arguments)
"""
    assert gate(cli, code)[1]["gate.step"].verdict == "falsified"


def test_printing_on_the_first_call_alone_is_heard(cli):
    code = """
lines = ["hello"]
def step(*arguments):
    if lines:
        print(lines.pop())
    return solver.step(*arguments)
"""
    assert "hello" in gate(cli, code)[1]["gate.silent"].explanation["got"]


def test_it_works_after_pip_install_user_with_the_solver_in_the_home_folder(tmp_path):
    home = str(tmp_path / ".local")
    site = Path(sysconfig.get_path("purelib", "posix_user", {"userbase": home}))
    site.parent.mkdir(parents=True)
    site.symlink_to(sysconfig.get_path("purelib"))
    command = [sys._base_executable, "-m", "theory_checks", "gate", "--step=solver.py:step"]
    environment = {**os.environ, "PYTHONUSERBASE": home}
    done = subprocess.run(
        [*command, "--profile=quick", "--jobs=1"], env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr


def test_a_check_leaves_no_process_however_it_ends():
    before = guests()
    assert check_step("solver.py:step", profile="quick", family="quadratic").ok
    with pytest.raises(ValueError, match="no claim"):
        check_sketch("solver.py:blind", known_failures={"sketch.absent": "x"})
    with pytest.raises(ValueError, match="declines every size") as kept:
        check_sketch(lambda d, s, rng: exec("raise NotImplementedError"))
    assert kept.traceback
    assert set(guests()) <= set(before)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_run_that_is_killed_leaves_no_process_and_no_folder(spawn, tmp_path, jobs):
    Path("mine.py").write_text(
        "import subprocess, time\n"
        "def step(*a):\n    subprocess.Popen(['sleep', '999'])\n"
        "    open('called', 'w')\n    time.sleep(999)"
    )
    Path("scratch").mkdir()
    process = spawn(
        "gate", "--step=mine.py:step", f"--jobs={jobs}", TMPDIR=str(tmp_path / "scratch")
    )
    while not Path("called").exists():
        assert process.poll() is None
        time.sleep(0.05)
    family = psutil.Process(process.pid).children(recursive=True)
    assert any(child.name() == "sleep" for child in family)
    process.kill()
    assert not survivors(family)
    assert not list(Path("scratch").iterdir())


def test_the_timeout_may_be_infinite(cli):
    assert gate(cli, "step = solver.step", "gate.step", "--timeout=inf")[0] == 0
