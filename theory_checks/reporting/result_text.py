"""What every kind of report says of one result and of its saved case, as plain text."""

import contextlib
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple, TypeAlias

from theory_checks._support.equations import legend
from theory_checks._support.words import joined
from theory_checks.engine.results import LEFT_OUT, WEAKENED, Report, Result
from theory_checks.reporting.formulas import formula
from theory_checks.reporting.tables import Row

# The colour of a verdict or a headline: green, red, yellow for what is still open, or none.
Tone: TypeAlias = Literal["good", "bad", "open", "plain"]

# A part of a case: a name, and its value: text, or nested lists of text.
# A case of one plain value has no name.
Entry: TypeAlias = tuple[str, Any]

# The kinds of erratum, the gravest first.
FLAWS = {"error": "a real error", "typo": "a typo", "convention": "an unstated convention"}

SYMBOLS = {"L_hat": "L̂", "mu_hat": "μ̂", "l2": "λ", "minimizer": "x*", "gamma": "γ", "x0": "x₀"}
# The fields of the gate's large cases that are not shown while they have these values.
FULL_SIZE_DEFAULTS = {"samples": 0, "start": 0, "dense": False, "steps": 1, "runs": 1}
# By a case's tag, the fields that are only for the saved file, such as how hard it was tried.
EFFORT_FIELDS = {
    "look": ("patience",),
    "probe": ("samples", "winner"),
    "exhibit": ("samples",),
    "heat": ("runs", "seconds"),
    "race-run": ("cap", "seed"),
    "paired-runs": ("effort",),
    "saved-pair": ("series", "f", "x0"),
}
MOST_ITEMS = 12  # that are kept of a case's list; the saved file has them all
MOST_ROWS = 6  # of a matrix that a terminal shows
LONGEST_FRACTION = 12  # in characters; a longer one is shown as a decimal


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
    if row["standing"] == "proved" and row["given"]:  # as in the files of earlier releases
        return f"proved, given {joined(row['given'])}"
    if row["standing"] == "proved":
        rules = f", by the rules: {', '.join(row['rules'])}" if row.get("rules") else ""
        return f"proved for every size{rules}"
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


def all_notes(report: Report) -> Notes:
    """Return the distinct notes of the report and of all its claims, by kind."""
    of_claims = [note for result in report.results for note in result.notes]
    return sort_notes(dict.fromkeys([*of_claims, *report.notes]))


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


# A saved case, as named numbers, vectors and matrices.


def entries(case: Any, name: str = "") -> list[Entry]:
    """Return the parts of a saved case as one flat list. `name` is that of the case itself."""
    if case is None:
        return []
    if not isinstance(case, dict):
        return [(SYMBOLS.get(name, name), _as_text(case))]
    tag = case.get("type")
    if set(case) == {"type", "value"} or tag == "array":
        return _entries_of_value(case, name)
    if tag == "matrices":  # its statement is only for a replay
        return entries(case.get("sizes")) + entries(case.get("values"))
    if tag == "trial" and len(case["S"]) > MOST_ROWS:  # S may be cut short, so give its shape
        case = {"d": len(case["S"]), "s": len(case["S"][0]), **case}
    if tag == "full-size":
        case = {key: part for key, part in case.items() if part != FULL_SIZE_DEFAULTS.get(key)}

    found: list[Entry] = []
    hidden = ("type", *EFFORT_FIELDS.get(str(tag), ()))
    if written := formula(case):
        found.append(("f(x)", written.text))
        hidden += written.replaces
    elif name == "f" and "type" in case:
        found.append((name, tag))
    for key, part in case.items():
        if key not in hidden:
            found += entries(part, key)
    return found


def assignment(name: str, value: Any) -> str:
    """Return an entry on one line, such as "x = [1, 0]"."""
    return f"{name} = {inline(value)}" if name else inline(value)


def inline(value: Any) -> str:
    """Return an entry's value on one line, such as "[1, 0]"."""
    return "[" + ", ".join(map(inline, value)) + "]" if isinstance(value, list) else str(value)


def _entries_of_value(tagged: dict[str, Any], name: str) -> list[Entry]:
    """Return the entries of a Python value that JSON cannot hold, and that is saved with a tag."""
    tag = tagged["type"]
    value: Any = tagged.get("value")
    if tag in ("complex", "bytes", "set", "frozenset", "mapping"):
        return [(name, f"{tag} {inline(_as_text(value))}")]
    if tag == "tuple":
        found = []
        for index, item in enumerate(value):
            found += entries(item, f"{name or 'case'}[{index}]")
        return found
    if tag == "array" and "dtype" in tagged:
        return [*entries(value, name), ("dtype", str(tagged["dtype"]).lstrip("<>|"))]
    return entries(value, name)


def _as_text(value: Any) -> Any:
    """Return the value with each number as short text, and each long list cut off."""
    if isinstance(value, list):
        shown = [_as_text(item) for item in value[:MOST_ITEMS]]
        return [*shown, "…"] if len(value) > MOST_ITEMS else shown
    if isinstance(value, dict):  # a tagged value inside a list
        parts = [assignment(name, part) for name, part in entries(value)]
        return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"
    if isinstance(value, float):
        return f"{value:.6g}"
    text = str(value)
    if len(text) > LONGEST_FRACTION:
        numerator, _, denominator = text.partition("/")
        with contextlib.suppress(ValueError, ArithmeticError):
            return f"{int(numerator) / int(denominator or 1):.8g}"
    return text
