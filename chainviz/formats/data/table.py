"""A table whose every column is numbers, dates or words."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.blocks import read_layout
from chainviz.formats.data.choices import Choices
from chainviz.formats.data.column_names import DATE_WORD, TIME_WORD, YEAR_WORDS
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.header import lines_in_words
from chainviz.formats.data.raw_columns import MARKS, RawColumn
from chainviz.formats.data.rows import read_rows
from chainviz.formats.tables import csv_lines


@dataclass(frozen=True, eq=False)
class DataTable:
    """A file's columns by name.

    `datings` spells out a date in each way that the file's can be read, the one taken first.
    `joined` lists the parts of a time that was put together.
    """

    columns: Mapping[str, Column]
    lines: NDArray[np.int64]
    notes: tuple[str, ...]
    sheets: tuple[str, ...]
    datings: Mapping[str, str]
    joined: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def texts(self, rows: NDArray[np.intp]) -> Iterator[tuple[str, ...]]:
        columns = self.columns.values()
        return zip(
            *(map(column.text, column.values[rows].tolist()) for column in columns), strict=True
        )

    def as_csv(self, rows: NDArray[np.intp]) -> Iterator[str]:
        return csv_lines([*self.columns], self.texts(rows))


def read_table(content: bytes, choices: Choices) -> DataTable:
    sheet = read_rows(content, choices.sheet)
    names, body, notes, unnamed, skipped, is_transposed = read_layout(sheet, choices.times)
    lines = [row.line for row in body]
    cells = zip_longest(*(row.cells for row in body), fillvalue="")
    years = {name for name in names if re.fullmatch(YEAR_WORDS, name, re.IGNORECASE)}
    raw = [
        RawColumn(
            name, column or ("",) * len(body), lines, choices, is_transposed, bool(years - {name})
        )
        for name, column in zip_longest(names, cells)
    ]
    filled = [column for column in raw if column.name not in unnamed or not column.is_empty]
    times = {column.name: column.as_times() for column in _likely_times(filled, choices.time)}
    numeric = (column for column in filled if column.kind is Kind.NUMBERS)
    forms = {form for column in numeric if not times.get(column.name) for form in column.counts}
    marks = {mark for form, mark in MARKS.items() if form in forms}
    columns = {
        column.name: times.get(column.name) or column.column(marks, sheet.delimiter)
        for column in filled
    }
    notes = [*sheet.notes, *notes]
    if skipped:
        notes.append(f"Skipped as titles, remarks or totals: {lines_in_words(sorted(skipped))}.")
    notes += [note for column in filled for note in column.notes]
    datings = next((column.datings for column in filled if len(column.datings) > 1), {})
    return DataTable(
        columns, np.array(lines), tuple(dict.fromkeys(notes)), tuple(sheet.names), datings
    )


def _likely_times(columns: list[RawColumn], wanted: str | None) -> list[RawColumn]:
    """Return the columns that are named as times, or else the first, and the first of numbers."""
    named = [
        column
        for column in columns
        if TIME_WORD.search(column.name) or column.name.casefold() == (wanted or "").casefold()
    ]
    dated = [column for column in columns if DATE_WORD.search(column.name) and column not in named]
    if named or dated or any(column.kind is Kind.DATES for column in columns):
        return [*named, *dated]
    numeric = (column for column in columns if column.kind is Kind.NUMBERS and not column.is_label)
    return [*dict.fromkeys([*columns[:1], *islice(numeric, 1)])]
