"""How to run a suite: the options of every command. This is light, so that `--help` is quick."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from theory_checks._support.errors import require_among, require_within
from theory_checks._support.option_fields import option


@dataclass(frozen=True)
class Profile:
    """How much work a claim gets."""

    name: str
    cases: int  # counted cases that a generated claim needs
    shrinks: int  # cases to try in making a counterexample smaller
    effort: float  # scales Monte Carlo sample sizes
    fail_fast: bool = False  # whether a failure ends even a search that is meant to fill a table

    def samples(self, at_ci: int) -> int:
        """Return the size of a sample, from its size at the default profile."""
        return max(1, round(at_ci * self.effort))


PROFILES = {
    "quick": Profile("quick", cases=12, shrinks=20, effort=0.1),
    "ci": Profile("ci", cases=200, shrinks=300, effort=1),
    "deep": Profile("deep", cases=1000, shrinks=600, effort=4),
}
MAX_SEED = 2**53  # most JSON readers round larger integers
MOST_JOBS_UNASKED = 8


def all_workers() -> int:
    """Return how many workers to start when no number is asked for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_JOBS_UNASKED)


@dataclass(frozen=True)
class Settings:
    """How to run. With `seconds`, the run is a campaign. The limits bind only the flags."""

    profile: str = option("ci", "how hard to try", choices=PROFILES)
    seed: int = option(0, "the seed of all that is drawn", "N", kind=int, limits=(0, MAX_SEED))
    jobs: int = option(
        1, "worker processes; results do not depend on it", "N", kind=int, limits=(1, 256)
    )
    directory: Path | str | None = option(
        ".rsn-check", "where cases are saved", "FOLDER", flag="--cases"
    )
    seconds: float | None = option(
        None, "keep searching for this long, such as 90s or 2h", "DURATION", flag="--time"
    )
    scheduler: str | None = option(None, "work on this Dask cluster", "ADDRESS")
    fail_fast: bool = option(False, "stop at the first finding", kind=bool)

    def verify(self) -> None:
        """Raise InputError unless a suite can be run so."""
        require_among("profile", self.profile, PROFILES)
        require_within("jobs", self.jobs, (1, math.inf))
