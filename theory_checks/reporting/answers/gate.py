"""The answer of `rsn-check gate`."""

from theory_checks.engine.results import Result
from theory_checks.reporting.answers.base import Answer
from theory_checks.reporting.answers.scope import scope_lines

PRINTING_CLAIMS = ("gate.silent", "gate.run-silent")  # these say nothing of a solver's steps


class GateAnswer(Answer):
    """The answer to "Is my solver RSN?"."""

    notes_qualify_verdict = True

    def passed(self) -> str:
        if _only_about_printing(self.report.results):
            return "This solver prints nothing, and its steps were not checked"
        options = self.report.options
        chosen = " in the chosen claims" if self.report.skipped else ""
        if share := options.get("inexact"):
            return f"This solver is inexact RSN with a share of {share}{chosen}"
        if options.get("line_search"):
            comma = "," if chosen else ""
            return f"This solver is RSN, up to the length of its steps{comma}{chosen}"
        return f"This solver is RSN{chosen}"

    def failed(self) -> str:
        if _only_about_printing(self.failures):
            has_doubts = any(result.verdict == "inconclusive" for result in self.report.results)
            if has_doubts or self.report.partial:
                return "This solver prints"
            return f"{self.passed()}, but prints"
        if any(result.suggested_option == "precision" for result in self.failures):
            return "This solver works in float32, and was checked as float64"
        if self._never_gave_a_step():
            if self.failures[0].failure_kind == "bad-return":
                return "This solver's result cannot be read"
            return "This solver does not run"
        if share := self.report.options.get("inexact"):
            return f"This solver falls short of a share of {share}"
        return "This solver is not RSN"

    def has_reservations(self) -> bool:
        return _only_about_printing(self.report.results)

    def scope(self) -> list[str]:
        if not _only_about_printing(self.failures):  # a counterexample needs no such limits
            return []
        tested = [result for result in self.report.results if result.id not in PRINTING_CLAIMS]
        return scope_lines(self.report, tested)

    def _never_gave_a_step(self) -> bool:
        """Return whether none of several claims holds, and every failure is an error."""
        results = self.report.results
        none_holds = all(result.verdict != "holds" for result in results)
        return len(results) > 1 and none_holds and all(r.is_error for r in self.failures)


def _only_about_printing(results: list[Result]) -> bool:
    return all(result.id in PRINTING_CLAIMS for result in results)
