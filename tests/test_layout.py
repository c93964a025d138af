"""Imports run one way: strategy → case → claim → result → report."""

import ast
import sys
from pathlib import Path

import pytest

import rsn_core
import theory_checks

ROOT = Path(__file__).parents[1]
BASE = {"errors", "oracles"}
MAY_IMPORT = {
    "oracles": set(),
    "strategies": {"oracles"},
    "engine": BASE,
    "data": BASE | {"engine"},
    "claims": BASE | {"engine", "strategies", "data"},
    "gate": BASE | {"engine", "strategies"},
    "lab": BASE | {"engine", "strategies"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def inner_imports(folder):
    for path in (ROOT / "theory_checks" / folder).glob("*.py"):
        for name in imports(path):
            if name.startswith("theory_checks.") and name.split(".")[1] != folder:
                yield path.name, name.split(".")[1:]


def test_the_method_needs_only_numpy_and_scipy():
    used = {
        name.split(".")[0] for path in (ROOT / "rsn_core").glob("*.py") for name in imports(path)
    }
    assert used - sys.stdlib_module_names == {"numpy", "scipy", "rsn_core"}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(folder):
    wrong = {
        (file, parts[0])
        for file, parts in inner_imports(folder)
        if parts[0] not in MAY_IMPORT[folder]
    }
    # The one exception is lazy: a report must know how to show itself in a notebook.
    assert wrong == ({("results.py", "reporting")} if folder == "engine" else set())


def test_reports_read_results_and_nothing_else():
    assert {tuple(parts[:2]) for _, parts in inner_imports("reporting")} == {("engine", "results")}


@pytest.mark.parametrize("package", [rsn_core, theory_checks])
def test_every_public_name_exists_and_types_are_shipped(package):
    assert all(getattr(package, name) for name in package.__all__)
    assert (Path(package.__file__).parent / "py.typed").exists()
