"""Numbers as people type and read them."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import cast

import numpy as np

from chainviz.model.errors import InputError, in_quotes

LARGEST = 1e100  # Leaves room to multiply three inputs without overflow.
# Typed numbers that cancel to this share of their size were meant to be equal.
CANCELLATION = 1e-14

_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)


def read_number(value: object) -> float:
    """Read a finite number from a number, or from text such as `2.5`, `0,5`, `1/3` or `1e-6`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        real = float(value) if isinstance(value, np.floating) else cast(float, value)
        number = float(real) if -LARGEST <= real <= LARGEST else math.inf
    elif isinstance(value, str) and len(value) <= 100:
        number = _read_fraction(value)
    else:
        raise _not_a_number(value)
    if not abs(number) <= LARGEST:
        raise InputError(f"A number must be finite and no larger than {LARGEST:g}.")
    return number + 0.0  # Turns -0 into 0.


def _read_fraction(text: str) -> float:
    parts = [part.strip() for part in text.replace("\N{MINUS SIGN}", "-").split("/")]
    if len(parts) > 2 or not all(_DECIMAL.fullmatch(part) for part in parts):
        raise _not_a_number(text)
    for part in parts:
        if _THOUSANDS.fullmatch(part):
            readings = f"{part.replace(',', '.')} or {part.replace(',', '')}"
            raise InputError(f"{in_quotes(part)} could mean {readings}. Type one of those.")
    top, bottom = (float(part.replace(",", ".")) for part in [*parts, "1"][:2])
    if bottom == 0:
        raise InputError(f"{in_quotes(text)} divides by zero.")
    return top / bottom


def _not_a_number(value: object) -> InputError:
    return InputError(f"{in_quotes(value)} is not a number. Try a form like 2.5, 1/3 or 1e-6.")


def exact(number: float) -> str:
    """Return the shortest text that reads back as this very number: `2`, `0.94`, `5/3`."""
    text = repr(float(number)).removesuffix(".0").replace("e+", "e")
    if len(text) > 12 and abs(number) < 1e4:
        for bottom in range(3, 100):
            top = round(number * bottom)
            if top / bottom == number:
                return f"{top}/{bottom}"
    return text


def from_log(log: float, digits: int = 10) -> str:
    """Write the number that has this natural logarithm, even if a float cannot hold it."""
    if log == -math.inf or abs(log) < 700:
        return f"{math.exp(log):.{digits}g}"
    exponent, fraction = divmod(log / math.log(10), 1)
    return f"{10**fraction:.{digits}g}e{exponent:.0f}"


def with_error(value: float, error: float) -> str:
    """Write an estimate and its standard error, both rounded at the error's first digit."""
    if not (error and math.isfinite(error)):
        return f"{value:.4g}"
    error = float(f"{error:.1g}")
    place = math.floor(math.log10(error))
    rounded = round(value, -place) + 0.0
    digits = max(math.floor(math.log10(abs(rounded) or error)) - place + 1, 1)
    shown = f"{rounded:#.{digits}g}".replace(".e", "e").removesuffix(".")
    return f"{shown} ± {error:g}"


def point_text(values: Iterable[float], digits: int) -> str:
    rounded = (float(f"{value:.{digits}g}") for value in values)
    return f"({', '.join(f'{value:.{max(digits, 6)}g}' for value in rounded)})"


def eigenvalue_texts(values: Iterable[complex], digits: int) -> list[str]:
    """Return one text for each real eigenvalue, and one for each complex pair."""
    return [
        f"{value.real + 0.0:.{digits}g}" + (f" ± {value.imag:.{digits}g}i" if value.imag else "")
        for value in values
        if value.imag >= 0
    ]


def compact(number: float) -> str:
    """Write a number exactly, with a power of ten where that is shorter, as in `1e9`."""
    text = exact(number).replace("e-0", "e-")
    power = np.format_float_scientific(number, trim="-", exp_digits=1).replace("e+", "e")
    return power if len(text) > max(len(power), 6) else text
