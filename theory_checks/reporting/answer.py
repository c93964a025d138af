"""What a report says as a whole: its headline, tone, scope and advice, as plain text."""

from collections.abc import Iterable

from theory_checks._support.words import counted, joined
from theory_checks.engine.results import Report, Result, united
from theory_checks.reporting.result_text import Tone, all_notes, capitalized, sort_notes, tone


class Answer:
    """What a report says as a whole. The terminal, the page and JUnit all ask this.

    A command's subclass overrides the parts in which it differs, most often only `passed` and
    `failed`. It decides by the report's fields, and may quote a message but never reads one.
    """

    has_verdicts = True  # whether the claims were checked, and not only listed
    cites_paper = True  # whether a "(48)" in a statement is an equation of the paper
    shows_every_case = False  # even a counterexample that was expected
    shows_proved_statements = False  # beside their ids, on a terminal
    notes_qualify_verdict = False  # so that the report's notes stand beside the headline
    asks_for_advice = False  # whether the question is what to choose, and not what holds
    is_brief = False  # whether a terminal shows only the race and what needs attention

    def __init__(self, report: Report) -> None:
        self.report = report
        self.failures = [result for result in report.results if result.unexpected]
        self.has_known_failures = any(result.known_failure for result in report.results)

    # The headline.

    def headline(self) -> str:
        """Return the reply to the command's question, in a sentence or a few."""
        if self.failures:
            if all(result.known_failure for result in self.failures):
                return "A known failure has gone: remove its mark."
            if all(result.blame == "code" for result in self.failures):
                return "The code fails its checks; no statement of the paper is refuted."
            return f"{self.failed()}."
        if self.report.partial:
            return "Cut short: nothing unexpected so far."
        if not self.report.ok:
            return self.undecided()
        caveat = ", but for its known failures" if self.has_known_failures else ""
        return f"{self.passed()}{caveat}. {self.main_finding()}".strip()

    def passed(self) -> str:
        """Return the headline's clause for when every verdict is the expected one."""
        return "No counterexample was found"

    def failed(self) -> str:
        """Return the headline's clause for when there are `failures`."""
        return "A claim is falsified"

    def undecided(self) -> str:
        """Return the headline for when nothing failed, but some claim is inconclusive."""
        return "Not decided."

    def main_finding(self) -> str:
        """Return the sentences that follow `passed` in the headline, if there are any."""
        return ""

    def figures(self) -> str:
        """Return the end of the headline that only backs it up, for a page to set smaller."""
        return ""

    def heading(self, result: Result) -> str:
        """Return what stands over the account of a result that needs attention."""
        return result.statement

    # Its colour.

    def tone(self) -> Tone:
        """Return "good" only if the question got a good answer, with no reservation."""
        if self.failures:
            return "bad"
        if not self.report.ok or self.has_known_failures or self.has_reservations():
            return "open"
        return "good"

    def has_reservations(self) -> bool:
        """Return whether the answer is less than good even if every claim passed."""
        return False

    # The lines around it.

    def advice(self) -> list[str]:
        """Return what the measurements suggest, the most useful line first."""
        return []

    def leading_advice(self) -> str | None:
        """Return the line of advice that is the real answer, and so outranks the headline."""
        advice = self.advice()
        return advice[0] if advice and self.asks_for_advice and self.report.ok else None

    def further_advice(self) -> list[str]:
        """Return the advice that is neither the leading line nor part of the headline."""
        return self.advice()[1:] if self.leading_advice() else self.advice()

    def is_told_in_brief(self, result: Result) -> bool:
        """Return whether a brief report has the result's notes and counterexample."""
        return tone(result) != "good" or result.known_failure is not None

    def left_to_verbose(self) -> str:
        """Return a line on what a brief report leaves out."""
        return ""

    def overview(self) -> list[str]:
        """Return the remarks on the run as a whole, other than the limits of its `scope`."""
        return sort_notes(self.report.notes).others

    def scope(self) -> list[str]:
        """Return the sentences that say what a passing verdict covers, and what it does not."""
        return []

    def scope_of(self, tested: Iterable[Result]) -> list[str]:
        """Return sentences on what these claims tried, and on what was left out or weakened."""
        report = self.report
        lines = []
        if tried := united(result.tried for result in tested):
            families = tried["problem"]
            problems = "your problem" if families == ["own"] else f"{joined(families)} problems"
            sizes = f"{_range('d', tried['d'])} and {_range('s', tried['s'])}"
            lines.append(f"Tried: {problems}, with {sizes}.")

        notes = all_notes(report)
        lines += [f"{capitalized(note)}." for note in notes.left_out]
        if report.skipped:
            lines.append(f"Left out: {', '.join(report.skipped)}, as asked.")
        lines += [f"{capitalized(note)}." for note in notes.weakened]
        return lines

    def tally(self) -> str:
        """Return the counts of verdicts and cases, with the settings that repeat the run."""
        report, results = self.report, self.report.results
        held = sum(r.verdict == r.expected == "holds" for r in results)
        counts = {
            "holds" if held == 1 else "hold": held,
            "falsified as expected": sum(r.verdict == r.expected == "falsified" for r in results),
            "unexpected": len(self.failures),
            "inconclusive": sum(r.verdict == "inconclusive" for r in results),
        }
        verdicts = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        cases = counted(sum(result.cases for result in results), "case")
        settings = [f"profile {report.profile}", f"seed {report.seed}"]
        if report.rounds > 1:
            settings.append(f"{report.rounds} rounds")
        if report.partial:
            settings.append("PARTIAL")
        return f"{verdicts}; {cases} ({', '.join(settings)})"

    def problem_line(self) -> str | None:
        """Return the size and the constants of the report's data set, if it has one."""
        problem = self.report.problem
        if not problem:
            return None
        samples = counted(problem["samples"], "sample")
        features = counted(problem["features"], "feature")
        constants = "λ = {l2:g}: L̂ = {L_hat:.6g}, μ̂ = {mu_hat:.6g}".format_map(problem)
        optimum = "not computed" if problem["optimum"] is None else f"{problem['optimum']:.10g}"
        return f"{samples} × {features}, {constants}, f* = {optimum}"


class ReplayAnswer(Answer):
    """The answer to "Do the saved cases still fail, and are the saved certificates valid?".

    `original` is the answer of the command that saved them, whose remarks still apply.
    """

    shows_every_case = True

    def __init__(self, original: Answer) -> None:
        super().__init__(original.report)
        self._original = original
        self.cites_paper = original.cites_paper
        self.shows_proved_statements = original.shows_proved_statements
        self.notes_qualify_verdict = original.notes_qualify_verdict

    def headline(self) -> str:
        results = self.report.results
        proofs = sum(result.certificate is not None for result in results)
        verdicts = {result.verdict for result in results if result.certificate is None}
        sentences = []
        if proofs == 1:
            sentences.append("The certificate is valid.")
        elif proofs or not verdicts:
            sentences.append(f"All {proofs} certificates are valid.")
        if "falsified" in verdicts:
            sentences.append("The saved case fails again.")
        elif "inconclusive" in verdicts:
            sentences.append("Not decided.")
        elif verdicts:
            sentences.append("The saved case does not fail.")
        return " ".join(sentences)

    def heading(self, result: Result) -> str:
        return self._original.heading(result)

    def tone(self) -> Tone:
        return "plain" if self.report.ok else super().tone()

    def advice(self) -> list[str]:
        # A few saved cases cannot answer the question of what to choose.
        return [] if self._original.asks_for_advice else self._original.advice()

    def overview(self) -> list[str]:
        return self._original.overview()


def _range(name: str, values: list[int]) -> str:
    least, most = min(values), max(values)
    return f"{name} = {most:,}" if least == most else f"{name} from {least:,} to {most:,}"
