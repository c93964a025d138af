"""A false claim, whose case a release saved in `format-1/owned-cases`."""

from theory_checks import at_most, claim
from theory_checks.strategies import glms


@claim("mine.narrow", glms(max_dim=3))
def narrow(f):
    return at_most(f.dim, 2)
