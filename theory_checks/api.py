"""The checks as Python functions, for scripts, notebooks and pytest."""

import contextlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

from theory_checks._support.errors import InputError, nearest
from theory_checks._support.option_fields import Options, declared, described
from theory_checks.algebra.expressions import Comparison
from theory_checks.claims.user_claims import suite_of
from theory_checks.data.suite import data_suite
from theory_checks.engine import runner
from theory_checks.engine.claim import Claim
from theory_checks.engine.results import Report
from theory_checks.engine.settings import Settings, all_workers
from theory_checks.engine.suite import Suite, select
from theory_checks.gate import gate_suite
from theory_checks.lab.suite import lab_suite
from theory_checks.options import (
    DEFAULT_SKETCH,
    DataOptions,
    GateOptions,
    RaceOptions,
    SketchOptions,
)
from theory_checks.racing.suite import race_suite
from theory_checks.reporting.progress_bar import progress

Function: TypeAlias = Callable[..., Any] | str
CommandOptions = TypeVar("CommandOptions", bound=Options)
Check = TypeVar("Check", bound=Callable[..., Report])

# The keywords that every check takes.
SETTINGS = ("profile", "seed", "jobs", "directory", "fail_fast")
COMMON = {name: described(Settings, name) for name in SETTINGS} | {
    "only": "the claims whose ids start with one of these",
    "skip": "and not with one of these",
    "known_failures": "a reason for each claim that is expected to fail, by its id",
    "raise_on_failure": "raise `CheckFailed` unless every verdict is as expected (the default)",
}


class CheckFailed(AssertionError):
    """A verdict is unexpected or inconclusive. `report` has all the results."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        from theory_checks.reporting.terminal import as_failure

        return as_failure(self.report)


def __tracebackhide__(failure: Any) -> bool:
    """Tell pytest to leave this module's source out of a failure that is no fault of its own."""
    import pytest

    return failure is not None and failure.errisinstance(
        (CheckFailed, InputError, TypeError, pytest.fail.Exception, pytest.skip.Exception)
    )


def _documenting(holder: type[Options], *hidden: str) -> Callable[[Check], Check]:
    """Return a decorator that lists a check's keywords at the end of its docstring."""
    own = {name: described(holder, name) for name in declared(holder)}
    lines = ["Other Parameters", "----------------"]
    for name, help in (own | COMMON).items():
        lines += [] if name in hidden else [name, f"    {help}"]

    def document(check: Check) -> Check:
        check.__doc__ = f"{check.__doc__}" + "".join(f"\n    {line}" for line in lines)
        return check

    return document


@_documenting(GateOptions, "step", "run", "sketch")
def check_step(step: Function, sketch: Function | None = None, **options: Any) -> Report:
    """Check that `step(problem, x, S)` is a step of RSN.

    With a `sketch`, S comes from that law alone. With `against` or `since`, the step is held to an
    old one instead. The gate's own keywords are the flags of `rsn-check gate`. `problem` may be
    the problem itself, and `data` the pair (X, y).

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
    own, common = _split_keywords(GateOptions, options, step=step, run=None, sketch=sketch)
    return _check(gate_suite(own), common)


@_documenting(GateOptions, "step", "run", "sketch")
def check_run(run: Function, sketch: Function | None = None, **options: Any) -> Report:
    """Check that `run(problem, x0, s, steps, rng)` is RSN with this law.

    The law is "coordinate" by default. The keywords are those of `check_step`.
    """
    _require(run, "run")
    own, common = _split_keywords(
        GateOptions, options, step=None, run=run, sketch=_law(sketch, options)
    )
    return _check(gate_suite(own), common)


@_documenting(SketchOptions, "sketch")
def check_sketch(sketch: Function, **options: Any) -> Report:
    """Check `sketch(d, s, rng)`, race it against the known ones, and try to falsify a bound.

    The lab's own keywords are the flags of `rsn-check sketch`. `data` may be the pair (X, y),
    and `hessian` an array or a sparse matrix.
    """
    own, common = _split_keywords(SketchOptions, options, sketch=sketch)
    return _check(lab_suite(own), common)


@_documenting(RaceOptions, "sketches", "directory", "only", "skip", "known_failures", "fail_fast")
def race(sketches: Mapping[str, Function] | Sequence[Function] = (), **options: Any) -> Report:
    """Race sketches and solvers against coordinate and Gaussian sketches, in paired runs.

    `sketches` and `solvers` map names to functions, or list them. The other keywords are the flags
    of `rsn-check race`; `data` may be the pair (X, y), and `hessian` a matrix. It uses all cores
    unless `jobs` is given. After an interrupt it returns the runs that had ended.

    Raises
    ------
    CheckFailed
        If a contender raises, hangs or declines everything, unless `raise_on_failure` is False.

    Examples
    --------
    >>> report = race(["history"], dim=20, sizes=[4], jobs=1)
    >>> [(row["sketch"], row["ratio"][1] < 0.5) for row in report.tables()["race"]]
    [('history', True), ('coordinate', False), ('gaussian', False)]
    """
    own, common = _split_keywords(
        RaceOptions, {"jobs": all_workers(), **options}, sketches=sketches
    )
    with progress(None) as shown:
        report = _run(race_suite(own), common, on_part=shown.on_run)
    return report if report.partial else _unless_failed(report, common)


@_documenting(DataOptions, "data", "label", "header", "transpose", "decimal")
def check_data(X: Any, y: Any, **options: Any) -> Report:
    """Forecast and time each sketch for logistic regression on this data, and check the theory.

    Empty features are dropped, and an intercept is added. A gap (NaN, None or a masked entry) is
    refused, unless `missing="drop"` leaves out its row.

    Parameters
    ----------
    X : (samples, features) array, sparse matrix or data frame
    y : (samples,) array with two values, or the name of such a column of the frame

    Examples
    --------
    >>> report = check_data([[1, 2], [2, 1], [0, 1]], ["yes", "no", "no"], directory=None)
    >>> [(row["sketch"], row["s"]) for row in report.tables()["forecast"]][:2]
    [('coordinate', 1), ('coordinate', 2)]
    """
    own, common = _split_keywords(DataOptions, options, data=(X, y))
    return _check(data_suite(own), common)


@_documenting(Options)
def check_claims(*claims: Claim | Comparison, **options: Any) -> Report:
    """Search for counterexamples to claims of your own, made with `claim`.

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
    _, common = _split_keywords(Options, options)
    return _check(suite_of(claims), common)


def parametrize_with_checks(
    step: Function | None = None,
    *,
    run: Function | None = None,
    sketch: Function | None = None,
    bound: Function | None = None,
    **options: Any,
) -> Any:
    """Return a pytest decorator with one test for each claim. The test takes `check`, and calls it.

    Give `step` or `run` for the gate, with the keywords of `check_step`; or `sketch` alone for the
    lab, with `bound` and the keywords of `check_sketch`. A known failure becomes a strict xfail.
    """
    import pytest

    if step is None and run is None:
        suite, common = _lab_under_pytest(sketch, bound, options)
    else:
        suite, common = _gate_under_pytest(step, run, sketch, bound, options)
    marked = replace(suite, known_failures=common.get("known_failures", {}))
    with contextlib.closing(suite):  # the tests may run much later, or not at all
        claims = marked.claims()

    cases = []
    failed: list[str] = []  # shared by the tests
    for id in select(list(claims), *_prefixes(common)):
        alone = common | {"only": [id], "skip": [], "known_failures": {}}
        check, marks = partial(_check, suite, alone), []
        if reason := claims[id].known_failure:
            check = partial(_check_known_failure, check)
            marks.append(pytest.mark.xfail(reason=reason, raises=CheckFailed, strict=True))
        elif common.get("fail_fast"):
            check = partial(_check_unless_failed, check, failed)
        cases.append(pytest.param(check, id=id, marks=marks))
    return pytest.mark.parametrize("check", cases)


def _gate_under_pytest(
    step: Any, run: Any, sketch: Any, bound: Any, options: dict[str, Any]
) -> tuple[Suite, dict[str, Any]]:
    if bound is not None:
        raise InputError(
            "a bound is checked by the lab, not the gate; for it, call parametrize_with_checks "
            "again with sketch and bound alone"
        )
    sketch = sketch if run is None else _law(sketch, options)
    own, common = _split_keywords(GateOptions, options, step=step, run=run, sketch=sketch)
    return gate_suite(own), common


def _law(sketch: Function | None, options: Mapping[str, Any]) -> Function | None:
    """Return the law that a run is held to. One that is only compared with another needs none."""
    compares = options.get("against") is not None or options.get("since") is not None
    needs_none = compares and options.get("inexact") is None
    return DEFAULT_SKETCH if sketch is None and not needs_none else sketch


def _lab_under_pytest(
    sketch: Any, bound: Any, options: dict[str, Any]
) -> tuple[Suite, dict[str, Any]]:
    _require(sketch, "step, run or sketch")
    for name in ("line_search", "family"):
        if options.pop(name, getattr(GateOptions, name)) != getattr(GateOptions, name):
            warnings.warn(f"{name} is for the gate, and the lab ignores it", stacklevel=3)
    own, common = _split_keywords(SketchOptions, options, sketch=sketch, bound=bound)
    return lab_suite(own), common


def _check_unless_failed(check: Callable[[], Report], failed: list[str]) -> Report:
    """Run the check, or skip it if one has `failed` before it."""
    import pytest

    if failed:
        pytest.skip(f"not tried, since fail_fast stopped at {failed[0]}")
    try:
        return check()
    except CheckFailed as failure:
        failed += [result.id for result in failure.report.results if result.unexpected]
        raise


def _check_known_failure(check: Callable[[], Report]) -> Report:
    """Run the check. Only a falsified one raises CheckFailed, which the xfail expects."""
    import pytest

    try:
        return check()
    except CheckFailed as failure:
        if failure.report.results[0].verdict == "falsified":
            raise
        raise pytest.fail.Exception(f"neither shown nor gone: {failure}", pytrace=False) from None


def _require(function: object, name: str) -> None:
    if function is None:
        raise InputError(f"pass a {name} function")


def _split_keywords(
    holder: type[CommandOptions], keywords: Mapping[str, Any], **fixed: Any
) -> tuple[CommandOptions, dict[str, Any]]:
    """Return the command's own options, and the keywords that every check takes."""
    known = [name for name in (*declared(holder), *COMMON) if name not in fixed]
    for name in keywords:
        if name not in known:
            raise TypeError(f"there is no option {name!r}. {nearest(name, known)}".strip())
    if not isinstance(keywords.get("known_failures", {}), Mapping):
        raise InputError("known_failures is a dict that has a reason for each claim's id")
    own = {name: value for name, value in keywords.items() if name not in COMMON}
    common = {name: value for name, value in keywords.items() if name in COMMON}
    return holder(**own, **fixed), common


def _prefixes(common: Mapping[str, Any]) -> list[Sequence[str]]:
    """Return the prefixes to choose, and those to skip. Either may be given as a lone string."""
    given = (common.get(name) or () for name in ("only", "skip"))
    return [[prefixes] if isinstance(prefixes, str) else prefixes for prefixes in given]


def _check(suite: Suite, common: Mapping[str, Any]) -> Report:
    report = _run(suite, common)
    if report.partial:
        raise KeyboardInterrupt
    return _unless_failed(report, common)


def _run(suite: Suite, common: Mapping[str, Any], **watchers: Any) -> Report:
    settings = Settings(**{name: common[name] for name in SETTINGS if name in common})
    suite = replace(suite, known_failures=common.get("known_failures", {}))
    only, skip = _prefixes(common)
    return runner.run(suite, settings, only, skip=skip, **watchers)


def _unless_failed(report: Report, common: Mapping[str, Any]) -> Report:
    if common.get("raise_on_failure", True) and not report.ok:
        raise CheckFailed(report)
    return report
