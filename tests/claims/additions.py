"""New laws and a new loss, as a contributor would write them, each with its oracle.

`python -m tests.claims.additions cases` prints every listed and pinned case of the theory with
them added. `python -m tests.claims.additions theory ...` runs `rsn-check` with them.
The claims read the tables when they are imported, so this needs a process of its own.
"""

import json
import sys
from fractions import Fraction

import numpy as np

from rsn_core import losses, sketches
from rsn_core._support.subspaces import Explicit
from theory_checks._support.rationals import rational
from theory_checks.engine.serialization import encode
from theory_checks.engine.settings import PROFILES
from theory_checks.oracles.laws import SAMPLERS
from theory_checks.oracles.losses import ORACLE_LOSSES, OracleLoss


def with_repeats(shape, rng):
    """Coordinates drawn with replacement, so that S may have dependent columns."""
    count, d, s = shape
    return 1.0 * (np.arange(d)[:, None] == rng.integers(d, size=(count, 1, s)))


def window(d, s, start):
    S = np.roll(np.eye(d, s), start, axis=0)
    S[0] *= 2
    return S


def windows(shape, rng):
    """Neighbouring coordinates, the first weighted double, so E[SSᵀ] is no multiple of I."""
    count, d, s = shape
    return np.array([window(d, s, start) for start in rng.integers(d, size=count)])


def window_support(d, s):
    for start in range(d):
        yield Fraction(1, d), window(d, s, start)


def eight_columns(shape, rng):
    """A law that fixes its own width."""
    count, d, _ = shape
    return rng.standard_normal((count, d, min(d, 8)))


def add_law(name, sampler, law=None, **details):
    def draw(d, s, rng):
        return Explicit(sampler((1, d, s), rng)[0])

    law = law or sketches.SketchLaw(name, draw, **details)
    put_first(sketches.LAWS, name, law)
    put_first(sketches.SKETCHES, name, law)
    SAMPLERS[name] = sampler


def put_first(table, name, value):
    """Put an entry where it moves every other."""
    entries = {name: value, **table}
    table.clear()
    table.update(entries)


def add_all():
    add_law("repeats", with_repeats)
    add_law("windows", windows, support=window_support)
    add_law("eight", eight_columns, width=lambda d, s: min(d, 8))
    add_law("cosines", SAMPLERS["fourier"], sketches._subsampled("cosines", sketches.FOURIER))
    steep = losses.Loss(
        "steep", lambda t, y: (t - y) ** 2, lambda t, y: (2 * (t - y), 2 + 0 * t), u=2.0, ell=2.0
    )
    put_first(losses.LOSSES, "steep", steep)
    oracle = OracleLoss(
        lambda t, y, _: ((t - y) ** 2, 2 * (t - y), 2 + 0 * t), rational(2), rational(2)
    )
    put_first(ORACLE_LOSSES, "steep", oracle)


def fixed_cases():
    """Return the pinned and listed cases of each claim, as text, for each profile."""
    from theory_checks.claims import theory_claims

    found = {}
    for claim in theory_claims():
        is_listed = callable(claim.cases) and claim.evidence != "certificate"
        for profile in PROFILES.values():
            listed = claim.cases(profile, np.random.default_rng(0)) if is_listed else []
            cases = [*claim.pinned, *listed]
            found[f"{claim.id} at {profile.name}"] = [json.dumps(encode(case)) for case in cases]
    return found


if __name__ == "__main__":
    add_all()
    if sys.argv[1] == "cases":
        print(json.dumps(fixed_cases()))
    else:
        from theory_checks.cli import main

        sys.exit(main(sys.argv[1:]))
