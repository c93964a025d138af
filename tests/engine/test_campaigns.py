import json
import os
import pty
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import psutil
import pytest
from hypothesis import strategies as st

from tests.processes import guests, survivors
from theory_checks import claim, load
from theory_checks.engine import workers
from theory_checks.engine.claim import significance
from theory_checks.engine.runner import run
from theory_checks.engine.settings import PROFILES, Settings
from theory_checks.engine.suite import Suite
from theory_checks.options import GateOptions
from theory_checks.reporting.progress_bar import Progress

pytestmark = pytest.mark.slow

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

    @claim("mine.late", NUMBERS, evidence="statistical")
    def late(n):
        rounds.setdefault(significance(), set()).add(n)  # each round has its own level
        return len(rounds) < 3 or n < 1

    report = run(suite_of(late), Settings("quick", seconds=600))
    first, second, _ = rounds.values()
    assert first != second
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
    ("number", "jobs"),
    [(signal.SIGINT, 2), (signal.SIGTERM, 2), (signal.SIGTERM, 1), (signal.SIGHUP, 1)],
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
    assert family
    assert not survivors(family)


def test_a_terminal_that_is_closed_leaves_a_partial_result():
    terminal, far_end = pty.openpty()
    start = "import os; os.login_tty(0); from theory_checks.cli import main; exit(main())"
    command = [sys.executable, "-c", start, "gate", "--step", write_solver(), "--time=1h"]
    environment = {name: value for name, value in os.environ.items() if name != "CI"}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), far_end)
    with subprocess.Popen(
        [*command, "--jobs=2", "--json=out.json"], env=environment, **streams
    ) as process:
        os.close(far_end)
        shown = b""
        while b"FALSIFIED" not in shown:
            shown += os.read(terminal, 1000)
        family = psutil.Process(process.pid).children(recursive=True)
        os.close(terminal)
        assert process.wait(60) == 1
    assert load("out.json").partial
    assert not survivors(family)


def deadly_and_innocent():
    def slow(n):
        import time

        return time.sleep(0.05) or True

    deadly = claim("mine.deadly", NUMBERS)(lambda n: __import__("os")._exit(1))
    return suite_of(deadly, *(claim(f"mine.innocent-{k}", NUMBERS)(slow) for k in range(3)))


def test_a_claim_that_kills_its_worker_costs_no_other_claim_its_tries():
    report = run(deadly_and_innocent(), Settings("quick", jobs=2))
    assert [result.verdict for result in report.results] == ["inconclusive", *["holds"] * 3]
    assert "ended its worker" in report.results[0].notes[0]


def test_the_threads_of_a_worker_share_nothing_that_a_claim_keeps():
    threads = set()

    @claim("mine.keeps", NUMBERS)
    def keeps(n):
        threads.add(threading.get_ident())
        return len(threads) == 1

    packed = cloudpickle.dumps(suite_of(keeps))
    task = workers.Task(keeps.id, PROFILES["quick"], seed=0, round=0)
    assert workers.work(packed, task).verdict == "holds"
    with ThreadPoolExecutor(1) as other:
        assert other.submit(workers.work, packed, task).result().verdict == "holds"


def local_cluster(scratch, count):
    distributed = pytest.importorskip("distributed", reason="the extra 'cluster' is not installed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=count, threads_per_worker=2, local_directory=str(scratch), **options
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), count=2) as shared:
        yield shared.scheduler_address


@pytest.mark.xdist_group("cluster")
def test_a_cluster_gives_the_same_results_without_the_users_files(cluster):
    from theory_checks.gate import gate_suite

    solver = write_solver()
    here = run(gate_suite(GateOptions(step=solver)), Settings("quick", directory=None))
    suite = gate_suite(GateOptions(step=solver), remote=True)
    Path("solver").rename("elsewhere")
    there = run(suite, Settings("quick", directory=None, scheduler=cluster))
    assert not guests()
    assert there.exit_status == 1
    assert there.to_json() == here.to_json()


@pytest.mark.xdist_group("cluster")
def test_a_campaign_runs_on_a_cluster_from_the_command_line(cli, cluster):
    Path("design.py").write_text("def sketch(d, s, rng): return rng.normal(size=(d, s))")
    status, output = cli("sketch", "design.py:sketch", "--scheduler", cluster)
    assert status == 0, output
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


@pytest.mark.xdist_group("cluster")
def test_a_lost_scheduler_leaves_a_partial_result(spawn, tmp_path):
    with local_cluster(tmp_path, count=1) as own:
        arguments = ["lemma-9.minimum", "--profile=quick", "--time=1h", "--json=out.json"]
        process = spawn("theory", *arguments, "--scheduler", own.scheduler_address)
        assert "1/1 claims" in process.stdout.readline()
    output = process.communicate(timeout=120)[0]
    report = load("out.json")
    assert (process.returncode, report.partial, report.results[0].verdict) == (3, True, "holds")
    assert "was lost" in output
    assert "Traceback" not in output


@pytest.mark.xdist_group("cluster")
def test_the_loss_of_the_last_worker_is_told_and_leaves_a_partial_result(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 1)
    with local_cluster(tmp_path, count=1) as own:
        monkeypatch.setattr(Progress, "on_result", lambda *arguments: own.scale(0))
        flags = ["--time=1h", "--json=out.json", "--junit=out.xml"]
        status, output = cli(
            "theory", "lemma-9.minimum", *flags, "--scheduler", own.scheduler_address
        )
    report = load("out.json")
    assert (status, report.partial, report.results[0].verdict) == (3, True, "holds")
    assert "has no worker. Waiting up to 1 s for one." in output
    assert "had no worker for 1 s" in output
    assert "had no worker for 1 s" in Path("out.xml").read_text("utf-8")


@pytest.mark.xdist_group("cluster")
def test_a_run_goes_on_when_a_worker_joins_an_empty_cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "WORKER_SECONDS", 600)
    notices = []
    with local_cluster(tmp_path, count=0) as own:

        def add_a_worker(notice):
            notices.append(notice)
            own.scale(1)

        suite = suite_of(claim("mine.true", NUMBERS)(lambda n: True))
        settings = Settings("quick", scheduler=own.scheduler_address)
        assert run(suite, settings, on_notice=add_a_worker).ok
    assert ["no worker" in notice for notice in notices] == [True, False]
