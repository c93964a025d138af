"""The search looks at the clock itself, so that it can stop in any thread and leave nothing."""

import time


class OutOfTime(BaseException):
    """Hypothesis would take an Exception for a failure."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def look(self) -> None:
        if time.monotonic() > self._end:
            raise OutOfTime
