"""Import a user's function by its name, and name one that was handed over from Python."""

import contextlib
import functools
import importlib
import importlib.util
import inspect
import os
import pickle
import random
import sys
import sysconfig
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from theory_checks._support.errors import InputError, nearest

ROOT = Path(__file__).parents[2]
_LIBRARIES = (ROOT / "theory_checks", ROOT / "rsn_core", Path(sysconfig.get_path("stdlib")))


class BadReturnError(ValueError):
    """A user's function returned what cannot be used."""


class Revision(NamedTuple):
    """A commit of a git repository."""

    work_tree: str
    commit: str


@dataclass(frozen=True)
class Source:
    """Where a function comes from: a module or file under `folder`, or a pickle from the host."""

    module: str = ""
    attribute: str = ""
    folder: str = ""
    files: tuple[tuple[str, bytes], ...] = ()  # a copy of the folder, for another machine
    pickled: bytes = b""
    search_path: tuple[str, ...] = ()
    revision: Revision | None = None  # at which the folder is taken, and not as it is now
    problem: "Source | None" = None  # of a function that builds the problem which this one is for
    sketch: "Source | None" = None  # of the law that this step is run with

    @property
    def needs_folder(self) -> bool:
        """Whether it has files that must be written to a scratch folder to be imported."""
        companions = filter(None, (self.problem, self.sketch))
        return bool(self.files or self.revision or any(each.files for each in companions))

    @classmethod
    def named(cls, name: str) -> "Source":
        """Return the source of a FUNC, which is file.py:name or package.module:name."""
        module, colon, attribute = name.rpartition(":")
        if not (colon and module and attribute):
            raise InputError(f"{name!r} should be file.py:name or package.module:name")
        if not module.endswith(".py"):
            return cls(module, attribute, str(Path.cwd()))
        path = Path(module).expanduser().resolve()
        if not path.is_file():
            raise InputError(f"there is no file {module}")
        folder = path.parent
        while (folder / "__init__.py").exists():  # so that relative imports work
            folder = folder.parent
        return cls(path.relative_to(folder).as_posix(), attribute, str(folder))


def is_users(file: str) -> bool:
    """Return whether the file is the user's own, and not Python's, a library's or ours."""
    ours = file.startswith("<frozen") or any(map(Path(file).is_relative_to, _LIBRARIES))
    return bool(file) and not (is_installed(file) or ours)


def is_installed(file: str) -> bool:
    """Return whether the file is part of a package that pip or the system has installed."""
    return bool({"site-packages", "dist-packages"} & set(Path(file).parts))


def is_problem(thing: object) -> bool:
    """Return whether this is a user's problem itself, and not a function that builds one."""
    return hasattr(thing, "gradient") and not isinstance(thing, type)


def seed_globally(seed: int) -> None:
    """Seed Python's and NumPy's global generators, so that code using them can be replayed."""
    random.seed(seed)
    np.random.seed([seed >> 32, seed % 2**32])


def load(source: Source, scratch: str = "") -> Any:
    """Return the source's function or problem. `scratch` is a folder for its `files`."""
    if source.pickled:
        sys.path += [entry for entry in source.search_path if entry not in sys.path]
        return pickle.loads(source.pickled)
    module = load_module(source, scratch)
    try:
        function = functools.reduce(getattr, source.attribute.split("."), module)
    except AttributeError:
        hint = nearest(source.attribute, dir(module)).strip().replace("Did", "; did", 1)
        raise BadReturnError(f"it defines no {source.attribute!r}{hint}") from None
    if not (callable(function) or is_problem(function)):
        raise BadReturnError(f"{source.attribute!r} is not a function")
    return function


def load_module(source: Source, scratch: str = "") -> ModuleType:
    """Return the source's module, with its folder on the path so that it finds its neighbours."""
    root = Path(scratch if source.files else source.folder)
    name = source.module
    for file, content in source.files:
        (root / file).parent.mkdir(parents=True, exist_ok=True)
        (root / file).write_bytes(content)
    for folder in (root, (root / name).parent):
        if str(folder) not in sys.path:
            sys.path.insert(0 if folder == root else 1, str(folder))
    if "/" in name or not name.endswith(".py"):
        return importlib.import_module(name.removesuffix(".py").replace("/", "."))
    return _load_file(root / name)


def _load_file(path: Path) -> ModuleType:
    """Return the module of a file outside any package, under another name if its own is taken."""
    own_name, other_name = path.stem, f"users_{path.stem}"
    for name in (own_name, other_name):
        if getattr(sys.modules.get(name), "__file__", None) == str(path):
            return sys.modules[name]
    name = other_name if own_name in sys.modules else own_name
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        # From the source itself: cached bytecode would hide an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


UNNAMED = "FILE.py:NAME"
FINGERPRINT_DEPTH = 4  # of the wrappers and closures that are looked into, which may form a cycle


def function_name(function: Any) -> str:
    """Return file.py:name for a function at the top level of a file, or else a placeholder."""
    name = getattr(function, "__qualname__", "")
    code = getattr(inspect.unwrap(function), "__code__", None)
    file = Path(getattr(code, "co_filename", ""))
    return f"{nearby(file)}:{name}" if name.isidentifier() and os.path.isfile(file) else UNNAMED


def nearby(file: Path) -> str:
    """Return the resolved path, relative to the working folder if it lies within that.

    So a file has one spelling, which is the same in every checkout.
    """
    file, here = file.resolve(), Path.cwd().resolve()
    return str(file.relative_to(here) if file.is_relative_to(here) else file)


def fingerprint(part: Any, depth: int = FINGERPRINT_DEPTH) -> str:
    """Return text that tells functions apart, and survives an edit to any that has a name.

    Many functions come from one factory, class or `partial`, so what they were made of counts too.
    """
    if part is None or isinstance(part, bool | int | float | str):
        return repr(part)
    if depth == 0:
        return "…"
    if isinstance(part, partial):
        name, made_of = "partial", [part.func, *part.args, *sorted(part.keywords.items())]
    elif isinstance(part, tuple):
        name, made_of = "", list(part)
    elif inspect.ismethod(part):
        name, made_of = "method", [part.__func__, part.__self__]
    elif function_name(part) != UNNAMED:
        return function_name(part)
    elif inspect.isfunction(part):
        name, made_of = f"{part.__module__}.{part.__qualname__}", list(part.__defaults__ or ())
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            made_of += [cell.cell_contents for cell in part.__closure__ or ()]
        if part.__name__ == "<lambda>":
            code = part.__code__
            made_of += [code.co_code.hex(), code.co_names, code.co_consts]
    else:
        name, made_of = getattr(part, "__name__", type(part).__qualname__), []
        if not (inspect.ismodule(part) or inspect.isclass(part)):
            made_of += getattr(part, "__dict__", {}).values()
    return f"{name}({', '.join(fingerprint(item, depth - 1) for item in made_of)})"
