"""What a CI server reads."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.reporting.samples import hostile_report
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
