"""Join the results of a claim whose cases were checked apart, each by any worker."""

from dataclasses import dataclass, field, replace

from theory_checks._support.errors import Undecided
from theory_checks.engine.claim import Claim
from theory_checks.engine.evidence import tables_of
from theory_checks.engine.relations import Note
from theory_checks.engine.results import Result

GRAVEST_FIRST = ("falsified", "inconclusive", "holds")


@dataclass
class Parts:
    """The results so far of one round of a claim that has a `conclude`, by their cases' places."""

    claim: Claim
    count: int
    results: dict[int, Result] = field(default_factory=dict)

    @property
    def are_all_in(self) -> bool:
        return len(self.results) == self.count

    def joined(self) -> Result:
        """Return the claim's result. It does not depend on the order in which the parts came."""
        assert self.claim.conclude is not None
        parts = [self.results[place] for place in sorted(self.results)]
        rows = [row for part in parts for table in part.tables.values() for row in table]
        remarks, doubts = [], []
        try:
            for remark in self.claim.conclude(rows):
                remarks.append(remark)
        except Undecided as reason:
            doubts.append(str(reason))
        if not self.are_all_in:
            doubts = [f"it was cut short after {len(parts):,} of its {self.count:,} cases"]

        gravest = min(parts, key=lambda part: GRAVEST_FIRST.index(part.verdict))
        is_undecided = bool(doubts) and gravest.verdict == "holds"
        notes = [remark.text for remark in remarks if isinstance(remark, Note)]
        return replace(
            gravest,
            verdict="inconclusive" if is_undecided else gravest.verdict,
            cases=sum(part.cases for part in parts),
            seconds=sum(part.seconds for part in parts),
            tables=tables_of(self.claim, remarks),
            notes=[*notes, *gravest.notes, *(doubts if is_undecided else [])],
        )
