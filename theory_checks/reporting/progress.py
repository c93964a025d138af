"""Progress as a bar on a terminal, or as plain lines where there is none."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator

from rich import progress as bars

from theory_checks._support.words import counted, printable
from theory_checks.engine.results import Result
from theory_checks.reporting import wording
from theory_checks.reporting.layout import plain_console, write_line
from theory_checks.reporting.terminal import STYLES

PLAIN_SECONDS = 10  # between lines on claims in a log; a campaign prints 60 in all
STAGE_SECONDS = 5  # after which a stage that still goes on is named again


class Progress:
    def __init__(self, bar: bars.Progress, seconds: float | None) -> None:
        self._bar, self._task = bar, bar.add_task("starting", total=None)
        self._seconds, self._stage = seconds, ""
        self._start = self._last_line = time.monotonic()
        self._latest: dict[str, Result] = {}

    def announce(self, stage: str, *, at_once: bool = False) -> None:
        """What is being done. A log leaves out the stages of the first second, unless `at_once`."""
        self._stage = stage
        self._bar.update(self._task, description=printable(stage))
        if at_once or self._silence > 1:
            self._log(stage)

    def repeat_stage(self) -> None:
        if self._stage and not self._seconds and self._silence > STAGE_SECONDS:
            self._log(self._stage)

    def on_result(self, result: Result, total: int) -> None:
        latest = self._latest
        earlier, latest[result.id] = latest.get(result.id), result
        cases = sum(result.cases for result in latest.values())
        state = f"{len(latest)}/{total} claims, {counted(cases, 'case')}"
        done = time.monotonic() - self._start if self._seconds else len(latest)
        self._bar.update(
            self._task, description=state, completed=done, total=self._seconds or total
        )
        if result.unexpected and not (earlier and earlier.unexpected):
            write_line(self._bar.console, f"{result.id}  {wording.verdict(result)}", STYLES["bad"])
        due = self._silence > max(PLAIN_SECONDS, (self._seconds or 0) / 60)
        if due or (earlier is None and len(latest) == total):
            self._log(state)

    @property
    def _silence(self) -> float:
        return time.monotonic() - self._last_line

    def _log(self, text: str) -> None:
        if self._bar.disable:
            self._last_line = time.monotonic()
            write_line(self._bar.console, f"{self._last_line - self._start:.0f} s: {text}")


@contextlib.contextmanager
def progress(seconds: float | None) -> Iterator[Progress]:
    """`seconds` is the length of a campaign."""
    console, finished = plain_console(stderr=True), threading.Event()
    live = console.is_terminal and not os.environ.get("CI")
    text = bars.TextColumn("{task.description}", markup=False)
    columns = (bars.BarColumn(), text, bars.TimeElapsedColumn())
    bar = bars.Progress(*columns, console=console, transient=True, disable=not live)
    with bar if live else contextlib.nullcontext():  # an older rich ends even no bar with a newline
        shown = Progress(bar, seconds)

        def keep_talking() -> None:
            while not finished.wait(0.5):
                shown.repeat_stage()

        threading.Thread(target=keep_talking, daemon=True).start()
        try:
            yield shown
        finally:
            finished.set()
