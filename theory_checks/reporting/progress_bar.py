"""How far a run has got, as a bar on a terminal, or as lines in a log where there is none."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator

from rich import progress as bars

from theory_checks._support.words import counted, printable
from theory_checks.engine.results import Result
from theory_checks.reporting import result_text
from theory_checks.reporting.streams import guarded
from theory_checks.reporting.terminal_layout import STYLES, plain_console, write_line

# How long a log stays silent, in seconds, before it gets another line.
SILENCE_BEFORE_NEW_STAGE = 1
SILENCE_BEFORE_SAME_STAGE = 5
SILENCE_BEFORE_COUNTS = 10
MOST_CAMPAIGN_LINES = 60  # of counts, so that a long campaign does not flood its log


class Progress:
    """The display of a run under way. A campaign's bar counts seconds, and any other's claims."""

    def __init__(self, bar: bars.Progress, campaign_seconds: float | None) -> None:
        self._bar = bar
        self._task = bar.add_task("starting", total=None)
        self._campaign_seconds = campaign_seconds
        self._stage = self._counts = ""
        self._silence_before_counts = max(
            SILENCE_BEFORE_COUNTS, (campaign_seconds or 0) / MOST_CAMPAIGN_LINES
        )
        self._started_at = self._logged_at = time.monotonic()
        self._results: dict[str, Result] = {}

    def announce(self, stage: str, *, at_once: bool = False) -> None:
        """Show what is being done. A log skips stages that follow quickly, unless `at_once`."""
        self._stage = stage
        self._bar.update(self._task, description=printable(stage))
        if at_once or self._silent_seconds > SILENCE_BEFORE_NEW_STAGE:
            self._log(stage)

    def repeat_stage(self) -> None:
        """Log the present stage or the last counts again, if it has gone on in silence for long."""
        is_due = self._silent_seconds > SILENCE_BEFORE_SAME_STAGE
        if is_due and self._stage and not self._campaign_seconds:
            self._log(self._stage)
        elif self._counts and self._silent_seconds > 2 * self._silence_before_counts:
            self._log(self._counts)

    def on_result(self, result: Result, total: int) -> None:
        """Count the latest result of one of `total` claims, and show a new failure at once."""
        earlier = self._results.get(result.id)
        self._results[result.id] = result
        claims = len(self._results)
        cases = sum(latest.cases for latest in self._results.values())
        counts = self._counts = f"{claims}/{total} claims, {counted(cases, 'case')}"

        campaign = self._campaign_seconds or 0
        done = time.monotonic() - self._started_at if campaign else claims
        self._bar.update(self._task, description=counts, completed=done, total=campaign or total)
        if result.unexpected and not (earlier and earlier.unexpected):
            write_line(
                self._bar.console, f"{result.id}  {result_text.verdict(result)}", STYLES["bad"]
            )

        is_due = self._silent_seconds > self._silence_before_counts
        is_last_claim = earlier is None and claims == total
        if is_due or is_last_claim:
            self._log(counts)

    def on_run(self, done: int, total: int) -> None:
        """Count the runs of a race."""
        if self._campaign_seconds:
            return
        self._stage = ""
        counts = self._counts = f"{done:,}/{total:,} runs"
        self._bar.update(self._task, description=counts, completed=done, total=total)
        if self._silent_seconds > self._silence_before_counts:
            self._log(counts)

    def on_notice(self, text: str) -> None:
        """Show a line at once, on a terminal and in a log."""
        write_line(self._bar.console, text, STYLES["open"])

    @property
    def _silent_seconds(self) -> float:
        return time.monotonic() - self._logged_at

    def _log(self, text: str) -> None:
        """Write a line with the time so far, unless the bar is showing."""
        if self._bar.disable:
            self._logged_at = time.monotonic()
            write_line(self._bar.console, f"{self._logged_at - self._started_at:.0f} s: {text}")


@contextlib.contextmanager
def progress(campaign_seconds: float | None) -> Iterator[Progress]:
    """Show a run's progress on standard error while the context lasts."""
    console = plain_console(stderr=True)
    console.file = guarded(console.file)
    has_bar = console.is_terminal and not os.environ.get("CI")
    description = bars.TextColumn("{task.description}", markup=False)
    columns = (bars.BarColumn(), description, bars.TimeElapsedColumn())
    bar = bars.Progress(*columns, console=console, transient=True, disable=not has_bar)
    finished = threading.Event()
    # An older rich prints a newline on leaving a bar, even one that is disabled.
    with bar if has_bar else contextlib.nullcontext():
        display = Progress(bar, campaign_seconds)

        def repeat_long_stages() -> None:
            while not finished.wait(0.5):
                display.repeat_stage()

        threading.Thread(target=repeat_long_stages, daemon=True).start()
        try:
            yield display
        finally:
            finished.set()
