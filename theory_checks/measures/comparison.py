"""Compare two solvers by the steps that they need in pairs of runs, from one start with one seed.

It uses only the signs of differences and the order of ratios, so it needs no model of their spread,
and a run that never ends counts like any other.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from rsn_core._support.arrays import Array
from theory_checks.oracles.statistics import Interval, median_interval, sign_evidence

# The ways of being worse. The first needs most pairs to be so. The others show a fault that strikes
# on some problems only, since they leave out the pairs in which little happens. To relapse is to
# get to the goal, and be thrown off it again.
Fault: TypeAlias = Literal["slower", "far slower", "fails", "relapses"]
FAULTS: tuple[Fault, ...] = ("fails", "slower", "far slower", "relapses")
FAR = 2  # times what is allowed
# A slowdown is seen nine times in ten or more if it puts this share of the pairs over what is
# allowed. With 192 pairs and a level of 10⁻⁸, the test itself needs 0.73.
SURE_SHARE = 0.8


class Score(NamedTuple):
    """The pairs that tell for a fault, by their indices; and the number that tell against it."""

    fault: Fault
    losses: list[int]
    wins: int

    @property
    def evidence(self) -> float:
        """The log of the evidence for it, with its share of the level taken into account."""
        return sign_evidence(len(self.losses), self.wins) - math.log(len(FAULTS))


@dataclass
class Comparison:
    """The steps of a new solver and of an old one, pair by pair. A run that did not end has inf.

    Its hypothesis is that the new solver's steps are as likely to be below the `allowed` multiple
    of the old one's as above it, in each sense of `Fault`. One step more is always allowed, since
    rounding may cost that.
    """

    cap: float = math.inf  # the steps after which a run is given up
    allowed: float = 1.0
    new: list[float] = field(default_factory=list)
    old: list[float] = field(default_factory=list)
    # 1 where only the new solver left the goal again, −1 where only the old one did, and else 0.
    relapses: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.new)

    def add(self, new: float, old: float, relapse: int = 0) -> None:
        self.new.append(new)
        self.old.append(old)
        self.relapses.append(relapse)

    @property
    def ratios(self) -> Array:
        """The new solver's steps over the old one's, in the pairs where either ended."""
        new, old = np.array([self.new, self.old])
        some_ended = np.minimum(new, old) < np.inf
        return np.asarray(new[some_ended] / old[some_ended])

    def ratio(self) -> Interval:
        """Return the median ratio within its 95% interval. Any of the three may be 0 or inf."""
        return median_interval(self.ratios)

    def most_steps(self, old: Any) -> Any:
        """Return the steps that the new solver is allowed, where the old one needs so many."""
        return np.maximum(self.allowed * old, old + 1)

    def scores(self) -> list[Score]:
        """Return the score for each fault."""
        new, old = np.array([self.new, self.old])
        most = self.most_steps(old)
        most[most > self.cap] = np.inf  # as it would be for the new solver
        signs = {
            "fails": ((new == np.inf) & (most < np.inf), (most == np.inf) & (new < np.inf)),
            "slower": (new > most, (new <= most) & (new < np.inf)),
            "far slower": (new > FAR * most, most > FAR * new),
            "relapses": (np.greater(self.relapses, 0), np.less(self.relapses, 0)),
        }
        return [
            Score(fault, np.flatnonzero(signs[fault][0]).tolist(), int(signs[fault][1].sum()))
            for fault in FAULTS
        ]

    def shown_fault(self, level: float) -> Score | None:
        """Return the first fault that is shown, or None.

        However often one asks, the chance of a false alarm is `level` at most.
        """
        return next((score for score in self.scores() if score.evidence >= -math.log(level)), None)

    def could_show_a_fault(self, level: float, pairs: int) -> bool:
        """Return whether so many pairs might show one, were it two standard errors more common."""
        growth = pairs / len(self)
        for _, losses, wins in self.scores():
            doubt = math.sqrt(len(losses) + wins + 1)
            shift = min(doubt, wins)
            most, fewest = len(losses) + 2 * doubt - shift, wins - shift
            if sign_evidence(growth * most, growth * fewest) >= math.log(len(FAULTS) / level):
                return True
        return False

    def trend(self, level: float) -> Literal["faster", "slower"] | None:
        """Return which way most pairs differ, however little, if that is shown."""
        fewer, more = int((self.ratios < 1).sum()), int((self.ratios > 1).sum())
        if sign_evidence(fewer, more) >= -math.log(level):
            return "faster"
        return "slower" if sign_evidence(more, fewer) >= -math.log(level) else None

    def detectable_slowdown(self) -> float:
        """Return about the least median ratio that would be shown, if the spread were as it is."""
        ratios = self.ratios
        low, middle = np.quantile(ratios, [1 - SURE_SHARE, 0.5], method="lower")
        return float(self.allowed * middle / low) if 0 < low <= middle < np.inf else math.inf
