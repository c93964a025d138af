"""Results as JUnit XML, which CI servers read."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from theory_checks._support.words import printable
from theory_checks.engine.results import Report
from theory_checks.reporting import answers, wording


def as_junit(report: Report) -> str:
    """An unexpected verdict is a failure, an inconclusive one an error, a known failure a skip."""
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=printable(f"rsn-check {report.command}"))
    for result in report.results:
        names = {"classname": printable(result.id.split(".")[0]), "name": printable(result.id)}
        case = SubElement(suite, "testcase", names, time=f"{result.seconds:.3f}")
        lines = wording.failure_lines(report, result, result.counterexample)
        text = "\n".join(printable(f"{label}: {line}") for label, line in lines)
        message = printable(f"{wording.verdict(result)}: {result.statement}")
        if report.command == "list":
            SubElement(case, "skipped", message="listed, not checked")
        elif wording.status(result) != "good":
            kind = "failure" if result.unexpected else "error"
            SubElement(case, kind, message=message).text = text
        elif result.known_failure:
            SubElement(case, "skipped", message=printable(result.known_failure)).text = text
    if lines_of_scope := answers.scope(report):
        SubElement(suite, "system-out").text = "\n".join(map(printable, lines_of_scope))
    counts = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for element in (root, suite):
        element.attrib |= {name: str(len(list(root.iter(tag)))) for name, tag in counts.items()}
        element.set("time", f"{sum(result.seconds for result in report.results):.3f}")
    del root.attrib["skipped"]  # Jenkins's schema allows it only on a suite
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'
