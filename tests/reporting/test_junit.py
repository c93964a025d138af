"""What a CI server reads."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.reporting.samples import hostile_report
from theory_checks.engine.results import Report, Result
from theory_checks.reporting.junit import as_junit


def test_junit_has_times_and_only_what_the_schema_of_jenkins_allows(cli):
    counts = {"tests", "failures", "errors"}
    required = {"testsuite": {"name", "time", *counts}, "testcase": {"name", "time"}}
    allowed = {
        "testsuites": {"name", "time", *counts},
        "testsuite": {"name", "time", "skipped", *counts},
        "testcase": {"name", "classname", "time"},
        **dict.fromkeys(("failure", "error", "skipped"), frozenset({"type", "message"})),
    }
    Path("none.py").write_text("def sketch(d, s, rng): pass")
    cli("sketch", "none.py:sketch", "--known-failure=sketch.valid=x", "--junit=lab.xml")
    cli("theory", "lemma-9", "--junit=theory.xml")
    roots = [ElementTree.parse(name).getroot() for name in ("lab.xml", "theory.xml")]
    roots.append(ElementTree.fromstring(as_junit(hostile_report()).encode()))
    elements = [element for root in roots for element in root.iter()]
    assert {element.tag for element in elements} == set(allowed)
    for element in elements:
        assert required.get(element.tag, set()) <= set(element.attrib) <= allowed[element.tag]
        assert re.fullmatch(r"\d+\.\d{3}", element.get("time", "0.000"))
    times = [float(case.get("time")) for case in roots[1].iter("testcase")]
    assert 0 < sum(times) == pytest.approx(float(roots[1].get("time")), abs=0.01)


def marks(report):
    """Return each test case's mark and its text, by the case's name, and check the counts."""
    suite = ElementTree.fromstring(as_junit(report).encode()).find("testsuite")
    cases = suite.findall("testcase")
    assert int(suite.get("tests")) == len(cases) == len({case.get("name") for case in cases})
    assert int(suite.get("errors")) == len(suite.findall("testcase/error"))
    assert int(suite.get("skipped")) == len(suite.findall("testcase/skipped"))
    return {case.get("name"): (mark.tag, mark.text) for case in cases for mark in case}


PASSED = Result("gate.step", "claim", "It steps.", "holds", "holds", "exact", 12)


def test_a_run_that_was_cut_short_is_an_error_even_if_every_claim_has_passed():
    report = Report("theory", 0, "ci", [PASSED], notes=["The <scheduler>\0 was lost."])
    assert marks(report) == {}
    tag, text = marks(replace(report, partial=True))["the run was cut short"]
    assert tag == "error"
    assert text.endswith("0 of 1 claim inconclusive. The <scheduler>\\x00 was lost.")


@pytest.mark.parametrize("verdict", ["holds", "falsified"])
def test_all_that_is_left_out_is_a_skipped_test_case(verdict):
    notes = ["left out: <large>\0 sizes", "weakened: the rate", "a remark"]
    result = replace(PASSED, verdict=verdict, notes=["left out: singular H", *notes])
    report = Report("gate", 0, "ci", [result], notes=notes, skipped=["gate.singular"])
    assert {name for name, (tag, _) in marks(report).items() if tag == "skipped"} == {
        "gate.singular",
        "left out: singular H",
        "left out: <large>\\x00 sizes",
        "weakened: the rate",
    }
