import json
import signal
from pathlib import Path

import psutil
import pytest
from hypothesis import strategies as st

from theory_checks import claim, load
from theory_checks.engine.claim import ROUND
from theory_checks.engine.runner import Settings, run
from theory_checks.engine.suite import Suite

NUMBERS = st.integers(0, 10**9)
SOLVER = """
import numpy as np
from helper import LENGTH

def step(problem, x, S):
    M = S.T @ problem.hessian(x) @ S
    return x - LENGTH * S @ np.linalg.lstsq(M, S.T @ problem.gradient(x))[0] / problem.L_hat
"""


def write_solver():
    Path("solver").mkdir()
    Path("solver/method.py").write_text(SOLVER)
    Path("solver/helper.py").write_text("LENGTH = 0.5")
    return "solver/method.py:step"


def suite_of(*claims):
    return Suite("claims", lambda: claims)


def dies_once(marker):
    def check(n):
        import os

        if not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return True

    return claim("mine.dies", NUMBERS)(check)


def test_a_campaign_goes_on_with_fresh_cases_and_shrinks_what_it_finds():
    rounds = {}

    @claim("mine.late", NUMBERS)
    def late(n):
        rounds.setdefault(ROUND.get(), set()).add(n)
        return ROUND.get() < 2 or n < 1

    report = run(suite_of(late), Settings("quick", seconds=600))
    assert rounds[0] != rounds[1]
    assert (report.rounds, report.partial, report.exit_status) == (3, False, 1)
    assert report.results[0].counterexample == 1
    assert load(".rsn-check/mine.late.json").results[0].verdict == "falsified"


def test_a_campaign_ends_when_the_time_is_up():
    report = run(
        suite_of(claim("mine.true", NUMBERS)(lambda n: True)), Settings("quick", seconds=1)
    )
    assert report.ok
    assert report.results[0].cases == 12 * report.rounds


def test_nothing_is_lost_when_a_local_worker_dies(tmp_path):
    other = claim("mine.true", NUMBERS)(lambda n: True)
    report = run(suite_of(dies_once(str(tmp_path / "died")), other), Settings("quick", jobs=2))
    assert (tmp_path / "died").exists()
    assert report.ok


@pytest.mark.parametrize(
    ("number", "jobs"), [(signal.SIGINT, 2), (signal.SIGTERM, 2), (signal.SIGTERM, 1)]
)
def test_a_signal_leaves_a_partial_result_and_no_process(spawn, number, jobs):
    process = spawn(
        "gate", "--step", write_solver(), "--time=1h", f"--jobs={jobs}", "--json=out.json"
    )
    assert "FALSIFIED" in process.stdout.readline()
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(number)
    output = process.communicate(timeout=60)[0]

    report = load("out.json")
    assert (process.returncode, report.partial) == (1, True)
    assert any(result.counterexample for result in report.results)
    assert "PARTIAL" in output
    assert "Traceback" not in output
    alive = psutil.wait_procs(family, timeout=10)[1]
    assert family
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed", reason="the extra 'cluster' is not installed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scratch = str(tmp_path_factory.mktemp("dask"))
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, local_directory=scratch, **options
    ) as c:
        yield c.scheduler_address


@pytest.mark.xdist_group("cluster")
def test_a_cluster_gives_the_same_results_without_the_users_files(cluster):
    from theory_checks.gate import gate_suite

    solver = write_solver()
    here = run(gate_suite(solver), Settings("quick", directory=None))
    suite = gate_suite(solver, remote=True)
    Path("solver").rename("elsewhere")
    there = run(suite, Settings("quick", directory=None, scheduler=cluster))
    assert there.exit_status == 1
    assert there.to_json() == here.to_json()


@pytest.mark.xdist_group("cluster")
def test_a_campaign_runs_on_a_cluster_from_the_command_line(cli, cluster):
    Path("design.py").write_text("def sketch(d, s, rng): return rng.normal(size=(d, s))")
    assert cli("sketch", "design.py:sketch", "--scheduler", cluster)[0] == 0
    status, _ = cli(
        "theory", "lemma-9.minimum", "--scheduler", cluster, "--time=3s", "--json=out.json"
    )
    assert status == 0
    assert json.loads(Path("out.json").read_text())["rounds"] > 1


@pytest.mark.xdist_group("cluster")
def test_nothing_is_lost_when_a_cluster_worker_dies(cluster, tmp_path):
    suite = suite_of(dies_once(str(tmp_path / "died")))
    there = run(suite, Settings("quick", scheduler=cluster))
    assert (tmp_path / "died").exists()
    assert there.ok
    assert there.to_json() == run(suite, Settings("quick")).to_json()
