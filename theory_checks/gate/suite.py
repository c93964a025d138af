"""Choose the gate's claims for a solver."""

import contextlib
from dataclasses import replace
from functools import partial

from theory_checks._support.errors import InputError, require_among
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import NOBODY, Suite
from theory_checks.gate import fitting, own, remarks
from theory_checks.gate.declared import DeclaredLaw
from theory_checks.gate.examining import Examiner
from theory_checks.gate.menu import Menu
from theory_checks.gate.models import OWN
from theory_checks.gate.runs import run_claims
from theory_checks.gate.steps import step_claims
from theory_checks.gate.terms import FAMILIES, FLOAT64, PRECISIONS, Terms
from theory_checks.gate.watching import Observer
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.subjects import about
from theory_checks.measures.runs import solver_run, solver_step
from theory_checks.options import GateOptions


def gate_suite(options: GateOptions, *, remote: bool = False) -> Suite:
    """Return the claims about a solver.

    With neither `step` nor `run`, the solver is `rsn_core.minimize`, in both roles.

    The solver is called a few times here, to learn its habits.
    """
    require_among("family", options.family, ("all", *FAMILIES))
    families = FAMILIES if options.family == "all" else (options.family,)
    terms = Terms(options.line_search, PRECISIONS[options.precision], options.inexact)
    step, run, sketch, problem = options.step, options.run, options.sketch, options.problem
    timeout = options.timeout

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
        if sketch is not None:
            design = Design.of(sketch, timeout, remote)
            if design.function is not None:
                named["sketch"] = held(design.function)
            solvers = solvers or _built_in(design, options.line_search, timeout)

        posed = None
        if problem is not None:
            named["problem"] = held(named["problem"].given(named["problem"]))
            posed = own.from_function(named["problem"], terms)
        elif options.data is not None:
            posed = own.from_data(options.data, options.l2, options.reading, terms, timeout)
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

    owner = posed.owner if posed else NOBODY
    return Suite(
        "gate",
        partial(_claims, examiner, observer),
        subject=_subject(
            who, terms, design, posed.label if posed else f"{options.family} problems"
        ),
        options=options.saved(),
        notes=list(dict.fromkeys([*notes, *remarks.limits(examiner, observer)])),
        afterword=partial(remarks.advice, examiner, observer),
        **about(named, *solvers.values(), also=owner, flags=options.replay_words()),
    )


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


def _claims(examiner: Examiner | None, observer: Observer | None) -> list[Claim]:
    claims = [] if examiner is None else step_claims(examiner)
    return claims if observer is None else claims + run_claims(observer)
