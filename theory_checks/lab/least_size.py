"""Find the least size at which a design has a fault, given one size at which it has."""

from collections.abc import Callable

from theory_checks.lab.accepted_sizes import MAX_SMALL_DIM, SMALL_SIZES, Size

# The largest d/s that is tried, since a search takes many sweeps of so many draws.
LONGEST_SWEEP = 128


def least_size(
    fails: Callable[[int, int], bool],
    d: int,
    s: int,
    guess: int = 0,
    longest_sweep: int = LONGEST_SWEEP,
) -> Size:
    """Return the least d that fails, with the least s for it.

    Every small d is tried, but for the SMALL_SIZES, which have passed. Beyond those it halves the
    range, beginning at the `guess`, and so finds a d that fails where d − 1 does not. A narrower
    sketch is tried only while d/s is within the `longest_sweep`, since a search takes many sweeps.
    """
    for smaller in range(1, min(d, MAX_SMALL_DIM + 1)):
        width = min(s, max(smaller // 2, 1))
        if (smaller, width) not in SMALL_SIZES and fails(smaller, width):
            d, s = smaller, width
            break

    for width in (2**k for k in range(s.bit_length()) if 2**k < s):  # as where d/s is what counts
        reach = min(d, width * longest_sweep)
        if MAX_SMALL_DIM < reach < d and fails(reach, width):
            d, s = reach, width
            break

    passes, guesses = MAX_SMALL_DIM, [guess - 1, guess]
    while d - passes > 1:
        middle = guesses.pop() if guesses else (passes + d) // 2
        if passes < middle < d:
            passes, d = (passes, middle) if fails(middle, min(s, middle)) else (middle, d)

    s = min(s, d)
    narrower = sorted({*range(1, 9), *(2**k for k in range(s.bit_length()))})
    widths = (width for width in narrower if d / longest_sweep <= width < s)
    return d, next((width for width in widths if fails(d, width)), s)
