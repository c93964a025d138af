"""What every kind of report says of one result, as plain text."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

from theory_checks._support.equations import legend
from theory_checks._support.words import joined
from theory_checks.engine.results import LEFT_OUT, WEAKENED, Result
from theory_checks.reporting.case_text import assignment, entries
from theory_checks.reporting.tables import Row

# The colour of a verdict or a headline: green, red, yellow for what is still open, or none.
Tone: TypeAlias = Literal["good", "bad", "open", "plain"]

# The kinds of erratum, the gravest first.
FLAWS = {"error": "a real error", "typo": "a typo", "convention": "an unstated convention"}


class Notes(NamedTuple):
    """Notes by their kind. The first two kinds limit the scope of a verdict."""

    left_out: list[str]
    weakened: list[str]
    others: list[str]


class Detail(NamedTuple):
    """One labelled line of the account of a failure."""

    label: str
    text: str
    is_command: bool = False  # so it must be shown in a form that can be pasted


def verdict(result: Result) -> str:
    """Return the verdict in a word or two, in capitals if it needs attention."""
    if result.verdict == "inconclusive":
        return "INCONCLUSIVE"
    if result.unexpected:
        return "CODE FAILS" if result.blame == "code" else result.verdict.upper()
    if result.verdict == "falsified":
        return f"falsified ({'known' if result.known_failure else result.kind})"
    return "proved" if result.certificate else "holds"


def tone(result: Result) -> Tone:
    """Return "good" for the expected verdict, "bad" for its opposite, and "open" for neither."""
    if result.unexpected:
        return "bad"
    return "open" if result.verdict == "inconclusive" else "good"


def closest(result: Result) -> str:
    """Return how near an inequality came to equality. Only equality itself is shown as 1."""
    if result.closest is None:
        return "–"
    return "1" if result.closest == 1 else f"{min(result.closest, 0.999):.3g}"


def standing(row: Row) -> str:
    """Return how far a part of the paper is proved, from its row in `Report.standing`."""
    if row["standing"] == "proved":
        return f"proved, given {joined(row['given'])}" if row["given"] else "proved for every size"
    return "searched only" if row["standing"] == "searched" else "NOT PROVED in this run"


def sort_notes(notes: Iterable[str]) -> Notes:
    """Return the notes by kind. The file format marks the kind by a prefix, read only here."""
    kinds = Notes([], [], [])
    for note in notes:
        if note.startswith(LEFT_OUT):
            kinds.left_out.append(note)
        elif note.startswith(WEAKENED):
            kinds.weakened.append(note)
        else:
            kinds.others.append(note)
    return kinds


def notes(result: Result) -> list[str]:
    """Return the result's notes, after one on its mark if it is marked as a known failure."""
    if result.known_failure is None:
        return result.notes
    stale = "; it holds now, so remove the mark" if result.verdict == "holds" else ""
    return [f"marked as a known failure: {result.known_failure}{stale}", *result.notes]


def details(result: Result, case: Any = None, *, cites_paper: bool) -> list[Detail]:
    """Return the account of a failure: the case if one is given, what went wrong, and its replay.

    With `cites_paper`, each equation of the paper that the account mentions is written out.
    """
    lines = []
    if described := "   ".join(assignment(name, value) for name, value in entries(case)):
        lines.append(Detail("case", described))
    for label, text in result.explanation.items():
        first, *others = str(text).split("\n") if label == "traceback" else [text]
        lines.append(Detail(label, first))
        lines += [Detail("", line) for line in others]
    if result.blame == "code":
        lines.append(Detail("blame", "the code fails here; this refutes no statement of the paper"))
    if cites_paper:
        equations = legend(result.statement, *result.explanation.values())
        lines += [Detail("where", text) for text in equations.values()]
    lines += [Detail("note", note) for note in sort_notes(notes(result)).others]
    if result.replay:
        lines.append(Detail("replay", result.replay, is_command=True))
    return lines


def capitalized(text: str) -> str:
    """Return the text as the start of a sentence. A symbol such as ρ keeps its case."""
    first = text[:1]
    return (first.upper() if first.isascii() else first) + text[1:]
