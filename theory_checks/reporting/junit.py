"""A report as JUnit XML, which CI servers read."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from theory_checks._support.words import printable
from theory_checks.engine.results import Report, Result
from theory_checks.reporting import result_text
from theory_checks.reporting.answer import Answer
from theory_checks.reporting.commands import answer_for

# Each attribute that holds a count, and the tag that it counts.
COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def as_junit(report: Report) -> str:
    """Return the report as one test suite, with a test case for each claim.

    An unexpected verdict is a failure, an inconclusive one an error, and a known failure a skip.
    """
    answer = answer_for(report)
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=printable(f"rsn-check {report.command}"))
    suite.extend(_test_case(answer, result) for result in report.results)
    if scope := answer.scope():
        SubElement(suite, "system-out").text = "\n".join(map(printable, scope))

    totals = {name: str(len(list(root.iter(tag)))) for name, tag in COUNTS.items()}
    totals["time"] = f"{sum(result.seconds for result in report.results):.3f}"
    suite.attrib |= totals
    root.attrib |= totals
    del root.attrib["skipped"]  # Jenkins's schema allows it only on a suite
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _test_case(answer: Answer, result: Result) -> Element:
    id = printable(result.id)
    case = Element("testcase", classname=id.split(".")[0], name=id, time=f"{result.seconds:.3f}")
    details = result_text.details(result, result.counterexample, cites_paper=answer.cites_paper)
    text = "\n".join(printable(f"{detail.label}: {detail.text}") for detail in details)
    if not answer.has_verdicts:
        SubElement(case, "skipped", message="listed, not checked")
    elif result_text.tone(result) != "good":
        message = printable(f"{result_text.verdict(result)}: {answer.heading(result)}")
        SubElement(case, "failure" if result.unexpected else "error", message=message).text = text
    elif result.known_failure:
        SubElement(case, "skipped", message=printable(result.known_failure)).text = text
    return case
