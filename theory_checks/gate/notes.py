"""The notes on a verdict: what a pass leaves out, and the flag that may accept a solver."""

import math
from dataclasses import replace

from theory_checks.engine.results import LEFT_OUT, WEAKENED, Report
from theory_checks.engine.search import search
from theory_checks.engine.settings import PROFILES
from theory_checks.gate.checker import Checker
from theory_checks.gate.run.rate import rate
from theory_checks.gate.step.step_error import GAINS, PROMISE

# The suggested share is this fraction of the least one seen, as another seed draws other cases.
SAFETY = 0.85


def caveats(checkers: dict[str, Checker]) -> list[str]:
    """Return the notes on what a pass leaves out, and on which bounds were weakened."""
    *_, last = checkers.values()
    step, run = checkers.get("step"), checkers.get("run")
    if step is None and run is None:
        return [f"{LEFT_OUT}whether the old solver is right"]
    has_rate = run is not None and run.cases_for(rate) is not None
    left_out = [*last.source.left_out(), *last.contract.LEFT_OUT]
    if step is not None and step.source.law is not None:
        left_out.append(f"any S but those of {step.source.law.design.label}")
    if run is None:
        left_out.append("how the solver draws S, which --run checks")
    else:
        left_out += run.contract.left_out_of_runs(run.source, has_rate=has_rate)
    weakened = last.contract.weakened(last.source.precision, has_rate=has_rate)
    return [LEFT_OUT + what for what in left_out] + [WEAKENED + how for how in weakened]


def advice(checkers: dict[str, Checker], report: Report) -> list[str]:
    """Return a note with the flag that may accept this solver, if there is one."""
    is_open = any(result.verdict == "inconclusive" for result in report.results)
    declines = any(result.declined for result in report.results)
    first, *_ = checkers.values()
    if is_open and declines and first.source.law is None:
        return ["If the solver takes only one kind of S, name that with --sketch."]
    # Any other fault might pass as inexact too, and the flag would only hide it.
    suggested = {result.suggested_option for result in report.results if result.unexpected}
    if suggested - {None} != {"inexact"}:
        return []
    return _suggest_a_share(first, report)


def _suggest_a_share(checker: Checker, report: Report) -> list[str]:
    """Return a note that suggests `--inexact`, if the solver meets the contract's fallback."""
    if (fallback := checker.contract.fallback) is None:
        return []
    source = replace(checker.source, limits=fallback.limits(checker.source.precision))
    gain = replace(checker, contract=fallback, source=source).claims()[0]
    # The share is for the default profile, and the quick one misses its hardest cases.
    profile = PROFILES["ci" if report.profile == "quick" else report.profile]
    found = search(replace(gain, exhaustive=False), replace(profile, shrinks=0), report.seed)
    if found.verdict != "holds" or GAINS not in found.tables:
        return []
    least = found.tables[GAINS][0]["least"]
    shown = float(f"{least:.2g}")
    times = "" if shown == 1 else f"{shown:g} times "
    safe = SAFETY * min(least, source.MOST_SHARE)
    unit = 10.0 ** math.floor(math.log10(safe))  # to round it down to one digit
    return [
        f"On {source.SCOPE}, every step still lowers f by {times}{PROMISE} or more. "
        f"If the solver is inexact on purpose, gate it with --inexact {safe // unit * unit:g}."
    ]
