"""The race: sketches and whole solvers run from the same starts, and are compared in pairs.

`rsn-check race` is one, and the lab runs a small one. A *scenario* is a problem at one sketch size.

    suite           the command's contenders and scenarios
    race            its runs, as the cases of a claim
    problems        what is raced on, with named_hessians
    contenders      a sketch or a solver, and how it makes one run
    solver_calls    a solver's run, pieced together from calls
    drivers         the part of a run that is in the user's process
    standings       the table: each contender's medians, and its ratio to the rival
"""
