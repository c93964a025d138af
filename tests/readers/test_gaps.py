"""`--missing drop` gives the data without the rows that have gaps, and says how many they were."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from rsn_core._support.arrays import dense
from tests.readers.frames import Frame
from theory_checks import check_data, load, race
from theory_checks._support.errors import InputError
from theory_checks.data.suite import data_suite
from theory_checks.options import COMMANDS
from theory_checks.readers.formats import read
from theory_checks.readers.in_memory import from_python
from theory_checks.readers.reading import Reading

nan = np.nan
GAPPY = np.array([[nan, 1, 1], [1.5, 2, 1], [0.5, nan, 0], [0, 4, 0], [3, 1, nan], [2.5, 0, 1]])
X, y = GAPPY[:, :2], GAPPY[:, 2]
WHOLE = ([[1.5, 2], [0, 4], [2.5, 0]], [1, -1, 1])
ROWS = "?,1,1\n1.5,2,1\n0.5,?,0\n0,4,0\n3,1,?\n2.5,0,1\n"
CSV = "a,b,kind\n" + ROWS
ARFF = "@relation r\n@attribute a real\n@attribute b real\n@attribute kind {0,1}\n@data\n"
SPARSE = "{0 ?,1 1,2 1}\n{0 1.5,1 2,2 1}\n{0 0.5,1 ?}\n{1 4}\n{0 3,1 1,2 ?}\n{0 2.5,2 1}\n"
LIBSVM = "1 0:nan 1:1\n1 0:1.5 1:2\n0 0:0.5 1:?\n0 1:4\n0:3 1:1\n1 0:2.5\n"
DROP = Reading(missing="drop")


def dropping(text, **options):
    Path("data").write_text(text, "utf-8")
    return read(Path("data"), Reading.of(missing="drop", **options))


def numbers(data):
    return dense(data.X).tolist(), data.y.tolist()


def is_the_whole_rows(data):
    return numbers(data) == WHOLE and "3 of 6 rows are left out" in "; ".join(data.notes)


@pytest.mark.parametrize("mark", ["", "?", "NA", "nan", "NULL", "#N/A", ".", "<NA>", r"\N"])
@pytest.mark.parametrize("text", [CSV, ROWS], ids=["header", "no header"])
def test_each_mark_of_a_gap_drops_its_row(text, mark):
    assert is_the_whole_rows(dropping(text.replace("?", mark)))


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", " ").replace(".", ",").replace("?", "NA"),
        CSV.replace(",", " ").replace("?", ""),
        CSV.replace("?,", "None,"),
        ARFF + ROWS,
        ARFF + SPARSE,
        LIBSVM,
    ],
)
def test_every_text_format_drops_them_and_refuses_them_otherwise(text):
    assert is_the_whole_rows(dropping(text))
    with pytest.raises(InputError, match=r"3 of 6 rows are whole.* --missing drop to use 3 rows"):
        read(Path("data"))


@pytest.mark.parametrize(
    "save",
    [
        lambda file: savemat(file, {"X": X, "y": y}),
        lambda file: savemat(file, {"X": sparse.csc_array(X.T), "y": y}),
        lambda file: savemat(file, {"X": X, "Y": np.c_[1 - y, y]}),
        lambda file: savemat(file, {"X": X, "y": np.array([*"bbaa", "", "b"], dtype=object)}),
        lambda file: np.savez(file, X=X, y=y),
        lambda file: np.save(file, GAPPY),
        lambda file: sparse.save_npz(file, sparse.csr_array(GAPPY)),
    ],
)
def test_every_file_of_arrays_drops_them(save):
    with open("data", "wb") as file:
        save(file)
    assert is_the_whole_rows(read(Path("data"), DROP))


@pytest.mark.parametrize(
    ("features", "labels"),
    [
        (X, y),
        (sparse.coo_matrix(X), y),
        (np.where(np.isnan(X), None, X).tolist(), [*"bbaa", None, "b"]),
        (np.ma.array(np.nan_to_num(X), mask=np.isnan(X)), np.ma.masked_equal(list("bbaacb"), "c")),
        (Frame(a=X[:, 0], b=[1, 2, None, 4, 1, 0], kind=y), "kind"),
    ],
)
def test_data_from_python_drops_them_too(features, labels):
    assert is_the_whole_rows(from_python(features, labels, DROP))
    with pytest.raises(InputError, match="give missing='drop' to use 3 rows"):
        from_python(features, labels)


@pytest.mark.parametrize("first_gap", [0, 70])  # among the rows that are sniffed, and below them
def test_a_long_table_keeps_its_line_numbers(first_gap):
    rows = [f"{'' if k in (first_gap, 75) else k / 8},{k % 2}\n\n" for k in range(80)]
    data = dropping("a,kind\n" + "".join(rows))
    assert data.X[:, 0].tolist() == [k / 8 for k in range(80) if k not in (first_gap, 75)]
    with pytest.raises(InputError, match=f"line {2 * first_gap + 2}, column 1 'a'"):
        read(Path("data"))


@pytest.mark.parametrize("last", ["4;0,5;1", ";0,5;1"])
def test_gaps_do_not_hide_which_mark_is_decimal(last):
    data = dropping(f"a;b;kind\n1.250;1;0\n2.500;2;1\n;3;0\n{last}\n")
    assert data.X[:2, 0].tolist() == [1250, 2500]


def test_a_later_fault_has_its_place_in_the_file():
    with pytest.raises(InputError, match="line 7, column 1 'a': inf is beyond"):
        dropping(CSV.replace("2.5", "inf"))


def test_what_only_a_dropped_row_has_leaves_no_trace():
    text = "a,town,kind\n,Rome,maybe\n1,Oslo,no\n2,Bern,yes\n3,Oslo,yes\nTotal,,\n"
    assert numbers(dropping(text)) == ([[1, 1], [2, 0], [3, 1]], [-1, 1, 1])


@pytest.mark.parametrize("name", ["id", "row"])
def test_gaps_in_columns_that_are_left_out_drop_nothing(name):
    rows = [f"{'' if k == 3 else k},{k / 8},,{'x' * (k % 2)},{k % 2}\n" for k in range(12)]
    data = dropping(f"{name},a,empty,remark,label\n" + "".join(rows), ignore="remark")
    assert data.X.tolist() == [[k / 8] for k in range(12)]
    assert "0 of 12 rows are left out for gaps" in data.notes


def test_na_is_a_category_where_the_user_or_the_file_says_so():
    text = "area,kind\nNA,0\nEU,1\n,0\nNA,1\n"
    assert numbers(dropping(text, keep="area")) == ([[1], [0], [1]], [-1, 1, 1])
    declared = "@relation r\n@attribute a real\n@attribute area {EU,NA}\n@data\n1,NA\n2,EU\n3,?\n"
    assert numbers(dropping(declared)) == ([[1], [2]], [1, -1])


def test_na_among_kept_numbers_is_a_gap_only_if_gaps_are_dropped():
    text = "id,kind\n7,0\nNA,1\n9,1\n"
    assert numbers(dropping(text, keep="id")) == ([[7], [9]], [-1, 1])
    assert read(Path("data"), Reading.of(keep="id")).X.tolist() == [[1, 0, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b,y\n1,,0\n,2,1\n3,,1\n", "0 of 3 rows are whole"),
        ("a,b,y\n1,2,0\n3,,1\n5,6,0\n", "fewer than two classes.*column 2 'b'; give --ignore 2"),
        ("a,label\n1,?\n2,?\n", "every label .* is missing"),
        (CSV.replace("0,4,0", "0,4"), "line 5 has 2 values, but 3 are expected"),
    ],
)
def test_what_dropping_cannot_mend_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        dropping(text)


@pytest.mark.parametrize(
    "command",
    [
        ["data"],
        ["gate", "gate.run-steps", "--data"],
        ["sketch", "gaussian", "sketch.race", "--data"],
        ["race", "--runs=1", "--data"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.slow
def test_each_command_says_how_many_rows_it_left_out(cli, command):
    Path("my.csv").write_text(CSV)
    status, output = cli(*command, "my.csv", "--missing", "drop", "--json=out.json")
    assert status == 0, output
    assert "3 of 6 rows are left out" in " ".join(output.split())
    assert load("out.json").options["missing"] == "drop"


def test_the_functions_take_it_as_a_keyword():
    assert check_data(X, y, missing="drop", profile="quick").problem["samples"] == 3
    assert "3 of 6 rows" in " ".join(race(data=(X, y), missing="drop", runs=1, jobs=1).notes)
    with pytest.raises(InputError, match="Choose from: refuse, drop"):
        check_data(X, y, missing="mean")
    with pytest.raises(InputError, match="--missing need --data"):
        race(missing="drop")


@pytest.mark.slow
def test_the_replay_line_has_it(cli):
    Path("my.csv").write_text(CSV)
    Path("mine.py").write_text("def step(problem, x, S):\n    return x + 1\n")
    cli("gate", "gate.step", "--step=mine.py:step", "--data=my.csv", "--missing=drop", "--json=r")
    line = load("r").results[0].replay
    assert "--missing drop" in line
    assert cli(*shlex.split(line)[1:])[0] == 1


def test_the_data_commands_replay_line_has_it():
    suite = data_suite(COMMANDS["data"](data=(X, y), missing="drop"))
    assert suite.owner_of(suite.build()[0]).flags == ["--missing", "drop"]


@pytest.mark.parametrize("command", COMMANDS)
def test_it_is_no_part_of_an_owner_unless_it_is_given(command):
    given = {"data": "my.csv"} | ({"sketch": "gaussian"} if command == "sketch" else {})
    usual = COMMANDS[command](**given).saved()
    assert not usual.keys() & {"missing", "decimal"}
    assert COMMANDS[command](**given, missing="drop").saved() == usual | {"missing": "drop"}
