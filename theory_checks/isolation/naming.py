"""Name a function that was handed over from Python: for a command line, and for its saved cases."""

import contextlib
import inspect
import os
from functools import partial
from pathlib import Path
from typing import Any

UNNAMED = "FILE.py:NAME"
FINGERPRINT_DEPTH = 4  # of the wrappers and closures that are looked into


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
