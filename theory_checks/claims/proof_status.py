"""How far a statement of the paper is proved. That is read from what the certificates prove."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from theory_checks.algebra.chains import rules_in
from theory_checks.algebra.claims import ProvedClaim
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import Report, Result


@dataclass(frozen=True)
class Part:
    """A part of a statement. It is proved if each of its `proofs` is, and with none only searched.

    The formulas of those claims are what the part says. "rate" is short for the claim
    "theorem-2.proved-rate" in Theorem 2; a claim of another statement has its whole id.
    """

    name: str
    proofs: Sequence[str] = ()


@dataclass(frozen=True)
class PaperStatement:
    """A lemma, theorem or the like. Its own file declares it, and the suite collects it."""

    id: str  # such as "lemma-3", with which the ids of its claims start
    about: str  # a few words, for its line in the summary
    parts: Sequence[Part]

    def claims_of(self, part: Part, claims: Mapping[str, Claim]) -> list[Claim]:
        """Return the claims that speak for a part: its proofs, or else the statement's searches."""
        if part.proofs:
            return [claims[id if "." in id else f"{self.id}.proved-{id}"] for id in part.proofs]
        own = (claim for id, claim in claims.items() if id.startswith(f"{self.id}."))
        return [claim for claim in own if not isinstance(claim, ProvedClaim)]

    def standing(self, report: Report, claims: Mapping[str, Claim]) -> Iterator[dict[str, Any]]:
        """Yield a row of `Report.standing` for each part whose claims were all run."""
        results = {result.id: result for result in report.results}
        for part in self.parts:
            needed = self.claims_of(part, claims)
            if not all(claim.id in results for claim in needed):
                continue
            found = [_certificate(claim, results[claim.id]) for claim in needed if part.proofs]
            proofs = [certificate["proof"] for certificate in found if certificate]
            standing = "proved" if all(found) else "unproved"
            yield {
                "statement": self.id,
                "part": part.name,
                "standing": standing if part.proofs else "searched",
                "about": self.about,
                "given": [],
                "claims": [claim.id for claim in needed],
                "rules": rules_in(*proofs),
            }


def _certificate(claim: Claim, result: Result) -> dict[str, Any] | None:
    """Return the result's certificate, if that is of the claim's own formula."""
    assert isinstance(claim, ProvedClaim)
    is_own = result.certificate and result.certificate.get("statement") == claim.formula.data
    return result.certificate if is_own and result.verdict == "holds" else None
