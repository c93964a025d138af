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
