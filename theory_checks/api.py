"""The checks as Python functions, for scripts, notebooks and pytest."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, Unpack

from theory_checks._support import defaults
from theory_checks._support.errors import InputError, nearest
from theory_checks.algebra.expressions import Comparison
from theory_checks.claims.user_claims import suite_of
from theory_checks.data.suite import data_suite
from theory_checks.engine import runner
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import Report
from theory_checks.engine.suite import Owner, Suite, select
from theory_checks.gate import gate_suite
from theory_checks.lab import lab_suite
from theory_checks.readers.in_memory import digest, from_python
from theory_checks.readers.reading import Reading, ReadingOptions

Function: TypeAlias = Callable[..., Any] | str

SETTINGS = ("profile", "seed", "jobs", "directory")


class Options(TypedDict, total=False):
    """What every check takes."""

    profile: str  # "quick", "ci" (the default) or "deep"
    seed: int
    jobs: int
    directory: Path | str | None  # for saved cases; None saves nothing
    known_failures: Mapping[str, str]  # a reason for each claim that is expected to fail
    raise_on_failure: bool
    only: Sequence[str]  # the claims whose ids start with one of these
    skip: Sequence[str]  # and not with one of these


class LabOptions(Options, ReadingOptions, total=False):
    """What the lab takes besides its named parameters."""


class GateOptions(Options, ReadingOptions, total=False):
    """What the gate takes besides; see `check_step`."""

    line_search: bool
    family: str
    precision: str
    inexact: float | None
    problem: Any
    data: Any
    l2: float
    timeout: float


class CheckFailed(AssertionError):
    """A verdict is unexpected or inconclusive. `report` has all the results."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return f"\n{self.report!r}"


def check_step(
    step: Function, sketch: Function | None = None, **options: Unpack[GateOptions]
) -> Report:
    """Check that `step(problem, x, S)` is a step of RSN.

    Parameters
    ----------
    sketch : str or callable, optional
        S comes from this law alone.
    line_search : bool
        Check it as Algorithm 2.
    family : {"all", "quadratic", "logistic", "squared", "rational"}
    precision : {"float64", "float32"}
    inexact : float, optional
        Ask only that each step gains this share of the decrease that RSN is sure of.
    problem : callable, optional
        Builds your own problem, to be posed in place of the gate's. The problem itself will do.
    data : path or (X, y), optional
        Pose logistic regression on this, with the ridge `l2`. A file is read as `label`, `ignore`,
        `keep`, `header` and `transpose` say, like the flags of those names.
    timeout : float
        Seconds after which one call counts as a hang.
    **options
        `only` and `skip`, with prefixes of ids; `profile`, `seed`, `jobs`, `directory`,
        `known_failures` and `raise_on_failure`.

    Raises
    ------
    CheckFailed
        Unless every verdict is the expected one, or `raise_on_failure` is False.

    Examples
    --------
    >>> from rsn_core.reference import step
    >>> check_step(step, profile="quick", directory=None).ok
    True
    """
    _require(step, "step")
    return _check(*_gate(step, None, sketch, options))


def check_run(
    run: Function, sketch: Function = defaults.LAW, **options: Unpack[GateOptions]
) -> Report:
    """Check that `run(problem, x0, s, steps, rng)` is RSN with this law; see `check_step`."""
    _require(run, "run")
    return _check(*_gate(None, run, sketch, options))


def _gate(step: Any, run: Any, sketch: Any, options: GateOptions) -> tuple[Suite, dict[str, Any]]:
    """The suite, and the options that are not the gate's own."""
    own, rest = _parted(options, GateOptions)
    return gate_suite(step, run, sketch, **own), rest


def check_sketch(
    sketch: Function,
    *,
    bound: Function | None = None,
    condition: float = defaults.CONDITION,
    data: Any = None,
    l2: float = defaults.L2,
    hessian: Any = None,
    dim: int | None = None,
    size: int | None = None,
    accuracy: float = defaults.RACE_ACCURACY,
    timeout: float = defaults.TIMEOUT,
    **options: Unpack[LabOptions],
) -> Report:
    """Check `sketch(d, s, rng)`, race it against the known ones, and try to falsify a bound.

    Parameters
    ----------
    bound : callable of (H, s), optional
        Conjectured to be at most ρ.
    condition : float
        The condition number at which the worst Hessian is sought.
    data : path or (X, y), optional
        Race on logistic regression on this, with the ridge `l2`; see `check_step`.
    hessian : path, array or sparse matrix, optional
        Race on the quadratic with this Hessian.
    dim : int, optional
        Race on a built-in problem with so many variables.
    size : int, optional
        The sketch size for the race.
    accuracy : float
        The share of the first gap that a run is to leave.
    **options
        As for `check_step`.
    """
    posed, rest = _parted(options, LabOptions)
    posed |= {"data": data, "l2": l2, "hessian": hessian, "dim": dim, "size": size}
    suite = lab_suite(
        sketch, bound, condition=condition, accuracy=accuracy, timeout=timeout, **posed
    )
    return _check(suite, rest)


def check_data(
    X: Any,
    y: Any,
    *,
    l2: float = defaults.L2,
    accuracy: float = defaults.ACCURACY,
    ignore: Sequence[str] = (),
    keep: Sequence[str] = (),
    **options: Unpack[Options],
) -> Report:
    """Forecast and time each sketch for logistic regression on this data, and check the theory.

    Empty features are dropped, and an intercept is added. For the rest, see `check_step`.

    Parameters
    ----------
    X : (samples, features) array, sparse matrix or data frame
    y : (samples,) array with two values, or the name of such a column of the frame
    accuracy : float
        The share of the first gap that a run is to leave.
    ignore, keep : names of the frame's columns
        Leave these out; or use these, though they look like ids or are not numbers.

    Examples
    --------
    >>> report = check_data([[1, 2], [2, 1], [0, 1]], ["yes", "no", "no"], directory=None)
    >>> [(row["sketch"], row["s"]) for row in report.tables()["forecast"]][:2]
    [('coordinate', 1), ('coordinate', 2)]
    """
    data = from_python(X, y, Reading.of(ignore=ignore, keep=keep))
    owner = Owner(digest(data), ["--data", "FILE"])
    return _check(data_suite(data, "your data", owner, l2=l2, accuracy=accuracy), options)


def check_claims(*claims: Claim | Comparison, **options: Unpack[Options]) -> Report:
    """Search for counterexamples to claims of your own, made with `claim`; see `check_step`.

    It also takes the claims of `theory_checks.algebra`, and its bare relations, to prove them.

    Examples
    --------
    >>> from theory_checks import at_most, claim
    >>> from theory_checks.strategies import psd_hessians
    >>> @claim("mine.trace", psd_hessians())
    ... def trace_bounds_entries(H):
    ...     return at_most(abs(H).max(), H.trace())
    >>> check_claims(trace_bounds_entries, profile="quick", directory=None).ok
    True
    """
    return _check(suite_of(claims), options)


def parametrize_with_checks(
    step: Function | None = None,
    *,
    run: Function | None = None,
    sketch: Function | None = None,
    bound: Function | None = None,
    **options: Unpack[GateOptions],
) -> Any:
    """A pytest decorator with one test for each claim. The test takes `check`, and calls it.

    Give `step` or `run` for the gate, with the options of `check_step`; or `sketch` alone for the
    lab. A known failure becomes a strict xfail.
    """
    import pytest

    if step is None and run is None:
        _require(sketch, "step, run or sketch")
        rest = {k: value for k, value in options.items() if k not in ("line_search", "family")}
        names = ("timeout", *defaults.LAB_OPTIONS)
        own: dict[str, Any] = {name: rest.pop(name) for name in names if name in rest}
        suite = lab_suite(sketch, bound, **own)
    else:
        law = sketch or (None if run is None else defaults.LAW)
        suite, rest = _gate(step, run, law, options)
    marked = replace(suite, known_failures=options.get("known_failures", {}))
    with contextlib.closing(suite):  # the tests may run much later, or not at all
        claims = marked.claims()
    cases = []
    for id in select(list(claims), *_prefixes(options)):
        alone = rest | {"only": [id], "skip": [], "known_failures": {}}
        check, marks = partial(_check, suite, alone), []
        if reason := claims[id].known_failure:
            check = partial(_check_known_failure, check)
            marks.append(pytest.mark.xfail(reason=reason, raises=CheckFailed, strict=True))
        cases.append(pytest.param(check, id=id, marks=marks))
    return pytest.mark.parametrize("check", cases)


def _check_known_failure(check: Callable[[], Report]) -> Report:
    """The xfail takes any CheckFailed for the known failure, so no other verdict may raise that."""
    import pytest

    try:
        return check()
    except CheckFailed as failure:
        if failure.report.results[0].verdict == "falsified":
            raise
        raise pytest.fail.Exception(f"neither shown nor gone:{failure}", pytrace=False) from None


def _require(function: object, name: str) -> None:
    if function is None:
        raise InputError(f"pass a {name} function")


def _require_known(options: Mapping[str, Any], kind: type) -> None:
    for name in set(options) - set(kind.__annotations__):
        raise TypeError(
            f"there is no option {name!r}. {nearest(name, kind.__annotations__)}".strip()
        )


def _parted(options: Mapping[str, Any], kind: type) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of this kind of check, and those that every check takes."""
    _require_known(options, kind)
    common = {name: value for name, value in options.items() if name in Options.__annotations__}
    return {name: value for name, value in options.items() if name not in common}, common


def _prefixes(options: Mapping[str, Any]) -> list[Sequence[str]]:
    """Those to choose, and those to skip. Either may be a lone one."""
    given = (options.get(name) or () for name in ("only", "skip"))
    return [[prefixes] if isinstance(prefixes, str) else prefixes for prefixes in given]


def _check(suite: Suite, options: Mapping[str, Any]) -> Report:
    __tracebackhide__ = True  # pytest then shows the report, and not this function
    with contextlib.closing(suite):
        _require_known(options, Options)
        settings = {name: options[name] for name in SETTINGS if name in options}
        suite = replace(suite, known_failures=options.get("known_failures", {}))
        only, skip = _prefixes(options)
        report = runner.run(suite, runner.Settings(**settings), only, skip=skip)
    if report.partial:
        raise KeyboardInterrupt
    if options.get("raise_on_failure", True) and not report.ok:
        raise CheckFailed(report)
    return report
