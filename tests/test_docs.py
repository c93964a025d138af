import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from tests.manual import BLOCK, RECIPES, ROOT, commands, saved
from theory_checks.claims import theory_claims
from theory_checks.engine.settings import PROFILES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_list_of_claims_is_current():
    script = runpy.run_path(ROOT / "docs/claims.py")
    for name, function in (("claims", "page"), ("method", "method"), ("rules", "rules")):
        page = script[function]()
        assert (ROOT / f"docs/{name}.md").read_text("utf-8") == page, "run python docs/claims.py"


def test_each_erratum_is_listed_under_its_kind_of_flaw():
    sections = (ROOT / "docs/errata.md").read_text("utf-8").split("\n## ")
    by_flaw = dict(zip(("error", "typo", "convention"), sections[1:], strict=False))
    for claim in theory_claims():
        assert claim.kind != "erratum" or f"`{claim.id}`" in by_flaw[claim.flaw]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    folders = ("rsn_core", "theory_checks", "tests", "benchmarks", "docs")
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    for name in re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text("utf-8")):
        assert any(file.endswith(f"/{name}") for file in files), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_examples_run(page, cli, monkeypatch):
    monkeypatch.setitem(PROFILES, "ci", PROFILES["quick"])
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "my_solver", raising=False)
    namespace = {"__name__": "example"}
    for language, code in BLOCK.findall(RECIPES.sub("", page.read_text("utf-8"))):
        if language == "console":
            for command in commands(code):
                status, output = cli(*shlex.split(command))
                assert status == ("FALSIFIED" in code), output
        elif not saved(code):
            exec(code, namespace)
