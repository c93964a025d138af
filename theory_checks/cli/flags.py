"""The commands and flags of `rsn-check`. This is light, so that `--help` is quick."""

import argparse
import contextlib
import math
import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from theory_checks._support import defaults

EPILOG = """\
FUNC is path/to/file.py:name or package.module:name. SKETCH is a FUNC or a built-in name.
Exit status: 0 every verdict is the expected one; 1 one is not; 2 bad usage or input;
3 none is unexpected, but one is inconclusive or the run was cut short."""


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rsn-check",
        description="Check the theory of Randomized Subspace Newton, a solver, or a sketch.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, epilog=EPILOG)
        _add_common(sub)
        return sub

    _add_choice(command("list", "list the paper's claims"))
    theory = command("theory", "check the paper")
    _add_choice(theory)
    theory.add_argument(
        "-v", "--verbose", action="store_true", help="list each claim, and the measured rates"
    )

    gate = command("gate", "check that a solver is still RSN; by default, rsn_core.minimize")
    _add_choice(gate)
    _add_solver(gate)
    gate.set_defaults(family=defaults.FAMILY, precision=defaults.PRECISION)
    gate.add_argument(
        "--data", type=Path, metavar="FILE", help="pose logistic regression on this file"
    )
    _add_regression(gate)
    _add_user_code(gate)

    sketch = command("sketch", "falsify a sketch design, or measure how good it is")
    sketch.add_argument("sketch", metavar="SKETCH", help="sketch(d, s, rng), or a name")
    sketch.add_argument(
        "--bound", metavar="FUNC", help="bound(H, s), conjectured to be at most rho"
    )
    sketch.add_argument(
        "--condition",
        type=_number(float, *defaults.CONDITIONS),
        default=defaults.CONDITION,
        metavar="K",
        help="the condition number at which to seek the worst Hessian (default %(default)g)",
    )
    _add_choice(sketch)
    _add_race(sketch)
    _add_user_code(sketch)

    data = command("data", "which sketch and size for logistic regression on a file, and how long")
    data.add_argument(
        "file", type=Path, metavar="FILE", help="LIBSVM, ARFF, .mat, .npz, CSV or TSV"
    )
    _add_regression(data)
    _add_accuracy(data, defaults.ACCURACY)

    replay = command("replay", "try the cases of a saved file again")
    replay.add_argument("file", type=Path, metavar="FILE", help="a saved case, or --json results")
    _add_solver(replay)
    replay.add_argument("--bound", metavar="FUNC")
    replay.add_argument("--claim", metavar="FUNC", help="a claim of your own")
    replay.add_argument("--data", type=Path, metavar="FILE", help="the data set")
    replay.add_argument("--hessian", type=Path, metavar="FILE", help="the Hessian of a race")
    _add_user_code(replay)
    return parser


def parsed(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Prefixes may stand anywhere. By itself, argparse takes them only in the first place."""
    parser = command_line()
    options, rest = parser.parse_known_args(arguments)
    if rest and ("prefixes" not in options or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        options.prefixes += rest
    return options


def _add_common(parser: argparse.ArgumentParser) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    add = parser.add_argument_group("options of every command").add_argument
    add(
        "--profile",
        choices=defaults.PROFILES,
        default=defaults.PROFILE,
        help="how hard to try (%(default)s)",
    )
    add(
        "--seed",
        type=_number(int, *defaults.SEEDS),
        default=defaults.SEED,
        metavar="N",
        help="default %(default)s",
    )
    add(
        "--jobs",
        type=_number(int, *defaults.JOBS),
        default=min(cores or 1, defaults.MOST_JOBS_UNASKED),
        metavar="N",
        help="worker processes; results do not depend on it",
    )
    add("--time", type=_duration, metavar="2h", help="keep searching for this long (s, m, h, d)")
    add("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
    add("--json", type=Path, metavar="FILE", help="write the results")
    add("--junit", type=Path, metavar="FILE", help="write them for a CI server")
    add("--report", type=Path, metavar="FILE.html", help="write them as one page")
    add(
        "--cases",
        type=Path,
        default=Path(defaults.CASES_FOLDER),
        metavar="FOLDER",
        help="where cases are saved (%(default)s)",
    )


def _add_solver(parser: argparse.ArgumentParser) -> None:
    solver = parser.add_mutually_exclusive_group()
    solver.add_argument("--step", metavar="FUNC", help="step(problem, x, S)")
    solver.add_argument("--run", metavar="FUNC", help="run(problem, x0, s, steps, rng)")
    add = parser.add_argument
    add("--sketch", metavar="SKETCH", help="the law that --run draws from, or that --step is given")
    add("--line-search", action="store_true", help="check Algorithm 2, not 1")
    add("--family", metavar="NAME", help="only quadratic, logistic, squared or rational problems")
    add("--precision", choices=("float32", "float64"), help="the solver's arithmetic (float64)")
    add(
        "--inexact",
        type=_number(float, *defaults.SHARES),
        metavar="SHARE",
        help="ask only that each step gains this share of the decrease that RSN is sure of",
    )
    add("--problem", metavar="FUNC", help="pose the problem that FUNC() gives")


def _add_race(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--data", type=Path, metavar="FILE", help="race on logistic regression on this file")
    add(
        "--hessian",
        type=Path,
        metavar="FILE",
        help="race on this matrix: .npy, .npz, .mat, Matrix Market or a table",
    )
    add(
        "--dim",
        type=_number(int, *defaults.DIMS),
        metavar="N",
        help="race on a built-in problem with so many variables",
    )
    parser.add_argument(
        "--size", type=_number(int, *defaults.SIZES), metavar="S", help="the race's sketch size"
    )
    _add_accuracy(parser, defaults.RACE_ACCURACY)
    _add_regression(parser)


def _add_accuracy(parser: argparse.ArgumentParser, default: float) -> None:
    parser.add_argument(
        "--accuracy",
        type=_number(float, *defaults.ACCURACIES),
        default=default,
        metavar="X",
        help="the share of the first gap that a run is to leave (default %(default)g)",
    )


def _add_choice(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("prefixes", nargs="*", metavar="ID-PREFIX", help="only these claims")
    parser.add_argument(
        "--skip",
        action="append",
        default=[],
        metavar="ID-PREFIX",
        help="not these; may be repeated",
    )


def _add_regression(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--l2",
        type=_number(float, *defaults.L2S),
        default=defaults.L2,
        metavar="X",
        help="the ridge on the data (default %(default)g)",
    )
    _add_reading(parser)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data; a COLUMN is a name, or a number from 1")
    add = partial(group.add_argument, metavar="COLUMN")
    add("--label", help="the labels")
    add("--ignore", action="append", help="leave it out; may be repeated")
    add("--keep", action="append", help="use it, though it looks like an id or is not numbers")
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether the first row has names"
    )
    group.add_argument("--transpose", action="store_true", help="each sample is a column")


def _add_user_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--known-failure",
        action="append",
        default=[],
        metavar="ID=REASON",
        help="expect this claim to fail; may be repeated",
    )
    parser.add_argument(
        "--timeout",
        type=_number(float, *defaults.TIMEOUTS),
        default=defaults.TIMEOUT,
        metavar="SECONDS",
        help="one call that takes longer is a hang (default %(default)g)",
    )


def _number(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        with contextlib.suppress(ValueError):
            if low <= kind(text) <= high:
                return kind(text)
        whole = "whole " if kind is int else ""
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a {whole}number from {low:g} to {high:g}"
        )

    return parse


def _duration(text: str) -> float:
    units = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
    part = r"(\d+(?:\.\d+)?)(min|[smhd]|$)"
    seconds = sum(float(number) * units[unit] for number, unit in re.findall(part, text))
    if not (re.fullmatch(f"({part})+", text) and 0 < seconds < math.inf):
        raise argparse.ArgumentTypeError(f"{text!r} is not a duration such as 90s, 20m or 1h30m")
    return seconds
