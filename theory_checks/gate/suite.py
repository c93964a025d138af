"""Choose the contract and the source of problems, and make the gate's suite."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from rsn_core.solver.methods import ALGORITHM_1, algorithm
from theory_checks._support.errors import InputError
from theory_checks._support.platforms import require_posix
from theory_checks.engine.claim import Claim
from theory_checks.engine.suite import Recipe, Suite
from theory_checks.gate.checker import Checker
from theory_checks.gate.contract import Contract, ExactStep, Inexact, LineSearch
from theory_checks.gate.declared_sketch import DeclaredLaw
from theory_checks.gate.notes import advice, caveats
from theory_checks.gate.precision import FLOAT64, PRECISIONS
from theory_checks.gate.probing import probe_change, probe_run, probe_step
from theory_checks.gate.problems.generated import generated_source
from theory_checks.gate.problems.source import ProblemSource
from theory_checks.gate.problems.user_problem import data_source, objective_source
from theory_checks.isolation.designs import Design
from theory_checks.isolation.owners import subject_fields
from theory_checks.isolation.sandbox import UserFunction
from theory_checks.measures.runs import solver_run, solver_step
from theory_checks.options import GateOptions


def gate_suite(options: GateOptions, *, remote: bool = False) -> Suite:
    """Return the claims about a solver, which is called a few times here to learn its habits.

    With neither `step` nor `run`, the solver is `rsn_core.minimize`, in both roles.
    """
    require_posix()
    contract = choose_contract(options)
    named = _named_functions(options, remote)
    solvers = {role: function for role, function in named.items() if role in ("step", "run")}
    who = next((solver.label for solver in solvers.values()), "rsn_core.minimize")
    old, history = _old_solver(options, named, remote)

    with contextlib.ExitStack() as on_error:
        for function in named.values():
            on_error.callback(function.close)
        law = None
        if options.sketch is not None:
            law = DeclaredLaw(Design.of(options.sketch, options.timeout, remote))
            if law.design.function is not None:
                named["sketch"] = law.design.function
                on_error.callback(law.design.function.close)
            solvers = solvers or _built_in_solvers(contract, law.design, options.timeout)

        source = choose_source(options, contract, named.get("problem"))
        solvers = {role: _equipped(function, source, law) for role, function in solvers.items()}
        old = old and _equipped(old, source, law)
        functions = [*solvers.values(), *filter(None, [old])]
        for function in functions:
            on_error.callback(function.close)
        checkers, notes = _probed(options, contract, replace(source, law=law), solvers, old)
        on_error.pop_all()

    title = f"as {contract.title}" if old is None else f"against {old.label}"
    flags = [*history, *options.replay_words()]
    return Suite(
        "gate",
        _recipe(checkers, ()),
        subject=_subject(f"{who} {title}", law, source),
        options=options.saved(),
        notes=list(dict.fromkeys([*source.notes, *notes, *caveats(checkers)])),
        afterword=partial(advice, checkers),
        recipe_for=partial(_recipe, checkers),
        **subject_fields(named, *functions, also=source.owner, flags=flags),
    )


def choose_contract(options: GateOptions) -> Contract:
    """Return what these options ask of the solver."""
    if options.inexact is not None:
        return Inexact(method=algorithm(options.line_search), least_share=options.inexact)
    return LineSearch() if options.line_search else ExactStep()


def choose_source(
    options: GateOptions, contract: Contract, holder: UserFunction | None
) -> ProblemSource:
    """Return the problems that these options pose. `holder` has the one that `--problem` builds."""
    precision = PRECISIONS[options.precision]
    limits = contract.limits(precision)
    if holder is not None:
        needs_L_hat = contract.method == ALGORITHM_1 and not options.compares
        return objective_source(holder, precision, limits, needs_L_hat=needs_L_hat)
    if options.data is not None:
        return data_source(options, precision, limits)
    return generated_source(options.family, precision, limits)


def _probed(
    options: GateOptions,
    contract: Contract,
    source: ProblemSource,
    solvers: dict[str, UserFunction],
    old: UserFunction | None,
) -> tuple[dict[str, Checker], list[str]]:
    """Return the checkers of the "change", the "step" and the "run", and the notes of probing."""
    probed: dict[str, tuple[Checker, list[str]]] = {}
    if old is not None:
        ((role, new),) = solvers.items()
        probed["change"] = probe_change(new, old, role, options.slower, contract, source)
    if options.asks_for_rsn:
        if "step" in solvers:
            # The step of `minimize` takes any S, whichever law its runs are to draw from.
            step_source = replace(source, law=None) if options.step is None else source
            probed["step"] = probe_step(solvers["step"], contract, step_source)
        if "run" in solvers:
            probed["run"] = probe_run(solvers["run"], contract, source)
    checkers = {role: checker for role, (checker, _) in probed.items()}
    return checkers, [note for _, notes in probed.values() for note in notes]


def _named_functions(options: GateOptions, remote: bool) -> dict[str, UserFunction]:
    """Return the user's solvers and problem, each under the flag that names it."""
    given = {role: getattr(options, role) for role in ("step", "run", "against", "problem")}
    named = {
        role: UserFunction.of(f, options.timeout, remote)
        for role, f in given.items()
        if f is not None
    }
    if "problem" in named:  # its own process builds it too
        named["problem"] = named["problem"].with_problem(named["problem"])
    return named


def _old_solver(
    options: GateOptions, named: dict[str, UserFunction], remote: bool
) -> tuple[UserFunction | None, list[str]]:
    """Return the solver to compare with, if there is one, and the words that name its commit."""
    if options.since is None:
        return named.get("against"), []
    if remote:
        raise InputError("a cluster's workers have no git history, so give --against, not --since")
    old = named["step" if "step" in named else "run"].at_revision(options.since)
    assert old.source.revision is not None
    return old, ["--since", old.source.revision.commit[:12]]  # since a branch moves on


def _equipped(solver: UserFunction, source: ProblemSource, law: DeclaredLaw | None) -> UserFunction:
    """Return the solver, with the user's problem and sketch in its own process."""
    solver = source.equipped(solver)
    return solver.with_sketch(law.design.function) if law and law.design.function else solver


def _built_in_solvers(
    contract: Contract, design: Design, timeout: float
) -> dict[str, UserFunction]:
    """Return `minimize` as a `step` and as a `run`."""
    if not design.built_in:
        raise InputError(
            "a sketch of your own needs --step or --run; to judge it, use `rsn-check sketch`"
        )
    step = partial(solver_step, method=contract.method)
    run = partial(solver_run, sketch=design.name, method=contract.method)
    return {"step": UserFunction.of(step, timeout), "run": UserFunction.of(run, timeout)}


def _subject(title: str, law: DeclaredLaw | None, source: ProblemSource) -> str:
    arithmetic = "" if source.precision == FLOAT64 else f" in {source.precision.name}"
    sketches = f", {law.design.label} sketches" if law else ""
    return f"{title}{arithmetic}{sketches}, on {source.label}"


def _recipe(checkers: dict[str, Checker], chosen: Sequence[str]) -> Recipe:
    """Return what builds the claims, for a run of these ids."""
    return partial(_claims, [replace(checker, chosen=chosen) for checker in checkers.values()])


def _claims(checkers: list[Checker]) -> list[Claim]:
    return [claim for checker in checkers for claim in checker.claims()]
