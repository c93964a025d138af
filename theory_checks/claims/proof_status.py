"""How far a statement of the paper is proved. A part counts only if its certificates do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from theory_checks.engine.results import Report

# Textbook steps that several proofs take as given.
STAYS_IN_Q = "x₊ ∈ Q"
INDUCTION = "induction"
LINEARITY = "linearity of expectation"


@dataclass(frozen=True)
class Part:
    """A part of a statement. It is `proved` if certificates cover it, and else searched only."""

    name: str
    proved: bool = False
    uses: Sequence[str] = ()  # other statements' certificates that it needs, as starts of ids
    given: Sequence[str] = ()  # the textbook steps between its certificates, which nothing checks


@dataclass(frozen=True)
class PaperStatement:
    """A lemma, theorem or the like. Its own file declares it, and the suite collects it."""

    id: str  # such as "lemma-3", with which the ids of its claims start
    about: str  # a few words, for its line in the summary
    parts: Sequence[Part]

    def certificate_prefixes(self, part: Part) -> list[str]:
        """Return the starts of the ids of the certificates on which a part rests."""
        return [f"{self.id}.proved-", *part.uses] if part.proved else []

    def claims_of(self, part: Part, ids: Sequence[str]) -> list[str]:
        """Return the ids that speak for a part: its certificates, or else the other claims."""
        if not part.proved:
            return [id for id in ids if id.startswith(f"{self.id}.") and ".proved-" not in id]
        prefixes = self.certificate_prefixes(part)
        return [id for prefix in prefixes for id in ids if id.startswith(prefix)]

    def standing(self, report: Report) -> Iterator[dict[str, Any]]:
        """Yield a row of `Report.standing` for each part whose claims were all run."""
        results = {result.id: result for result in report.results}
        for part in self.parts:
            claims = self.claims_of(part, [*results, *report.skipped])
            if not all(id in results for id in claims):
                continue
            if not part.proved:
                standing = "searched"
            elif all(results[id].certificate for id in claims):
                standing = "proved"
            else:
                standing = "unproved"
            yield {
                "statement": self.id,
                "part": part.name,
                "standing": standing,
                "about": self.about,
                "given": list(part.given),
                "claims": claims,
            }
