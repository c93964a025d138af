"""Find a user's function, and run its file: once in a process."""

import functools
import importlib
import importlib.util
import pickle
import random
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from theory_checks._support.errors import InputError, nearest
from theory_checks.isolation.vetting import BadReturnError

ROOT = Path(__file__).parents[2]
_LIBRARIES = (ROOT / "theory_checks", ROOT / "rsn_core", Path(sysconfig.get_path("stdlib")))


@dataclass(frozen=True)
class Source:
    """Where a function comes from: a module or file under `folder`, or a pickle from the host."""

    module: str = ""
    attribute: str = ""
    folder: str = ""
    files: tuple[tuple[str, bytes], ...] = ()  # a copy of the folder, for another machine
    pickled: bytes = b""
    search_path: tuple[str, ...] = ()
    problem: "Source | None" = None  # of a function that builds the problem which this one is for

    @property
    def needs_folder(self) -> bool:
        return bool(self.files or (self.problem and self.problem.files))

    @classmethod
    def named(cls, name: str) -> "Source":
        """From FUNC."""
        module, colon, attribute = name.rpartition(":")
        if not (colon and module and attribute):
            raise InputError(f"{name!r} should be file.py:name or package.module:name")
        if not module.endswith(".py"):
            return cls(module, attribute, str(Path.cwd()))
        path = Path(module).expanduser().resolve()
        if not path.is_file():
            raise InputError(f"there is no file {module}")
        parts, folder = [path.name], path.parent
        while (folder / "__init__.py").exists():  # so that relative imports work
            parts, folder = [folder.name, *parts], folder.parent
        return cls("/".join(parts), attribute, str(folder))


def is_users(file: str) -> bool:
    """Whether the code is the user's own, and no library's, however libraries are installed."""
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    ours = file.startswith("<frozen") or any(map(path.is_relative_to, _LIBRARIES))
    return bool(file) and not (installed or ours)


def is_problem(thing: object) -> bool:
    """Whether it is a user's problem itself, and not a function that builds one."""
    return hasattr(thing, "gradient") and not isinstance(thing, type)


def seed_globally(seed: int) -> None:
    """So that code which draws from the global generators can be replayed."""
    random.seed(seed)
    np.random.seed([seed >> 32, seed % 2**32])


def load(source: Source, scratch: str = "") -> Any:
    """`scratch` is a folder for the source's `files`."""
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
    root, name = Path(scratch if source.files else source.folder), source.module
    for file, content in source.files:
        (root / file).parent.mkdir(parents=True, exist_ok=True)
        (root / file).write_bytes(content)
    for folder in (root, (root / name).parent):
        if str(folder) not in sys.path:
            sys.path.insert(0 if folder == root else 1, str(folder))
    if "/" in name or not name.endswith(".py"):
        return importlib.import_module(name.removesuffix(".py").replace("/", "."))

    stem = name.removesuffix(".py")
    for taken in (stem, f"users_{stem}"):
        if getattr(sys.modules.get(taken), "__file__", None) == str(root / name):
            return sys.modules[taken]
    free = f"users_{stem}" if stem in sys.modules else stem
    spec = importlib.util.spec_from_file_location(free, root / name)
    assert spec
    sys.modules[free] = module = importlib.util.module_from_spec(spec)
    try:
        # From the source itself: cached bytecode would hide an edit made within the same second.
        exec(compile((root / name).read_bytes(), root / name, "exec"), vars(module))
    except BaseException:
        del sys.modules[free]
        raise
    return module
