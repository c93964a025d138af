"""The answers that rest on verdicts alone: the theory, a user's claims, a list and a replay."""

from theory_checks._support.words import counted
from theory_checks.reporting.answers.base import Answer
from theory_checks.reporting.result_text import Tone

ONLY_THE_CHOSEN = "The chosen claims have the expected verdicts"


class TheoryAnswer(Answer):
    """The answer to "Is the paper's theory true?"."""

    def passed(self) -> str:
        if self.report.skipped:
            return ONLY_THE_CHOSEN
        return "The theory holds, with its errata corrected"

    def failed(self) -> str:
        return "The theory check fails"


class ClaimsAnswer(Answer):
    """The answer to "Are my own claims true?"."""

    cites_paper = False
    shows_proved_statements = True  # since the id of a user's claim may say little, or anything

    def headline(self) -> str:
        if self.report.ok and all(result.certificate for result in self.report.results):
            return "Proved for every size."
        return super().headline()


class ListAnswer(Answer):
    """The answer to "Which claims are there?"."""

    has_verdicts = False

    def headline(self) -> str:
        return f"{counted(len(self.report.results), 'claim')}, not yet checked."

    def tone(self) -> Tone:
        return "plain"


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

    def tone(self) -> Tone:
        return "plain" if self.report.ok else super().tone()

    def advice(self) -> list[str]:
        # A few saved cases cannot answer the question of what to choose.
        return [] if self._original.asks_for_advice else self._original.advice()

    def overview(self) -> list[str]:
        return self._original.overview()
