"""A table whose every column is numbers, dates or words."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.cells import NUMBERS, Cell, Form, as_dates, as_number, form_of
from chainviz.formats.data.choices import AmbiguityError, Choices
from chainviz.formats.data.header import find_layout, text_of
from chainviz.formats.data.rows import read_rows
from chainviz.formats.data.transposing import with_time_down
from chainviz.formats.tables import Number, csv_lines
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, in_quotes
from chainviz.model.numbers import LARGEST

EPOCH, DAY = datetime(1970, 1, 1), timedelta(days=1)
TREATMENT = re.compile(
    r"(rep|replicate|replikat|treat|treatment|trt|plot|site|tank|flask|block|trial|experiment|"
    r"series|run|group|condition|microcosm|station|figure)s?([\s_.]*(id|no|nr|number))?\W*",
    re.IGNORECASE,
)
REMARK = re.compile(r"(id|notes?|comments?|remarks?|label|sample)\W*", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*+(?: |(?=%))([^\d\s].{0,30})")
_MARKS = {Form.POINT: "point", Form.COMMA: "comma"}


class Kind(StrEnum):
    NUMBERS = "numbers"
    DATES = "dates"
    WORDS = "words"


@dataclass(frozen=True, eq=False)
class Column:
    """A column's `values` are numbers, days since 1970, or places in `levels`. NaN is a gap."""

    kind: Kind
    values: Array
    levels: tuple[str, ...] = ()
    is_clock: bool = False

    def text(self, value: float) -> str:
        if math.isnan(value):
            return ""
        if self.kind is Kind.DATES:
            moment = EPOCH + timedelta(milliseconds=round(value * 86_400_000))
            return moment.isoformat(" ").removesuffix(" 00:00:00")
        return self.levels[int(value)] if self.kind is Kind.WORDS else Number(text_of(float(value)))


@dataclass(frozen=True, eq=False)
class DataTable:
    """A file's columns by name. `joined` lists the parts of a time that was put together."""

    columns: Mapping[str, Column]
    lines: NDArray[np.int64]
    notes: tuple[str, ...]
    sheets: tuple[str, ...]
    joined: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def texts(self, rows: NDArray[np.intp]) -> Iterator[tuple[str, ...]]:
        columns = self.columns.values()
        return zip(
            *(map(column.text, column.values[rows].tolist()) for column in columns), strict=True
        )

    def as_csv(self, rows: NDArray[np.intp]) -> Iterator[str]:
        return csv_lines([*self.columns], self.texts(rows))


def read_table(content: bytes, choices: Choices) -> DataTable:
    sheet = with_time_down(read_rows(content, choices.sheet), choices.times)
    names, body, notes, unnamed = find_layout(sheet)
    lines = [row.line for row in body]
    cells = zip_longest(*(row.cells for row in body), fillvalue="")
    raw = [
        _RawColumn(name, column or ("",) * len(body), lines, choices, sheet.is_transposed)
        for name, column in zip_longest(names, cells)
    ]
    filled = [column for column in raw if column.name not in unnamed or not column.is_empty]
    forms = {form for column in filled if column.kind is Kind.NUMBERS for form in column.counts}
    marks = {mark for form, mark in _MARKS.items() if form in forms}
    columns = {column.name: column.column(marks, sheet.delimiter) for column in filled}
    notes = [*sheet.notes, *notes, *(note for column in filled for note in column.notes)]
    return DataTable(columns, np.array(lines), tuple(dict.fromkeys(notes)), tuple(sheet.names))


def _without_unit(cells: tuple[Cell, ...]) -> tuple[tuple[Cell, ...], str | None]:
    """Take the unit off the cells, if every number has the same one typed beside it."""
    filled = (cell for cell in cells if form_of(cell) is not Form.MISSING)
    first = _WITH_UNIT.fullmatch(str(next(filled, "")))
    if not first or form_of(first[0]) is not Form.WORDS:
        return cells, None
    if not all(str(cell).endswith(first[1]) for cell in filled):
        return cells, None
    return tuple(str(cell).removesuffix(first[1]).strip() for cell in cells), first[1]


class _RawColumn:
    """A column's cells as they were read, with what is needed to turn them into values."""

    def __init__(
        self,
        name: str,
        cells: tuple[Cell, ...],
        lines: list[int],
        choices: Choices,
        is_transposed: bool,
    ) -> None:
        self.is_label = bool(TREATMENT.fullmatch(name) or REMARK.fullmatch(name))
        self.directions = ("row", "cell") if is_transposed else ("column", "line")
        cells, unit = (cells, None) if self.is_label else _without_unit(cells)
        self.name, self.cells, self.lines, self.choices = name, cells, lines, choices
        self.notes = (
            [f"The numbers in {in_quotes(name)} are all in {in_quotes(unit)}."] if unit else []
        )
        self.forms: dict[Cell, Form] = {}
        self.counts: Counter[Form] = Counter()
        for cell, count in Counter(cells).items():
            is_missing = choices.missing and text_of(cell) in choices.missing
            self.forms[cell] = Form.MISSING if is_missing else form_of(cell)
            self.counts[self.forms[cell]] += count

    @property
    def is_empty(self) -> bool:
        return self.counts.keys() <= {Form.MISSING}

    @property
    def kind(self) -> Kind:
        numbers, words = sum(self.counts[form] for form in NUMBERS), self.counts[Form.WORDS]
        if (words and self.is_label) or words > numbers + self.counts[Form.DATE]:
            return Kind.WORDS
        return Kind.DATES if self.counts[Form.DATE] > numbers else Kind.NUMBERS

    def cells_of_form(self, *forms: Form) -> list[Cell]:
        return [cell for cell, form in self.forms.items() if form in forms]

    def place(self, cell: Cell) -> str:
        (across, down), line = self.directions, self.lines[self.cells.index(cell)]
        return f"{in_quotes(text_of(cell))} in {across} {in_quotes(self.name)}, {down} {line},"

    def column(self, marks_in_file: set[str], delimiter: str | None) -> Column:
        kind, levels = self.kind, {}
        if kind is Kind.WORDS:
            texts = {cell: text_of(cell) for cell in self.forms if cell != ""}
            distinct = dict.fromkeys(texts.values())
            levels = {text: float(level) for level, text in enumerate(distinct)}
            values = {cell: levels[text] for cell, text in texts.items()}
        else:
            is_dated = kind is Kind.DATES
            if strays := self.cells_of_form(Form.WORDS, *(NUMBERS if is_dated else [Form.DATE])):
                cause = f"{self.place(strays[0])} is not a {kind.removesuffix('s')}."
                raise AmbiguityError(cause, "missing", {text_of(strays[0]): "count it as missing"})
            values = self._dates() if is_dated else self._numbers(marks_in_file, delimiter)
        numbers = np.array([values.get(cell, np.nan) for cell in self.cells])
        return Column(kind, numbers, tuple(levels), is_clock=self.counts[Form.CLOCK] > 0)

    def _numbers(self, marks_in_file: set[str], delimiter: str | None) -> dict[Cell, float]:
        mark = self.choices.decimal or self._decimal_mark(marks_in_file, delimiter)
        numbers = self.cells_of_form(*NUMBERS)
        values = {cell: as_number(cell, _MARKS.get(self.forms[cell], mark)) for cell in numbers}
        for cell, value in values.items():
            if not abs(value) <= LARGEST:
                raise InputError(f"{self.place(cell)} is larger than {LARGEST:g}.")
        if clocks := self.cells_of_form(Form.CLOCK):
            if others := [cell for cell in values if self.forms[cell] is not Form.CLOCK]:
                odd = min(clocks, others, key=len)[0]
                cause = f"{self.place(odd)} mixes clock times with plain numbers."
                raise AmbiguityError(cause, "missing", {text_of(odd): "count it as missing"})
            self.notes.append(
                f"The times in {in_quotes(self.name)} are read as hours, so 1:30 is 1.5. To pass "
                "midnight they need a date, or must go on as 24:00, 25:00."
            )
        if stray := self._stray_mark():
            self.notes.append(
                f"{self.place(stray)} has another decimal mark than the rest, and is read "
                f"as {text_of(values[stray])}."
            )
        elif self.counts[Form.COMMA]:
            self.notes.append("Commas in numbers are read as decimal marks.")
        either = self.cells_of_form(Form.EITHER)
        if unclear := [cell for cell in either if "," in str(cell) or mark == "comma"]:
            self.notes.append(f"{self.place(unclear[0])} is read as {text_of(values[unclear[0]])}.")
        return values

    def _stray_mark(self) -> Cell | None:
        """Return a number with the rarer decimal mark, if the column has both marks."""
        rarer = min(Form.COMMA, Form.POINT, key=self.counts.__getitem__)
        return next(iter(self.cells_of_form(rarer)), None)

    def _decimal_mark(self, marks_in_file: set[str], delimiter: str | None) -> str:
        """Return the decimal mark of this column's other numbers, or else of the file's."""
        own = {mark for form, mark in _MARKS.items() if self.counts[form]}
        unclear = self.cells_of_form(Form.EITHER)
        has_commas = any("," in str(cell) for cell in unclear)
        # A point elsewhere in the file does not prove that a comma here marks thousands.
        marks = own or (marks_in_file - {"point"} if has_commas else marks_in_file)
        if len(marks) == 1:
            return next(iter(marks))
        # Semicolons come from countries that write 1.234 for a thousand and more.
        may_be_thousands = delimiter == ";" and self.counts[Form.NUMBER] and not marks_in_file
        for cell in unclear:
            if "," in str(cell) or may_be_thousands or len(own) > 1:
                readings = {
                    mark: f"read it as {text_of(as_number(cell, mark))}" for mark in _MARKS.values()
                }
                cause = f"{self.place(cell)} can be read in two ways."
                if stray := self._stray_mark():
                    cause = f"{self.place(stray)} has another decimal mark than the rest, so "
                    cause += f"{in_quotes(text_of(cell))} is unclear."
                raise AmbiguityError(cause, "decimal", readings)
        return "point"

    def _dates(self) -> dict[Cell, float]:
        cells = self.cells_of_form(Form.DATE)
        has_order = any(re.match(r"\d\d?[-/.]\d", cell) for cell in cells if isinstance(cell, str))
        orders = ["day-first", "month-first"] if has_order else ["day-first"]
        orders = [self.choices.dates] if self.choices.dates else orders
        readings = {order: as_dates(cells, order) for order in orders}
        possible = {order: dates for order, dates in readings.items() if all(dates.values())}
        if not possible:
            failures = ([cell for cell in cells if not dates[cell]] for dates in readings.values())
            wrong = min(failures, key=len)
            raise InputError(f"{self.place(wrong[0])} is not a date in the order of the others.")
        (order, dates), *others = possible.items()
        differing = (cell for _, other in others for cell in cells if other[cell] != dates[cell])
        if unclear := next(differing, None):
            answers = {key: f"{possible[key][unclear]:%d %B %Y}".lstrip("0") for key in possible}
            cause = f"{self.place(unclear)} may have its day or its month first."
            raise AmbiguityError(cause, "dates", answers)
        if has_order:
            self.notes.append(f"Dates are read {order.replace('-', ' ')}.")
        return {cell: (moment - EPOCH) / DAY for cell, moment in dates.items() if moment}
