"""Each way in which a user's function can misbehave has its own kind of failure."""

import contextlib
import operator
import time
from pathlib import Path

import pytest

from theory_checks import check_sketch, check_step, load
from theory_checks._support.errors import Finding
from theory_checks.isolation.sandbox import UserFunction

pytestmark = pytest.mark.slow

# The body of a function, and its kind of failure. The last two imitate the words of other kinds.
MISBEHAVIOURS = [
    ("time.sleep(1e6)", "timeout"),
    ("os._exit(3)", "crash"),
    ("os.kill(os.getpid(), signal.SIGKILL)", "crash"),
    ("return 1 / 0", "exception"),
    ("raise SystemExit", "exception"),
    ("return None", "bad-return"),
    ("return np.ones((99, 99, 2))", "bad-return"),
    ("raise ValueError('it returned None')", "exception"),
    ("raise TimeoutError('no answer within 1 s')", "exception"),
]
IMPORTS = "import os, signal, time\nimport numpy as np\n"


def written(parameters, first_value, body):
    """Return the FUNC of a function that misbehaves from its second call on.

    Its first call returns at once, since that one may take as long as an import.
    """
    Path("mine.py").write_text(
        f"{IMPORTS}calls = []\n"
        f"def function({parameters}):\n"
        "    calls.append(1)\n"
        f"    if len(calls) == 1: return {first_value}\n"
        f"    {body}\n"
    )
    return "mine.py:function"


def assert_fails_as(kind, report, id):
    assert (report[id].verdict, report[id].failure_kind) == ("falsified", kind)
    assert report[id].is_error
    Path("saved.json").write_text(report.to_json())
    assert load("saved.json")[id].failure_kind == kind


@pytest.mark.parametrize(("body", "kind"), MISBEHAVIOURS)
def test_a_sketch_that_misbehaves_fails_with_that_kind(body, kind):
    sketch = written("d, s, rng", "rng.normal(size=(d, s))", body)
    report = check_sketch(
        sketch, only="sketch.valid", timeout=0.5, profile="quick", raise_on_failure=False
    )
    assert_fails_as(kind, report, "sketch.valid")


@pytest.mark.parametrize(("body", "kind"), MISBEHAVIOURS)
def test_a_step_that_misbehaves_fails_with_that_kind(body, kind):
    Path("mine.py").write_text(
        f"{IMPORTS}def step(f, x, S):\n"
        "    H = f.hessian(x)\n"
        f"    if not H.any(axis=0).all(): {body}\n"  # which only gate.singular tries
        "    return x - S @ np.linalg.pinv(S.T @ H @ S) @ S.T @ f.gradient(x)\n"
    )
    report = check_step(
        "mine.py:step",
        only="gate.singular",
        family="quadratic",
        timeout=0.5,
        profile="quick",
        raise_on_failure=False,
    )
    assert_fails_as(kind, report, "gate.singular")


def test_a_function_can_be_called_again_after_it_has_crashed():
    function = UserFunction.of(written("", "'first'", "os._exit(3)"))
    try:
        assert function.call(operator.call) == "first"
        with pytest.raises(Finding) as caught:
            function.call(operator.call)
        assert caught.value.kind == "crash"
        assert function.call(operator.call) == "first"
    finally:
        function.close()


def sleeper(*naps):
    """Return a function that sleeps so long in its calls, counted across its processes."""

    def nap():
        with open("calls", "a+") as file:
            count = file.tell()
            file.write(".")
        time.sleep(naps[count] if count < len(naps) else 0)

    return UserFunction.of(nap, timeout=0.5)


@pytest.mark.parametrize("naps", [(0, 100, 0), (0, 0.8, 0.8, 0.8, 0.8)])
def test_a_slow_call_is_tried_again_with_a_longer_limit(naps):
    with contextlib.closing(sleeper(*naps)) as function:
        for _ in range(4):
            function.call(operator.call)
    assert len(Path("calls").read_text()) == 5


def test_a_call_that_passes_the_longer_limit_too_is_a_hang():
    with contextlib.closing(sleeper(0, 100, 100, 0, 100)) as function:
        function.call(operator.call)
        with pytest.raises(Finding, match=r"no answer within 0\.5 s.*tried again with 1\.5 s more"):
            function.call(operator.call)
        function.call(operator.call)
        with pytest.raises(Finding, match=r"no answer within 0\.5 s"):
            function.call(operator.call)
    assert len(Path("calls").read_text()) == 5
