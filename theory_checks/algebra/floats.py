"""The exact number for which a float in a statement stands."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from theory_checks._support.errors import InputError

# A float stands for a decimal, a fraction or a binary number that fills at most this share of its
# bits. The result of a rounded calculation is such a one about once in 10⁵.
SIMPLE_SHARE = 0.65
SPARE_DIGITS = 2  # failing that, for a decimal that is so much shorter than it could be: 1 − 10⁻¹²


def meant_by(value: Any) -> Fraction:
    """Return the one simple number that rounds to this float, or raise InputError."""
    if not math.isfinite(value):
        raise InputError(f"a number must be finite, unlike {value}")
    value = value if isinstance(value, np.floating) else np.float64(value)
    bits = np.finfo(value.dtype).nmant
    most = 2 ** int(SIMPLE_SHARE * bits)
    binary, decimal = Fraction(*value.as_integer_ratio()), Decimal(str(value)).normalize()
    odd_part = abs(binary.numerator) // (binary.numerator & -binary.numerator or 1)
    is_whole = binary.denominator == 1 and abs(binary) <= 2**bits
    fraction = binary.limit_denominator(math.isqrt(most))
    is_fraction = type(value)(float(fraction)) == value
    digits = len(decimal.as_tuple().digits)
    readings = [
        (binary, is_whole or odd_part <= most),
        (Fraction(decimal), 10**digits <= most),
        (fraction, is_fraction and abs(fraction.numerator) * fraction.denominator <= most),
    ]
    simple = {reading for reading, is_simple in readings if is_simple}
    if not simple and digits <= np.finfo(value.dtype).precision - SPARE_DIGITS:
        return Fraction(decimal)
    if len(simple) != 1:
        raise InputError(
            f"the float {value} may be a rounded result, and a proof needs the exact number; "
            "write it with integers or Fraction, as in 1 - Fraction(1, 3)"
        )
    return simple.pop()
