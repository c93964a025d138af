"""`rsn-check race`: name the contenders, choose the scenarios, and make the race a suite."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from numpy.random import Generator
from threadpoolctl import threadpool_limits

from theory_checks._support.defaults import BASELINES
from theory_checks._support.errors import InputError, Undecided
from theory_checks._support.platforms import require_posix
from theory_checks._support.words import joined
from theory_checks.engine.claim import Claim, Statements, claim
from theory_checks.engine.relations import Remark
from theory_checks.engine.settings import Profile
from theory_checks.engine.suite import Suite
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.options import RaceOptions
from theory_checks.racing.contenders import Contender, SketchContender, SolverContender
from theory_checks.racing.drivers import takes_a_solvers_arguments
from theory_checks.racing.problems import RaceProblem, built_in_problems, users_problem
from theory_checks.racing.race import Race, RunCase, Scenario, built_in
from theory_checks.racing.standings import Row

EFFORT = 4  # times the steps that the lab's small race allows a run
MOST_CONTENDERS = 10  # with the baselines; a figure has no more colours that can be told apart
MOST_SIZES = 12  # a printed figure has a panel for each
LONGEST_NAME = 80  # in characters, since a figure widens to hold its legend


def race_suite(options: RaceOptions, *, remote: bool = False) -> Suite:
    """Return the race as a suite. Each function is imported here, so that a bad one is refused."""
    require_posix()
    with contextlib.ExitStack() as on_error, threadpool_limits(1):
        contenders = []
        for contender in _contenders(options, remote):
            contenders.append(contender)
            on_error.callback(_close, [contender])
        own = users_problem(options)
        scenarios = _scenarios([own] if own else built_in_problems(options.accuracy), options.sizes)
        race = Race(contenders, scenarios, options.accuracy, options.steps)
        on_error.pop_all()
    return Suite(
        "race",
        partial(_claims, race, options.runs),
        subject=joined([contender.name for contender in contenders]),
        options=options.saved("runs", "accuracy"),
        notes=own.notes if own else (),
        saves_cases=False,
        close=partial(_close, contenders),
    )


def _claims(race: Race, runs: int) -> list[Claim]:
    def cases(profile: Profile, rng: Generator) -> Iterator[RunCase]:
        return race.cases(runs, EFFORT * profile.effort, rng)

    def restart() -> None:
        """Give each run a new process, so that what a function keeps does not reach the next."""
        for function in filter(None, (contender.function for contender in race.contenders)):
            function.reset()

    def conclude(rows: list[Row]) -> Iterator[Remark]:
        yield from race.remarks(rows)
        took_part = {row["sketch"] for row in rows if "declined" not in row}
        if absent := [each.name for each in race.contenders if each.name not in took_part]:
            raise Undecided(f"{joined(absent)} declined every problem and size; see --size")

    @claim("race.runs", cases, evidence="numeric", setup=restart, conclude=conclude)
    def check(case: RunCase) -> Statements:
        """Every contender makes its runs without an error. To lose is no failure."""
        return race.statements(case)

    return [check]


def _close(contenders: list[Contender]) -> None:
    for contender in contenders:
        if contender.function is not None:
            contender.function.close()


def _contenders(options: RaceOptions, remote: bool) -> Iterator[Contender]:
    """Yield the user's sketches and solvers, and then the baselines."""
    sketches = [
        (name, each)
        for name, each in _named(options.sketches)
        if not (name == each and name in BASELINES)
    ]
    solvers = _named(options.solvers)
    names = _told_apart([*sketches, *solvers])
    if len(names) + len(BASELINES) > MOST_CONTENDERS:
        most = MOST_CONTENDERS - len(BASELINES)
        raise InputError(f"a race takes {most} contenders beside the baselines, not {len(names)}")
    for name, (_, sketch) in zip(names, sketches, strict=False):
        yield SketchContender(name, Design.of(sketch, options.timeout, remote))
    for name, (_, solver) in zip(names[len(sketches) :], solvers, strict=True):
        function = UserFunction.of(solver, options.timeout, remote)
        if not function.call(takes_a_solvers_arguments):
            function.close()
            raise InputError(
                f"the solver {name} must take (problem, x0, s, steps, rng); a sketch is given "
                "without --solver"
            )
        yield SolverContender(name, function)
    yield from map(built_in, BASELINES)


def _named(given: Any) -> list[tuple[str, Any]]:
    """Return each function with its name. They come as a mapping, as a list, or one alone."""
    if isinstance(given, Mapping):
        return [(str(name), each) for name, each in given.items()]
    listed = given if isinstance(given, list | tuple) else [given]
    distinct = [each for k, each in enumerate(listed) if each not in listed[:k]]
    return [(name_of(each), each) for each in distinct]


def name_of(function: Any) -> str:
    """Return the name of a built-in sketch, of the function in a FUNC, or of a callable."""
    if isinstance(function, str):
        return function.rpartition(":")[2]
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", None) or getattr(inner, "name", type(inner).__name__))


def _told_apart(entries: list[tuple[str, Any]]) -> list[str]:
    """Return the names. Where two are alike, a FUNC is named in full."""
    counts = Counter([*(name for name, _ in entries), *BASELINES])
    names = [
        each if counts[name] > 1 and isinstance(each, str) and name == name_of(each) else name
        for name, each in entries
    ]
    for name, count in Counter([*names, *BASELINES]).items():
        if count > 1:
            raise InputError(f"two contenders are called {name!r}; give a dict of distinct names")
        if not 0 < len(name.strip()) <= LONGEST_NAME:
            raise InputError(f"a name has 1 to {LONGEST_NAME} characters, unlike {name!r}")
    return names


def _scenarios(problems: list[RaceProblem], sizes: tuple[int, ...]) -> list[Scenario]:
    """Return each problem at each of these sizes, or else at its usual one."""
    if len(set(sizes)) > MOST_SIZES:
        raise InputError(f"a race takes {MOST_SIZES} sizes at most, not {len(set(sizes))}")
    scenarios = []
    for problem in problems:
        if problem.is_built_in and max(sizes, default=1) > problem.d:
            raise InputError(
                f"the built-in problem '{problem.name}' has d = {problem.d}, which is less than "
                f"s = {max(sizes):,}; give --dim too"
            )
        for wanted in sorted(set(sizes)) if sizes else (None,):
            (_, s), *_ = problem.sizes(wanted)
            scenarios.append(Scenario(problem, s))
    return scenarios
