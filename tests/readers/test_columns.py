"""Ids, categories, headers and labels: each guess is right or said, and has a flag."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from rsn_core._support.arrays import dense
from tests.readers.frames import Frame
from theory_checks import check_data, check_sketch, load
from theory_checks._support.errors import InputError
from theory_checks.readers.formats import read
from theory_checks.readers.in_memory import from_python
from theory_checks.readers.reading import Reading

SIZES = [1.5, 0.5, 1.25, 2.0, 0.75, 1.0]
LABELS = ["yes", "no", "no", "yes", "yes", "no"]
SIGNS = [1, -1, -1, 1, 1, -1]


def table(*columns, repeats=1):
    """Each column is its name, and its cells or a function of the row."""
    rows = [[name for name, _ in columns]] if columns[0][0] is not None else []
    for k in range(6 * repeats):
        rows.append([cells(k) if callable(cells) else cells[k % 6] for _, cells in columns])
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def read_text(text, **options):
    Path("data").write_text(text, "utf-8")
    found = read(Path("data"), Reading.of(**options))
    return dense(found.X), found.y.tolist(), "; ".join(found.notes)


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        read_text(text, **options)
    return str(caught.value)


SIZE, LABEL = ("size", SIZES), ("label", LABELS)
LENGTHS = pytest.mark.parametrize("repeats", [2, 15])  # read cell by cell, and at once


@LENGTHS
@pytest.mark.parametrize(
    "column",
    [
        ("id", lambda k: 900_000 + k * k),
        ("PassengerId", lambda k: k + 1),
        ("customerID", lambda k: f"{7590 + k}-VH"),
        ("patient_id", lambda k: 5.0 * k),
        ("Sample code number", lambda k: 1000 + min(k, 88)),
        ("Unnamed: 0", lambda k: 3 * k),
        ("index", lambda k: 99 - k),
        ("X", lambda k: k + 1),
        ("#", lambda k: k + 1),
        ("name", lambda k: f"Smith {k}"),
        ("", lambda k: k),
        ("notes", lambda k: ""),
        ("all missing", lambda k: "NA"),
    ],
    ids=lambda column: column[0],
)
def test_what_is_no_feature_is_left_out_with_a_note(column, repeats):
    X, y, notes = read_text(table(column, SIZE, LABEL, repeats=repeats))
    assert (X.T.tolist(), y) == ([SIZES * repeats], SIGNS * repeats)
    assert "is left out as" in notes


@pytest.mark.parametrize(
    "column",
    [
        ("acid", lambda k: k * k),
        ("LIPID", lambda k: k * k),
        ("body mass index", lambda k: 20 + k),
        ("index", lambda k: k / 8),
        ("store_id", lambda k: k % 3),
        ("x", lambda k: k * k),
        ("day", lambda k: k),
    ],
    ids=lambda column: column[0],
)
def test_what_only_resembles_an_id_is_a_feature(column):
    X, _, notes = read_text(table(column, SIZE, LABEL, repeats=2))
    assert X[:, 0].tolist() == [column[1](k) for k in range(12)]
    assert ("may be an id" in notes) == (column[0] == "store_id")


@pytest.mark.parametrize("form", ["${}.50", "{}.50 kg", "{}%", "tensor(0.{})"])
def test_a_first_column_of_amounts_is_not_taken_for_names(form):
    assert "is not a number" in refusal(table(("price", form.format), SIZE, LABEL, repeats=2))


@pytest.mark.parametrize("error", ["#DIV/0!", "#NAME?", "#VALUE!", "#N/A"])
@pytest.mark.parametrize("row", ["1.5,1", "True,yes"])
def test_a_spreadsheet_error_that_starts_the_first_sample_is_no_comment(error, row):
    below = ROWS if row[0] == "1" else "0.5,False,no\n2,True,yes\n3,False,no\n"
    assert "line 2, column 1" in refusal(f"size,b,label\n{error},{row}\n{below}")


def test_a_second_header_is_no_sample():
    assert "may be a second header" in refusal("x,x,y\n0,1,0\n" + ROWS)
    assert len(read_text("x,x,y\n0,1,0\n" + ROWS, header=True)[1]) == 5


def test_a_coordinate_called_y_leads_to_the_label():
    assert "--label 3" in refusal("x,y,z\n" + ROWS)


def test_without_a_header_a_count_is_left_out_and_other_ids_are_named():
    unnamed = [(None, SIZES), (None, LABELS)]
    assert read_text(table((None, lambda k: k + 1), *unnamed, repeats=2))[0].shape == (12, 1)
    X, _, notes = read_text(table((None, lambda k: 842_302 + 7 * k), *unnamed))
    assert X.shape == (6, 2)
    assert "--ignore 1" in notes


@LENGTHS
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["True", "False", "TRUE", "false", "True", "True"], [[1, 0, 1, 0, 1, 1]]),
        (["y", "n", "n", "n", "y", "y"], [[1, 0, 0, 0, 1, 1]]),
        (["+", "-", "-", "+", "+", "+"], [[1, 0, 0, 1, 1, 1]]),
        (list("rgbrrg"), [[0, 0, 1, 0, 0, 0], [0, 1, 0, 0, 0, 1], [1, 0, 0, 1, 1, 0]]),
        (["1st", "2nd"] * 3, [[0, 1] * 3]),
        (["40-49", "50-59"] * 3, [[0, 1] * 3]),
        (["18_24", "25_34"] * 3, [[0, 1] * 3]),
    ],
)
def test_categories_are_columns_of_0_and_1(cells, expected, repeats):
    X, _, notes = read_text(table(("kind", cells), SIZE, LABEL, repeats=repeats))
    assert X.T.tolist() == [column * repeats for column in [*expected, SIZES]]
    assert ("'kind' is encoded" in notes) == (cells[0] != "True")


@LENGTHS
@pytest.mark.parametrize(
    ("cells", "words", "mend"),
    [
        (["a", "b", "?", "a", "b", "a"], "line 4, column 2 'it': a value is missing", "ignore"),
        (["1", "2", "", "4", "5", "6"], "line 4, column 2 'it': a value is missing", "ignore"),
        (["2", "4", "more", "2", "4", "2"], "line 4, column 2 'it': 'more' is not", "keep"),
        (["5%", "7%"] * 3, "line 2, column 2 'it': '5%' is not a number", "keep"),
        (["$5", "$7"] * 3, "is not a number", "keep"),
        (["2020-01-02", "2020-01-03"] * 3, "is not a number", "ignore"),
        (["NA", "EU"] * 3, "a value is missing", "keep"),
        (lambda k: f"remark {k}", "is not a number", "ignore"),
    ],
)
def test_other_text_is_refused_with_a_flag_that_mends_it(cells, words, mend, repeats):
    text = table(SIZE, ("it", cells), LABEL, repeats=repeats)
    assert words in refusal(text)
    assert f"--{mend} 2" in refusal(text)
    assert read_text(text, **{mend: "2"})[1] == SIGNS * repeats


def test_columns_are_numbered_alike_in_flags_and_messages():
    text = table(("", lambda k: k), ("id", lambda k: 9 * k), ("sick", LABELS), SIZE)
    assert "--label 2 for column 2 'sick'" in refusal(text)
    X, y, notes = read_text(text, label="2")
    assert (X.T.tolist(), y) == ([SIZES], SIGNS)
    assert re.findall(r"--keep \d", notes) == ["--keep 0", "--keep 1"]
    assert read_text(text, label="2", keep=["0,ID"], ignore="size")[0][1].tolist() == [1, 9]
    assert "both ignored and used" in refusal(text, label="2", ignore="sick")
    assert "give 1 to 3" in refusal(text, label="4")


def test_the_label_is_the_last_column_that_is_in_use():
    text = table(SIZE, ("sick", list("+--++-")), ("remarks", list("abcdef")), ("more", [""] * 6))
    assert read_text(text, ignore="remarks")[1] == SIGNS


ROWS = "0.5,1.5,1\n1.25,0.75,0\n-1,0.5,1\n2.5,2.5,0\n"
CLEAN = ([[0.5, 1.5], [1.25, 0.75], [-1, 0.5], [2.5, 2.5]], [1, -1, 1, -1])
NAMED = "".join(f'"{k + 1}" {row}\n' for k, row in enumerate(ROWS.replace(",", " ").splitlines()))
LABEL_FIRST = re.sub(r"(.*),(.)", r"\2,\1", ROWS)
TURNED = "a,0.5,1.25,-1,2.5\nb,1.5,0.75,0.5,2.5\nclass,1,0,1,0\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("400,402,sick\n" + ROWS, {}),
        ("0,1,0\n" + ROWS, {"header": True}),
        ("1990,1995,0\n" + ROWS, {"header": True}),
        ("9.5,3.5,7\n" + ROWS, {"header": True}),
        (ROWS, {"header": False}),
        ("# a,b,sick\n" + ROWS, {"label": "sick"}),
        ("# made by hand\n# a b sick\n" + ROWS.replace(",", " ") + "# end\n", {"label": "sick"}),
        ("# a long comment, and no header, at all, here\n" + ROWS, {}),
        ('"a" "b" "sick"\n' + NAMED, {"label": "3"}),
        ('"a" "b" "sick" \n' + NAMED.replace("\n", " \n"), {}),
        ("Survey,,\n# label,a,b\n" + LABEL_FIRST, {}),
        ("Who,What,What\n# label,a,b\n" + LABEL_FIRST, {}),
        ("# label,a,b,empty\n" + LABEL_FIRST.replace("\n", ",\n"), {}),
        ("# label, a, b\n" + LABEL_FIRST.replace(",", " "), {}),
        ("# label,a,b\n" + LABEL_FIRST.replace(",", " "), {}),
        (",,a,b,label\n" + re.sub(r"(?m)^(?=.)", "0,1,", ROWS), {}),
        ('"a"\t"b"\t"sick"\n' + NAMED.replace(" ", "\t"), {}),
        (",s1,s2,s3,s4\n" + TURNED, {"transpose": True}),
        ("Genes\ns1,s2,s3,s4\n" + TURNED, {"transpose": True}),
        (TURNED, {"transpose": True}),
        (re.sub("(?m)^[a-z]+,", "", TURNED), {"transpose": True}),
    ],
)
def test_headers_as_programs_write_them(text, options):
    X, y, _ = read_text(text, **options)
    assert (X.tolist(), y) == CLEAN


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("0,1,0\n" + ROWS, "--header"),
        ("1990,1995,0\n" + ROWS, "--header"),
        ("9.5,3.5,7\n" + ROWS, "--header"),
        (",s1,s2,s3,s4\n" + TURNED, "--transpose"),
        ("1,2,a\n3,4,b\n5,7,c\n6,1,a\n", "two classes, or merge"),
    ],
)
def test_a_doubtful_layout_is_refused_with_its_flag(text, flag):
    assert flag in refusal(text)


@pytest.mark.parametrize("header", ["", "class,cap,odour\n"])
@pytest.mark.parametrize("repeats", [1, 20])
def test_a_table_of_words_alone_loses_no_sample(header, repeats):
    rows = "p,x,s\ne,x,y\ne,b,s\np,b,y\n" * repeats
    X, y, _ = read_text(header + rows, label="1")
    assert (X.tolist(), y) == ([[1, 0], [1, 1], [0, 0], [0, 1]] * repeats, [1, -1, -1, 1] * repeats)


def test_a_frame_is_read_as_its_file_is():
    columns = {"id": range(6), "size": SIZES, "town": list("aabbcc"), "old": [True, False] * 3}
    X, y, _ = read_text(table(*columns.items(), LABEL))
    frame = Frame(**columns, label=LABELS)
    found = from_python(frame, "label")
    assert (found.X.tolist(), found.y.tolist()) == (X.tolist(), y)
    assert "keep='id'" in found.notes[1]
    assert check_data(frame, "label", keep="id", ignore=["town"]).problem["features"] == 4


@pytest.mark.parametrize(
    "command", [["data"], ["sketch", "gaussian", "--data"], ["gate", "--data"]]
)
@pytest.mark.slow
def test_each_command_takes_the_flags_and_saves_them(cli, command):
    Path("my.csv").write_text("0,1,0,0\n" + ROWS.replace("\n", ",x\n"))
    only = ["gate.run-steps"] if command[0] == "gate" else []
    status, output = cli(*command, "my.csv", *only, "--header", "--ignore=4", "--json=out.json")
    assert status == 0, output
    assert "4 × 3" in output or "4 samples" in output
    assert load("out.json").options.items() >= {"header": True}.items()
    assert load("out.json").options["ignore"] == ["4"]
    assert "need --data" in cli("gate", "--transpose")[1]


@pytest.mark.slow
def test_a_replay_reads_the_file_as_the_run_did(cli):
    Path("my.csv").write_text(TURNED)
    Path("mine.py").write_text("def step(problem, x, S):\n    return x + 1\n")
    assert (
        cli("gate", "--step=mine.py:step", "--data=my.csv", "--transpose", "--json=r.json")[0] == 1
    )
    failure = next(result for result in load("r.json").results if result.replay)
    assert cli(*shlex.split(failure.replay)[1:])[0] == 1


def test_the_lab_takes_them_as_keywords():
    Path("my.csv").write_text(TURNED)
    report = check_sketch("gaussian", data="my.csv", transpose=True, only="sketch.race")
    assert report.tables()["race"][0]["d"] == 3


def test_running_out_of_memory_is_bad_input(cli, monkeypatch):
    Path("my.csv").write_text(ROWS)
    for place in ("readers.formats.read_table", "data.claims.random_point"):
        with monkeypatch.context() as patch:
            patch.setattr(f"theory_checks.{place}", lambda *a: np.empty(2**58))
            status, output = cli("data", "my.csv")
        assert (status, "memory" in output) == (2, True)
