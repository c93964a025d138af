import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.gate.correct import runner, textbook
from theory_checks import check_run

SOLVER = Path(__file__).parents[1] / "samples/solver.py"


@pytest.fixture(autouse=True)
def sample_solver(in_empty_folder):
    shutil.copy(SOLVER, ".")


def results(path="out.json"):
    return {result["id"]: result for result in json.loads(Path(path).read_bytes())["results"]}


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("raise KeyError('no')", "KeyError: 'no' (faulty.py:5)"),
        ("sys.exit(0)", "SystemExit"),
        ("os._exit(0)", "ended its process"),
        ("os.abort()", "signal Abort"),
        ("sum(range(10**12))", "no answer within 1 s (faulty.py:5)"),
        ("input()", "EOFError"),
        ("return x * float('nan')", "NaN"),
        ("return x[:, None]", "shape (2, 1)"),
        ("return None", "returned None"),
    ],
)
@pytest.mark.slow
def test_misbehaviour_is_a_finding_and_the_run_goes_on(cli, fault, words):
    Path("faulty.py").write_text(
        "import os, sys\nimport solver\ndef step(f, x, S):\n"
        f"    if not f.hessian(x).any(axis=0).all():\n        {fault}\n"
        "    return solver.step(f, x, S)\n"
    )
    status, _ = cli(
        "gate", "--step=faulty.py:step", "--timeout=1", "--family=quadratic", "--json=out.json"
    )
    assert status == 1
    assert words in results()["gate.singular"]["explanation"]["got"]
    assert results()["gate.singular"]["counterexample"]["f"]["H"] == [[1, 0], [0, 0]]
    assert results()["gate.stateless"]["verdict"] == "holds"


@pytest.mark.slow
def test_printing_is_a_finding_of_its_own_that_can_be_marked(cli):
    Path("loud.py").write_text(
        "import solver\nprint('on import')\n"
        "def step(f, x, S):\n    print('\\x1b[2Jhi')\n    return solver.step(f, x, S)"
    )
    status, output = cli("gate", "--step=loud.py:step", "--json=out.json")
    assert status == 1
    assert [id for id, r in results().items() if r["verdict"] != "holds"] == ["gate.silent"]
    assert "\x1b" not in output
    assert "This solver is RSN, but prints." in output
    assert cli("gate", "--step=loud.py:step", "--known-failure=gate.silent=logs")[0] == 0


def test_a_mark_that_is_no_longer_needed_is_reported(cli):
    status, output = cli("gate", "--step=solver.py:step", "--known-failure=gate.scale=old bug")
    assert status == 1
    assert "old bug; it holds now, so remove the mark" in output


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--step=missing.py:step"], "no file missing.py"),
        (["--step=solver.py"], "file.py:name"),
        (["--step=solver.py:stpe"], "did you mean 'step'"),
        (["--step=nowhere.module:step"], "No module named 'nowhere'"),
        (["--step=broken.py:step"], "SyntaxError"),
        (["--step=exits.py:step"], "ended its process"),
        (["--run=solver.py:seeded"], "needs --sketch"),
        (["--run=solver.py:seeded", "--sketch=gausian"], "Did you mean 'gaussian'"),
        (["--family=logistc"], "Did you mean 'logistic'"),
        (["--known-failure=gate.singlar=x"], "Did you mean 'gate.singular'"),
        (["--known-failure=gate.step"], "reason"),
    ],
)
def test_bad_usage_exits_with_2(cli, arguments, words):
    Path("broken.py").write_text("def step(:")
    Path("exits.py").write_text("import os; os._exit(0)")
    status, output = cli("gate", *arguments)
    assert status == 2
    assert words in output


def test_the_printed_replay_command_fails_until_the_solver_is_mended(cli):
    Path("my solver").mkdir()
    Path("my solver/__init__.py").touch()
    shutil.copy(SOLVER, "my solver/base.py")
    Path("my solver/top.py").write_text("from .base import halved as step")
    status, output = cli("gate", "--step=my solver/top.py:step", "--junit=out.xml")
    command = shlex.split(next(line for line in output.splitlines() if " replay " in line))[2:]
    assert (status, cli(*command)[0]) == (1, 1)
    assert cli(*command[:2])[0] == 2
    Path("my solver/top.py").write_text("from .base import step")
    assert cli(*command)[0] == 0

    suite = ElementTree.parse("out.xml").find("testsuite")
    assert int(suite.get("failures")) == len(suite.findall("testcase/failure")) > 0
    assert "0.5 times" in suite.find("testcase/failure").text


@pytest.mark.slow
def test_a_declared_law_may_be_a_function_that_looks_at_the_hessian_and_declines_sizes():
    def weighted(d, s, rng, *, hessian):
        if s > 1:
            raise NotImplementedError
        return np.eye(d)[:, [rng.choice(d, p=np.diag(hessian) / hessian.trace())]]

    def run(f, x0, s, steps, rng):
        iterates = [x0]
        for _ in range(steps):
            S = weighted(f.dim, s, rng, hessian=f.hessian(iterates[-1]))
            iterates.append(textbook(f, iterates[-1], S))
        return iterates

    assert check_run(run, sketch=weighted, profile="quick").ok
    gaussian = runner(lambda d, s, rng: rng.normal(size=(d, s)))
    report = check_run(gaussian, sketch=weighted, profile="quick", raise_on_failure=False)
    assert report["gate.run-law"].verdict == "falsified"


@pytest.mark.slow
def test_a_script_without_a_main_guard_works_with_workers():
    Path("script.py").write_text(
        "import solver\nfrom theory_checks import check_step\n"
        "print(check_step(lambda *a: solver.step(*a), profile='quick', jobs=2).ok)"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "True\n"


def pytest_output(selection):
    command = [sys.executable, "-m", "pytest", "-k", selection]
    return subprocess.run(command, capture_output=True, text=True).stdout


@pytest.mark.slow
def test_the_claims_run_as_pytest_cases():
    Path("test_mine.py").write_text(
        "import numpy as np\nfrom theory_checks import parametrize_with_checks\n"
        "def step(f, x, S):\n"
        "    print(x)\n"
        "    K = S @ np.linalg.pinv(S.T @ f.hessian(x) @ S) @ S.T\n"
        "    return x - K @ f.gradient(x) / f.L_hat\n"
        "marks = {'gate.silent': 'it logs', 'gate.range': 'stale'}\n"
        "@parametrize_with_checks(step, profile='quick', known_failures=marks)\n"
        "def test_solver(check):\n    check()\n"
    )
    output = pytest_output("silent or range or basis")
    assert "1 failed, 1 passed, 8 deselected, 1 xfailed" in output


@pytest.mark.parametrize(
    "test",
    [
        "def test_solver():\n    t.check_step(step, profile='quick', only='gate.step')",
        "@t.parametrize_with_checks(step, profile='quick', only='gate.step')\n"
        "def test_solver(check):\n    check()",
    ],
)
@pytest.mark.slow
def test_under_pytest_the_finding_comes_first_and_our_source_is_hidden(test):
    Path("test_mine.py").write_text(
        f"import theory_checks as t\nstep = lambda f, x, S: 2 * x\n{test}"
    )
    output = pytest_output("solver")
    message = [line for line in output.splitlines() if line.startswith("E ")]
    assert "CheckFailed: This solver is not RSN" in message[0]
    assert "gate.step  FALSIFIED" in message[2]
    assert "api.py" not in output


def test_a_mended_solver_passes_the_replay_of_a_case_with_no_step_to_take(cli):
    Path("plain.py").write_text(SOLVER.read_text().replace("pinv", "inv"))
    assert cli("gate", "--step=plain.py:step")[0] == 1
    assert cli("replay", ".rsn-check/gate.singular.json", "--step=solver.py:step")[0] == 0


@pytest.mark.slow
def test_a_strict_xfail_does_not_hide_an_inconclusive_verdict():
    Path("test_mine.py").write_text(
        "from theory_checks import parametrize_with_checks\n"
        "marks = {'sketch.valid': 'it returns None', 'sketch.fresh': 'not tried at all'}\n"
        "@parametrize_with_checks(sketch=lambda d, s, rng: None, known_failures=marks)\n"
        "def test_sketch(check):\n    check()\n"
    )
    output = pytest_output("valid or fresh")
    assert "1 failed, 6 deselected, 1 xfailed" in output
    assert "INCONCLUSIVE" in output
