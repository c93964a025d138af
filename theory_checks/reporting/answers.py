"""A whole report's reply to its question, and what that covers, as plain text."""

import math
from statistics import median
from typing import Any

from theory_checks._support.words import counted, joined
from theory_checks.engine.results import LEFT_OUT, WEAKENED, Report, Result, united
from theory_checks.reporting import races
from theory_checks.reporting.tables import Row, cell, rough
from theory_checks.reporting.wording import is_scope


def tone(report: Report) -> str:
    """ "good" only where the question got a good answer; "plain" where none was asked."""
    if report.command == "list" or (report.profile == "replay" and report.ok):
        return "plain"
    if not report.ok:
        return "bad" if report.exit_status == 1 else "open"
    rows = report.tables().get("forecast", [])
    is_unseen = report.command == "data" and not any(row["seconds"] is not None for row in rows)
    is_poor = report.command == "sketch" and (races.loses(report) or _is_unchecked(report))
    is_marked = any(result.known_failure for result in report.results)
    is_empty = starts_solved(report) or (
        report.command == "gate" and _is_about_printing(report.results)
    )
    return "open" if is_unseen or is_poor or is_marked or is_empty else "good"


def forecasts(report: Report) -> list[Row]:
    """The quickest first."""
    rows = [row for row in report.tables().get("forecast", []) if row["expected_seconds"]]
    return sorted(rows, key=lambda row: row["expected_seconds"])


def answer(report: Report) -> str:
    """The reply to the question that the command asks."""
    if report.command == "list":
        return f"{counted(len(report.results), 'claim')}, not yet checked."
    failed = [result for result in report.results if result.unexpected]
    if report.profile == "replay":
        return _replayed(report.results)
    if failed and all(result.known_failure for result in failed):
        return "A known failure has gone: remove its mark."
    if not failed and not report.ok:
        return "Cut short: nothing unexpected so far." if report.partial else _undecided(report)
    if failed and all(result.blame == "code" for result in failed):
        return "The code fails its checks; no statement of the paper is refuted."
    if failed and report.command == "gate" and _is_about_printing(failed):
        undecided = report.partial or any(r.verdict == "inconclusive" for r in report.results)
        return "This solver prints." if undecided else f"{_passed_gate(report)}, but prints."
    marked = ", but for its known failures" if any(r.known_failure for r in report.results) else ""
    if report.command == "claims" and not failed and all(r.certificate for r in report.results):
        return "Proved for every size."
    only_bound = [result.id for result in failed] == ["sketch.bound"]
    yes, no = {
        "theory": ("The theory holds, with its errata corrected", "The theory check fails"),
        "gate": (_passed_gate(report), _failed_gate(report, failed)),
        "sketch": (
            _passed_lab(report),
            "The conjectured bound is false" if only_bound else "This sketch design is flawed",
        ),
        "data": ("The theory holds on this data", "A claim fails on this data"),
    }.get(report.command, ("No counterexample was found", "A claim is falsified"))
    if only_bound and failed[0].is_error:
        no = "The conjectured bound could not be checked: a function failed"
    if starts_solved(report):
        yes = "x₀ = 0 is the minimiser already, so there are no runs to compare"
    if report.skipped and report.command in ("theory", "data"):
        yes = "The chosen claims have the expected verdicts"
    if report.command == "sketch" and len(failed) == 1 and failed[0].failure_kind == "blind":
        no = f"This sketch is blind, or nearly: {failed[0].explanation['meaning']}"
    return f"{no}." if failed else f"{yes}{marked}. {races.headline(report)}".strip()


def _undecided(report: Report) -> str:
    """With the reason, if there is only one."""
    doubts = {r.notes[-1] for r in report.results if r.verdict == "inconclusive" and r.notes}
    if report.command != "sketch" or len(doubts) != 1:
        return "Not decided."
    doubt = doubts.pop().rstrip(".")
    return f"Not decided. {doubt[0].upper() if doubt[0].isascii() else doubt[0]}{doubt[1:]}."


def starts_solved(report: Report) -> bool:
    return any(row.get("observed") == 0 for row in report.tables().get("forecast", []))


def _is_about_printing(results: list[Result]) -> bool:
    return all(result.id.endswith("silent") for result in results)


def _replayed(results: list[Result]) -> str:
    proofs = sum(result.certificate is not None for result in results)
    valid = "The certificate is valid." if proofs == 1 else f"All {proofs} certificates are valid."
    verdicts = {result.verdict for result in results if result.certificate is None}
    if not verdicts:
        return valid
    if "falsified" in verdicts:
        rest = "The saved case fails again."
    else:
        rest = "Not decided." if "inconclusive" in verdicts else "The saved case does not fail."
    return f"{valid} {rest}" if proofs else rest


def _passed_lab(report: Report) -> str:
    has_bound = any(r.id == "sketch.bound" and r.verdict == "holds" for r in report.results)
    bound = "No counterexample to the bound was found. " if has_bound else ""
    if _is_unchecked(report):
        return f"{bound}The chosen claims hold, and convergence was not checked"
    return f"{bound}RSN converges with this sketch{races.unshown(report)}"


def _is_unchecked(report: Report) -> bool:
    return bool({"sketch.exactness", "sketch.progress"} & set(report.skipped))


def _passed_gate(report: Report) -> str:
    share = report.options.get("inexact")
    passed = f"is inexact RSN with a share of {share}" if share else "is RSN"
    chosen = " in the chosen claims"
    if report.options.get("line_search") and not share:
        passed, chosen = f"{passed}, up to the length of its steps", f",{chosen}"
    if _is_about_printing(report.results):
        return "This solver prints nothing, and its steps were not checked"
    return f"This solver {passed}{chosen if report.skipped else ''}"


def _failed_gate(report: Report, failed: list[Result]) -> str:
    if any(result.suggested_option == "precision" for result in failed):
        return "This solver works in float32, and was checked as float64"
    is_error = all(result.is_error for result in failed)
    if is_error and len(report.results) > 1 and all(r.verdict != "holds" for r in report.results):
        is_returned = failed[0].failure_kind == "bad-return"
        return "This solver's result cannot be read" if is_returned else "This solver does not run"
    share = report.options.get("inexact")
    return f"This solver falls short of a share of {share}" if share else "This solver is not RSN"


def scope(report: Report) -> list[str]:
    """What a verdict of the gate or the lab covers. A failure needs no such limits."""
    wrong = any(r.unexpected and not r.id.endswith("silent") for r in report.results)
    if report.command not in ("gate", "sketch") or report.profile == "replay" or wrong:
        return []
    lines = []
    if tried := united(r.tried for r in report.results if not r.id.endswith("silent")):
        problems = "your problem" if tried["problem"] == ["own"] else _listed(tried["problem"])
        lines.append(
            f"Tried: {problems}, with {_span('d', tried['d'])} and {_span('s', tried['s'])}."
        )
    notes = dict.fromkeys([*(note for r in report.results for note in r.notes), *report.notes])
    if report.skipped:
        notes[f"{LEFT_OUT}{', '.join(report.skipped)}, as asked"] = None
    for prefix in (LEFT_OUT, WEAKENED):
        lines += [f"{note[0].upper()}{note[1:]}." for note in notes if note.startswith(prefix)]
    return lines


def _listed(families: list[str]) -> str:
    return f"{joined(families)} problems"


def _span(name: str, values: list[int]) -> str:
    least, most = min(values), max(values)
    return f"{name} = {most:,}" if least == most else f"{name} from {least:,} to {most:,}"


def tally(report: Report) -> str:
    results = report.results
    held = sum(r.verdict == r.expected == "holds" for r in results)
    counts = {
        "holds" if held == 1 else "hold": held,
        "falsified as expected": sum(r.verdict == r.expected == "falsified" for r in results),
        "unexpected": sum(r.unexpected for r in results),
        "inconclusive": sum(r.verdict == "inconclusive" for r in results),
    }
    parts = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    cases = sum(result.cases for result in results)
    rounds = f", {report.rounds} rounds" if report.rounds > 1 else ""
    partial = ", PARTIAL" if report.partial else ""
    how = f"profile {report.profile}, seed {report.seed}{rounds}{partial}"
    return f"{parts}; {counted(cases, 'case')} ({how})"


def advice(report: Report) -> list[str]:
    """For a sketch, how it did in the race. For a data set, the quickest choice of all, and then
    that of each other kind of sketch.
    """
    if report.command == "sketch":
        stalls = any(r.id == "sketch.race" and r.verdict != "holds" for r in report.results)
        return [] if stalls or any(r.unexpected for r in report.results) else races.lines(report)
    rows = forecasts(report)
    if not rows or report.profile == "replay" or starts_solved(report):
        return []
    quickest: dict[str, Row] = {}
    for row in rows:
        quickest.setdefault(row["sketch"], row)
    best, *others = quickest.values()
    goal = f"to {best['accuracy']:g} of the first gap"
    lines = [f"Quickest: {best['sketch']} with s = {best['s']}, {_takes(best)} {goal}."]
    return lines + [f"With {row['sketch']}: s = {row['s']}, {_takes(row)}." for row in others]


def is_advice_the_answer(report: Report) -> bool:
    """On data the answer is the quickest sketch. That the theory holds may promise 10¹⁸ steps."""
    return report.command == "data" and report.ok and bool(advice(report))


def _takes(row: Row) -> str:
    seconds = rough(row["expected_seconds"])
    if row["seconds"] is None:
        return f"an estimated {rough(row['expected_steps'])} steps and {seconds} seconds"
    return f"{counted(row['observed'], 'step')} and {seconds} seconds"


def overview(report: Report) -> list[str]:
    """The report's notes, and for a sketch how it compares."""
    measured, lines = report.tables(), [note for note in report.notes if not is_scope(note)]
    for name, measure in (("rho", "ρ"), ("progress", "progress in a step")):
        if rows := measured.get(name):
            first, second = (_against(rows, peer) for peer in ("coordinate", "gaussian"))
            lines.append(
                f"On the small test Hessians, its {measure} is {first} times that of coordinate "
                f"sketches, and {second} times that of Gaussian ones (median, and range)."
            )
    return lines


def _against(rows: list[dict[str, Any]], peer: str) -> str:
    pairs = [
        [row[key][1] if isinstance(row[key], list) else row[key] for key in ("sketch", peer)]
        for row in rows
    ]
    ratios = [ours / theirs for ours, theirs in pairs if theirs > 0] or [math.nan]
    least, middle, most = (cell(summary(ratios)) for summary in (min, median, max))
    return middle if least == most else f"{middle} ({least} to {most})"


def problem_line(problem: dict[str, Any]) -> str:
    optimum = "not computed" if problem["optimum"] is None else f"{problem['optimum']:.10g}"
    shape = f"{counted(problem['samples'], 'sample')} × {counted(problem['features'], 'feature')}"
    constants = "λ = {l2:g}: L̂ = {L_hat:.6g}, μ̂ = {mu_hat:.6g}".format_map(problem)
    return f"{shape}, {constants}, f* = {optimum}"
