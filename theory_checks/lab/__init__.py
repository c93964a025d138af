"""The sketch lab: claims about a user's *design*, the function that draws the sketch S.

`suite` chooses the claims, once `accepted_sizes` has found the sizes that the design accepts.

    module          its claims, each as sketch.NAME
    validity        valid, reproducible, fresh, support
    blindness       exactness, by the search in blind_directions
    rho_and_rate    rho, rate
    worst_case      worst
    bounds          bound
    adaptive        progress
    race            race, on the race_problems

`hessians` has the test Hessians and the baselines, and `examples` has worked designs.
"""

from theory_checks.lab.suite import lab_suite

__all__ = ["lab_suite"]
