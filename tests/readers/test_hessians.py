"""A Hessian, however it was saved, is the same matrix; or the message names the cause."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

from rsn_core._support.arrays import dense
from theory_checks.readers.hessians import from_python, read_hessian

H = np.array([[2, 0.5, 0], [0.5, 1, -0.25], [0, -0.25, 3]])
ROWS = ["2,0.5,0", "0.5,1,-0.25", "0,-0.25,3"]
TEXTS = {
    "plain": "\n".join(ROWS),
    "savetxt": "# my Hessian\n" + "\n".join(ROWS).replace(",", " "),
    "a header": "\n".join(["a,b,c", *ROWS]),
    "a counting header": "\n".join(["0,1,2", *ROWS]),
    "pandas": "\n".join([",0,1,2", *(f"{k},{row}" for k, row in enumerate(ROWS))]),
    "R": "\n".join(['"","V1","V2","V3"', *(f'"{k + 1}",{row}' for k, row in enumerate(ROWS))]),
    "names": "\n".join(
        ["a b c", *(f"{n} {row.replace(',', ' ')}" for n, row in zip("abc", ROWS, strict=True))]
    ),
    "R's decimal commas": '"a" "b" "c"\n"a" 2 0,5 0\n"b" 0,5 1 -0,25\n"c" 0 -0,25 3\n',
    "Fortran": " 0.2D+01 0.5D+00 0.0000-100\n 0.5d0 1.D0 -0.25D+00\n 0.0D+00 -2.5D-01 0.3D+01",
    "decimal commas": "\ufeffTitle\r\n\r\n" + "\r\n".join(ROWS).replace(",", ";").replace(".", ","),
}
WRITERS = {
    "H.npy": lambda path: np.save(path, np.float32(H)),
    "H.npz": lambda path: np.savez(path, H=H, other=np.eye(2), g=H[0]),
    "sparse.npz": lambda path: sparse.save_npz(path, sparse.csc_array(H)),
    "H.mat": lambda path: io.savemat(path, {"Q": sparse.csc_array(H), "n": 3, "b": H[0]}),
    "struct.mat": lambda path: io.savemat(path, {"Problem": {"A": H, "name": "x", "id": 1}}),
    "dense.mtx": lambda path: io.mmwrite(path, H),
    "H.mtx": lambda path: io.mmwrite(path, sparse.coo_array(H), symmetry="symmetric"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_table_is_read(name):
    Path("H.txt").write_bytes(TEXTS[name].encode())
    assert np.array_equal(dense(read_hessian(Path("H.txt"))[0]), H)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_of_arrays_is_read_also_when_compressed(name):
    WRITERS[name](name)
    Path("packed.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    for path in (name, "packed.gz"):
        assert np.array_equal(dense(read_hessian(Path(path))[0]), H)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,0\n0,1\n5,5", "3 rows of 2"),
        ("1,0,0\n0,2,0", "2 rows of 3"),
        ("1,0,0\n0,1\n0,0,1", "line 2 has 2 values"),
        ("1,0\n?,1", "line 2, column 1: a value is missing"),
        ("#DIV/0!,0\n0,1", "line 1, column 1: '#DIV/0!' is not a number"),
        ("1,nan\nnan,1", "a value is missing"),
        ("2,1\n0,2", "one triangle"),
        ("1,2\n2,1", "not semidefinite"),
        ("0,0\n0,0", "every entry"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1", "not valid Matrix Market"),
        ("%%MatrixMarket matrix array real general\n900000 900000\n1", "order 5,000 at most"),
        ("%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 1", "real numbers"),
    ],
)
def test_what_is_no_hessian_is_refused(text, words):
    Path("H.txt").write_text(text)
    with pytest.raises(ValueError, match=words):
        read_hessian(Path("H.txt"))


def test_a_guess_at_a_comma_is_said():
    Path("H.txt").write_text("8,426;0\n0;1")
    found, (note,) = read_hessian(Path("H.txt"))
    assert (found[0, 0], "'8,426' is taken to have a decimal comma" in note) == (8.426, True)


def test_a_singular_hessian_that_was_rounded_is_mended_with_a_note():
    B = np.random.default_rng(0).normal(size=(20, 5))
    mended, (note,) = from_python(np.float32(B @ B.T))
    assert np.allclose(mended, B @ B.T, atol=1e-5)
    assert np.linalg.eigvalsh(mended)[0] > -1e-13
    assert "taken for 0" in note


def test_a_large_sparse_hessian_stays_sparse_and_is_checked():
    def banded(middle):
        return sparse.diags_array([-1.0, middle, -1], offsets=[-1, 0, 1], shape=(30_000, 30_000))

    assert sparse.issparse(from_python(banded(2))[0])
    with pytest.raises(ValueError, match="not semidefinite"):
        from_python(banded(1.5))
