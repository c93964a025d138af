"""Choose the gate's claims for a solver."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from rsn_core.arrays import look_up
from theory_checks import defaults
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Suite
from theory_checks.errors import InputError
from theory_checks.gate import adapters
from theory_checks.gate.examining import Examiner
from theory_checks.gate.problems import FAMILIES
from theory_checks.gate.runs import run_claims
from theory_checks.gate.steps import step_claims
from theory_checks.gate.watching import Observer
from theory_checks.isolation.designs import Design
from theory_checks.isolation.sandbox import UserFunction, close_all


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

    named = {role: f for role, f in (("step", step), ("run", run)) if f is not None}
    solvers = {role: UserFunction.of(function, timeout) for role, function in named.items()}
    design = None if step is not None else Design.of(sketch or defaults.LAW, timeout, remote)
    names = {role: solver.name for role, solver in solvers.items()}
    if design is not None and not design.built_in:
        if not solvers:
            raise InputError(
                "a sketch of your own needs --run; to judge it, use `rsn-check sketch`"
            )
        names["sketch"] = design.name
    if design is not None and not solvers:
        solvers = {
            "step": UserFunction.of(partial(adapters.step, line_search=line_search), timeout),
            "run": UserFunction.of(
                partial(adapters.run, sketch=design.name, line_search=line_search), timeout
            ),
        }
    if remote:
        solvers = {role: solver.bundled() for role, solver in solvers.items()}

    examiner = Examiner(solvers["step"], line_search) if "step" in solvers else None
    observer = None if design is None else Observer.of(solvers["run"], design, line_search)

    who = next((solvers[role].label for role in named), "rsn_core.minimize")
    law = f", {design.label} sketches" if design else ""
    algorithm = "Algorithm 2" if line_search else "Algorithm 1"
    return Suite(
        "gate",
        partial(_claims, examiner, observer, families),
        subject=f"{who} as {algorithm}{law}, on {family} problems",
        options={
            "line_search": bool(line_search),
            "family": family,
            "sketch": design.name if design and design.built_in else "",
            "needs": list(names),
        },
        replay_arguments=[word for role, name in names.items() for word in (f"--{role}", name)],
        known_failures=known_failures or {},
        close=close_all,
    )


def _claims(
    examiner: Examiner | None, observer: Observer | None, families: tuple[str, ...]
) -> list[Claim]:
    claims = [] if examiner is None else step_claims(examiner, families)
    return claims if observer is None else claims + run_claims(observer, families)
