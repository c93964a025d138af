"""Saved cases belong to their subject."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from tests.gate.broken import variant
from theory_checks import at_most, check_claims, check_step, claim, load
from theory_checks.strategies import psd_hessians

SAMPLES = Path(__file__).parents[1] / "samples"
FOLDER = Path(".rsn-check")
RUNS = """
import numpy as np
import solver

def coordinates(d, s, rng):
    return np.eye(d)[:, rng.choice(d, s, replace=False)]

def even(d, s, rng):
    if d % 2:
        raise NotImplementedError
    return coordinates(d, s, rng)

def runner(draw, step):
    def run(problem, x0, s, steps, rng):
        iterates = [x0]
        for _ in range(steps):
            iterates.append(step(problem, iterates[-1], draw(problem.dim, s, rng)))
        return iterates
    return run

bad, good = runner(coordinates, solver.halved), runner(even, solver.step)
too_high, fine = (lambda H, s: 1.0), (lambda H, s: 1e-15)
"""
EVEN = """
bad = good
def even_only(d):
    if d % 2:
        raise NotImplementedError
"""


@pytest.fixture(autouse=True)
def solvers(in_empty_folder):
    for name in ("solver.py", "plain.py"):
        shutil.copy(SAMPLES / name, ".")
    Path("runs.py").write_text(RUNS)


def contents():
    return {path.name: path.read_bytes() for path in FOLDER.iterdir()}


def edit(path, change):
    data = json.loads(path.read_bytes())
    change(data["results"][0])
    path.write_text(json.dumps(data))


@pytest.mark.slow
def test_one_solvers_cases_neither_fail_another_nor_are_lost_to_it(cli):
    assert cli("gate", "--run=runs.py:bad", "--sketch=runs.py:coordinates")[0] == 1
    before = contents()
    assert cli("gate", "--run=runs.py:good", "--sketch=runs.py:even")[0] == 0
    status, output = cli("gate", "--run=solver.py:seeded", "--sketch=runs.py:coordinates")
    assert status == 1
    assert "earlier run" not in output
    assert before.items() < contents().items()


@pytest.mark.slow
def test_a_case_is_no_evidence_once_the_law_declines_its_size(cli):
    arguments = ("gate", "--run=runs.py:bad", "--sketch=runs.py:coordinates")
    cli(*arguments)
    Path("runs.py").write_text(
        RUNS.replace("    return np.eye", "    even_only(d)\n    return np.eye") + EVEN
    )
    status, output = cli(*arguments)
    assert status == 0
    assert "is no evidence" in output


@pytest.mark.slow
def test_functions_from_one_factory_are_different_subjects():
    options = {"profile": "quick", "family": "quadratic", "raise_on_failure": False}
    halved, doubled = variant(length=lambda f: 0.5), variant(length=lambda f: 2.0)
    files = [
        check_step(step, **options)["gate.step"].replay.split()[2]
        for step in (halved, doubled, halved)
    ]
    assert files[0] == files[2] != files[1]


@pytest.mark.slow
def test_a_file_is_one_subject_however_its_path_is_spelled(cli):
    cli("gate", "--step=plain.py:step")
    names = set(contents())
    cli("gate", f"--step={Path('plain.py').resolve()}:step")
    assert set(contents()) == names


@pytest.mark.slow
def test_a_pass_never_overwrites_a_counterexample(cli):
    arguments = ("sketch", "coordinate", "--bound=runs.py:too_high")
    assert cli(*arguments)[0] == 1
    saved = contents()["sketch.bound.json"]
    Path("runs.py").write_text(RUNS + "too_high = fine")
    for _ in range(2):
        assert cli(*arguments)[0] == 0
    assert contents()["sketch.bound.json"] == saved
    assert len(list(FOLDER.glob("sketch.bound*"))) == 2


def test_a_case_that_misses_the_hypotheses_does_not_falsify_the_theory(cli):
    cli("theory", "theorem-2.needs-convexity")
    path = (FOLDER / "theorem-2.needs-convexity.json").rename(FOLDER / "theorem-2.rate.json")
    status, output = cli("theory", "theorem-2.rate")
    assert (status, "theorem-2.rate.json" in output) == (0, True)
    edit(path, lambda result: result.update(id="theorem-2.rate"))
    status, output = cli("theory", "theorem-2.rate")
    assert (status, "no evidence" in output, "L̂ ≥ 1 ≥ μ̂" in output) == (0, True, True)
    assert cli("replay", path)[0] == 3


def test_a_narrower_strategy_is_not_held_to_the_cases_of_the_wider_one():
    def invertible(H):
        return at_most(len(H), np.linalg.matrix_rank(H))

    wide, narrow = (psd_hessians(definite=definite, extreme=False) for definite in (False, True))
    assert not check_claims(claim("mine.rank", wide)(invertible), raise_on_failure=False).ok
    assert check_claims(claim("mine.rank", narrow)(invertible), profile="quick").ok


DAMAGE = {
    "a short x": lambda result: result["counterexample"]["x"].pop(),
    "a ragged S": lambda result: result["counterexample"]["S"][0].pop(),
    "a wide H": lambda result: [row.append(0) for row in result["counterexample"]["f"]["H"]],
    "no f": lambda result: result["counterexample"].pop("f"),
    "a number for f": lambda result: result["counterexample"].update(f=1),
    "a word in x": lambda result: result["counterexample"].update(x=["one", 1]),
    "a list for a verdict": lambda result: result.update(verdict=[]),
    "a number for the command": lambda result: result.update(replay=3),
}


@pytest.mark.parametrize("damage", [*DAMAGE, "cut short"])
@pytest.mark.slow
def test_a_damaged_file_is_named_and_kept_and_no_code_is_blamed(cli, damage):
    shutil.copytree(SAMPLES / "format-1/cases", FOLDER)
    path = FOLDER / "gate.dependent.json"
    if damage in DAMAGE:
        edit(path, DAMAGE[damage])
    else:
        path.write_bytes(path.read_bytes()[:200])
    damaged = path.read_bytes()
    shutil.copy("solver.py", "plain.py")
    for arguments, expected in ((["gate", "--family=all"], 0), (["replay", path], 2)):
        status, output = cli(*arguments, "--step=plain.py:step")
        assert status == expected
        assert str(path) in output
    assert path.read_bytes() == damaged


def test_a_folder_from_a_release_still_guards_its_solver_and_no_other(cli):
    shutil.copytree(SAMPLES / "format-1/cases", FOLDER)
    # Mended but for one saved case, which is made one that no search comes on.
    edit(FOLDER / "gate.dependent.json", lambda result: result["counterexample"].update(x=[77, 0]))
    almost = Path("solver.py").read_text().replace("    M = ", "    assert x[0] != 77\n    M = ")
    for name in ("plain.py", "other.py"):
        Path(name).write_text(almost)
    assert cli("gate", "--step=other.py:step")[0] == 0
    status, output = cli("gate", "--step=plain.py:step")
    assert status == 1
    assert f"this is the saved case in {FOLDER / 'gate.dependent.json'}" in output


def test_a_folder_from_a_release_still_guards_a_claim():
    shutil.copytree(SAMPLES / "format-1/cases", FOLDER)
    rare = claim("mine.rare", st.integers(0, 10**6))(lambda n: n != 777_777)
    for _ in range(2):  # the second time, from the file as this release wrote it again
        result = check_claims(rare, raise_on_failure=False).results[0]
        assert (result.counterexample, result.found_by) == (777_777, "saved")
    assert load(FOLDER / "mine.rare.json").owner


@pytest.mark.parametrize(
    ("id", "command"),
    [
        (
            "gate.gain",
            "gate --step solver.py:halved --precision float32 --inexact 0.9 --sketch gaussian",
        ),
        ("gate.step", "gate --step solver.py:halved --data tiny.csv --ignore id --l2 0.5"),
        ("sketch.exactness", "sketch solver.py:blind --dim 30 --accuracy 0.01"),
        ("sketch.race", "sketch design.py:picky --dim 70"),
    ],
)
@pytest.mark.slow
def test_a_case_that_a_release_saved_keeps_its_owner_and_its_replay_line_works(id, command, cli):
    shutil.copytree(SAMPLES / "format-1/owned-cases", FOLDER)
    for name in ("solver.py", "design.py", "tiny.csv"):
        shutil.copy(SAMPLES / name, ".")
    stored = load(FOLDER / f"{id}.json")
    assert cli(*stored[id].replay.split()[1:])[0] == 1
    assert cli(*command.split(), id)[0] == 1
    again = load(FOLDER / f"{id}.json")
    assert not list(FOLDER.glob("*@*"))
    assert (again.owner, again[id].replay) == (stored.owner, stored[id].replay)


def test_a_case_that_a_release_saved_from_a_public_strategy_keeps_its_owner():
    shutil.copytree(SAMPLES / "format-1/owned-cases", FOLDER)
    stored = load(FOLDER / "mine.narrow.json")
    narrow = runpy.run_path(SAMPLES / "mine.py")["narrow"]
    assert not check_claims(narrow, raise_on_failure=False).ok
    assert not list(FOLDER.glob("*@*"))
    assert load(FOLDER / "mine.narrow.json").owner == stored.owner
