"""The page and the notebook's table."""

import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.reporting.samples import SAMPLES, hostile_report
from theory_checks import load
from theory_checks.reporting.html import as_page, mathematics
from theory_checks.reporting.junit import as_junit


def test_users_text_stays_text_in_every_format():
    report = hostile_report()
    for text in (repr(report), as_junit(report), as_page(report), report._repr_html_()):
        assert "\x1b" not in text
        assert "\x00" not in text
    assert "[red]" in repr(report)
    assert "<script>" in ElementTree.fromstring(as_junit(report).encode()).find(".//failure").text
    assert "<script" not in as_page(report) + report._repr_html_()


def test_statements_are_set_as_mathematics_and_names_are_left_alone():
    assert mathematics("x_k < H^½, my_table") == "x<sub>k</sub> &lt; H<sup>½</sup>, my_table"


def test_a_notebook_shows_a_row_for_each_claim():
    report = load(SAMPLES / "gate-step.json")
    assert report._repr_html_().count("<tr>") == 1 + len(report.results)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on PATH; install it, or name it in CHROMIUM")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def check_page(browser, answer):
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    for width, height in ((1280, 800), (360, 700)):
        page.set_viewport_size({"width": width, "height": height})
        page.goto(Path("page.html").resolve().as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert answer in page.inner_text("h1")
        assert page.locator("h1").bounding_box()["y"] < height / 2
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert all(url.startswith(("file:", "data:")) for url in requests)
    return page


@pytest.mark.xdist_group("browser")
@pytest.mark.parametrize(
    ("name", "answer", "plots"),
    [("theory", "The theory holds", 7), ("gate-run", "not RSN", 0), ("sketch", "flawed", 10)],
)
@pytest.mark.slow
def test_a_stored_report_reads_at_desktop_and_phone_width(browser, name, answer, plots):
    Path("page.html").write_text(as_page(load(SAMPLES / f"{name}.json")), "utf-8")
    page = check_page(browser, answer)
    assert page.locator("img").count() >= plots
    assert page.locator(".matrix").count() > 0


@pytest.mark.xdist_group("browser")
@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        (["list"], "not yet checked"),
        (["sketch", "history"], "converges"),
        (["data", "data.npz", "--l2=1"], "holds on this data"),
        (["replay", SAMPLES / "theory.json"], "fails again"),
    ],
)
@pytest.mark.slow
def test_every_command_writes_a_page(browser, cli, arguments, answer):
    np.savez("data.npz", X=np.arange(12).reshape(6, 2) / 10, y=[0, 1, 0, 0, 1, 1])
    status, output = cli(*arguments, "--report=page.html")
    assert status == 0
    assert str(Path("page.html").resolve()) in output
    check_page(browser, answer)


@pytest.mark.xdist_group("browser")
def test_users_text_is_shown_and_not_run(browser):
    Path("page.html").write_text(as_page(hostile_report()), "utf-8")
    page = check_page(browser, "not RSN")
    assert "<script>" in page.inner_text("header")
    assert page.locator("script").count() == 0
