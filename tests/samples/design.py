"""A design that fails at one size, whose race a release saved in `format-1`."""


def picky(d, s, rng):
    assert d != 70
    return rng.standard_normal((d, s))
