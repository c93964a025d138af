"""Import a user's function as it was at a git revision. The work tree and its index are only read.

The danger is that the old function imports today's code, and so agrees with it vacuously: through
an editable install, an installed copy, or a relative path. So the whole revision is checked out,
and every import of the repository's code is sent there.
"""

import contextlib
import filecmp
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from theory_checks._support.errors import InputError
from theory_checks.isolation.loading import (
    BadReturnError,
    Revision,
    Source,
    is_installed,
    is_users,
    load,
    load_module,
)

MAX_CHECKOUT_BYTES = 1_000_000_000  # since each worker makes its own copy, in the temporary folder
PACKAGE_FOLDERS = (".", "src")  # where a repository keeps what pip installs from it
NO_CHECKOUT = "check it out by itself, and pass --against"


def find_revision(name: str, source: Source) -> Revision:
    """Return the commit of this name in the source's repository, or raise InputError."""
    file = Path(source.folder, source.module)
    is_file = source.module.endswith(".py")
    folder = file.parent if is_file else Path(source.folder)
    try:
        work_tree = Path(_git(folder, "rev-parse", "--show-toplevel")).resolve()
    except InputError as error:
        raise InputError(f"--since needs a git repository around {folder}: {error}") from None
    try:
        commit = _git(work_tree, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}")
    except InputError:
        advice = ""
        if _git(work_tree, "rev-parse", "--is-shallow-repository") == "true":
            advice = (
                ", which is a shallow clone. Fetch that revision, as by `git fetch --unshallow`, "
                "or clone with the whole history"
            )
        raise InputError(f"there is no revision {name!r} in {work_tree}{advice}") from None

    entries = _git(work_tree, "ls-tree", "-r", "-z", "--long", commit).split("\0")[:-1]
    sizes = {entry.partition("\t")[2]: entry.split()[3] for entry in entries}
    if is_file and (path := file.relative_to(work_tree).as_posix()) not in sizes:
        raise InputError(f"there is no file {path} at {name}; if it has moved, {NO_CHECKOUT}")
    if sum(int(size) for size in sizes.values() if size.isdigit()) > MAX_CHECKOUT_BYTES:
        raise InputError(f"the files at {name} exceed {MAX_CHECKOUT_BYTES:,} bytes; {NO_CHECKOUT}")
    return Revision(str(work_tree), commit)


class Checkout:
    """A revision's files in a scratch folder, which stand in for the work tree in this process."""

    def __init__(self, revision: Revision, scratch: str) -> None:
        self._work_tree = Path(revision.work_tree)
        self._copy = Path(scratch, revision.commit).resolve()
        self._first_folder = Path.cwd()
        self._is_strict = True  # whether it is an error to reach what the revision lacks
        if not self._copy.exists():  # else an earlier guest has made it
            draft, index = self._copy.with_suffix(".draft"), str(self._copy.with_suffix(".index"))
            _git(self._work_tree, "read-tree", revision.commit, GIT_INDEX_FILE=index)
            options = ("--all", "--force", f"--prefix={draft}/")
            _git(self._work_tree, "checkout-index", *options, GIT_INDEX_FILE=index)
            draft.rename(self._copy)

    def load(self, source: Source) -> Any:
        """Return the source's function. From now on, imports and relative paths lead here."""
        for name, module in list(sys.modules.items()):
            # The gate's own copy of `rsn_core` is loaded already, and may be the code under test.
            file = Path(getattr(module, "__file__", None) or "")
            if name.split(".")[0] == "rsn_core" and self._old_file(file):
                del sys.modules[name]
        sys.meta_path.insert(0, self)
        sys.addaudithook(self._refuse_changed_files)
        self._enter()
        old = replace(source, folder=str(self._in_copy(Path(source.folder))))
        if not Path(load_module(old).__file__ or "").is_relative_to(self._copy):
            raise BadReturnError(f"the module {source.module} is no part of that revision")
        return load(old)

    @contextlib.contextmanager
    def set_aside(self) -> Iterator[None]:
        """Let today's problem or sketch be loaded, with its data files and any new modules."""
        os.chdir(self._first_folder)
        self._is_strict = False
        yield
        self._is_strict = True
        self._enter()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return the revision's module in place of today's, or None to leave it to Python."""
        if name.split(".")[0] == "theory_checks":
            return None
        others = (finder for finder in sys.meta_path if finder is not self)
        today = next(
            filter(None, (finder.find_spec(name, path, target) for finder in others)), None
        )
        if today is None or is_installed(today.origin or ""):
            folders = [str(self._copy / folder) for folder in PACKAGE_FOLDERS]
            old = PathFinder.find_spec(name, folders) if path is None else None
            return old if old and old.origin else None  # a bare folder has no origin
        file = Path(today.origin or "") if today.has_location else Path()
        if old_file := self._old_file(file):
            return spec_from_file_location(name, old_file)
        if self._is_strict and is_users(str(file)) and self._in_copy(file) != file:
            where = file.resolve().relative_to(self._work_tree)
            raise ImportError(f"{where} is no part of that revision; {NO_CHECKOUT}")
        return None

    def _refuse_changed_files(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Raise PermissionError if today's version of a file is opened, by its absolute path."""
        if event != "open" or not self._is_strict or isinstance(arguments[0], int):
            return
        file = Path(os.fsdecode(arguments[0]))
        if is_users(str(file)) and (old_file := self._old_file(file)):
            self._is_strict = False  # since comparing opens it too
            is_same = file.is_file() and filecmp.cmp(file, old_file, shallow=False)
            self._is_strict = True
            if not is_same:
                raise PermissionError(f"the old solver opens today's {file}; use a relative path")

    def _old_file(self, file: Path) -> Path | None:
        """Return the copy of a file of the work tree, if the revision has one."""
        old = self._in_copy(file)
        return old if old != file and old.is_file() else None

    def _in_copy(self, path: Path) -> Path:
        """Return the place in the copy of a path in the work tree, and any other path as it is."""
        if not path.is_absolute() or path.is_relative_to(self._copy):
            return path
        if not (real := path.resolve()).is_relative_to(self._work_tree):
            return path
        return self._copy / real.relative_to(self._work_tree)

    def _enter(self) -> None:
        folder = self._in_copy(self._first_folder)
        folder.mkdir(parents=True, exist_ok=True)
        os.chdir(folder)


def _git(folder: Path, *arguments: str, **environment: str) -> str:
    """Return what git prints. Raise InputError, with git's reason, if it fails."""
    try:
        done = subprocess.run(
            ["git", "-C", str(folder), *arguments],
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
    except OSError as error:
        raise InputError(f"git cannot be run: {error.strerror}") from None
    if done.returncode:
        reason, _, _ = os.fsdecode(done.stderr).partition("\n")
        raise InputError(reason.removeprefix("fatal: "))
    return os.fsdecode(done.stdout).removesuffix("\n")
