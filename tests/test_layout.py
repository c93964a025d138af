"""Imports run one way: strategy → case → claim → result → report."""

import ast
import pkgutil
import sys
from pathlib import Path

import pytest

import rsn_core
import theory_checks

ROOT = Path(__file__).parents[1]
BASE = {"_support"}
CHECKS = BASE | {"options", "engine", "readers", "isolation", "oracles", "strategies", "measures"}
MAY_IMPORT = {
    "_support": set(),
    "engine": BASE,
    "readers": BASE,
    "isolation": BASE | {"engine", "readers"},
    "oracles": BASE | {"engine"},
    "strategies": BASE | {"engine", "oracles"},
    "measures": BASE | {"engine", "isolation", "oracles"},
    "forecasting": BASE | {"isolation", "oracles", "measures"},
    "algebra": BASE | {"engine", "oracles"},
    "gate": CHECKS,
    "racing": CHECKS,
    "lab": CHECKS | {"racing"},
    "data": CHECKS | {"forecasting"},
    "claims": CHECKS | {"data", "algebra"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def inner_imports(folder):
    for path in (ROOT / "theory_checks" / folder).rglob("*.py"):
        for name in imports(path):
            if name.startswith("theory_checks.") and name.split(".")[1] != folder:
                yield path.name, name.split(".")[1:]


def test_the_method_needs_only_numpy_and_scipy():
    used = {
        name.split(".")[0] for path in (ROOT / "rsn_core").rglob("*.py") for name in imports(path)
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
    used = {tuple(parts[:-1]) for _, parts in inner_imports("reporting")}
    support = {("_support", name) for name in ("defaults", "equations", "rule_texts", "words")}
    assert used == {("engine", "results"), *support}


@pytest.mark.parametrize("package", [rsn_core, theory_checks])
def test_every_public_name_exists_and_types_are_shipped(package):
    assert all(getattr(package, name) for name in package.__all__)
    assert (Path(package.__file__).parent / "py.typed").exists()


def test_every_folder_has_its_place():
    folders = {path.parent.name for path in (ROOT / "theory_checks").glob("*/__init__.py")}
    assert folders == {*MAY_IMPORT, "reporting", "cli"}


def test_a_listing_shows_the_paper_and_the_front_doors_alone():
    def modules(package):
        return {path.stem for path in (ROOT / package).glob("[a-z]*.py")}

    paper = {"reference", "line_search", "problems", "glm", "losses", "sketches"}
    assert modules("rsn_core") == paper
    assert modules("theory_checks") == {"api", "options", "direct"}


def test_the_manuals_picture_has_every_folder():
    picture = (ROOT / "docs/guides/extending.md").read_text("utf-8").split("```text")[1]
    picture = picture.partition("```")[0]
    assert not [folder for folder in (*MAY_IMPORT, "reporting") if f"{folder}/" not in picture]


@pytest.mark.parametrize("folder", ["_support", "engine"])
def test_the_engine_and_all_below_it_know_nothing_of_rsn(folder):
    for path in (ROOT / "theory_checks" / folder).glob("*.py"):
        assert not [name for name in imports(path) if name.startswith("rsn_core")], path


def test_an_init_file_holds_no_logic():
    logic = ast.FunctionDef | ast.ClassDef | ast.Lambda | ast.For | ast.comprehension
    for package in ("rsn_core", "theory_checks"):
        for path in (ROOT / package).rglob("__init__.py"):
            nodes = ast.walk(ast.parse(path.read_bytes()))
            assert not [node for node in nodes if isinstance(node, logic)], path


@pytest.mark.parametrize(
    "path",
    [
        "claims.agreement:core_steps_to",
        "strategies.iterates:sketched_iterates",
        "engine.claim:erratum",
        "engine.claim:necessity",
        "lab.examples:diagonal_weighted",
        "oracles.functions:GLM",
        "oracles.rounding:rounding",
        "direct:composite",
        "strategies.matrices:integer",
        "strategies.matrices:one_of",
        "strategies.matrices:small_integers",
        "engine.relations:about_code",
        "cli:main",
    ],
)
def test_an_import_path_that_a_released_manual_showed_still_works(path):
    assert pkgutil.resolve_name(f"theory_checks.{path}")
