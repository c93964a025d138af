import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from theory_checks._support.defaults import ONE_THREAD

os.environ.update(ONE_THREAD)  # before NumPy is loaded; the tests already fill every core

ROOT = Path(__file__).parents[1]

settings.register_profile(
    "tests", database=None, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("tests")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    """Cases are saved below the working folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """`rsn-check` in this process: its exit status, and all that it printed."""
    from theory_checks.cli import main

    def run(*arguments):
        arguments = [str(argument) for argument in arguments]
        defaults = ["--jobs=1", "--profile=quick"]
        try:
            status = main([arguments[0], *defaults, *arguments[1:]])
        except SystemExit as stop:
            status = stop.code
        captured = capsys.readouterr()
        return status, captured.out + captured.err

    return run


@pytest.fixture
def spawn():
    """`rsn-check` as a process of its own."""
    started = []

    def start(*arguments, **environment):
        command = [sys.executable, "-m", "theory_checks", *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        # A shell starts a background job with Ctrl-C ignored, and the command would inherit that.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        started.append(subprocess.Popen(command, env={**os.environ, **environment}, **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
