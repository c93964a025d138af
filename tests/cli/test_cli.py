import json
import subprocess
import sys
from pathlib import Path

import pytest

KEYS = {"id", "kind", "expected", "verdict", "evidence", "cases", "counterexample"}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "theory_checks", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Exit status" in done.stdout
    assert "numpy" not in done.stderr


def test_a_prefix_selects_whole_numbers(cli):
    status, output = cli("list", "lemma-1")
    assert status == 0
    assert "lemma-1.descent" in output
    assert "lemma-10" not in output


def test_json_follows_the_contract_and_its_counterexamples_replay(cli):
    assert (
        cli("theory", "lemma-5.sign", "lemma-5.projection", "--seed=7", "--json=out/a.json")[0] == 0
    )
    data = json.loads(Path("out/a.json").read_bytes())
    assert (data["format"], data["seed"]) == (1, 7)
    assert all(result.keys() >= KEYS for result in data["results"])
    assert [(r["kind"], r["verdict"]) for r in data["results"]] == [
        ("claim", "holds"),
        ("erratum", "falsified"),
    ]
    for path in ("out/a.json", ".rsn-check/lemma-5.sign.json"):
        status, output = cli("replay", path)
        assert status == 0
        assert "[0] ≠ [2]" in output


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["theory", "lema-5"], "Did you mean 'lemma-5'?"),
        (["sketch", "hadamrd"], "Did you mean 'hadamard'?"),
        (["theory", "--jobs=0"], "from 1 to"),
        (["theory", "--time=soon"], "not a duration"),
        (["theory", "--json=."], "is a folder"),
        (["data", "x", "--l2=nan"], "not a number from"),
        (["replay", "absent.json"], "cannot read absent.json"),
    ],
)
def test_bad_usage_exits_with_2_and_names_the_cause(cli, arguments, words):
    status, output = cli(*arguments)
    assert status == 2
    assert words in output


def test_a_terminal_without_greek_is_served(spawn):
    process = spawn("list", "lemma-6", PYTHONIOENCODING="ascii")
    assert "\\u03c1" in process.communicate()[0]
    assert process.returncode == 0
