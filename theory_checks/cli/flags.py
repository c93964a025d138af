"""The commands of `rsn-check`, with a flag for each option. It is light, so `--help` is quick."""

import argparse
import contextlib
import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from theory_checks._support.option_fields import Option, declared, described, flag_of
from theory_checks.engine.settings import Settings, all_workers
from theory_checks.options import (
    COMMANDS,
    DataOptions,
    GateOptions,
    RaceOptions,
    RegressionOptions,
    SketchOptions,
)

EPILOG = """\
FUNC is path/to/file.py:name or package.module:name. SKETCH is a FUNC or a built-in name.
Exit status: 0 every verdict is the expected one; 1 one is not; 2 bad usage or input, or an
output was not written; 3 none is unexpected, but one is inconclusive or the run was cut short."""


def command_line() -> argparse.ArgumentParser:
    """Return the parser. An option that is not given is absent: its class has the default."""
    parser = argparse.ArgumentParser(
        prog="rsn-check",
        description="Check the theory of Randomized Subspace Newton, a solver, or a sketch.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, epilog=EPILOG)

    _add_choice(command("list", "list the paper's claims"))

    theory = command("theory", "check the paper")
    _add_choice(theory)
    _add_verbose(theory, "list each claim, and the measured rates")

    gate = command("gate", "check that a solver is still RSN; by default, rsn_core.minimize")
    _add_choice(gate)
    _add_options(gate, GateOptions)

    sketch = command("sketch", "falsify a sketch design, or measure how good it is")
    sketch.add_argument("sketch", metavar="SKETCH", help=declared(SketchOptions)["sketch"].help)
    _add_choice(sketch)
    _add_options(sketch, SketchOptions, positional="sketch")
    _add_verbose(sketch, "show each claim, and the tables of rho, rates and costs")

    race = command("race", "race sketches and solvers against coordinate and Gaussian sketches")
    help = declared(RaceOptions)["sketches"].help
    race.add_argument("sketches", nargs="*", metavar="SKETCH", help=help)
    _add_options(race, RaceOptions, positional="sketches")
    for sub in (sketch, race):
        help = "write the race's table as CSV and LaTeX, and its figures as PDF and SVG"
        sub.add_argument("--export", type=Path, metavar="FOLDER", help=help)

    data = command("data", "which sketch and size for logistic regression on a file, and how long")
    data.add_argument(
        "data", type=Path, metavar="FILE", help="LIBSVM, ARFF, .mat, .npz, .npy, CSV or TSV"
    )
    _add_options(data, DataOptions, positional="data")

    replay = command("replay", "try the cases of a saved file again")
    _add_replay(replay)

    for sub in (gate, sketch, replay):
        sub.add_argument(
            "--known-failure",
            action="append",
            default=[],
            metavar="ID=REASON",
            help="expect this claim to fail; may be repeated",
        )
    for sub in commands.choices.values():
        _add_common(sub)
    return parser


def parsed(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Return the flags. Prefixes and sketches may stand anywhere, and not only at first."""
    parser = command_line()
    flags, rest = parser.parse_known_args(arguments)
    if "sizes" in flags:  # as in --size 10 20
        flags.sizes += [int(word) for word in (*flags.sketches, *rest) if word.isdecimal()]
        flags.sketches = [word for word in flags.sketches if not word.isdecimal()]
        rest = [word for word in rest if not word.isdecimal()]
    listed = getattr(flags, "prefixes", getattr(flags, "sketches", None))
    if rest and (listed is None or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if listed is not None:
        listed += rest
    return flags


def given(flags: argparse.Namespace, holder: Any) -> dict[str, Any]:
    """Return the values that the command line gives to the options of this class."""
    return {name: getattr(flags, name) for name in declared(holder) if name in flags}


def _add_options(parser: argparse.ArgumentParser, holder: Any, positional: str = "") -> None:
    of_data = parser.add_argument_group("logistic regression on a file")
    regression = declared(RegressionOptions)
    for name in declared(holder):
        if name != positional:
            _add_flags(of_data if name in regression else parser, holder, [name])


def _add_replay(parser: argparse.ArgumentParser) -> None:
    """Add the flags that a replay line can hold, of every command."""
    parser.add_argument("file", type=Path, metavar="FILE", help="a saved case, or --json results")
    parser.add_argument("--claim", metavar="FUNC", help="a claim of your own")
    added: set[str] = set()
    for holder in COMMANDS.values():
        specs = declared(holder).items()
        names = [name for name, spec in specs if spec.replayed or spec.role == "named"]
        _add_flags(parser, holder, [name for name in names if name not in added])
        added.update(names)


def _add_common(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("options of every command")
    _add_flags(group, Settings, declared(Settings))
    group.add_argument("--json", type=Path, metavar="FILE", help="write the results")
    group.add_argument("--junit", type=Path, metavar="FILE", help="write them for a CI server")
    group.add_argument("--report", type=Path, metavar="FILE.html", help="write them as one page")
    parser.set_defaults(jobs=all_workers())


def _add_verbose(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("-v", "--verbose", action="store_true", help=help)


def _add_choice(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("prefixes", nargs="*", metavar="ID-PREFIX", help="only these claims")
    parser.add_argument(
        "--skip",
        action="append",
        default=[],
        metavar="ID-PREFIX",
        help="not these; may be repeated",
    )


def _add_flags(group: Any, holder: Any, names: Collection[str]) -> None:
    for name in names:
        spec, default = declared(holder)[name], getattr(holder, name)
        help = spec.help if name == "jobs" else described(holder, name)  # which has another default
        help += "; may be repeated" if spec.repeats else ""
        parsing = _parsing(spec, default)
        group.add_argument(
            flag_of(name, spec), dest=name, default=argparse.SUPPRESS, help=help, **parsing
        )


def _parsing(spec: Option, default: Any) -> dict[str, Any]:
    """Return the arguments that tell argparse how to read this option."""
    if spec.kind is bool:
        return {"action": argparse.BooleanOptionalAction if default is None else "store_true"}
    if spec.repeats:
        return {"action": "append", **_parsing(replace(spec, repeats=False), default)}
    if spec.limits is not None:
        return {"type": partial(_number, spec.kind, *spec.limits), "metavar": spec.metavar}
    if spec.choices:
        return {"choices": spec.choices}
    readers: dict[str | None, Callable[[str], Any]] = {"FILE": Path, "DURATION": _duration}
    return {"type": readers.get(spec.metavar, str), "metavar": spec.metavar}


def _number(kind: Callable[[str], float], low: float, high: float, text: str) -> float:
    with contextlib.suppress(ValueError):
        if low <= kind(text) <= high:
            return kind(text)
    whole = "whole " if kind is int else ""
    raise argparse.ArgumentTypeError(f"{text!r} is not a {whole}number from {low:g} to {high:g}")


def _duration(text: str) -> float:
    """Return the seconds of a duration such as 1h30m."""
    units = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
    part = r"(\d+(?:\.\d+)?)(min|[smhd]|$)"
    seconds = sum(float(number) * units[unit] for number, unit in re.findall(part, text))
    if not (re.fullmatch(f"({part})+", text) and 0 < seconds < math.inf):
        raise argparse.ArgumentTypeError(f"{text!r} is not a duration such as 90s, 20m or 1h30m")
    return seconds
