"""Reports on disk, and the folder of saved cases.

A saved case is a report with one result, and belongs to one claim about one subject.
"""

import contextlib
import glob
import hashlib
import json
import os
import shlex
import stat
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from theory_checks._support.errors import InputError
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import Report, Result, checksum
from theory_checks.engine.suite import Suite

MAX_BYTES = 100_000_000  # a full run's results take under 1 MB


class SavedCase(NamedTuple):
    """A counterexample from a file."""

    file: str
    data: Any
    may_raise: bool  # it is intact, or failed by an exception: so one now is no sign of damage

    @classmethod
    def of(cls, file: Path, result: Result, data: Any) -> "SavedCase":
        is_intact = result.checksum == checksum(result.id, data)
        return cls(str(file), data, result.is_error or is_intact)


@dataclass(frozen=True)
class CaseFolder:
    """The folder of a suite's saved cases.

    A claim's first file is `ID.json`. Where that is taken, it is `ID@OWNER.json`, and so on.
    """

    path: Path
    suite: Suite
    blank: Report  # what each file says about the run

    def read(self, claim: Claim) -> tuple[list[SavedCase], list[str]]:
        """Return this subject's counterexamples to the claim, and a note for each damaged file."""
        cases, notes = [], []
        # Unlike Path.glob, this finds nothing in a folder that cannot be read.
        names = glob.glob(f"{claim.id}@{self._owner(claim)}*.json", root_dir=self.path)
        own = [self.path / name for name in sorted(names)]
        for file in filter(os.path.lexists, [self.path / f"{claim.id}.json", *own]):
            try:
                result, is_own = self._open(file, claim)
            except InputError as error:
                notes.append(f"a saved case was not tried; restore or delete its file. {error}")
                continue
            if is_own and result.counterexample is not None and claim.kind == "claim":
                cases.append(SavedCase.of(file, result, result.counterexample))
        return cases, notes

    def write(self, claim: Claim, result: Result) -> Result:
        """Save the result, and return it with the command that replays it."""
        file = next(file for file in self._files(claim) if self._is_free(file, claim, result))
        owner = self.suite.owner_of(claim)
        words = ["rsn-check", "replay", str(file), *owner.arguments, *owner.flags]
        saved = replace(result, replay=shlex.join(words))
        report = replace(self.blank, results=[saved], owner=self._owner(claim))
        try:
            write_atomically(file, report.to_json())
        except InputError as error:
            return replace(result, notes=[*result.notes, f"the case was not saved: {error}"])
        return saved

    def _files(self, claim: Claim) -> Iterator[Path]:
        stem = f"{claim.id}@{self._owner(claim)}"
        yield self.path / f"{claim.id}.json"
        yield self.path / f"{stem}.json"
        yield from (self.path / f"{stem}-{k}.json" for k in count(2))

    def _is_free(self, file: Path, claim: Claim, result: Result) -> bool:
        """Return whether the result may be written to this file.

        A damaged file stays, and a counterexample gives way only to its subject's next one.
        """
        if not os.path.lexists(file):
            return True
        try:
            old, is_own = self._open(file, claim)
        except InputError:
            return False
        return old.verdict != "falsified" or (is_own and result.verdict == "falsified")

    def _owner(self, claim: Claim) -> str:
        """Return the digest that tells this subject's files from any other's."""
        marks = [self.suite.command, self.suite.options, self.suite.owner_of(claim).name]
        return hashlib.sha256(json.dumps(marks, sort_keys=True).encode()).hexdigest()[:12]

    def _open(self, file: Path, claim: Claim) -> tuple[Result, bool]:
        """Return the file's result, and whether it is this subject's."""
        report = load(file)
        result = next((result for result in report.results if result.id == claim.id), None)
        if result is None:
            raise InputError(f"{file}: it holds no case of {claim.id}")
        if report.owner:
            return result, report.owner == self._owner(claim)
        return result, self._describes_subject(report, result, claim)

    def _describes_subject(self, report: Report, result: Result, claim: Claim) -> bool:
        """Return whether a file without an owner names this subject, in its replay command."""
        blank = self.blank
        if (report.command, report.options) != (blank.command, blank.options):
            return False
        arguments = shlex.join(self.suite.owner_of(claim).arguments)
        # Those files name the first claim of a run for each of a user's claims, so the id decides.
        same_code = report.command == "claims" or (result.replay or "").endswith(arguments)
        return same_code and report.subject == blank.subject


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file whole, or leave it as it was."""
    if isinstance(content, str):
        content = content.encode("utf-8", errors="backslashreplace")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(content)
            return
        path = Path(os.path.realpath(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as folder:
            draft = Path(folder, path.name)
            draft.write_bytes(content)
            draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_all(files: Mapping[Path, bytes]) -> None:
    """Write each file that can be written, and then raise InputError if any could not."""
    failures = []
    for path, content in files.items():
        try:
            write_atomically(path, content)
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("; ".join(failures))


def check_writable(path: Path) -> None:
    """Refuse a bad output path before the work, not after it."""
    try:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            if stat.S_ISDIR(path.stat().st_mode):
                raise InputError(f"cannot write {path}: it is a folder")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if nearest != path and not nearest.is_dir():
        raise InputError(f"cannot write {path}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def load(path: Path | str) -> Report:
    """Return the results that `--json` wrote, or a saved case."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES:,} bytes")
        return Report.from_json(content)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
