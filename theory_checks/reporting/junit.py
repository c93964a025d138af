"""A report as JUnit XML, which CI servers read."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from theory_checks._support.words import counted, printable
from theory_checks.engine.results import Report, Result
from theory_checks.reporting import result_text
from theory_checks.reporting.answer import Answer
from theory_checks.reporting.commands import answer_for

# Each attribute that holds a count, and the tag that it counts.
COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def as_junit(report: Report) -> str:
    """Return the report as one test suite, with a test case for each claim.

    An unexpected verdict is a failure, an inconclusive one an error, and a known failure a skip.
    What the run did not cover has test cases too, since some servers show nothing else.
    """
    answer = answer_for(report)
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=printable(f"rsn-check {report.command}"))
    suite.extend(_test_case(answer, result) for result in report.results)
    suite.extend(_omissions(report))
    if scope := answer.scope():
        SubElement(suite, "system-out").text = "\n".join(map(printable, scope))

    totals = {name: str(len(list(root.iter(tag)))) for name, tag in COUNTS.items()}
    totals["time"] = f"{sum(result.seconds for result in report.results):.3f}"
    suite.attrib |= totals
    root.attrib |= totals
    del root.attrib["skipped"]  # Jenkins's schema allows it only on a suite
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _omissions(report: Report) -> Iterator[Element]:
    """Yield an error if the run was cut short, and a skip for all that is left out or weakened."""
    if report.partial:
        undecided = sum(result.verdict == "inconclusive" for result in report.results)
        counts = f"{undecided} of {counted(len(report.results), 'claim')} inconclusive"
        reasons = result_text.sort_notes(report.notes).others
        text = " ".join([f"The report is partial, with {counts}.", *reasons])
        yield _marked(report.command, "the run was cut short", "error", text)
    for id in report.skipped:
        yield _marked(id.split(".")[0], id, "skipped", "left out, as asked")
    notes = result_text.all_notes(report)
    for note in (*notes.left_out, *notes.weakened):
        yield _marked(report.command, note, "skipped", note)


def _marked(group: str, name: str, tag: str, text: str) -> Element:
    """Return a test case that took no time. Some servers show a mark's message, others its text."""
    case = Element("testcase", classname=printable(group), name=printable(name), time="0.000")
    SubElement(case, tag, message=printable(text)).text = printable(text)
    return case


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
