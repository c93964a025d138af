"""What a release stored must open in every later one. Never edit the samples; add new ones."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from theory_checks import load
from theory_checks.claims import theory_claims
from theory_checks.engine.serialization import decode
from theory_checks.engine.storage import write_atomically

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize("path", sorted(SAMPLES.rglob("*.json")), ids=lambda p: p.name)
def test_a_stored_report_opens_whole(path):
    stored, opened = json.loads(path.read_bytes()), json.loads(load(path).to_json())
    for old, new in zip(stored.pop("results"), opened["results"], strict=True):
        assert old.items() <= new.items()
    del stored["format"]
    assert stored.items() <= opened.items()


@pytest.mark.parametrize(
    ("name", "arguments", "status"),
    [
        ("theory", [], 0),
        ("gate-step", ["--step", "solver.py:halved"], 1),
        ("gate-step", ["--step", "solver.py:step"], 0),
        ("gate-run", ["--run", "solver.py:seeded"], 1),
        ("sketch", ["--sketch", "solver.py:blind", "--bound", "solver.py:bound"], 1),
    ],
)
def test_stored_cases_replay(cli, name, arguments, status):
    shutil.copy(SAMPLES / "solver.py", ".")
    assert cli("replay", SAMPLES / "format-1" / f"{name}.json", *arguments)[0] == status


def test_released_claim_ids_remain():
    released = {result.id for result in load(SAMPLES / "format-1/theory.json").results}
    assert released <= {claim.id for claim in theory_claims()}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_still_opens(encoding):
    original = SAMPLES / "format-1/gate-step.json"
    Path("copy.json").write_text(original.read_text("utf-8"), encoding, newline="\r\n")
    assert load("copy.json") == load(original)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "not valid JSON"),
        ("[]", "not written by rsn-check"),
        ('{"format": 99}', "newer release"),
        ('{"format": 1, "results": [3]}', "damaged"),
    ],
)
def test_a_bad_file_is_refused(cli, content, words):
    Path("bad.json").write_text(content)
    status, output = cli("replay", "bad.json")
    assert status == 2
    assert words in output


def test_a_file_never_names_the_code_to_run(cli):
    Path("trap.py").write_text("open('ran', 'w')")
    data = json.loads((SAMPLES / "format-1/sketch.json").read_bytes())
    for name in ("trap.py:f", "trap.py"):
        data["options"] |= {"sketch": name, "needs": []}
        Path("case.json").write_text(json.dumps(data))
        assert cli("replay", "case.json")[0] == 2
    assert not Path("ran").exists()


def test_a_failed_write_keeps_the_old_file(monkeypatch):
    def full_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    write_atomically(Path("out.json"), "old")
    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(ValueError, match="No space"):
        write_atomically(Path("out.json"), "new")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_a_stored_case_of_every_plain_kind_reads_as_it_was_written():
    (result,) = load(SAMPLES / "format-1/claims.json").results
    mapping, single, matrix, others = decode(result.counterexample)
    assert mapping == {1: Fraction(1, 3)}
    assert (single.dtype, single.tolist(), np.isfortran(single)) == (
        np.float32,
        [[1, 2], [3, 4]],
        True,
    )
    assert (matrix.format, matrix.toarray().tolist()) == ("csr", [[0, 5]])
    assert others == [1j, b"a", {2}]


@pytest.mark.parametrize(
    ("explanation", "kind", "option"),
    [
        ({"expected": "x₊ = [0]", "got": "[1]"}, "violation", None),
        (
            {"expected": "", "got": "", "cause": "…; pass --precision float32"},
            "violation",
            "precision",
        ),
        ({"expected": "", "got": "", "meaning": "a direction is unseen"}, "blind", None),
        ({"got": "LinAlgError: Singular matrix"}, "exception", None),
        ({"got": "it returned NaN or infinity"}, "bad-return", None),
        ({"got": "no answer within 5 s; see --timeout"}, "timeout", None),
        ({"got": "it ended its process, with exit status 1"}, "crash", None),
    ],
)
def test_a_failure_that_was_stored_without_its_kind_gets_one(explanation, kind, option):
    data = json.loads((SAMPLES / "format-1/cases/gate.singular.json").read_bytes())
    data["results"][0]["explanation"] = explanation
    Path("old.json").write_text(json.dumps(data))
    (result,) = load("old.json").results
    assert (result.failure_kind, result.suggested_option) == (kind, option)
