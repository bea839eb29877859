"""Turning a column's cells into values, with a note or a question where that takes a guess."""

import re
from collections import Counter
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any

import numpy as np

from chainviz.formats.data.cells import NUMBERS, Cell, Form, as_number, form_of
from chainviz.formats.data.choices import NOT_DATES, AmbiguityError, Choices
from chainviz.formats.data.column_names import DATE_WORD, REMARK, TREATMENT
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.date_spellings import READINGS, Spelling, spelling_of
from chainviz.formats.data.dates import Dating, count_turns, likely_datings, possible_datings
from chainviz.formats.data.durations import read_durations
from chainviz.formats.data.header import text_of
from chainviz.model.errors import InputError, in_quotes
from chainviz.model.numbers import LARGEST

MARKS = {Form.POINT: "point", Form.COMMA: "comma"}
LEAST_DATES = 3  # Fewer numbers can all look like dates by chance.

_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*+(?: |(?=%))([^\d\s].{0,30})")
_YEAR_POINT_MONTH = re.compile(r"(19|20)\d\d\.(0[1-9]|1[0-2]?)")
_IN_MINUTES = re.compile(r"(?<![:\w])(mm?|min):(ss?|sec)", re.IGNORECASE)
_AS_NUMBER = re.compile(r"\d\d\W\d{3}\W\d{3}|\d{8}[.,]0+|\d[.,]\d{7}0*[eE]\+?0?7")
_DITTOS = frozenset({'"', "''", "〃", "”", "ditto"})
_SPREADSHEET_ZERO = datetime(1899, 12, 31)


def _without_dittos(cells: tuple[Cell, ...]) -> tuple[Cell, ...]:
    if _DITTOS.isdisjoint(cells):
        return cells
    return tuple(accumulate(cells, lambda above, cell: above if cell in _DITTOS else cell))


def _with_long_clocks(cells: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """Mend clock times past 24:00, which a workbook gives as dates early in 1900."""
    dates = [cell for cell in cells if isinstance(cell, datetime)]
    if not dates or max(dates) >= datetime(1900, 3, 1) or Form.CLOCK not in map(form_of, cells):
        return cells
    seconds = {cell: round((cell - _SPREADSHEET_ZERO) / timedelta(seconds=1)) for cell in dates}
    clocks: dict[Cell, str] = {
        cell: f"{count // 3600}:{count // 60 % 60:02}:{count % 60:02}"
        for cell, count in seconds.items()
    }
    return tuple(clocks.get(cell, cell) for cell in cells)


def _without_unit(cells: tuple[Cell, ...]) -> tuple[tuple[Cell, ...], str | None]:
    """Take the unit off the cells, if every number has the same one typed beside it."""
    filled = (cell for cell in cells if form_of(cell) is not Form.MISSING)
    first = _WITH_UNIT.fullmatch(str(next(filled, "")))
    if not first or form_of(first[0]) is not Form.WORDS:
        return cells, None
    if not all(str(cell).endswith(first[1]) for cell in filled):
        return cells, None
    return tuple(str(cell).removesuffix(first[1]).strip() for cell in cells), first[1]


class RawColumn:
    """A column's cells as they were read, with what is needed to turn them into values."""

    def __init__(
        self,
        name: str,
        cells: tuple[Cell, ...],
        lines: list[int],
        choices: Choices,
        is_transposed: bool,
        has_year: bool,
    ) -> None:
        self.has_year = has_year  # Another column gives the year.
        self.is_label = bool(TREATMENT.fullmatch(name) or REMARK.fullmatch(name))
        self.directions = ("row", "cell") if is_transposed else ("column", "line")
        cells = _with_long_clocks(_without_dittos(cells))
        cells, unit = (cells, None) if self.is_label else _without_unit(cells)
        self.name, self.cells, self.lines, self.choices = name, cells, lines, choices
        self.notes = (
            [f"The numbers in {in_quotes(name)} are all in {in_quotes(unit)}."] if unit else []
        )
        self.datings: dict[str, str] = {}  # The readings of its dates, the one taken first.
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

    def _column_of(self, kind: Kind, values: dict[Cell, float], **traits: Any) -> Column:
        return Column(kind, np.array([values.get(cell, np.nan) for cell in self.cells]), **traits)

    def as_times(self) -> Column | None:
        """Read cells that are times only where times are expected: 20240131, 15/05 or Day 3."""
        cells = [cell for cell, form in self.forms.items() if form is not Form.MISSING]
        if not cells or self.is_label or self.counts[Form.CLOCK]:
            return None
        durations = read_durations([*map(text_of, cells)]) if self.kind is Kind.WORDS else None
        if durations:
            self.notes.append(f"{self.place(cells[-1])} is read as the time {durations[0][-1]:g}.")
            values = dict(zip(cells, durations[0], strict=True))
            return self._column_of(Kind.NUMBERS, values, is_time=True)
        spellings = self._spellings(cells)
        if not spellings:
            return None
        possible = possible_datings(spellings)
        if not possible:
            return None
        if self.kind is not Kind.NUMBERS:
            return self._dated(cells, spellings, possible)
        numbers = {NOT_DATES: "plain numbers"}
        if self.choices.dates == NOT_DATES:
            self.datings = numbers | {dating.reading: dating.words(0) for dating in possible}
            return None
        column = self._dated(cells, spellings, possible)
        self.datings |= numbers
        return column

    def _spellings(self, cells: list[Cell]) -> list[Spelling]:
        """Return every cell's spelling as a date, or nothing if the column holds no dates."""
        is_named = bool(DATE_WORD.search(self.name))
        if self.kind is Kind.NUMBERS and not _may_be_dates(cells, is_named):
            return []
        spellings = [*map(_spelling, cells)]
        found = [*filter(None, spellings)]
        if len(found) == len(cells):
            return found
        are_compact = all(re.fullmatch(r"(19|20)\d{6}", text_of(cell)) for cell in cells)
        if are_compact and len(found) > len(cells) / 2 and self.choices.dates != NOT_DATES:
            stray = cells[spellings.index(None)]
            cause = f"{self.place(stray)} is not a date, as the others are."
            raise AmbiguityError(cause, "missing", {text_of(stray): "count it as missing"})
        return []

    def column(self, marks_in_file: set[str], delimiter: str | None) -> Column:
        kind = self.kind
        if kind is Kind.WORDS:
            texts = {cell: text_of(cell) for cell in self.forms if cell != ""}
            distinct = dict.fromkeys(texts.values())
            levels = {text: float(level) for level, text in enumerate(distinct)}
            values = {cell: levels[text] for cell, text in texts.items()}
            return self._column_of(kind, values, levels=tuple(levels))
        is_dated = kind is Kind.DATES
        if strays := self.cells_of_form(Form.WORDS, *(NUMBERS if is_dated else [Form.DATE])):
            cause = f"{self.place(strays[0])} is not a {kind.removesuffix('s')}."
            raise AmbiguityError(cause, "missing", {text_of(strays[0]): "count it as missing"})
        if is_dated:
            return self._dates()
        values, is_clock = self._numbers(marks_in_file, delimiter), self.counts[Form.CLOCK] > 0
        period = 24 if is_clock and max(values.values()) < 24 else None
        return self._column_of(kind, values, is_clock=is_clock, is_time=is_clock, period=period)

    def _numbers(self, marks_in_file: set[str], delimiter: str | None) -> dict[Cell, float]:
        mark = self.choices.decimal or self._decimal_mark(marks_in_file, delimiter)
        numbers = self.cells_of_form(*NUMBERS)
        values = {cell: as_number(cell, MARKS.get(self.forms[cell], mark)) for cell in numbers}
        for cell, value in values.items():
            if not abs(value) <= LARGEST:
                raise InputError(f"{self.place(cell)} is larger than {LARGEST:g}.")
        if clocks := self.cells_of_form(Form.CLOCK):
            if others := [cell for cell in values if self.forms[cell] is not Form.CLOCK]:
                odd = min(clocks, others, key=len)[0]
                cause = f"{self.place(odd)} mixes clock times with plain numbers."
                raise AmbiguityError(cause, "missing", {text_of(odd): "count it as missing"})
            values = self._clocks(values)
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

    def _clocks(self, hours: dict[Cell, float]) -> dict[Cell, float]:
        """Read 1:30 as minutes and seconds, if the name or the order of the rows says so."""
        minutes = {
            cell: value / 60 if str(cell).count(":") == 1 else value
            for cell, value in hours.items()
        }
        turns = [count_turns(np.array([*found.values()])) for found in (minutes, hours)]
        is_in_minutes = turns[0] == 0 < turns[1] or bool(_IN_MINUTES.search(self.name))
        example = "1:30 is 90 seconds, or 0.025" if is_in_minutes else "1:30 is 1.5"
        self.notes.append(f"The times in {in_quotes(self.name)} are read as hours, so {example}.")
        return minutes if is_in_minutes else hours

    def _stray_mark(self) -> Cell | None:
        """Return a number with the rarer decimal mark, if the column has both marks."""
        rarer = min(Form.COMMA, Form.POINT, key=self.counts.__getitem__)
        return next(iter(self.cells_of_form(rarer)), None)

    def _decimal_mark(self, marks_in_file: set[str], delimiter: str | None) -> str:
        """Return the decimal mark of this column's other numbers, or else of the file's."""
        own = {mark for form, mark in MARKS.items() if self.counts[form]}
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
                    mark: f"read it as {text_of(as_number(cell, mark))}" for mark in MARKS.values()
                }
                cause = f"{self.place(cell)} can be read in two ways."
                if stray := self._stray_mark():
                    cause = f"{self.place(stray)} has another decimal mark than the rest, so "
                    cause += f"{in_quotes(text_of(cell))} is unclear."
                raise AmbiguityError(cause, "decimal", readings)
        if unclear and delimiter == ";" and not marks_in_file:
            self.notes.append(f"The point of {self.place(unclear[0])} is read as a decimal mark.")
        return "point"

    def _dates(self) -> Column:
        cells = self.cells_of_form(Form.DATE)
        spellings = [*filter(None, map(_spelling, cells))]
        if possible := possible_datings(spellings):
            return self._dated(cells, spellings, possible)
        failures = (
            [cell for cell, own in zip(cells, spellings, strict=True) if not own.read_as(reading)]
            for reading in READINGS
        )
        wrong = min(failures, key=len)
        if not wrong:
            raise InputError(f"The dates in {in_quotes(self.name)} are not all written alike.")
        raise InputError(f"{self.place(wrong[0])} is not a date in the order of the others.")

    def _dated(
        self, cells: list[Cell], spellings: list[Spelling], possible: list[Dating]
    ) -> Column:
        """Take the reading that was chosen or is likely, or ask which one is meant."""
        wanted = [spelling.read_as(self.choices.dates or "") for spelling in spellings]
        chosen = [dating for dating in possible if dating.parts == wanted]
        is_open = any(self.choices.dates in spelling.readings for spelling in spellings)
        if is_open and None in wanted and spellings[0].shape != "compact":
            place = self.place(cells[wanted.index(None)])
            raise InputError(f"{place} is not a date if it is read {self.choices.dates}.")
        yearless = [dating for dating in possible if dating.period and self.has_year]
        likely = chosen or likely_datings(
            yearless or possible, spellings[0].shape, text_of(cells[0])
        )
        taken = likely[0]
        differs = np.ptp([dating.values for dating in (likely if likely[1:] else possible)], axis=0)
        shown = int(np.argmax(differs > 0))
        if len(likely) > 1:
            answers = {dating.reading: dating.words(shown) for dating in likely}
            cause = f"{self.place(cells[shown])} can be read as more than one date."
            raise AmbiguityError(cause, "dates", answers)
        self.datings = {dating.reading: dating.words(shown) for dating in (taken, *possible)}
        if any(spelling.shape != "Ynn" for spelling in spellings):
            self.notes.append(f"{self.place(cells[shown])} is read as {taken.words(shown)}.")
        values = dict(zip(cells, taken.values.tolist(), strict=True))
        kind = Kind.NUMBERS if taken.is_in_years else Kind.DATES
        return self._column_of(kind, values, is_time=True, period=taken.period)


def _may_be_dates(numbers: list[Cell], is_named: bool) -> bool:
    """Tell whether numbers are written like dates: 20240131, 2024.01 or, under `Date`, 31.01."""
    if is_named and all(re.fullmatch(r"\d\d?\.\d\d", str(cell)) for cell in numbers):
        return True
    if not (is_named or len(numbers) >= LEAST_DATES):
        return False
    if all(_YEAR_POINT_MONTH.fullmatch(text_of(cell)) for cell in numbers):
        return len({text_of(cell)[5:] for cell in numbers}) > 1
    are_serial = max(len(text_of(cell)) for cell in numbers) <= 5  # A spreadsheet's own days.
    return not are_serial and all(_digits(cell).isdigit() for cell in numbers)


def _spelling(cell: Cell) -> Spelling | None:
    if _YEAR_POINT_MONTH.fullmatch(str(cell)):
        return spelling_of(str(cell).ljust(7, "0"))  # As a number, 2024.10 has lost its zero.
    return spelling_of(cell if isinstance(cell, datetime) else _digits(cell))


def _digits(cell: Cell) -> str:
    """Undo what a program did to a date that it took for a number: 20,240,131 or 20240131.0."""
    text = text_of(cell) if isinstance(cell, float) else str(cell)
    return re.sub(r"\W", "", text)[:8] if _AS_NUMBER.fullmatch(text) else text
