"""The pages of flags and of functions."""

import argparse
import inspect
import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

from markdown_text import escaped, page

from theory_checks import Report
from theory_checks.cli.flags import EPILOG, command_line

PUBLIC_MODULES = (
    "theory_checks",
    "theory_checks.strategies",
    "theory_checks.algebra",
    "theory_checks.algebra.convergence",
    "rsn_core",
    "rsn_core.sketches",
    "rsn_core.reference",
)
REPORT_METHODS = ("tables", "to_json", "save_page", "export")
# The parts of a NumPy docstring that are shown, and each name in them with its indented meaning.
SECTION = re.compile(r"^(?:Parameters|Attributes|Returns)\n-+\n(.*?)(?:\n\n|\Z)", re.M | re.S)
FIELD = re.compile(r"^(\S.*)((?:\n .*)*)", re.M)
FUNCTIONS = """\
`help()` says more of each. The checks take [the flags](commands.md) as keywords, with
`only` for prefixes, and return a `Report`. They raise `CheckFailed` on a finding, unless
`raise_on_failure=False`, and `ValueError` on bad input."""


def commands() -> str:
    """Return the page of the commands. A flag is described where it first occurs."""
    (subcommands,) = (a for a in command_line()._actions if a.dest == "command")
    assert isinstance(subcommands.choices, dict)
    blocks = EPILOG.replace("\n", " ").replace(" Exit", "\nExit").splitlines()
    shared: dict[str, list[argparse.Action]] = {}  # by the title of their group
    described: set[str] = set()
    for name, parser in subcommands.choices.items():
        positional, own, *titled = parser._action_groups
        for group in titled:
            shared.setdefault(group.title, group._group_actions)
        flags = [flag for flag in own._group_actions if flag.dest != "help"]
        new = [flag for flag in flags if _listed([flag]) not in described]
        known = [f"`{flag.option_strings[-1]}`" for flag in flags if flag not in new]
        described.update(_listed([flag]) for flag in new)

        words = [_usage(argument) for argument in positional._group_actions]
        blocks += [
            f"## {name}",
            f"`{' '.join(['rsn-check', name, *words])}`: {parser.description}.",
        ]
        blocks += [_listed(new)] if new else []
        blocks += [f"Also {', '.join(known)}."] if known else []
    for title, flags in shared.items():
        blocks += [f"## {title.capitalize()}", _listed(flags)]
    return page("Commands", *blocks)


def functions() -> str:
    """Return the page of the public names, each with the first sentence of its docstring."""
    blocks = [FUNCTIONS]
    for name in PUBLIC_MODULES:
        module = import_module(name)
        blocks += [f"## {name}", "\n".join(_entries(module, module.__all__))]
    return page("Functions", *blocks)


def _usage(action: argparse.Action) -> str:
    """Return a flag with the name of its value, or a positional argument."""
    if not action.option_strings:
        return f"[{action.metavar} ...]" if action.nargs == "*" else str(action.metavar)
    flags = "/".join(flag for flag in action.option_strings if flag.startswith("--"))
    return f"{flags} {action.metavar}" if action.metavar else flags


def _listed(flags: list[argparse.Action]) -> str:
    return "\n".join(f"- `{_usage(flag)}`: {escaped(flag.help or '')}" for flag in flags)


def _entries(owner: Any, names: Iterable[str], prefix: str = "") -> Iterator[str]:
    """Yield a list item for each function or class, and below it one for each parameter."""
    for name in names:
        value = getattr(owner, name)
        if not callable(value):
            continue
        text = inspect.getdoc(value) or ""
        summary = re.split(r"(?<=\.)\s", text)[0]
        yield f"- `{prefix}{name}{_parameters(value)}`: {_as_markdown(summary)}"
        for section in SECTION.findall(text):
            for names_and_type, meaning in FIELD.findall(section):
                field, _, kind = names_and_type.partition(" : ")
                said = ". ".join(filter(None, [kind, meaning.strip()]))
                yield f"  - `{field}`: {_as_markdown(said)}"
        if value is Report:
            yield from _entries(Report, REPORT_METHODS, "Report.")


def _as_markdown(text: str) -> str:
    parts = " ".join(text.split()).split("`")  # of which every other one is code
    parts[::2] = map(escaped, parts[::2])
    return "`".join(parts)


def _parameters(function: Any) -> str:
    """Return the signature without its types, or nothing for a class that users do not call."""
    if function.__name__ in ("CheckFailed", "Report", "Problem"):
        return ""
    bare = [
        parameter.replace(annotation=parameter.empty, default=_shown(parameter.default))
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "…")


def _shown(default: object) -> object:
    """Return the default, or an ellipsis for one that is no plain value."""
    is_plain = isinstance(default, int | float | str | tuple | None)
    return default if is_plain or default is inspect.Parameter.empty else ...
