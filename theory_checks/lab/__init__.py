"""The sketch lab: claims about a user's *design*, the function that draws the sketch S.

`suite` chooses the claims, once `accepted_sizes` has found the sizes that the design accepts.

    module          its claims, each as sketch.NAME        with the help of
    validity        valid, reproducible, fresh, support
    blindness       exactness                              blind_directions
    rho_and_rate    rho, rate                              comparison
    worst_case      worst                                  hessian_search
    bounds          bound                                  hessian_search
    adaptive        progress                               blind_directions, comparison
    race            race                                   race_problems

`hessians` has the test Hessians, and `examples` has worked designs.
"""

from theory_checks.lab.suite import lab_suite

__all__ = ["lab_suite"]
