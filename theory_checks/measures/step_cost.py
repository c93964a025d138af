"""What a step of `minimize` costs on a GLM, from its size alone.

Work is bounded by this and not by the clock, so that results are the same on every machine.
"""

from scipy import sparse

from rsn_core import GLM


def nominal_seconds(f: GLM, sketch: str, s: int) -> float:
    """Return the seconds of a step of Algorithm 2 on one core, to a factor of about 2."""
    n, d, entries, is_sparse = f.samples, f.dim, f.X.size, sparse.issparse(f.X)
    one_pass = entries * (1.5 if is_sparse else 0.7)
    nanoseconds = 150_000 + 120 * n + 3 * d + s * s * (15 + s / 50)
    if sketch == "history":
        nanoseconds += 2 * one_pass + 3 * s * (n + d)
    elif sketch != "coordinate":
        nanoseconds += one_pass + s * entries * (0.8 if is_sparse else 0.05)
        nanoseconds += s * (16 * d + 4 * n) + (n + d) * s * s / 30
    elif is_sparse:
        touched = s * entries / d
        nanoseconds += 400_000 + touched * (80 + 3 * touched / n)
    else:
        nanoseconds += n * s * (8 + s / 30) + min(80 * n, one_pass)
    return float(nanoseconds / 1e9)
