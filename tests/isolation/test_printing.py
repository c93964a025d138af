"""What a user's function prints takes no room, and neither holds it up nor makes it fail."""

import ctypes
import io
import operator
import os
import resource
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from theory_checks import check_sketch
from theory_checks._support.errors import Finding
from theory_checks.isolation.sandbox import UserFunction

LINE = b"x" * 2**22  # far more than a pipe holds


def from_c_with_the_gil():
    libc = ctypes.PyDLL(None)
    assert libc.puts(LINE) >= 0
    assert libc.fflush(None) == 0


WAYS = {
    "print": lambda: print(LINE.decode()),
    "stderr": lambda: print(LINE.decode(), file=sys.stderr),
    "c": from_c_with_the_gil,
    "child": lambda: subprocess.run([sys.executable, "-c", "print('x' * 2**22)"], check=True),
}


def with_small_files(function):
    """Call it, where a write fails if it makes a file larger than 4 kB."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
    return function()


@pytest.fixture
def hosted(request, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def host(function, timeout=60):
        handle = UserFunction.of(function, timeout)
        request.addfinalizer(handle.close)
        return handle

    return host


@pytest.mark.parametrize("way", WAYS)
def test_only_the_start_of_the_output_is_kept(hosted, way):
    function = hosted(lambda: with_small_files(WAYS[way]) and None)
    function.call(operator.call)
    assert function.printed() == "x" * 200
    assert function.printed() == ""


def test_a_function_that_prints_for_ever_is_a_hang(hosted):
    def chatter():
        while Path("called").exists():
            with_small_files(WAYS["print"])
        Path("called").touch()

    function = hosted(chatter, timeout=0.2)
    function.call(operator.call)  # a first call would get a minute
    with pytest.raises(Finding, match="no answer within"):
        function.call(operator.call)


def test_a_thread_may_print_between_calls(hosted):
    def start():
        threading.Thread(target=lambda: (os.write(1, LINE), Path("done").touch())).start()

    hosted(start).call(operator.call)
    deadline = time.monotonic() + 60
    while not Path("done").exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert Path("done").exists()


def test_a_function_may_set_up_its_streams_as_it_likes(hosted):
    def set_up():
        sys.stdout.reconfigure(encoding="utf-16-le")
        sys.stdout = io.TextIOWrapper(sys.stdout.detach(), encoding="utf-8")
        sys.stderr.close()
        print("ρ")

    function = hosted(set_up)
    function.call(operator.call)
    assert function.printed() == "ρ\n"


@pytest.mark.slow
def test_a_design_may_print_at_length():
    def sketch(d, s, rng):
        with_small_files(lambda: print("x" * 10_000))
        return rng.normal(size=(d, s))

    assert check_sketch(sketch, only="sketch.valid", profile="quick").ok


def test_output_that_c_has_not_flushed_is_seen(hosted, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)  # which unbuffers C's streams too
    function = hosted(lambda: ctypes.CDLL(None).puts(b"iteration 1"))
    function.call(operator.call)
    assert function.printed() == "iteration 1\n"
