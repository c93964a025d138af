"""A run always ends, writes all that it can, and gives the documented exit status."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest

from theory_checks import load, race
from theory_checks.cli import output as output_module
from theory_checks.cli import suites
from theory_checks.engine import runner, storage, workers
from theory_checks.reporting import html

ROOT = Path(__file__).parents[2]
THEORY = ("theory", "lemma-5.sign", "lemma-5.projection")
FILES = {"--json": "out.json", "--junit": "out.xml", "--report": "out.html"}
OUTPUTS = [f"{flag}={name}" for flag, name in FILES.items()]
VERDICT = "The chosen claims have the expected verdicts"
WRONG_GATE = ("gate", "gate.step", f"--step={ROOT}/tests/samples/solver.py:halved")

needs_full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")


def written():
    return [name for name in FILES.values() if Path(name).exists()]


def finished(*arguments, **options):
    command = [sys.executable, "-m", "theory_checks", *arguments, "--profile=quick"]
    return subprocess.run(command, text=True, timeout=300, **options)


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.fixture
def ctrl_c_works():
    """A shell starts a background job with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def signal_before(monkeypatch, owner, name, number=signal.SIGTERM, call=1):
    """Make this process get the signal just before that call of the function."""
    function, calls = getattr(owner, name), []

    def signalling(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            signal.raise_signal(number)
        return function(*arguments)

    monkeypatch.setattr(owner, name, signalling)


@pytest.mark.slow
def test_workers_are_ended_with_no_program_on_the_path_and_no_undeclared_library():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    if "psutil" not in [re.match(r"[\w-]+", line)[0] for line in project["dependencies"]]:
        Path("psutil.py").write_text("raise ImportError")
    bare = {**os.environ, "PATH": "", "PYTHONPATH": str(Path.cwd())}
    done = finished(*THEORY, "--jobs=2", env=bare, capture_output=True)
    assert done.returncode == 0
    assert "Traceback" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("command", "status"), [(THEORY, 0), (WRONG_GATE, 1), (["list"], 0)])
def test_a_closed_pipe_costs_no_file_and_changes_no_exit_status(closed_pipe, command, status):
    done = finished(*command, *OUTPUTS, "--jobs=1", stdout=closed_pipe, stderr=closed_pipe)
    assert (done.returncode, written()) == (status, [*FILES.values()])
    assert not load("out.json").partial


@pytest.mark.parametrize(("flag", "status"), [("--help", 0), ("--jobs=0", 2), ("--json=.", 2)])
def test_a_closed_pipe_changes_no_exit_status_before_a_run(closed_pipe, flag, status):
    assert (
        finished("replay", "x", flag, stdout=closed_pipe, stderr=closed_pipe).returncode == status
    )


@pytest.mark.slow
def test_a_closed_pipe_does_not_end_a_race_in_python(closed_pipe, monkeypatch):
    monkeypatch.setattr("theory_checks.reporting.progress_bar.SILENCE_BEFORE_COUNTS", 0)
    with open(closed_pipe, "w", closefd=False) as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        assert race(dim=10, runs=3, jobs=1).ok


@pytest.mark.slow
@needs_full_disk
def test_standard_output_on_a_full_disk_is_named_and_costs_no_file():
    with open("/dev/full", "w") as full:
        done = finished(*THEORY, *OUTPUTS, "--jobs=1", stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, written()) == (2, [*FILES.values()])
    assert done.stderr.endswith("cannot write the standard output: No space left on device\n")


@needs_full_disk
@pytest.mark.parametrize("flag", FILES)
def test_a_file_on_a_full_disk_costs_no_other_output(cli, flag):
    status, output = cli(*THEORY, *OUTPUTS, f"{flag}=/dev/full")
    assert (status, written()) == (2, [name for name in FILES.values() if name != FILES[flag]])
    assert VERDICT in output
    assert "cannot write /dev/full: No space left on device" in output
    assert ("Report: " in output) == (flag != "--report")


def test_a_page_that_cannot_be_drawn_costs_no_other_output(cli, monkeypatch):
    monkeypatch.setattr(html, "as_page", lambda report: 1 / 0)
    status, output = cli(*THEORY, *OUTPUTS)
    assert (status, written()) == (2, ["out.json", "out.xml"])
    assert VERDICT in output
    assert "cannot write out.html: ZeroDivisionError" in output


@pytest.mark.slow
@needs_full_disk
def test_an_exported_file_that_cannot_be_written_costs_no_other(cli):
    Path("paper/race.tex").mkdir(parents=True)
    Path("paper/race.csv").symlink_to("/dev/full")
    status, output = cli("race", "--dim=10", "--runs=3", "--export=paper", *OUTPUTS)
    assert (status, written()) == (2, [*FILES.values()])
    assert {path.suffix for path in Path("paper").iterdir() if path.is_file()} == {".pdf", ".svg"}
    assert "race.csv: No space left on device; cannot write paper/race.tex" in output
    assert "6 runs" in output
    assert "Exported" not in output


@pytest.mark.parametrize("folder", ["file", "file/below", "loop", "x" * 300], ids=lambda f: f[:10])
def test_a_case_that_cannot_be_saved_is_still_reported(cli, folder):
    Path("file").touch()
    Path("loop").symlink_to("loop")
    status, output = cli(*THEORY, "--json=out.json", f"--cases={folder}")
    assert status == 0
    assert "the case was not saved" in output
    assert load("out.json")["lemma-5.sign"].counterexample


@pytest.mark.parametrize("name", ["loop", "x" * 300], ids=lambda name: name[:10])
def test_a_name_that_no_file_can_have_is_refused_before_the_run(cli, name):
    Path("loop").symlink_to("loop")
    status, output = cli(*THEORY, f"--json={name}")
    assert (status, output.count("\n")) == (2, 1)
    assert f"cannot write {name}" in output


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    "moment",
    [(workers.InProcess, "close"), (output_module, "_render"), (storage, "write_all")],
    ids=lambda moment: moment[1],
)
def test_a_signal_after_the_last_result_costs_nothing(
    cli, monkeypatch, ctrl_c_works, moment, number
):
    signal_before(monkeypatch, *moment, number)
    status, output = cli("race", "--dim=6", "--runs=1", "--export=paper", *OUTPUTS[:2])
    assert (status, written()) == (0, ["out.json", "out.xml"])
    assert "Exported to" in output


def test_a_signal_while_the_verdict_is_printed_changes_no_exit_status(cli, monkeypatch):
    signal_before(monkeypatch, output_module, "_print")
    assert cli(*THEORY, "--json=out.json")[0] == 0
    assert load("out.json").ok


def test_a_signal_before_the_run_says_that_there_is_no_report(cli, monkeypatch):
    signal_before(monkeypatch, suites, "report_for")
    status, output = cli(*THEORY, *OUTPUTS)
    assert (status, written()) == (3, [])
    assert "interrupted before there was anything to report" in output


@pytest.mark.slow
def test_ctrl_c_does_not_reach_a_worker_that_is_still_starting(ctrl_c_works):
    Path("sitecustomize.py").write_text(
        "import signal, sys\n"
        "if '--process-name' in sys.orig_argv:\n"
        "    open('started', 'w').close()\n"
        "    signal.raise_signal(signal.SIGINT)"
    )
    environment = {**os.environ, "PYTHONPATH": str(Path.cwd())}
    done = finished(*THEORY, "--jobs=2", env=environment, capture_output=True)
    assert Path("started").exists()
    assert done.returncode == 0
    assert "Traceback" not in done.stderr


def test_a_signal_that_comes_inside_a_finalizer_still_ends_the_run(cli, monkeypatch):
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    garbage, perform = [Garbage()], workers._perform
    monkeypatch.setattr(workers, "_perform", lambda *task: garbage.clear() or perform(*task))
    assert cli(*THEORY, "--time=2m", "--json=out.json")[0] == 3
    assert load("out.json").partial


def test_an_interrupted_replay_keeps_the_cases_that_it_has_tried(cli, monkeypatch):
    cli("theory", "lemma-5.sign", "lemma-9.needs-symmetry", "--json=saved.json")
    signal_before(monkeypatch, runner, "replay", call=2)
    status, output = cli("replay", "saved.json", *OUTPUTS)
    assert (status, written()) == (3, [*FILES.values()])
    assert [result.verdict for result in load("out.json").results] == ["falsified", "inconclusive"]
    assert "PARTIAL" in output


def test_a_race_that_is_stopped_before_its_first_run_exports_nothing(cli, monkeypatch):
    signal_before(monkeypatch, workers, "_perform")
    status, output = cli("race", "--dim=6", "--export=paper", *OUTPUTS)
    assert (status, written()) == (3, [*FILES.values()])
    assert "nothing, since there was no race" in output


@pytest.mark.slow
@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGTERM), (os.kill, signal.SIGTERM)],
)
def test_nox_waits_for_the_reports_of_a_run_that_is_stopped(ctrl_c_works, send, number):
    shutil.copy(ROOT / "noxfile.py", ".")
    shutil.copy(ROOT / "pyproject.toml", ".")
    command = [sys.executable, "-m", "nox", "-s", "theory", "--no-venv", "--no-install", "--"]
    arguments = ["lemma-9", "--profile=quick", "--time=2m", "--jobs=2", *OUTPUTS]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        [*command, *arguments],
        env={**os.environ, "PATH": path},
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as nox:
        assert any(" claims, " in line for line in nox.stdout)
        send(nox.pid, number)
        assert (nox.wait(120), written()) == (130, [*FILES.values()])
    assert load("out.json").partial
    assert ElementTree.parse("out.xml").find(".//*[@name='the run was cut short']") is not None
