"""Choose the gate's claims for a solver."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from theory_checks._support import defaults
from theory_checks._support.errors import InputError
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import NOBODY, Suite
from theory_checks.gate import fitting, own, remarks
from theory_checks.gate.declared import DeclaredLaw
from theory_checks.gate.examining import Examiner
from theory_checks.gate.menu import Menu
from theory_checks.gate.models import OWN
from theory_checks.gate.runs import run_claims
from theory_checks.gate.steps import step_claims
from theory_checks.gate.terms import FAMILIES, FLOAT64, Terms, chosen
from theory_checks.gate.watching import Observer
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.subjects import about
from theory_checks.measures.runs import solver_run, solver_step
from theory_checks.readers.in_memory import require_data
from theory_checks.readers.reading import Reading, ReadingOptions

FLAGS = ("sketch", "line_search", "family", "precision", "inexact")  # that a replay line repeats


def gate_suite(
    step: Any = None,
    run: Any = None,
    sketch: Any = None,
    *,
    line_search: bool = False,
    family: str = defaults.FAMILY,
    precision: Any = defaults.PRECISION,
    inexact: float | None = None,
    problem: Any = None,
    data: Any = None,
    l2: float = defaults.L2,
    known_failures: Mapping[str, str] | None = None,
    timeout: float = defaults.TIMEOUT,
    remote: bool = False,
    **overruled: Unpack[ReadingOptions],
) -> Suite:
    """With neither `step` nor `run`, the solver is `rsn_core.minimize`, in both roles.

    The solver is called a few times here, to learn its habits.
    """
    families = chosen("family", family, {"all": FAMILIES, **{f: (f,) for f in FAMILIES}})
    terms = Terms.of(line_search, precision, inexact)
    reading = Reading.of(**overruled)
    _require_fitting(step, run, sketch, family, problem, data)
    require_data(data, l2, reading)

    if problem is None and data is None and (terms.inexact or 0) > 1:
        raise InputError("RSN itself gains a share of 1, so more is only for --problem or --data")

    with contextlib.ExitStack() as on_error:

        def held(function: UserFunction) -> UserFunction:
            on_error.callback(function.close)
            return function

        given = {"step": step, "run": run, "problem": problem}
        named = {role: UserFunction.of(f, timeout) for role, f in given.items() if f is not None}
        if remote:
            named = {role: function.bundled() for role, function in named.items()}
        solvers = {role: function for role, function in named.items() if role != "problem"}
        who = next((solver.label for solver in solvers.values()), "rsn_core.minimize")

        design = None
        if sketch is not None or step is None:
            design = Design.of(defaults.LAW if sketch is None else sketch, timeout, remote)
            if design.function is not None:
                named["sketch"] = held(design.function)
            solvers = solvers or _built_in(design, line_search, timeout)

        posed = None
        if problem is not None:
            named["problem"] = held(named["problem"].given(named["problem"]))
            posed = own.from_function(named["problem"], terms)
        elif data is not None:
            posed = own.from_data(data, l2, reading, terms, timeout)
        solvers = {
            role: held(f.given(posed.builder) if posed else f) for role, f in solvers.items()
        }

        menu = Menu(families, terms, DeclaredLaw(design) if design else None)
        notes = []
        if posed:
            menu, notes = replace(menu, families=(OWN,), own=posed.own), list(posed.notes)
        examiner = observer = None
        if "step" in solvers:
            steps_menu = replace(menu, law=None) if step is None else menu
            examiner, found = fitting.for_step(solvers["step"], steps_menu)
            notes += found
        if "run" in solvers:
            observer, found = fitting.for_run(solvers["run"], menu)
            notes += found
        on_error.pop_all()

    options = {
        "line_search": terms.line_search,
        "family": family,
        "sketch": design.name if design and design.built_in else "",
        "needs": [*named, *(() if data is None else ["data"])],
    }
    # A case that was saved before there was such an option has no key for it, and keeps its owner.
    if terms.precision != FLOAT64:
        options["precision"] = terms.precision.name
    if terms.inexact is not None:
        options["inexact"] = terms.inexact
    if data is not None:
        options |= {"l2": float(l2), "label": "", **reading.options}
    owner = (posed.owner if posed else NOBODY)._replace(flags=_flags(options))
    return Suite(
        "gate",
        partial(_claims, examiner, observer),
        subject=_subject(who, terms, design, posed.label if posed else f"{family} problems"),
        options=options,
        known_failures=known_failures or {},
        notes=list(dict.fromkeys([*notes, *remarks.limits(examiner, observer)])),
        afterword=partial(remarks.advice, examiner, observer),
        **about(named, *solvers.values(), also=owner),
    )


def _require_fitting(
    step: Any, run: Any, sketch: Any, family: str, problem: Any, data: Any
) -> None:
    if step is not None and run is not None:
        raise InputError("give --step or --run, not both")
    if run is not None and sketch is None:
        raise InputError("--run needs --sketch, the law that the solver draws from")
    if problem is not None and (data is not None or family != defaults.FAMILY):
        raise InputError(
            "--problem is posed in place of all others, so it takes no --data or --family"
        )
    if data is not None and family not in (defaults.FAMILY, "logistic"):
        raise InputError(f"--data poses logistic regression, so it takes no --family {family}")


def _built_in(design: Design, line_search: bool, timeout: float) -> dict[str, UserFunction]:
    if not design.built_in:
        raise InputError(
            "a sketch of your own needs --step or --run; to judge it, use `rsn-check sketch`"
        )
    step = partial(solver_step, line_search=line_search)
    run = partial(solver_run, sketch=design.name, line_search=line_search)
    return {"step": UserFunction.of(step, timeout), "run": UserFunction.of(run, timeout)}


def _subject(who: str, terms: Terms, design: Design | None, problems: str) -> str:
    role = "Algorithm 2" if terms.line_search else "Algorithm 1"
    if terms.inexact is not None:
        role = "inexact RSN"
    arithmetic = "" if terms.precision == FLOAT64 else f" in {terms.precision.name}"
    law = f", {design.label} sketches" if design else ""
    return f"{who} as {role}{arithmetic}{law}, on {problems}"


def _flags(options: dict[str, Any]) -> list[str]:
    words = []
    for name in FLAGS:
        value = options.get(name)
        if value and value != defaults.FAMILY:
            words += [f"--{name.replace('_', '-')}", *(() if value is True else [str(value)])]
    return words


def _claims(examiner: Examiner | None, observer: Observer | None) -> list[Claim]:
    claims = [] if examiner is None else step_claims(examiner)
    return claims if observer is None else claims + run_claims(observer)
