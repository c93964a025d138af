"""Users' code in a process of its own, so that a crash or a hang is only a finding.

Three processes take part. The *host* runs the checks, the *guest* holds one user's function, and
the *supervisor* between them ends a guest that passes its time limit. The host sends a *driver*,
a function of ours, and the guest answers with `driver(users_function, *arguments)`.

In the host:
    sandbox       UserFunction, the handle on a function and its processes
    designs       Design, the same for a sketch, even a built-in one; and the checks on its draws
    owners        whose the saved cases are
In between:
    supervisor
In the guest:
    guest         answers requests, against a clock
    loading       imports the function; the host also names it with this
    revisions     the same as it was at a git revision; the host also finds the commit with this
    solvers       the drivers for a solver
    problems      the drivers for a user's own problem
"""
