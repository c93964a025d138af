"""How a search ends early: at its deadline, or before it outgrows its memory."""

import time


class OutOfTime(BaseException):
    """The deadline has passed. It is no Exception, which Hypothesis would take for a failure."""


class TooLarge(Exception):
    """The search would outgrow its memory."""


class Deadline:
    """A time limit that a search polls, so that it can stop in any thread and leave nothing."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def check(self) -> None:
        """Raise OutOfTime if the time is up."""
        if time.monotonic() > self._end:
            raise OutOfTime


class OutOfEffort(Exception):
    """One of several searches has had its turn."""


class Turn(Deadline):
    """A share of a search. It is counted in looks at the clock, and so is alike on any machine."""

    def __init__(self, deadline: Deadline, looks: int) -> None:
        self._deadline = deadline
        self._looks = looks

    def check(self) -> None:
        """Raise OutOfEffort if the turn is over, or OutOfTime if the whole search is."""
        self._deadline.check()
        self._looks -= 1
        if self._looks < 0:
            raise OutOfEffort
