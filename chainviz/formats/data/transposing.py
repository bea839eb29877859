"""Tables whose time runs along a row, as plate readers and yearbooks save them."""

import re
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from chainviz.formats.data.cells import (
    MISSING,
    Cell,
    Form,
    as_number,
    form_of,
    is_value,
)
from chainviz.formats.data.choices import AmbiguityError
from chainviz.formats.data.column_names import CYCLE, DRIVER, TIME_WORD
from chainviz.formats.data.date_spellings import month_called, spelling_of
from chainviz.formats.data.dates import count_turns, possible_datings
from chainviz.formats.data.durations import read_durations
from chainviz.formats.data.header import count_filled, is_summary, text_of
from chainviz.formats.data.rows import MAX_COLUMNS, SAMPLE, Row, Sheet
from chainviz.formats.data.split_headings import with_split_time_down
from chainviz.model.errors import InputError

MIN_TIMES = 3
MAX_LABELS = 6  # Columns of words before the values.

# Such as "Day 3", "24 h", "X1990" and "1990 [YR1990]".
_STAMP = re.compile(
    r"(?:(day|week|month|year|hour|time|tag|d|t|x(?=\d{4}))[ _.=]*)?(\d+(?:[.,]\d+)?)"
    r" ?(s|sec|min|h|hrs?|hours?|d|days?|weeks?|\[YR\d+\])?",
    re.IGNORECASE,
)


class _Heading(NamedTuple):
    """A row that could hold the times, after `labels` other cells."""

    row: Row
    labels: int
    times: list[Cell]
    unit: str

    @property
    def name(self) -> str:
        return " ".join(map(text_of, self.row.cells[: self.labels])).strip()

    @property
    def is_named(self) -> bool:
        return bool(TIME_WORD.search(self.name))


def with_time_down(sheet: Sheet, way: str | None) -> Sheet:
    """Exchange rows and columns if time runs along a row. `way` settles it, if it is given."""
    if way != "down" and (turned := with_split_time_down(sheet)):
        return turned
    headings = [] if way == "down" else list(filter(None, map(_heading, sheet.rows[:SAMPLE])))
    heading = _choose_heading(sheet, headings, is_certain=way == "across") if headings else None
    if heading is None:
        if way == "across":
            problem = f"No row has {MIN_TIMES} or more times in order, so time cannot run across."
            raise InputError(problem)
        return sheet
    series = _series_under(heading, sheet.rows)
    if len(series) >= MAX_COLUMNS:
        raise InputError(f"A table may have {MAX_COLUMNS} series at most, not {len(series):,}.")
    end, lines = heading.labels + len(heading.times), {row.line for row in (heading.row, *series)}
    for row in series:
        if len(heading.row.cells) == end and any(map(is_value, row.cells[end : end + 1])):
            problem = f"Line {row.line} has more values than line {heading.row.line} has times."
            raise InputError(problem)
    is_year = all(re.fullmatch(r"(1[5-9]|20)\d\d", text_of(stamp)) for stamp in heading.times)
    time = heading.name if heading.is_named else "year" if is_year else "time"
    time = f"{time} ({heading.unit})" if heading.unit else time
    values = (row.cells[heading.labels : end] for row in series)
    columns = zip_longest(heading.times, *values, fillvalue="")
    skipped = tuple(row.line for row in sheet.rows if row.line not in lines)
    notes = [f"Time runs along line {heading.row.line}, so rows and columns were exchanged."]
    rows = [Row(0, [time, *_names(series, heading.labels)])]
    rows += [Row(place, [*cells]) for place, cells in enumerate(columns, heading.labels + 1)]
    return sheet._replace(
        rows=rows, notes=[*sheet.notes, *notes], is_transposed=True, skipped=skipped
    )


def has_times_in_order(row: Row) -> bool:
    return _heading(row) is not None


def _is_month(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.isalpha() and month_called(cell) is not None


def _heading(row: Row) -> _Heading | None:
    """Read a row as labels followed by times in order, or return None if it is not that."""
    if heading := _heading_in_mixed_units(row):
        return heading
    stamps = [isinstance(cell, str) and _STAMP.fullmatch(cell) for cell in row.cells]
    is_time = [
        bool(stamp) or is_value(cell) or _is_month(cell)
        for cell, stamp in zip(row.cells, stamps, strict=True)
    ]
    labels = is_time.index(True) if any(is_time) else 0
    if row.is_comment or not 0 < labels <= MAX_LABELS:
        return None
    end = [*is_time, False].index(False, labels)
    if end - labels < MIN_TIMES or any(is_time[end:]):
        return None
    cells, stamps = row.cells[labels:end], stamps[labels:end]
    affixes = {(stamp[1] or stamp[3] or "").partition("[")[0].lower() for stamp in stamps if stamp}
    times = [stamp[2] if stamp else cell for cell, stamp in zip(cells, stamps, strict=True)]
    if len(affixes) > 1 or not _are_in_order(times):
        return None
    return _Heading(row, labels, times, "".join(affixes - {"x", "t", "time"}))


def _heading_in_mixed_units(row: Row) -> _Heading | None:
    """Read a row that ends in times such as `0 h 15 min`."""
    texts = [*map(text_of, row.cells)]
    labels = next((place for place, text in enumerate(texts) if text[:1].isdigit()), 0)
    if not 0 < labels <= MAX_LABELS or len(texts) - labels < MIN_TIMES or row.is_comment:
        return None
    durations = read_durations(texts[labels:])
    if not durations or len({re.sub(r"[\d., ]", "", text) for text in texts[labels:]}) == 1:
        return None
    times: list[Cell] = [*durations[0]]
    return _Heading(row, labels, times, durations[1]) if _are_in_order(times) else None


def _are_in_order(cells: list[Cell]) -> bool:
    if any(map(_is_month, cells)):
        return all(map(_is_month, cells))
    if len(set(cells)) < len(cells):
        return False
    if any(form_of(cell) is Form.DATE for cell in cells):
        spellings = [None if isinstance(cell, float) else spelling_of(cell) for cell in cells]
        datings = possible_datings([*filter(None, spellings)]) if all(spellings) else []
        return any(count_turns(dating.days) == 0 for dating in datings)
    marks = {Form.COMMA: "comma", Form.POINT: "point"}
    readings = (
        [as_number(cell, marks.get(form_of(cell), mark)) for cell in cells]
        for mark in marks.values()
    )
    distinct = (times for times in readings if len(set(times)) == len(times))
    return any(sorted(times) in (times, times[::-1]) for times in distinct)


def _series_under(heading: _Heading, rows: list[Row]) -> list[Row]:
    """Return the rows of values. Means count only if nothing else was measured, as in one well."""
    below = [row for row in rows if row.line > heading.row.line and _is_series(row, heading)]
    plain = [row for row in below if not is_summary(row) or len(text_of(row.cells[0])) == 1]
    return below if all(DRIVER.search(text_of(row.cells[0])) for row in plain) else plain


def _is_series(row: Row, heading: _Heading) -> bool:
    cells = row.cells[heading.labels :]
    has_label = any(cell != "" for cell in row.cells[: heading.labels])
    # A footer such as "End time" has one value, in the place of many.
    is_footer = len(cells) == 1 and (
        form_of(cells[0]) in (Form.DATE, Form.CLOCK) or text_of(row.cells[0]).endswith(":")
    )
    return has_label and any(map(is_value, cells)) and not (row.is_comment or is_footer)


def _choose_heading(sheet: Sheet, headings: list[_Heading], *, is_certain: bool) -> _Heading | None:
    """Choose the row of times. Counts can rise too, so it must be named or head the table."""
    first = headings[0]
    # A run that was stopped early has fewer times than the cycles that were planned.
    least = MIN_TIMES if CYCLE.fullmatch(first.name) else len(first.times)
    named = (other for other in headings if other.is_named and len(other.times) >= least)
    heading, rows = next(named, first), sheet.rows[:SAMPLE]
    series = _series_under(heading, rows)
    if not series or is_certain:
        return heading if series else None
    above = [row for row in sheet.rows[:SAMPLE] if row.line < first.row.line and not row.is_comment]
    width = first.labels + len(first.times)
    is_under_table = any(count_filled(row) >= width - 1 > 2 for row in above[-2:])
    last = [*map(text_of, above[-1].cells)] if above else []
    is_under_table |= len(last) == width and last[-1].lower() not in MISSING
    if is_under_table and (TIME_WORD.search(" ".join(last)) or not heading.is_named):
        return None
    forms = {form_of(time) for time in heading.times}
    is_stamped = heading.unit or forms & {Form.DATE, Form.CLOCK, Form.WORDS}
    labels = [row.cells[: heading.labels] for row in series]
    if Form.WORDS in forms and any(is_value(cell) for label in labels for cell in label):
        return None  # A row for each year, and a column for each month.
    if not any(is_value(cell) for label in labels for cell in label):
        is_distinct = len({tuple(label) for label in labels}) == len(labels)
        if heading.is_named or is_stamped:
            return heading
        if is_distinct and (_is_regular(heading) or not heading.name):
            return heading
    elif heading.is_named and not is_stamped:
        return None  # As in "Day,0,10,100", whose columns are named after doses.
    elif is_stamped and not heading.is_named:
        return heading
    shown = ", ".join(map(text_of, heading.times[:3]))
    answers = {"across": f"the times are {shown}, …", "down": "the times are in a column"}
    raise AmbiguityError(f"Line {heading.row.line} may hold the times.", "times", answers)


def _is_regular(heading: _Heading) -> bool:
    """Tell whether these look like times and not counts: from zero, years, or in equal steps."""
    marks = ("comma" if form_of(time) is Form.COMMA else "point" for time in heading.times)
    values = np.array(list(map(as_number, heading.times, marks)))
    steps = np.abs(np.diff(values))
    is_even = np.isclose(steps, np.median(steps), rtol=0.02).mean() > 0.6
    return bool(is_even or values[0] == 0 or ((values > 1500) & (values < 2100)).all())


def _names(series: list[Row], labels: int) -> list[str]:
    """Name each series by the first label that tells the rows apart, or by all that differ."""
    columns = [[text_of(row.cells[place]) for row in series] for place in range(labels)]
    for texts in columns[:-1]:  # An outer label may stand only on its first row.
        for place in range(1, len(texts)):
            texts[place] = texts[place] or texts[place - 1]
    if telling := [texts for texts in columns if len(set(texts) - {""}) == len(series)]:
        return telling[0]
    varying = [texts for texts in columns if len(set(texts)) > 1] or columns
    return [" ".join(parts).strip() for parts in zip(*varying, strict=True)]
