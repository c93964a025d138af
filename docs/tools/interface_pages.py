"""The pages of flags and of functions."""

import argparse
import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from markdown_text import escaped, page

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
FUNCTIONS = """\
`help()` has each one's parameters. The checks take [the flags](commands.md) as keywords, with
`only` for prefixes, and return a `Report`. They raise `CheckFailed` on a finding, unless
`raise_on_failure=False`, and `ValueError` on bad input."""


def commands() -> str:
    """Return the page of the commands. A flag is described where it first occurs."""
    (subcommands,) = (a for a in command_line()._actions if a.dest == "command")
    assert isinstance(subcommands.choices, dict)
    blocks = EPILOG.replace("\n", " ").replace(" Exit", "\nExit").splitlines()
    shared: dict[str, list[argparse.Action]] = {}  # by the title of their group
    described = {"-h"}
    for name, parser in subcommands.choices.items():
        positional, own, *titled = parser._action_groups
        for group in titled:
            shared.setdefault(group.title, group._group_actions)
        flags = [flag for flag in own._group_actions if flag.dest != "help"]
        new = [flag for flag in flags if _usage(flag) not in described]
        known = [f"`{flag.option_strings[-1]}`" for flag in flags if flag not in new]
        described.update(map(_usage, new))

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
        blocks += [f"## {name}", "\n".join(_entries(import_module(name)))]
    return page("Functions", *blocks)


def _usage(action: argparse.Action) -> str:
    """Return a flag with the name of its value, or a positional argument."""
    if not action.option_strings:
        return f"[{action.metavar} ...]" if action.nargs == "*" else str(action.metavar)
    flags = "/".join(flag for flag in action.option_strings if flag.startswith("--"))
    return f"{flags} {action.metavar}" if action.metavar else flags


def _listed(flags: list[argparse.Action]) -> str:
    return "\n".join(f"- `{_usage(flag)}`: {escaped(flag.help or '')}" for flag in flags)


def _entries(module: Any) -> Iterator[str]:
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value)):
            summary = re.split(r"(?<=\.)\s", inspect.getdoc(value) or "")[0].replace("\n", " ")
            parts = summary.split("`")  # of which every other one is code
            parts[::2] = map(escaped, parts[::2])
            yield f"- `{name}{_parameters(value)}`: {'`'.join(parts)}"


def _parameters(function: Any) -> str:
    """Return the parameters by name, or nothing for a class that users do not call."""
    if function.__name__ in ("CheckFailed", "Report", "Problem"):
        return ""
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    names = [
        stars.get(p.kind, "") + p.name + ("" if p.default is p.empty else f"={_default(p.default)}")
        for p in inspect.signature(function).parameters.values()
    ]
    return f"({', '.join(names)})"


def _default(value: object) -> str:
    return repr(value) if isinstance(value, int | float | str | tuple | None) else "…"
