"""The gate: claims that tell whether a solver is RSN."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from rsn_core.arrays import look_up
from theory_checks.engine.claim import Claim
from theory_checks.engine.designs import Design
from theory_checks.engine.sandbox import DEFAULT_TIMEOUT, UserFunction
from theory_checks.engine.suite import Suite
from theory_checks.errors import InputError
from theory_checks.gate import adapters
from theory_checks.gate.problems import FAMILIES
from theory_checks.gate.runs import run_claims
from theory_checks.gate.steps import step_claims


def gate_suite(
    step: Any = None,
    run: Any = None,
    sketch: Any = None,
    *,
    line_search: bool = False,
    family: str = "all",
    known_failures: Mapping[str, str] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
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
    design = None if step is not None else Design.of(sketch or "coordinate", timeout, remote)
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
    if design is not None:
        design.requests  # noqa: B018 (workers are then sent the answer)

    who = next((solvers[role].label for role in named), "rsn_core.minimize")
    law = f", {design.label} sketches" if design else ""
    return Suite(
        "gate",
        partial(_claims, solvers, design, families, line_search),
        subject=f"{who} as Algorithm {1 + line_search}{law}, on {family} problems",
        options={
            "line_search": bool(line_search),
            "family": family,
            "sketch": design.name if design and design.built_in else "",
            "needs": list(names),
        },
        replay_arguments=[word for role, name in names.items() for word in (f"--{role}", name)],
        known_failures=known_failures or {},
    )


def _claims(
    solvers: dict[str, UserFunction],
    design: Design | None,
    families: tuple[str, ...],
    line_search: bool,
) -> list[Claim]:
    claims = step_claims(solvers["step"], families, line_search) if "step" in solvers else []
    if design is not None:
        claims += run_claims(solvers["run"], design, families, line_search)
    return claims
