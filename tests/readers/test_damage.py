"""A damaged or oversized file of arrays is refused with its cause, and never ends the process."""

import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from rsn_core._support.arrays import dense
from theory_checks._support.errors import InputError
from theory_checks.readers import hessians, in_memory, unpacking
from theory_checks.readers.array_files import arrays_in
from theory_checks.readers.formats import read
from theory_checks.readers.hessians import read_hessian

H = np.array([[2, 0.5, 0], [0.5, 1, 0], [0, 0, 3]])
y = np.array([0, 1, 1])
READERS = pytest.mark.parametrize("reader", [read, read_hessian])
MARKET = "%%MatrixMarket matrix coordinate real general\n% about\n2 2 2\n1 1 1\n2 2 {}\n"


def saved(save, *arguments, **keywords):
    save(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


def mat(**arrays):
    return saved(scipy.io.savemat, arrays)


def refusal(reader, content, name="data"):
    Path(name).write_bytes(content)
    with pytest.raises(InputError) as caught:
        reader(Path(name))
    return str(caught.value)


def replaced(content, old, new):
    """The content with other 32-bit integers in the one place that has the `old` ones."""
    old, new = (struct.pack(f"{len(values)}i", *values) for values in (old, new))
    assert content.count(old) == 1
    return content.replace(old, new)


def csr_npz(indices, indptr, shape=(3, 3)):
    data = np.ones(len(indices))
    return saved(np.savez, format="csr", shape=shape, data=data, indices=indices, indptr=indptr)


SPARSE = mat(X=sparse.csc_array(H), y=y)
NESTED = mat(problem={"X": sparse.csc_array(H), "y": np.array(["a", "b", "b"], dtype=object)})
ROW_INDICES = [0, 1, 0, 1, 2]
DAMAGED = {
    "row index": (replaced(SPARSE, ROW_INDICES, [0, 1, 0, 1 << 30, 2]), "X is a damaged sparse"),
    "in a struct": (replaced(NESTED, ROW_INDICES, [0, -7, 0, 1, 2]), "X is a damaged sparse"),
    "column starts": (replaced(SPARSE, [0, 2, 4, 5], [0, 1 << 30, 4, 0]), "damaged sparse"),
    "rows": (replaced(SPARSE, [8, 3, 3], [8, 1 << 30, 3]), "limit of 50,000,000"),
    "type of data": (replaced(SPARSE, [9, 40], [8, 40]), "no type of data with the code 8"),
    "complex": (replaced(mat(X=H, y=y), [6, 8, 6], [6, 8, 0x806]), "damaged"),
    "cells": (replaced(NESTED, [8, 1, 3], [8, 1 << 30, 3]), "damaged"),
    "cut short": (SPARSE[:-9], "cut short"),
    "npz index": (csr_npz([0, 1, 1 << 30], [0, 1, 2, 3]), "damaged sparse"),
    "npz starts": (csr_npz([0, 1, 2], [0, 1 << 30, 2, 3]), "damaged sparse"),
    "npz width": (csr_npz([0, 1, 2], [0, 1, 2, 3], (3, 1 << 40)), "limit of 50,000,000"),
    "npz sum": (saved(np.savez, X=H, y=y).replace(H.tobytes(), H[::-1].tobytes()), "CRC"),
    "npy shape": (
        saved(np.save, H).replace(b"(3, 3), }" + b" " * 8, b"(99999, 99999), }"),
        "short",
    ),
}


@READERS
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", DAMAGED)
def test_damage_is_refused_with_its_cause(reader, pack, name):
    content, words = DAMAGED[name]
    assert words in refusal(reader, pack(content))


@pytest.mark.parametrize("command", [["data"], ["race", "--hessian"]])
def test_the_command_exits_with_2(cli, command):
    Path("my.mat").write_bytes(DAMAGED["row index"][0])
    status, output = cli(*command, "my.mat")
    assert (status, "my.mat: X is a damaged sparse matrix" in output) == (2, True)


def test_a_damaged_matrix_from_python_is_refused():
    X = sparse.csc_array((np.ones(3), [0, 1, 1 << 30], [0, 1, 2, 3]), (3, 3))
    for take in (hessians.from_python, lambda X: in_memory.from_python(X, y)):
        with pytest.raises(InputError, match="damaged sparse"):
            take(X)


def flipped(content, start=0):
    for k in range(8 * start, 8 * len(content)):
        yield content[: k // 8] + bytes([content[k // 8] ^ 1 << k % 8]) + content[k // 8 + 1 :]


@pytest.mark.slow
@pytest.mark.parametrize("content", [SPARSE, NESTED], ids=["sparse", "nested"])
def test_no_flipped_bit_gives_anything_but_data_or_a_refusal(content):
    outcomes = set()
    for damaged in flipped(content, start=124):
        Path("data").write_bytes(damaged)
        try:
            outcomes.add(bool(np.isfinite(dense(read(Path("data")).prepared().X)).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_flipped_bit_in_a_compressed_mat_never_changes_the_numbers():
    content = saved(scipy.io.savemat, {"H": H}, do_compression=True)
    outcomes = set()
    for damaged in flipped(content, start=128):
        try:
            outcomes.add(np.array_equal(arrays_in(damaged, "")["H"], H))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


ZEROS = np.zeros((1000, 1000))


@READERS
@pytest.mark.parametrize(
    "save",
    [
        lambda: saved(scipy.io.savemat, {"X": ZEROS}, do_compression=True),
        lambda: saved(scipy.io.savemat, {"s": {"X": ZEROS}}, do_compression=True),
        lambda: saved(
            scipy.io.savemat, {f"X{k}": ZEROS[:50] for k in range(9)}, do_compression=True
        ),
        lambda: saved(np.savez_compressed, X=ZEROS),
        lambda: saved(zipped, b"0,0\n" * 2_000_000),
        lambda: saved(np.save, ZEROS),
    ],
)
def test_too_much_is_refused_before_it_is_unpacked(reader, save, monkeypatch):
    Path("data").write_bytes(save())
    monkeypatch.setattr(unpacking, "MAX_BYTES", 3_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 3,000,000 bytes"):
        reader(Path("data"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000


def zipped(file, content):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", content)


def test_a_variable_is_not_inflated_beyond_the_size_that_it_states():
    content = mat(X=H)
    packed = zlib.compress(content[128:] + bytes(1000))
    longer = content[:128] + struct.pack("II", 15, len(packed)) + packed
    assert "longer than it says" in refusal(read_hessian, longer)


def test_whatever_matlab_has_written_for_scipys_tests_is_read():
    files = sorted((Path(scipy.io.__file__).parent / "matlab/tests/data").glob("test*_[4-7].*.mat"))
    if not files:
        pytest.skip("this SciPy comes without its tests")
    for file in (file for file in files if "hdf5" not in file.name):
        names = {name for name, *_ in scipy.io.whosmat(file)}
        assert arrays_in(file.read_bytes(), file.name).keys() >= names, file


@READERS
def test_text_that_is_called_mat_is_told_how_to_be_saved(reader):
    assert "-v7" in refusal(reader, b"# Created by Octave\n# name: X\n 1 2\n", "my.mat")


@pytest.mark.parametrize("entry", ["1,5", "1.5x", "1.5 7", "1.5e", "1-100"])
def test_a_matrix_market_entry_is_never_read_in_part(entry):
    assert f"line 5: '2 2 {entry}'" in refusal(read_hessian, MARKET.format(entry).encode())


def test_a_fraction_among_integers_is_not_cut_off():
    content = MARKET.format(1.5).replace("real", "integer").encode()
    assert "is not one integer entry" in refusal(read_hessian, content)


@pytest.mark.parametrize("entry", ["0.15D+01", "+1.5", "15e-1 ", "1.5\n\n"])
def test_matrix_market_numbers_as_programs_write_them(entry):
    Path("H").write_text(MARKET.format(entry))
    assert dense(read_hessian(Path("H"))[0]).tolist() == [[1, 0], [0, 1.5]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", [SPARSE, saved(scipy.io.mmwrite, sparse.coo_array(H))])
def test_scipy_is_called_in_no_deprecated_way(content):
    Path("H").write_bytes(content)
    assert np.array_equal(dense(read_hessian(Path("H"))[0]), H)
