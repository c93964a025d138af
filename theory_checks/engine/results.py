"""The verdict on a claim, and the report of a run. Both are plain data.

A message may be reworded at any time, so code decides by a result's fields, and never by its prose.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from types import UnionType
from typing import Any, get_args

from theory_checks._support.errors import ERROR_KINDS, InputError

FORMAT = 1
# In the file format, these begin the notes that limit a verdict.
LEFT_OUT = "left out: "
WEAKENED = "weakened: "


@dataclass(frozen=True)
class Result:
    """What a search found out about one claim. docs/reference/formats.md has each field."""

    id: str
    kind: str
    statement: str
    expected: str
    verdict: str
    evidence: str
    cases: int
    closest: float | None = None
    counterexample: Any = None
    worst: Any = None
    found_by: str | None = None
    explanation: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    flaw: str | None = None
    corrected: str | None = None
    known_failure: str | None = None
    replay: str | None = None
    blame: str | None = None
    checksum: str | None = None
    tried: dict[str, list[Any]] = field(default_factory=dict)
    certificate: dict[str, Any] | None = None
    failure_kind: str | None = None  # a `FailureKind`
    suggested_option: str | None = None
    declined: bool = False
    account: dict[str, str] = field(default_factory=dict)  # of a real error
    chain: list[dict[str, Any]] = field(default_factory=list)  # of the certificate, for a reader
    seconds: float = field(default=0.0, compare=False)  # not saved, so that files can be compared

    @property
    def unexpected(self) -> bool:
        return self.verdict not in (self.expected, "inconclusive")

    @property
    def is_error(self) -> bool:
        """Whether it failed because a function gave no usable answer, and not by a wrong one."""
        return self.failure_kind in ERROR_KINDS

    def merged(self, later: "Result") -> "Result":
        """Return the result of this search together with a later one of the same claim."""
        closest = max((r.closest for r in (self, later) if r.closest is not None), default=None)
        ranks = ("inconclusive", "holds", "falsified")
        best = max(later, self, key=lambda r: (ranks.index(r.verdict), -size(r.counterexample)[0]))
        cases, seconds = self.cases + later.cases, self.seconds + later.seconds
        tried = united([self.tried, later.tried])
        return replace(best, cases=cases, closest=closest, seconds=seconds, tried=tried)


def united(scopes: Iterable[Mapping[str, Iterable[Any]]]) -> dict[str, list[Any]]:
    """Return, for each key, the sorted values that any of these mappings has."""
    values: dict[str, set[Any]] = {}
    for scope in scopes:
        for key, some in scope.items():
            values.setdefault(key, set()).update(some)
    return {key: sorted(some) for key, some in values.items()}


def checksum(id: str, case: Any) -> str:
    """Return a digest, which shows that a file holds a claim's counterexample as it was written."""
    return hashlib.sha256(json.dumps([id, case], sort_keys=True).encode()).hexdigest()[:12]


def size(case: Any) -> tuple[int, int]:
    """Return a key that orders encoded cases from the simplest: by entries, then by digits."""
    text = json.dumps(case)
    return text.count(","), len(text)


@dataclass(frozen=True)
class Report:
    """The results of one run.

    Attributes
    ----------
    results : list of Result
    ok : bool
        Whether every verdict is the expected one.
    """

    command: str
    seed: int
    profile: str
    results: list[Result]
    subject: str = ""
    options: dict[str, Any] = field(default_factory=dict)
    partial: bool = False
    rounds: int = 1
    problem: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    owner: str = ""  # of a saved case
    skipped: list[str] = field(default_factory=list)  # the claims that were not chosen
    standing: list[dict[str, Any]] = field(default_factory=list)  # how far each part is proved

    def __getitem__(self, id: str) -> Result:
        return {result.id: result for result in self.results}[id]

    @property
    def exit_status(self) -> int:
        if any(result.unexpected for result in self.results):
            return 1
        return 3 if self.partial or any(r.verdict == "inconclusive" for r in self.results) else 0

    @property
    def ok(self) -> bool:
        return self.exit_status == 0

    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """Return the measurements of all claims, table by table."""
        joined: dict[str, list[dict[str, Any]]] = {}
        for result in self.results:
            for name, rows in result.tables.items():
                joined.setdefault(name, []).extend(rows)
        return joined

    def to_json(self) -> str:
        """Return the text that `--json` writes."""
        data = {"format": FORMAT, **asdict(self)}
        for result in data["results"]:
            del result["seconds"]
        text = json.dumps(data, indent=1, allow_nan=False)
        return re.sub(r"\[\n[^\[\]{}]*\n *\]", _on_one_line, text) + "\n"

    def save_page(self, path: Path | str) -> None:
        """Write the report as one HTML page, as `--report` does."""
        from theory_checks.engine.storage import write_atomically
        from theory_checks.reporting.html import as_page

        write_atomically(Path(path), as_page(self))

    def export(self, folder: Path | str) -> list[Path]:
        """Write the race's table and figures into the folder, as `--export` does, and list them."""
        from theory_checks.engine.storage import write_all
        from theory_checks.reporting.race_export import exported

        files = {Path(folder, name): content for name, content in exported(self).items()}
        if not files:
            raise InputError("there is no race in this report, so nothing was exported")
        write_all(files)
        return list(files)

    @classmethod
    def from_json(cls, content: str | bytes) -> "Report":
        """Read what `to_json` wrote, in this release or an earlier one."""
        try:
            data = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid JSON: {error}") from None
        if not isinstance(data, dict) or "format" not in data:
            raise InputError("this file was not written by rsn-check: it has no 'format'")
        if type(data["format"]) is not int:
            raise InputError(f"this file is damaged: its format is {data['format']!r}")
        if data["format"] != FORMAT:
            raise InputError(f"format {data['format']!r} needs a newer release of rsn-theory")
        try:
            results = [_with_kinds(result) for result in data["results"]]
            report: Report = _build(cls, {**data, "results": results})
        except (TypeError, KeyError) as error:
            raise InputError(f"this file is damaged: {error}") from None
        return report

    def __repr__(self) -> str:
        from theory_checks.reporting.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from theory_checks.reporting.html import notebook_table

        return notebook_table(self)


def _with_kinds(data: dict[str, Any]) -> Result:
    """Return the result. One that was saved without its kind of failure has it only in words.

    The words here are those of such files, and so never change.
    """
    result: Result = _build(Result, data)
    if "failure_kind" in data:
        return result
    declined = any(str(note).startswith("left out: cases that the solver") for note in result.notes)
    if result.verdict != "falsified":
        return replace(result, declined=declined)
    lines = result.explanation
    got, cause = str(lines.get("got")), str(lines.get("cause"))
    signs = {
        "blind": "meaning" in lines,
        "violation": "expected" in lines,
        "bad-return": got.startswith("it returned"),
        "timeout": got.startswith("no answer"),
        "crash": got.startswith(("it ended its process", "its process was ended")),
    }
    flags = {"precision": "--precision" in cause, "line_search": "--line-search" in cause}
    return replace(
        result,
        failure_kind=next((kind for kind, fits in signs.items() if fits), "exception"),
        suggested_option=next((name for name, fits in flags.items() if fits), None),
        declined=declined,
    )


def _build(kind: Any, data: dict[str, Any]) -> Any:
    known = {item.name: item.type for item in fields(kind) if item.name in data}
    for name, annotation in known.items():
        plain: Any = getattr(annotation, "__origin__", annotation)
        if isinstance(plain, UnionType):
            plain = tuple(getattr(option, "__origin__", option) for option in get_args(plain))
            if float in plain:  # other programs save 1.0 as 1
                plain += (int,)
        if plain is not Any and not isinstance(data[name], plain):
            raise TypeError(f"{name!r} cannot be {str(data[name])[:40]}")
    return kind(**{name: data[name] for name in known})


def _on_one_line(row: re.Match[str]) -> str:
    return re.sub(r"\n *", "", row[0].replace(",\n", ", \n"))
