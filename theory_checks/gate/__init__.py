"""The gate: claims that tell whether a solver is RSN.

`gate_suite` makes two choices, once, and no other file asks how they fell:

- the `Contract` says what is asked of the solver: the exact step, a line search, or a share of
  the decrease;
- the `ProblemSource` says where the cases come from: generated problems, or the user's own.

A `Checker` holds the solver with both. Each `Question` of the contract becomes a claim. It names
its own cases, for either source, beside its check.

    suite.py            makes the choices
    notes.py            the report's caveats and advice
    contract.py         the three contracts
    problems/           the two sources, their cases, and `Trial`: one step with its right answer
    probing.py          makes a checker, once a probe of habits.py has fitted the source to a solver
    habits.py           learns by easy calls what a solver declines, whether it compiles, and so on
    checker.py          the solver under test, `Question` and `Checker`
    step/               claims about `step(problem, x, S)`, and how one step is judged
    run/                claims about `run(problem, x0, s, steps, rng)`, which draws its own S
    change/             claims that hold either to an old solver, for `--against` and `--since`
    diagnosis.py        names the likely cause of a wrong step
    declared_sketch.py  the law that `--sketch` declares
    precision.py        the tolerances of float64 and float32, and how hard a case may be
"""

from theory_checks.gate.suite import gate_suite

__all__ = ["gate_suite"]
