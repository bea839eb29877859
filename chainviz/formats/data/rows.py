"""Reading a file's rows of cells, from delimited text or from a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from itertools import islice
from statistics import median_low
from typing import Any, NamedTuple

from chainviz.formats.data.cells import Cell, is_value
from chainviz.formats.data.choices import AmbiguityError, match_name
from chainviz.formats.text import text_and_encoding
from chainviz.model.errors import InputError, in_quotes, join_names

MAX_BYTES = 20_000_000
MAX_UNZIPPED = 120_000_000
MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 200_000, 2_000, 2_500_000
MAX_WIDTH = 16_384  # Cells in a row, along which time may run.
SAMPLE = 300  # Rows from which the layout is guessed.

SPACES = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
_NARROWED = str.maketrans("０１２３４５６７８９．－（）", "0123456789.-()")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_UNCOMPUTED = re.compile(rb'<c r="(\w+)"[^>]*+><f[^>]*+>(?:[^<]*+</f>)?(?:<v ?/>|<v></v>)?</c>')


class Row(NamedTuple):
    line: int
    cells: list[Cell]  # Without the empty ones at the end.
    is_comment: bool = False


class Sheet(NamedTuple):
    rows: list[Row]
    delimiter: str | None
    notes: list[str]
    names: list[str]  # A workbook's sheets, the one that was read first.
    is_transposed: bool = False  # Its rows are the file's columns.
    skipped: tuple[int, ...] = ()  # The lines that were left out in transposing it.


def read_rows(content: bytes, sheet: str | None) -> Sheet:
    if len(content) > MAX_BYTES:
        raise InputError(f"A data file may have {MAX_BYTES // 10**6} MB at most.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or locked Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, sheet)
    text, encoding = text_and_encoding(content)
    found = _from_text(text)
    if not encoding.startswith("utf"):
        found.notes.append(
            f"The encoding was guessed as {encoding}; if names look wrong, save the file as UTF-8."
        )
    return found


def _within_limits(rows: Iterable[Row]) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        if row.cells:
            kept.append(row)
            cells += len(row.cells)
        is_wide = len(row.cells) > MAX_WIDTH and not row.is_comment
        if is_wide or len(kept) > MAX_ROWS + SAMPLE or cells > MAX_CELLS:
            raise InputError(
                f"A table may have {MAX_ROWS:,} rows, {MAX_WIDTH:,} cells in a row and "
                f"{MAX_CELLS:,} cells at most, and this one passes that at line {row.line}."
            )
    return kept


def _from_text(text: str) -> Sheet:
    if text.count("\n") > 2 * (MAX_ROWS + SAMPLE):
        raise InputError(f"A table may have {MAX_ROWS:,} rows at most.")
    lines = text.translate(_NARROWED).split("\n")
    filled = (line[:5000] for line in lines if line.strip() and not _is_comment(line))
    sample = list(islice(filled, SAMPLE))
    # Spaces also cut numbers out of dates and durations, so a sign that fits a header wins.
    headed = [sign for sign in _DELIMITERS if _fits_header(sample, sign)]
    signs = [sign for sign in _DELIMITERS if sign != SPACES or sign in headed or not headed]
    delimiter = max(signs, key=lambda sign: _fitness(sample, sign))
    note = f"Columns are separated by {_DELIMITERS[delimiter]}."
    return Sheet(_within_limits(_split(lines, delimiter)), delimiter, [note], [])


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//", "%")) and not line.upper().startswith("#N/A")


def _fitness(lines: list[str], delimiter: str) -> int:
    """Count the values that a delimiter cuts out. Where tabs are usual, spaces cut nothing."""
    if delimiter == SPACES and 2 * sum("\t" in line for line in lines) > len(lines):
        return 0
    rows = _cut(lines, delimiter)
    return sum(is_value(cell) for row in rows if len(row) > 1 for cell in row)


def _fits_header(lines: list[str], delimiter: str) -> bool:
    """Tell whether a delimiter cuts a line of names into as many cells as most lines."""
    rows = _cut(lines, delimiter)
    width = median_low(map(len, rows)) if rows else 0
    names = (row for row in rows if not any(map(is_value, row)))
    has_values = any(len(row) == width and any(map(is_value, row)) for row in rows)
    return width > 1 and has_values and any(len(row) == width for row in names)


def _cut(lines: list[str], delimiter: str) -> list[list[str]]:
    reader = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    rows = (next(reader([_without_tabs(line, delimiter)])) for line in lines)
    return [[cell.strip() for cell in row] for row in rows]


def _without_tabs(line: str, delimiter: str) -> str:
    return line.replace("\t", " ").strip() if delimiter == SPACES else line


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    """Cut lines into cells. A comment is cut up like any row, since it may be the header."""
    bare = (line.lstrip("#/% ").replace('"', "") if _is_comment(line) else line for line in lines)
    texts = (_without_tabs(line, delimiter) + "\n" for line in bare)
    reader, line = csv.reader(texts, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            extra_lines, is_last = reader.line_num - line, reader.line_num == len(lines)
            if extra_lines > 20 or (extra_lines and is_last and cells[-1].endswith("\n")):
                raise csv.Error
            yield Row(line, [cell.strip() for cell in cells], _is_comment(lines[line - 1]))
            line = reader.line_num + 1
    except csv.Error:
        cause = "a quotation mark that is never closed"
        if '"' not in lines[line - 1]:
            cause = f"a cell of more than {csv.field_size_limit():,} characters"
        raise InputError(f"Line {line} has {cause}.") from None


def _from_workbook(content: bytes, wanted: str | None) -> Sheet:
    from openpyxl import load_workbook  # noqa: PLC0415 (It is slow to import.)

    try:
        with (
            zipfile.ZipFile(io.BytesIO(content)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED:
                megabytes = MAX_UNZIPPED // 10**6
                raise InputError(f"Unzipped, a workbook may have {megabytes} MB at most.")
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            hidden = [title for title, page in sheets.items() if page.sheet_state != "visible"]
            if wanted:
                name = match_name("sheet", wanted, sheets)
            else:
                name = _first_with_table(sheets, hidden)
            markup = archive.read(sheets[name]._worksheet_path)
            if formula := _UNCOMPUTED.search(markup):
                raise InputError(
                    f"The formula in cell {formula[1].decode()} was saved without its result. "
                    "Open the workbook in a spreadsheet program, and save it again."
                )
            rows = _within_limits(_with_merged_cells(_rows_of(sheets[name]), markup))
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise.
        problem = "This is not an .xlsx workbook, or it is damaged. Save it as .xlsx or CSV."
        raise InputError(problem) from None
    notes = [f"The sheet {in_quotes(name)} was read, of {len(sheets)}."] if len(sheets) > 1 else []
    if hidden:
        notes.append(f"Hidden in the workbook: {join_names(map(in_quotes, hidden), 6)}.")
    return Sheet(rows, None, notes, [*dict.fromkeys([name, *sheets])])


def _first_with_table(sheets: dict[str, Any], hidden: list[str]) -> str:
    """Choose the first sheet that can be seen and has a table. A hidden one must be asked for."""
    shown = [title for title in sheets if title not in hidden]
    for least in (2, 1):  # Times such as "Day 3" leave only one value in a row.
        if name := next((title for title in shown if _has_values(sheets[title], least)), None):
            return name
    answers = {title: f"read {title}" for title in hidden if _has_values(sheets[title], 1)}
    if answers:
        raise AmbiguityError("Only a hidden sheet has a table.", "sheet", answers)
    return next(iter(shown or sheets))


def _with_merged_cells(rows: Iterable[Row], markup: bytes) -> Iterator[Row]:
    """Repeat a cell in the rows that it is merged over, unless it is among the columns' names."""
    from openpyxl.utils import range_boundaries  # noqa: PLC0415 (It is slow to import.)

    ranges = defaultdict(list)
    for reference in _MERGED.findall(markup):
        column, top, _, bottom = range_boundaries(reference.decode())
        ranges[top].append((column - 1, bottom))
    running: dict[int, tuple[Cell, int]] = {}  # By column: the cell, and its last line.
    for row in rows:
        running = {column: span for column, span in running.items() if row.line <= span[1]}
        if running and any(cell != "" for cell in row.cells):
            row.cells.extend([""] * (max(running) + 1 - len(row.cells)))
            for column, (cell, _) in running.items():
                row.cells[column] = cell
        if row.line in ranges and any(map(is_value, row.cells)):
            spans = (span for span in ranges[row.line] if span[0] < len(row.cells))
            running |= {column: (row.cells[column], bottom) for column, bottom in spans}
        yield row


def _has_values(sheet: Any, least: int) -> bool:
    """Tell whether several of a sheet's first rows have at least so many values."""
    rows = (row for row in islice(_rows_of(sheet), SAMPLE) if len(row.cells) > 1)
    return sum(sum(map(is_value, row.cells)) >= least for row in rows) > 1


def _rows_of(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write them wrongly, which would cut the table short.
    for line, values in enumerate(islice(sheet.iter_rows(values_only=True), 2**20), 1):
        is_wide = any(value is not None for value in values[MAX_COLUMNS:])
        cells = list(map(_cell, values if is_wide else values[:MAX_COLUMNS]))
        yield Row(line, cells, bool(cells) and isinstance(cells[0], str) and _is_comment(cells[0]))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip()
