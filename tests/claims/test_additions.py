"""A new law or loss needs its entry and its oracle, and no edit among the claims."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.claims.additions import fixed_cases

ROOT = Path(__file__).parents[2]


def run_with_additions(*arguments):
    command = [sys.executable, "-m", "tests.claims.additions", *arguments]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_new_law_or_loss_leaves_the_cases_of_the_others_as_they_were():
    before = fixed_cases()
    after = json.loads(run_with_additions("cases"))
    shifted = [name for name, cases in before.items() if not set(cases) <= set(after[name])]
    assert not shifted, "draw the cases of each law or loss from `generator_for_each`"
    assert len(after["theorem-2.measured-windows at ci"]) == 3
    assert len(after["minimize.floor at ci"]) > len(before["minimize.floor at ci"])


@pytest.mark.slow
def test_the_claims_hold_of_laws_and_a_loss_that_they_do_not_name():
    prefixes = ["definition-1", "definition-4", "remark.second-moment", "minimize.wide"]
    prefixes += ["minimize.floor", "minimize.dead-ends", "theorem-2.measured-eight"]
    run_with_additions("theory", *prefixes, "--profile=quick", "--jobs=1")
