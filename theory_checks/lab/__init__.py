"""The sketch lab: claims about a user's *design*, the function that draws the sketch S.

`suite` chooses the claims, once `accepted_sizes` has found the sizes that the design accepts.

    module          its claims, each as sketch.NAME
    validity        valid, reproducible, fresh, support
    blindness       exactness, by the search in blind_directions
    rho_and_rate    rho, rate
    worst_case      worst
    bounds          bound, with plain_hessians for its counterexample
    adaptive        progress
    race            race, a small one of the kind in `racing`

The search for a blind direction uses three modules: `unseen` tracks what no draw has seen,
`rare_events` steers the generator, and `least_size` shrinks a counterexample. `hessians` has the
cases of the comparison with the baselines, and `examples` has worked designs.
"""
