"""The exponential, sine and cosine of SIMD vectors: a reduction of the range, then a series."""

import math

from chainviz.solver.compiler.jit import inlined
from chainviz.solver.compiler.simd import (
    Vector,
    floor,
    larger,
    low_bits_as_exponent,
    multiply_add,
    smaller,
)

# Adding it leaves a whole number, biased as an exponent, in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
_LOG2_E = 1 / math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471805599453, 2.3190468138462996e-17
_PI_LOW = 1.2246467991473532e-16  # What a float's π lacks.
_EVEN = tuple(1 / math.factorial(power) for power in range(12, 0, -2))
_ODD = tuple(1 / math.factorial(power) for power in range(11, 0, -2))
_SINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(21, 0, -2))


@inlined
def _horner(x: Vector, terms: tuple[float, ...]) -> Vector:
    total = multiply_add(x, terms[0], terms[1])
    for index in range(2, len(terms)):
        total = multiply_add(total, x, terms[index])
    return total


@inlined
def exp(x: Vector) -> Vector:
    """Compute eˣ as 2ᵏ·eʳ with |r| ≤ ln 2/2. The result is exactly 0 below -709.

    It stops rising at 700, so that an inflow that is switched off is 0·e⁷⁰⁰ and not 0·∞. The even
    and odd terms are summed apart, which halves the wait for the result.
    """
    x = smaller(larger(x, -709.1), 700.0)
    rounded = multiply_add(x, _LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = multiply_add(k, -_LN2_LOW, multiply_add(k, -_LN2_HIGH, x))
    series = multiply_add(multiply_add(_horner(r * r, _EVEN), r, _horner(r * r, _ODD)), r, 1.0)
    return series * low_bits_as_exponent(rounded)


@inlined
def sine(x: Vector, shift: float) -> Vector:
    """Compute sin(x + shift·π) as ±sin r with |r| ≤ π/2. A shift of a half gives the cosine."""
    turns = floor(multiply_add(x, 1 / math.pi, shift + 0.5))
    r = multiply_add(turns - shift, -_PI_LOW, multiply_add(turns - shift, -math.pi, x))
    sign = multiply_add(multiply_add(floor(turns * 0.5), -2.0, turns), -2.0, 1.0)
    return _horner(r * r, _SINE) * r * sign
