"""A column of a table: numbers, dates or words."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

import numpy as np

from chainviz.formats.data.header import text_of
from chainviz.formats.tables import Number
from chainviz.model.arrays import Array

EPOCH = datetime(1970, 1, 1)
_LEAP_YEAR = datetime(1972, 1, 1)


class Kind(StrEnum):
    NUMBERS = "numbers"
    DATES = "dates"
    WORDS = "words"


@dataclass(frozen=True, eq=False)
class Column:
    """A column's `values` are numbers, days since 1970, or places in `levels`. NaN is a gap.

    Times that start again, as clocks and dates with no year do, have that `period`.
    A column `is_time` if its cells were written as times, whatever its name.
    """

    kind: Kind
    values: Array
    levels: tuple[str, ...] = ()
    is_clock: bool = False
    is_time: bool = False
    period: int | None = None

    def text(self, value: float) -> str:
        if math.isnan(value):
            return ""
        if self.kind is Kind.DATES and self.period:
            new_year = _LEAP_YEAR if self.period == 366 else EPOCH
            moment = new_year + timedelta(seconds=round(value % self.period * 86_400))
            return f"{moment.day} {moment:%b %H:%M:%S}".removesuffix(" 00:00:00")
        if self.kind is Kind.DATES:
            stamp = str(np.datetime64(round(value * 86_400_000), "ms")).replace("T", " ")
            return stamp.removesuffix(".000").removesuffix(" 00:00:00")
        return self.levels[int(value)] if self.kind is Kind.WORDS else Number(text_of(float(value)))
