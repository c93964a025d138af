"""The readers stand alone: of `rsn_core` they take only its names for arrays."""

from pathlib import Path

from tests.test_layout import imports
from theory_checks import readers


def test_the_readers_import_nothing_of_the_method():
    used = {name for path in Path(readers.__file__).parent.glob("*.py") for name in imports(path)}
    modules = {name.rpartition(".")[0] for name in used if name.startswith("rsn_core")}
    assert modules == {"rsn_core._support.arrays"}
