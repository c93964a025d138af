"""ARFF as Weka writes it, archives, and arrays as MATLAB's users save them."""

import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from rsn_core._support.arrays import dense
from theory_checks._support.errors import InputError
from theory_checks.readers import unpacking
from theory_checks.readers.formats import read
from theory_checks.readers.in_memory import BUNDLED, samples_and_classes
from theory_checks.readers.reading import Reading

X, y = [[0.9, 1], [2.5, 0], [0, 1]], [1, -1, 1]
CSV = b"0.9,1,b\n2.5,0,a\n0,1,b\n"
NUMERIC, ROWS = "@attribute a numeric\n@attribute b real", CSV.decode()


def found(content, name="data", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    data = read(Path(name), Reading.of(**options))
    return dense(data.X).tolist(), data.y.tolist()


def arff(attributes=NUMERIC, rows=ROWS, label="@attribute kind {a,b}"):
    return f"% about\n@relation 'my data'\n{attributes}\n{label}\n\n@DATA\n{rows}"


@pytest.mark.parametrize(
    "text",
    [
        arff("@attribute a integer\n@attribute b INTEGER"),
        arff("@attribute a real [0.0, 9.5]\n@attribute b integer[0,1]"),
        arff("@attribute\t'a, or {b}'\treal % metres\n@attribute \"it's\" real"),
        arff(rows=ROWS.replace(",", "\t")),
        arff(rows=ROWS.replace(",", " , ").replace("\n", " % checked, twice\n")),
        arff(rows=ROWS.replace("\n", ",{1}\n")),
        arff(rows=ROWS.replace("b", r"'b\'s 5%'"), label=r"@attribute kind{ 'b\'s 5%' ,a}"),
        arff(rows=ROWS.replace("b", "+").replace("a", "-"), label="@attribute class {+,-}"),
        arff("@attribute a real\n@attribute b {TRUE, FALSE}", "0.9,TRUE,b\n2.5,FALSE,a\n0,TRUE,b"),
        arff("@attribute a real\n@attribute b {y, n, never}", "0.9,y,b\n2.5,n,a\n0,y,b"),
        arff("@attribute a real\n@attribute b {y, n}", "{0 0.9,2 b}\n{1 n, 0 2.5}\n{2 b}"),
        arff("@attribute a real\n@attribute b {0,1}", "{0 0.9,1 1,2 b}\n2.5,0,a\n{1 1,2 b}"),
        arff("@attribute a real\n@attribute target real"),
        arff("@attribute name string\n" + NUMERIC, "'p q',0.9,1,b\nr,2.5,0,a\ns,0,1,b"),
        arff("@attribute @@class@@ {a,b}", "{0 b,1 0.9,2 1}\n{1 2.5}\n{0 b,2 1}", NUMERIC),
        arff("@attribute spam {a,b}", "{0 b,1 0.9,2 1}\n{1 2.5}\n{0 b,2 1}", NUMERIC),
    ],
)
def test_arff_as_people_write_it(text):
    assert found(text) == (X, y)


def test_declared_numbers_are_categories():
    text = arff("@attribute grade {1,2,10}", "10,b\n1,a\n2,b")
    assert found(text)[0] == [[0, 0, 1], [1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (arff(rows="1,2,a\n1,2,c"), "line 9, column 3 'kind': 'c' is not among its declared"),
        (arff(rows="1,2,a\n1,x,b"), "line 9, column 2 'b': 'x' is not a number"),
        (arff(rows="1,2,a\n1,2,?\n1,2,b"), "line 9: the label"),
        (arff("@attribute a {0,1}", "1,a\n?,b"), "line 8, column 1 'a': a value is missing"),
        (arff(rows="{0 ?}\n{2 b}"), "line 8, column 1 'a': a value is missing"),
        (arff(rows="1,2,a,{5}"), "line 8: a sample has a weight"),
        (arff(rows="{3 1}"), "indices from 0 to 2"),
        (arff(rows="{0 1, 0 2}"), "distinct indices"),
        (arff(rows="1,2,'a"), "line 8: a quote is left open"),
        (arff("@attribute bag relational"), "line 3: expected @attribute"),
        (arff(rows=""), "no sample"),
        ("@relation r\n@attribute a real\n", "no line @data"),
    ],
)
def test_bad_arff_is_refused_with_its_place(text, words):
    with pytest.raises(InputError, match=words):
        found(text)


@pytest.mark.parametrize("kind", ["numeric", "{0,1}"])
def test_a_sparse_file_stays_sparse(kind):
    n, d = 1000, 5000
    rows = "".join(f"{{{k} 1, {d} {'ab'[k % 2]}}}\n" for k in range(n))
    Path("data").write_text(arff("\n".join(f"@attribute w{j} {kind}" for j in range(d)), rows))
    tracemalloc.start()
    data = read(Path("data"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (sparse.eye_array(n, d) != data.X).nnz == 0
    assert peak < n * d * 8 / 4


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


PACKS = [
    lzma.compress,
    lambda content: zipped({"set/": b"", "set/a.csv": content, "__MACOSX/set/._a.csv": b"\0"}),
    lambda content: zipped({"a.data": content, "a.names": b"about", "Index": b"1"}),
    lambda content: zipped({"a.csv.gz": gzip.compress(content)}),
    lambda content: tarred({"../a.csv": content, "README.txt": b"about"}),
    lambda content: lzma.compress(tarred({"a.csv": content})),
]


@pytest.mark.parametrize("pack", PACKS)
def test_archives_are_unpacked_in_memory_and_within_the_limit(pack, monkeypatch):
    assert found(pack(CSV)) == (X, y)
    assert [path.name for path in Path().iterdir()] == ["data"]
    with pytest.raises(InputError):
        found(pack(CSV * 1000)[:-40] if pack is not PACKS[4] else pack(CSV * 1000)[:900])
    monkeypatch.setattr(unpacking, "MAX_BYTES", 20_000)
    with pytest.raises(InputError, match="limit"):
        found(pack(CSV * 1000))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_of_two_data_files_is_refused_with_their_names(pack):
    with pytest.raises(InputError, match=r"train\.csv, test\.csv; unpack it"):
        found(pack({"train.csv": CSV, "test.csv": CSV}))


def mat(**arrays):
    savemat(saved := io.BytesIO(), arrays)
    return saved.getvalue()


HOT, OTHER = np.eye(2)[[1, 0, 1]], np.ones((3, 2)) * 7


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (mat(X=X, Y=HOT), {}),
        (mat(X=np.transpose(X), T=HOT.T), {}),
        (mat(X=X, Y=sparse.csc_array(2 * HOT - 1)), {}),
        (mat(Xtest=OTHER, ytest=[0, 1, 1], Xtrain=X, ytrain=y), {}),
        (mat(train_x=OTHER, train_y=[0, 1, 1], test_x=X, test_y=y), {"label": "test_y"}),
        (mat(Xtr=X, Ytr=HOT, Xte=OTHER, Yte=HOT[::-1]), {}),
        (mat(training_data=X, training_labels=y, test_data=OTHER), {}),
        (mat(data={"X": X, "y": y}), {}),
        (mat(X=np.c_[X, OTHER], y=y), {"ignore": "3,4"}),
        (mat(data=np.c_[X, y], is_train=[0, 1, 1]), {}),
        (mat(data=np.c_[X, y], old=[0, 1, 1]), {"label": "3"}),
        (mat(M=np.c_[X, y].T), {"transpose": True}),
        (zipped({"set.mat": mat(X=X, y=y)}), {}),
    ],
    ids=lambda value: "",
)
def test_arrays_are_paired_by_name_and_shape(content, options):
    assert found(content, **options) == (X, y)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (mat(X=X, Y=np.eye(3)), {}, "take 3 values"),
        (mat(X=X, sick=y, old=y), {}, "sick and old could each be the labels; give --label"),
        (mat(X=X, y=y), {"label": "z"}, "choose from y"),
        (mat(X=X, y=y), {"header": False}, "leave out --no-header"),
        ("1 1:1\n2 1:2\n3 2:1\n", {}, "two classes, or merge classes$"),
        ("1 1:1\n2 1:2\n", {"transpose": True}, "leave out --transpose"),
    ],
    ids=lambda value: "",
)
def test_advice_fits_the_format(content, options, words):
    with pytest.raises(InputError, match=words):
        found(content, **options)


def test_libsvm_may_end_in_samples_without_features():
    assert found("1 1:2\n" + "-1\n" * 30) == ([[0, 2]] + [[0, 0]] * 30, [1] + [-1] * 30)


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_set_is_the_one_that_scikit_learn_loads(name):
    from sklearn import datasets

    theirs = getattr(datasets, f"load_{name}")(return_X_y=True)
    assert all(map(np.array_equal, samples_and_classes(name), theirs))
