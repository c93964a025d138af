"""Choose the gate's claims for a solver."""

import contextlib
from collections.abc import Mapping
from functools import partial
from typing import Any

from rsn_core.arrays import look_up
from theory_checks import defaults
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Suite
from theory_checks.errors import InputError
from theory_checks.gate.examining import Examiner
from theory_checks.gate.problems import FAMILIES
from theory_checks.gate.runs import run_claims
from theory_checks.gate.steps import step_claims
from theory_checks.gate.watching import Observer
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.isolation.subjects import about
from theory_checks.measures.runs import solver_run, solver_step


def gate_suite(
    step: Any = None,
    run: Any = None,
    sketch: Any = None,
    *,
    line_search: bool = False,
    family: str = defaults.FAMILY,
    known_failures: Mapping[str, str] | None = None,
    timeout: float = defaults.TIMEOUT,
    remote: bool = False,
) -> Suite:
    """With neither `step` nor `run`, the solver is `rsn_core.minimize`, in both roles."""
    try:
        families = look_up("family", family, {"all": FAMILIES, **{f: (f,) for f in FAMILIES}})
    except ValueError as error:
        raise InputError(str(error)) from None
    if step is not None and (run is not None or sketch is not None):
        raise InputError(
            "the gate gives a step function its S, so --step takes no --run or --sketch"
        )
    if run is not None and sketch is None:
        raise InputError("--run needs --sketch, the law that the solver draws from")

    given = {role: f for role, f in (("step", step), ("run", run)) if f is not None}
    named = {role: UserFunction.of(function, timeout) for role, function in given.items()}
    if remote:
        named = {role: solver.bundled() for role, solver in named.items()}
    who = next((solver.label for solver in named.values()), "rsn_core.minimize")
    solvers = dict(named)

    with contextlib.ExitStack() as on_error:
        design = None if step is not None else Design.of(sketch or defaults.LAW, timeout, remote)
        if design is not None and design.function is not None:
            on_error.callback(design.function.close)
            if not solvers:
                raise InputError(
                    "a sketch of your own needs --run; to judge it, use `rsn-check sketch`"
                )
            named["sketch"] = design.function
        if design is not None and not solvers:
            solvers = _built_in(design.name, line_search, timeout)
        examiner = Examiner(solvers["step"], line_search) if "step" in solvers else None
        observer = None if design is None else Observer.of(solvers["run"], design, line_search)
        on_error.pop_all()

    algorithm = "Algorithm 2" if line_search else "Algorithm 1"
    law = f", {design.label} sketches" if design else ""
    return Suite(
        "gate",
        partial(_claims, examiner, observer, families),
        subject=f"{who} as {algorithm}{law}, on {family} problems",
        options={
            "line_search": bool(line_search),
            "family": family,
            "sketch": design.name if design and design.built_in else "",
            "needs": list(named),
        },
        known_failures=known_failures or {},
        **about(named, *solvers.values()),
    )


def _built_in(sketch: str, line_search: bool, timeout: float) -> dict[str, UserFunction]:
    step = partial(solver_step, line_search=line_search)
    run = partial(solver_run, sketch=sketch, line_search=line_search)
    return {"step": UserFunction.of(step, timeout), "run": UserFunction.of(run, timeout)}


def _claims(
    examiner: Examiner | None, observer: Observer | None, families: tuple[str, ...]
) -> list[Claim]:
    claims = [] if examiner is None else step_claims(examiner, families)
    return claims if observer is None else claims + run_claims(observer, families)
