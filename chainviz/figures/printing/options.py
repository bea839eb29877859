"""The size and manner of a printed figure, and their limits."""

from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from chainviz.model.errors import InputError, in_quotes

KINDS = ("pdf", "svg", "png")
MAX_PANELS = 26  # One for each letter.
MAX_PIXELS = 50_000_000  # Of a PNG, which takes four bytes of memory for each.
ONE_COLUMN, TWO_COLUMNS = 85, 175  # Millimetres, which most journals take.
COLUMN_WIDTHS = {"One column": ONE_COLUMN, "1½ columns": 120, "Two columns": TWO_COLUMNS}


class Limit(NamedTuple):
    words: str
    low: float
    high: float
    unit: str


LIMITS = {
    "width": Limit("width", 30, 600, " mm"),
    "height": Limit("height", 20, 600, " mm"),
    "font_size": Limit("size of the text", 5, 24, " points"),
    "dpi": Limit("resolution", 50, 1200, " dpi"),
    "columns": Limit("number of columns", 1, 6, ""),
}


@dataclass(frozen=True)
class PrintOptions:
    """How to print a figure. Sizes are in millimetres, and the text's is in points.

    With no `width`, panels in one column get a journal's column, and others get two. With no
    `height` or `columns`, these suit the panels. `dpi` is also that of a vector file's dense maps.
    """

    width: float | None = None
    height: float | None = None
    font_size: float = 8
    dpi: float = 600
    grey: bool = False
    columns: int | None = None

    def __post_init__(self) -> None:
        for name, (words, low, high, unit) in LIMITS.items():
            value = getattr(self, name)
            if value is None and getattr(PrintOptions, name) is None:
                continue
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and low <= value <= high):
                raise InputError(f"The {words} must be from {low:g} to {high:g}{unit}.")
        if self.columns and self.columns % 1:
            raise InputError("The number of columns must be a whole number.")


def check_request(panels: int, kind: str) -> None:
    """Refuse a kind of file or a number of panels that cannot be printed."""
    if kind not in KINDS:
        raise InputError(f"A figure is saved as .pdf, .svg or .png, and not as {in_quotes(kind)}.")
    if not 1 <= panels <= MAX_PANELS:
        raise InputError(f"A figure takes from 1 to {MAX_PANELS} panels.")
