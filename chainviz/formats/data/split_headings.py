"""Tables whose time runs along two rows or more, such as one of years over one of months."""

import re
from itertools import takewhile, zip_longest

from chainviz.formats.data.cells import Cell, is_value
from chainviz.formats.data.column_names import TIME_WORD
from chainviz.formats.data.date_spellings import month_called, quarter_called
from chainviz.formats.data.header import count_filled, is_summary, text_of
from chainviz.formats.data.rows import MAX_COLUMNS, SAMPLE, Row, Sheet

LEAST_TIMES = 3


def with_split_time_down(sheet: Sheet) -> Sheet | None:
    """Make a column of each row of the time's parts, and of each series, if there are such rows."""
    for place, row in enumerate(sheet.rows[:SAMPLE]):
        if _holds_coarse_times(row):
            below = sheet.rows[place + 1 :]
            parts = [row, *takewhile(_name_of_part, below)]
            if len(parts) > 1 and len(parts[1].cells) >= len(row.cells):
                return _transposed(sheet, parts, below[len(parts) - 1 :])
        if count_filled(row) > LEAST_TIMES:
            break
    return None


def _are_years(cells: list[Cell]) -> bool:
    return all(re.fullmatch(r"(1[5-9]|20)\d\d", text_of(cell)) for cell in cells if cell != "")


def _holds_coarse_times(row: Row) -> bool:
    """Tell whether a row has years or days, of which some span several columns."""
    label, *cells = row.cells
    filled = [cell for cell in cells if cell != ""]
    if row.is_comment or not 0 < len({*filled}) < len(cells) or is_value(label):
        return False
    return all(map(is_value, filled)) and (bool(_name_of_part(row)) or _are_years(filled))


def _name_of_part(row: Row) -> str:
    """Return what part of the time a row gives, or "" if it gives none."""
    label, *cells = map(text_of, row.cells)
    if len(cells) < LEAST_TIMES:
        return ""
    if all(map(month_called, cells)):
        return "month"
    if None not in map(quarter_called, cells):
        return "season"
    is_named = TIME_WORD.search(label) and not any(map(str.isdigit, label))
    return label if is_named and all(is_value(cell) for cell in cells if cell) else ""


def _transposed(sheet: Sheet, parts: list[Row], below: list[Row]) -> Sheet | None:
    series = [
        row
        for row in below
        if row.cells[0] != "" and any(map(is_value, row.cells[1:]))
        if not (row.is_comment or (is_summary(row) and row.cells[0] != "N"))
    ]
    if not 0 < len(series) < MAX_COLUMNS:
        return None
    names: list[Cell] = [_name_of_part(row) or "year" for row in parts]
    names += [row.cells[0] for row in series]
    columns = zip_longest(*(row.cells[1:] for row in (*parts, *series)), fillvalue="")
    rows = [Row(0, names), *(Row(place, [*cells]) for place, cells in enumerate(columns, 2))]
    used = {row.line for row in (*parts, *series)}
    skipped = tuple(row.line for row in sheet.rows if row.line not in used)
    lines = f"lines {parts[0].line} to {parts[-1].line}"
    notes = [*sheet.notes, f"Time runs along {lines}, so rows and columns were exchanged."]
    return sheet._replace(rows=rows, notes=notes, is_transposed=True, skipped=skipped)
