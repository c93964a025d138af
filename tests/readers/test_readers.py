"""The same data reads alike however it was saved, and a bad file is refused with its place."""

import bz2
import gzip
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from rsn_core._support.arrays import dense
from theory_checks._support.errors import InputError
from theory_checks.readers import csv_data, unpacking
from theory_checks.readers.formats import read
from theory_checks.readers.reading import Reading

X = np.array([[1.5, 0], [0, -2.25], [1250, 4]])
y = [1, -1, 1]
CSV = "größe,b,kind\n1.5,0,yes\n0,-2.25,no\n1250,4,yes\n"
LIBSVM = "+1 1:1.5\n-1 2:-2.25\n1 1:1250 2:4\n"
ARFF = (
    "% about\n@RELATION r\n@attribute a numeric\n@attribute b real\n@attribute c {no,yes}\n@data\n"
)
TEXTS = {
    "csv": CSV,
    "no header": CSV.partition("\n")[2],
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "thousands": CSV.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "spaced thousands": CSV.replace("1250", "1\xa0250"),
    "quoted": CSV.replace("1250", '"1,250.0"').replace("yes", ' "yes"'),
    "CRLF and blank rows": CSV.replace("\n", "\r\n,,\r\n\r\n"),
    "old Mac": CSV.replace("\n", "\r"),
    "title": "Trial of 2024, by the lab\n\n" + CSV,
    "padded title": "Results,,\nYear,2024,\n" + CSV,
    "Markdown": f"```csv\n{CSV}```\n",
    "hint": "sep=;\n" + CSV.replace(",", ";"),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "typographic minus": CSV.replace("-", "−"),
    "label first": "Class,a,b\n2,1.5,0\n1,0,-2.25\n2.0,1250,4\n",
    "row names": ",a,b,kind\nr1,1.5,0,yes\nr2,0,-2.25,no\nr3,1250,4,yes\n",
    "numeric header": "400,410,label\n1.5,0,1\n0,-2.25,0\n1250,4,1\n",
    "R's decimal commas": '"a" "b" "kind"\n"1" 1,5 0 "yes"\n"2" 0 -2,25 "no"\n"3" 1250 4 "yes"\n',
    "R's decimal commas, bare": "1,5 0 yes\n0 -2,25 no\n1,25e+03 4 yes\n",
    "counts": "3 2\n1.5 0 1\n0 -2.25 0\n1250 4 1\n",
    "counts and classes": "150,2,well,sick\n1.5,0,1\n0,-2.25,0\n1250,4,1\n",
    "labels 9 and 10": CSV.replace("yes", "10").replace("no", "9"),
    "negative labels": CSV.replace("yes", "-1").replace("no", "-2"),
    "Fortran": " 0.15D+01  0.0D+00 1.D0\n .0d0 -0.225D+01 0.D0\n 0.125D+04 0.4D+01 1.D0\n",
    "empty remarks": CSV.replace("\n", ",\n").replace("kind,", "kind,Notes"),
    "pandas's surplus column": CSV.replace("\n", ",\n").replace("kind,", "kind,Unnamed: 3"),
    "libsvm": LIBSVM,
    "libsvm from Fortran": LIBSVM.replace("-2.25", "-0.225D+01"),
    "arff from Fortran": ARFF + "0.15D+01,0,yes\n0,-2.25,no\n1250,4,yes\n",
    "libsvm with words": "# note\nb 1:1.5 # one\r\n\r\na\t2:-2.25\nb 1:1250 2:4",
    "arff": ARFF + "1.5,0,yes\n\n0,-2.25,no\n1250,4,'yes'\n",
    "sparse arff": ARFF + "{0 1.5, 2 yes}\n{1 -2.25}\n{0 1250, 1 4, 2 yes}\n",
}


def is_the_sample(path, label=None):
    data = read(Path(path), Reading.of(label)).prepared()
    return dense(data.X).tolist() == np.c_[X, np.ones(3)].tolist() and data.y.tolist() == y


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it_gives_the_clean_result(name):
    Path("data").write_bytes(TEXTS[name].encode())
    assert is_the_sample("data")


@pytest.mark.parametrize("name", ["csv", "libsvm", "arff"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_encoding_and_compression_change_nothing(name, encoding, pack):
    Path("data").write_bytes(pack(TEXTS[name].encode(encoding)))
    assert is_the_sample("data")


@pytest.mark.parametrize(
    "save",
    [
        lambda file: savemat(file, {"X": X, "Y": np.array([[2], [1], [2]])}),
        lambda file: savemat(file, {"fea": sparse.csc_array(X.T), "gnd": y, "version": 3}),
        lambda file: savemat(file, {"X": X, "Y": np.array(["yes", "no", "yes"], dtype=object)}),
        lambda file: np.savez(file, X=X.astype("f4"), y=["yes", "no", "yes"], names=["a", "b"]),
        lambda file: np.savez(file, np.c_[X, y]),
        lambda file: sparse.save_npz(file, sparse.csr_array(np.c_[X, y])),
    ],
)
def test_arrays_are_found_by_name_and_shape(save):
    with open("data", "wb") as file:
        save(file)
    assert is_the_sample("data")


@pytest.mark.parametrize("label", ["KIND", "2"])
def test_the_label_may_be_named_or_numbered(label):
    Path("data").write_text("a,kind,b\n1.5,y,0\n0,n,-2.25\n1250,y,4\n")
    assert is_the_sample("data", label)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("a,b,c\n", "no table"),
        ("just some words\n", "no table"),
        (",,yes\n1,2,no\n3,4,yes\n", "line 1, column 1"),
        (CSV.replace("-2.25", ""), "line 3, column 2 'b': a value is missing"),
        (CSV.replace("1.5,0", "?,?"), "line 2, column 1"),
        (CSV.replace("1.5", "NaN"), "line 2, column 1"),
        (CSV.partition("\n")[2].replace("1.5,0", "NA,NA"), "line 1, column 1"),
        (CSV.replace("1.5", "1e400"), "line 2, column 1"),
        (CSV.replace("no", ""), "line 3: the label"),
        (CSV.replace("1.5", "tall"), "'tall' is not a number"),
        (CSV.replace("0,-2.25", "0"), "line 3 has 2 values, but 3"),
        (CSV.partition("\n")[2].replace("1.5,0", "1.5"), "line 1 has 2 values, but 3"),
        (CSV.replace("4,yes", "4,5,yes"), "line 4 has 4 values, but 3"),
        (CSV.replace("no", "yes"), "two classes"),
        (CSV + "1,1,maybe\n", "line 5 has 'maybe'"),
        ("a\tc\n1,250\tx\n3\tz\n", "decimal comma or a thousands mark"),
        ("a;c\n1,5;x\n2.5;z\n", "one decimal mark"),
        ("a,b,sick\n1.5,0,\n2.5,1,\n3,0,\n", "column 3 'sick' is the last, where the label is"),
        ("1.5,0,?\n2.5,1,?\n3,0,?\n4,1,?\n", "it is empty. Fill it, or give --label 2"),
        (ARFF + "1.5,0,?\n2.5,1,?\n", "column 3 'c' is the last"),
        ("class,a,label\n1,2,3\n", "could each be the label"),
        (LIBSVM + "1 99999999999:1\n", "line 4: a feature index"),
        (LIBSVM + "1 2000000000:1\n", "line 4: a feature index"),
        (LIBSVM.replace("2:-2.25", "2:"), "line 2"),
        (LIBSVM.replace("-2.25", "nan"), "line 2, feature 2: a value is missing"),
        (LIBSVM.replace("1:1250 2:4", "2:4 1:1"), "line 3"),
        (ARFF + "1,2,yes\n1,?,no\n", "line 8, column 2 'b': a value is missing"),
        (ARFF + "1,2,yes\n1,no\n", "line 8"),
        ("PK\x03\x04", "not a zip file"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n2 2 2\n", "as a Hessian"),
        ("MATLAB 5.0", "not a readable .mat"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(text, words):
    Path("data").write_bytes(text.encode())
    with pytest.raises(InputError) as refusal:
        read(Path("data"))
    assert words in str(refusal.value)


def test_scikit_learns_own_file_is_its_data_set():
    from sklearn import datasets

    data = read(Path(datasets.__file__).parent / "data" / "breast_cancer.csv")
    features, classes = datasets.load_breast_cancer(return_X_y=True)
    assert np.array_equal(data.X, features)
    assert np.array_equal(data.y, 2 * classes - 1)
    assert "line 1 is read as the numbers of samples and features" in data.notes


@pytest.mark.parametrize(
    ("text", "decimal", "first"),
    [
        ("a;y\n8,426;0\n3;1\n", None, 8.426),
        ("a;y\n8,426;0\n3;1\n", "point", 8426),
        ("a\ty\n8,426\t0\n3\t1\n", "comma", 8.426),
        ("a;y\n8.426;0\n3;1\n", "comma", 8426),
    ],
)
def test_a_doubtful_decimal_mark_is_said_and_can_be_overruled(text, decimal, first):
    Path("data").write_text(text)
    data = read(Path("data"), Reading(decimal=decimal))
    assert data.X.tolist() == [[first], [3]]
    assert ("--decimal point" in data.notes[-1]) == (decimal is None)


@pytest.mark.parametrize("names", [("Room 5", "Room 6"), ("3D-1", "3D-2"), ("0.5-100", "0.1-100")])
def test_words_that_resemble_such_numbers_stay_categories(names):
    Path("data").write_text("place,y\n" + "{},1\n{},0\n".format(*names) * 3)
    assert f"{names[0]!r}" in read(Path("data")).notes[-1]


def test_pickles_are_not_loaded():
    np.savez("data.npz", X=np.array([[{}]], dtype=object))
    with pytest.raises(InputError, match="allow_pickle"):
        read(Path("data.npz"))


def test_the_size_limit_holds_after_decompression(monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_BYTES", 1000)
    Path("data").write_bytes(gzip.compress(CSV.encode() * 100))
    with pytest.raises(InputError, match="limit"):
        read(Path("data"))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
@pytest.mark.parametrize("header", ["", "a,kind,b\n", ",a,kind,b\n", "A title\n\na,kind,b\n"])
@pytest.mark.parametrize(
    "last", ["7.5", '"7.5"', "7.5 ", "7.5,", "", "nan", "7.5,1", "−7.5", "NA", "7_5", "\n,,"]
)
def test_a_long_table_reads_as_it_does_cell_by_cell(delimiter, header, last, monkeypatch):
    name = "row," if header.startswith(",") else ""
    lines = [f"{name}{k / 8},{'ab'[k % 2]},{-k}\n" for k in range(80)]
    text = f"{header}{''.join(lines)}\n{name}1,b,{last}".replace(",", delimiter)

    def outcome():
        try:
            data = csv_data.read_table(text, Reading("2"))
        except ValueError as error:
            return str(error)
        return data.X.tolist(), data.y.tolist(), data.notes

    at_once = outcome()
    monkeypatch.setattr(csv_data, "_read_at_once", lambda *arguments: float("no"))
    assert at_once == outcome()
