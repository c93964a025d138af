"""A function at a git revision must be that revision's, however its code is found."""

import operator
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.conftest import ROOT
from theory_checks import load
from theory_checks._support.errors import Finding, InputError
from theory_checks.isolation.sandbox import UserFunction


def git(*arguments):
    command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def commit(files):
    write(files)
    git("init", "-q")
    git("add", "--all")
    git("commit", "-qm", "a commit")


def answer(name, revision=None):
    function = UserFunction.of(name)
    function = function.at_revision(revision) if revision else function
    try:
        return function.call(operator.call)
    finally:
        function.close()


IMPORTING = "from {} import AGE\ndef f():\n    return AGE"
LAYOUTS = {
    "a neighbour": ({"a/f.py": IMPORTING.format("helper")}, "a/helper.py"),
    "a relative import": ({"a/f.py": IMPORTING.format(".b"), "a/__init__.py": ""}, "a/b.py"),
    "an editable package": (
        {"a/f.py": IMPORTING.format("mine.b"), "lib/mine/__init__.py": ""},
        "lib/mine/b.py",
    ),
    "a namespace package": ({"a/f.py": IMPORTING.format("mine.b")}, "lib/mine/b.py"),
    "a late import": ({"a/f.py": "def f():\n    import b\n    return b.AGE"}, "lib/b.py"),
    "a relative path": ({"a/f.py": "def f():\n    return open('b.m').read()[7:-1]"}, "b.m"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.slow
def test_the_old_function_has_its_old_neighbours(layout, monkeypatch):
    files, changed = LAYOUTS[layout]
    monkeypatch.setenv("PYTHONPATH", str(Path("lib").resolve()))
    commit(files | {changed: "AGE = 'old'"})
    write({changed: "AGE = 'new'"})
    assert (answer("a/f.py:f"), answer("a/f.py:f", "HEAD")) == ("new", "old")


def test_an_installed_copy_of_todays_package_is_passed_over(monkeypatch):
    commit({"src/mine/__init__.py": IMPORTING.format(".b"), "src/mine/b.py": "AGE = 'old'"})
    shutil.copytree("src", "venv/site-packages")
    write({"venv/site-packages/mine/b.py": "AGE = 'new'"})
    monkeypatch.setenv("PYTHONPATH", str(Path("venv/site-packages").resolve()))
    assert (answer("mine:f"), answer("mine:f", "HEAD")) == ("new", "old")


def test_todays_file_is_not_read_by_its_absolute_path_once_it_has_changed():
    commit({"f.py": f"def f():\n    return open({str(Path('setting').resolve())!r}).read()"})
    commit({"setting": "old"})
    assert answer("f.py:f", "HEAD") == "old"
    write({"setting": "new"})
    with pytest.raises(Finding, match="the old solver opens today's"):
        answer("f.py:f", "HEAD")


def test_a_function_itself_has_no_name_to_look_up():
    with pytest.raises(InputError, match="not as the function itself"):
        answer(write, "HEAD")


def test_the_work_tree_and_the_index_are_left_alone(monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    commit({"f.py": "def f():\n    open('log', 'w').close()\n    return 1", "b.py": ""})
    write({"f.py": "staged = 1", "c.py": ""})
    git("add", "f.py")
    before = git("status", "--porcelain"), Path(".git/index").read_bytes()
    assert answer("f.py:f", "HEAD") == 1
    assert Path(".git/index").read_bytes() == before[1]
    assert git("status", "--porcelain") == before[0]


@pytest.mark.parametrize(
    ("name", "revision", "words"),
    [
        ("f.py:f", "nothing", "there is no revision 'nothing'"),
        ("f.py:f", "--all", "there is no revision '--all'"),
        ("new.py:f", "HEAD", "there is no file new.py at HEAD"),
        ("new:f", "HEAD", "new.py is no part of that revision"),
        ("f.py:g", "HEAD", "f.py:g at HEAD: it defines no 'g'"),
        ("uses.py:f", "HEAD", "new.py is no part of that revision"),
        ("json:dumps", "HEAD", "the module json is no part of that revision"),
    ],
)
def test_what_is_not_there_is_named(name, revision, words, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    commit({"f.py": "f = int", "uses.py": "from new import f"})
    write({"new.py": "f = int", "f.py": "f = g = int"})
    with pytest.raises(InputError, match=words):
        answer(name, revision)


def test_a_shallow_clone_and_no_repository_are_named(tmp_path, monkeypatch):
    write({"f.py": "f = int"})
    with pytest.raises(InputError, match="needs a git repository"):
        answer("f.py:f", "HEAD")
    commit({})
    commit({"f.py": "f = float"})
    git("clone", "-q", "--depth=1", tmp_path.as_uri(), "clone")
    monkeypatch.chdir("clone")
    with pytest.raises(InputError, match=r"shallow clone.*--unshallow"):
        answer("f.py:f", "HEAD^")


STEP = """
import numpy as np
from constants import LENGTH
def step(f, x, S):
    return x - LENGTH * S @ np.linalg.pinv(S.T @ f.hessian(x) @ S) @ S.T @ f.gradient(x) / f.L_hat
"""


@pytest.mark.slow
def test_the_gate_replays_against_the_commit_and_poses_todays_problem(cli):
    commit({"solver.py": STEP, "constants.py": "LENGTH = 1"})
    problem = (
        "from numpy import loadtxt\nfrom rsn_core import Quadratic\nf = Quadratic(loadtxt('H'))"
    )
    write(
        {"constants.py": "LENGTH = 0.125", "mine.py": f"{problem}\nf.x0 = [1, 2]", "H": "2 1\n1 2"}
    )
    flags = ("--step=solver.py:step", "--since=HEAD", "--problem=mine.py:f", "--json=out.json")
    assert cli("gate", *flags)[0] == 1
    commit({})
    for result in load("out.json").results:
        assert cli(*result.replay.split()[1:])[0] == 1
    assert cli("gate", *flags)[0] == 0


@pytest.mark.slow
def test_a_change_to_rsn_core_itself_is_seen(spawn):
    for package in ("rsn_core", "theory_checks"):
        shutil.copytree(ROOT / package, package, ignore=shutil.ignore_patterns("__pycache__"))
    commit({})
    reference = Path("rsn_core/reference.py")
    reference.write_text(
        reference.read_text("utf-8").replace("S) / problem.L_hat", "S) / 9"), "utf-8"
    )
    flags = ("--step=rsn_core.reference:step", "--since=HEAD", "--profile=quick")
    process = spawn("gate", "gate.same-step", *flags, PYTHONPATH=str(Path.cwd()))
    assert "This solver's step is not the old one's" in process.communicate()[0]


@pytest.mark.slow
def test_workers_leave_no_checkout_behind(spawn, tmp_path_factory):
    commit({"solver.py": STEP, "constants.py": "LENGTH = 1"})
    temporary = tmp_path_factory.mktemp("temporary")
    flags = ("--step=solver.py:step", "--since=HEAD", "--family=quadratic", "--profile=quick")
    process = spawn("gate", *flags, "--jobs=2", TMPDIR=str(temporary))
    assert "No regression" in process.communicate()[0]
    assert not list(temporary.glob("rsn-check-*"))
