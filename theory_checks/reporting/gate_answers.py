"""The gate's answers: whether a solver is RSN, and whether a change has made it worse."""

from statistics import median

from theory_checks._support.words import counted
from theory_checks.engine.results import Report, Result
from theory_checks.reporting.answer import Answer
from theory_checks.reporting.tables import Row, rounded_up

PRINTING_CLAIMS = ("gate.silent", "gate.run-silent")  # these say nothing of a solver's steps
# An error that one of these meets has nothing to do with what it states.
CLAIMS_OF_OTHER_THINGS = (*PRINTING_CLAIMS, "gate.run-law", "gate.run-fresh", "gate.run-rate")
SAME_STEP = "gate.same-step"
NO_SLOWER = "gate.no-slower"
# These kinds of failure are told as what they are, whichever claim met them.
GRAVE = ("timeout", "crash", "standstill")
MISHAPS = {
    "timeout": "hangs",
    "crash": "crashes",
    "standstill": "never moves",
    "exception": "raises an exception",
    "bad-return": "returns what cannot be used",
}
IN_SOME_RUNS = {"far slower": "is far slower", "relapses": "loses what it has gained"}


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
        if mishap := self._mishap():
            return mishap
        if _only_about_printing(self.failures):
            has_doubts = any(result.verdict == "inconclusive" for result in self.report.results)
            if has_doubts or self.report.partial or _only_about_printing(self.report.results):
                return "This solver prints"
            return f"{self.passed()}, but prints"
        if any(result.suggested_option == "precision" for result in self.failures):
            return "This solver works in float32, and was checked as float64"
        if self._never_gave_a_step():
            if self.failures[0].failure_kind == "bad-return":
                return "This solver's result cannot be read"
            return "This solver does not run"
        if all(r.is_error and r.id in CLAIMS_OF_OTHER_THINGS for r in self.failures):
            return f"This solver {MISHAPS[str(self.failures[0].failure_kind)]}"
        if self._blames_the_search():
            return "This solver's line search fails"
        if share := self.report.options.get("inexact"):
            return f"This solver falls short of a share of {share}"
        return "This solver is not RSN"

    def heading(self, result: Result) -> str:
        is_aside = result.is_error and result.id in CLAIMS_OF_OTHER_THINGS
        if is_aside or result.failure_kind in GRAVE:
            return f"The solver {MISHAPS[str(result.failure_kind)]}."
        return result.statement

    def has_reservations(self) -> bool:
        return _only_about_printing(self.report.results)

    def scope(self) -> list[str]:
        if not _only_about_printing(self.failures):  # a counterexample needs no such limits
            return []
        tested = [result for result in self.report.results if result.id not in PRINTING_CLAIMS]
        return self.scope_of(tested)

    def _mishap(self) -> str | None:
        """Return the headline for a hang, a crash or a standstill, which outranks any other."""
        kinds = [result.failure_kind for result in self.failures]
        return next((f"This solver {MISHAPS[kind]}" for kind in GRAVE if kind in kinds), None)

    def _blames_the_search(self) -> bool:
        """Return whether the line search fails, and nothing shows a wrong formula besides."""
        kinds = {result.failure_kind for result in self.failures if "cause" in result.explanation}
        return kinds == {"line-search"}

    def _never_gave_a_step(self) -> bool:
        """Return whether none of several claims holds, and every failure is an error."""
        results = self.report.results
        none_holds = all(result.verdict != "holds" for result in results)
        return len(results) > 1 and none_holds and all(r.is_error for r in self.failures)


def _only_about_printing(results: list[Result]) -> bool:
    return all(result.id in PRINTING_CLAIMS and not result.is_error for result in results)


class ChangeAnswer(GateAnswer):
    """The answer to "Is my solver worse than the old one?"."""

    @staticmethod
    def fits(report: Report) -> bool:
        """Return whether the gate's report is on a comparison with an old solver."""
        return any(result.id in (SAME_STEP, NO_SLOWER) for result in report.results)

    def passed(self) -> str:
        if not self._rows:
            return "This solver takes the old one's steps, and runs were not compared"
        return "No regression"

    def main_finding(self) -> str:
        rows = self._rows
        if not rows:
            return ""
        changed, pairs = (sum(row[key] for row in rows) for key in ("changed", "pairs"))
        sentences = ["The iterates are unchanged, to rounding."]
        if changed:
            sentences = [f"The iterates have changed in {changed:,} of {counted(pairs, 'pair')}."]
        if faster := [row for row in rows if row["trend"] == "faster"]:
            kinds = f"{len(faster)} of {counted(len(rows), 'kind')} of problem"
            typical = f"{median(map(_ratio, faster)):.2g}"
            sentences.append(f"It is faster on {kinds}, with typically {typical} times the steps.")
        if slower := [row for row in rows if row["trend"] == "slower"]:
            within = _steps_on(max(slower, key=_ratio))
            sentences.append(f"It is slower, within what is allowed: at worst {within}.")
        seen = [row["detectable"] for row in rows if row["detectable"] is not None]
        if seen:
            typical, worst = rounded_up(median(seen)), rounded_up(max(seen))
            at_worst = "" if typical == worst else f" ({worst} on the least steady kind of problem)"
            sentences.append(f"A slowdown of over {typical} times would have been seen{at_worst}.")
        return " ".join(sentences)

    def failed(self) -> str:
        if mishap := self._mishap():
            return mishap
        if row := next((row for row in self._rows if row["fault"]), None):
            if row["fault"] == "slower" and row["ratio"][1] is not None:
                return f"A regression: this solver needs {_steps_on(row)}"
            does = IN_SOME_RUNS.get(row["fault"], "fails or stalls")
            return f"A regression: this solver {does} in some runs on {row['title']}"
        if all(result.is_error for result in self.failures):
            return f"This solver {MISHAPS[str(self.failures[0].failure_kind)]}"
        if any(result.id == SAME_STEP for result in self.failures):
            return "This solver's step is not the old one's"
        if any(result.id == NO_SLOWER for result in self.failures):
            return "A regression: this solver is worse than the old one"
        return super().failed()

    @property
    def _rows(self) -> list[Row]:
        return self.report.tables().get("comparison", [])


def _ratio(row: Row) -> float:
    _, estimate, _ = row["ratio"]
    return float("inf") if estimate is None else float(estimate)


def _steps_on(row: Row) -> str:
    return f"{_ratio(row):.3g} times the steps on {row['title']}"
