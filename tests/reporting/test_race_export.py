"""A race's files for a paper, its page, and its figure in a notebook."""

import base64
import csv
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.reporting.samples import SAMPLES
from theory_checks import load, race
from theory_checks.reporting.race_export import exported, latex_text

NAMES = ["_a$x^2$ & 50% #1 {b}\\input", '=SUM(A1),"<b>ρ₂--~', "[*]\x1b"]


@pytest.fixture(scope="module")
def report():
    def looks(d, s, rng, hessian):
        return rng.normal(size=(d, s))

    sketches = dict(zip(NAMES, ["history", looks, lambda d, s, rng: np.eye(d, s)], strict=True))
    return race(sketches, dim=8, sizes=[2, 4], runs=6, steps=150, jobs=1)


@pytest.mark.xdist_group("export")
@pytest.mark.slow
def test_the_table_of_a_race_that_was_cut_short_says_so(report):
    assert b"cut short" not in exported(report)["race.tex"]
    assert b"cut short" in exported(replace(report, partial=True))["race.tex"]


def texts_of(svg):
    return ["".join(node.itertext()) for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


@pytest.mark.xdist_group("export")
@pytest.mark.slow
def test_each_figure_is_written_twice_with_the_contenders_own_names(report):
    written = {path.name for path in report.export("paper/figures")}
    figures = ("gap-steps", "gap-seconds", "steps-size")
    assert written == {
        "race.csv",
        "race.tex",
        *(f"{f}.{k}" for f in figures for k in ("pdf", "svg")),
    }
    for figure in figures:
        pdf = Path(f"paper/figures/{figure}.pdf").read_bytes()
        assert (pdf[:5], b"/Type3" in pdf) == (b"%PDF-", False)
        texts = texts_of(Path(f"paper/figures/{figure}.svg").read_bytes())
        assert {NAMES[0], f"{NAMES[1]}†", "[*]\\x1b", "coordinate", "gaussian"} <= set(texts)


@pytest.mark.xdist_group("export")
def test_the_csv_has_the_tables_numbers_and_no_formula(report):
    with report.export(".")[0].open(encoding="utf-8", newline="") as file:
        lines = list(csv.DictReader(file))
    assert [line["sketch"] for line in lines[:3]] == [NAMES[0], f"'{NAMES[1]}", "[*]\\x1b"]
    for line, row in zip(lines, report.tables()["race"], strict=True):
        for name in ("steps", "ratio"):
            cells = [line[f"{name}{end}"] for end in ("_lower", "", "_upper")]
            assert [float(c) if c else None for c in cells] == pytest.approx(
                row[name] or [None] * 3
            )
    assert (lines[2]["steps_lower"], lines[2]["steps"], lines[2]["ratio"]) == ("150", "", "")


def test_latex_obeys_nothing_in_a_name():
    assert latex_text("a_b\\c{%}") == r"a\_b\textbackslash{}c\{\%\}"
    assert latex_text("λ₁---x") == r"$\lambda$\textsubscript{1}-{}-{}-x"


@pytest.mark.xdist_group("export")
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex on PATH")
def test_the_table_compiles_with_no_package(report):
    report.export(".")
    Path("main.tex").write_text(
        r"\documentclass{article}\begin{document}\input{race}\end{document}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


@pytest.mark.xdist_group("export")
def test_a_notebook_shows_the_main_figure_and_a_report_saves_its_page(report):
    (encoded,) = re.findall(r'<img src="data:image/svg\+xml;base64,(.*?)"', report._repr_html_())
    assert {NAMES[0], "steps", "processor seconds"} <= set(texts_of(base64.b64decode(encoded)))
    report.save_page("page.html")
    page = Path("page.html").read_text("utf-8")
    assert (page.count("<img"), "<b>" in page, "&lt;b&gt;" in page) == (3, False, True)


def test_a_report_without_a_race_exports_nothing():
    with pytest.raises(ValueError, match="no race"):
        load(SAMPLES / "gate-step.json").export("out")
    assert not Path("out").exists()
