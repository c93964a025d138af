import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.manual import BLOCK, RECIPES, ROOT, commands, saved
from theory_checks.claims import theory_claims

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


@pytest.mark.slow
def test_the_generated_pages_are_current(tmp_path):
    subprocess.run([sys.executable, DOCS / "tools/generate.py", tmp_path], check=True)
    written = list(tmp_path.rglob("*.md"))
    assert len(written) == 5
    for page in written:
        committed = (DOCS / page.relative_to(tmp_path)).read_text("utf-8")
        assert committed == page.read_text("utf-8"), "run python docs/tools/generate.py"


def test_each_erratum_is_listed_under_its_kind_of_flaw():
    sections = (DOCS / "background/errata.md").read_text("utf-8").split("\n## ")
    by_flaw = dict(zip(("error", "typo", "convention"), sections[1:], strict=False))
    for claim in theory_claims():
        assert claim.kind != "erratum" or f"`{claim.id}`" in by_flaw[claim.flaw]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    folders = ("rsn_core", "theory_checks", "tests", "benchmarks", "docs")
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    for name in re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text("utf-8")):
        assert any(file.endswith(f"/{name}") for file in files), name


def runnable_blocks(page):
    return BLOCK.findall(RECIPES.sub("", page.read_text("utf-8")))


def fixed_start(line):
    """Return a line of output up to its first value, which may vary with the machine."""
    return " ".join(re.match(r"[^\d:=…]*", line)[0].split())


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(runnable_blocks, PAGES)), ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page, cli, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    for module in ("my_solver", "design", "mine"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    for _, code in runnable_blocks(DOCS / "tutorial.md"):  # the guides go on with its files
        saved(code)

    namespace = {"__name__": "example"}
    for language, code in runnable_blocks(page):
        if language == "console":
            (command,) = commands(code)
            status, output = cli(*shlex.split(command), "--profile=ci")
            assert status == ("FALSIFIED" in code), output
            for line in code.splitlines()[1:]:
                assert fixed_start(line) in " ".join(output.split())
        elif not saved(code):
            exec(code, namespace)
