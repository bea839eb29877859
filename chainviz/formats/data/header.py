"""Finding the table among a file's rows: its names, and its body."""

import re
from itertools import zip_longest
from typing import NamedTuple

from chainviz.formats.data.cells import Cell, Form, form_of, is_value
from chainviz.formats.data.rows import MAX_ROWS, SAMPLE, SPACES, Row, Sheet
from chainviz.model.errors import InputError

MAX_NAME_LENGTH = 120
ROW = "row"  # The name that a column of row numbers is given.

_SUMMARIES = re.compile(
    r"(totals?|summe|sum|mean|average|avg|median|min|max|n"
    r"|s\.?[de]\.?m?|std?\.? ?dev|var(iance)?)\W*",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    names: list[str]
    body: list[Row]
    notes: list[str]


def text_of(cell: Cell) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())


def lines_in_words(lines: list[int]) -> str:
    listed = ", ".join(map(str, lines[:6])) + f" and {len(lines) - 6:,} more" * (len(lines) > 6)
    return f"line{'s' * (len(lines) > 1)} {listed}"


def find_layout(sheet: Sheet) -> Layout:
    rows = sheet.rows
    first = _first_of_body(rows)
    width = max(len(row.cells) for row in rows[first : first + SAMPLE] if _has_values(row))
    header, used = _header(rows[:first], width, sheet.delimiter)
    body, skipped = [], [row.line for row in rows[:first] if row not in used]
    begins_with_value = is_value(_leading(rows[first]))
    for row in rows[first:]:
        is_remark = len(row.cells) == 1 and not is_value(row.cells[0])
        is_summary = begins_with_value and _is_summary(row)
        if (
            row.is_comment
            or is_remark
            or is_summary
            or any(row.cells == each.cells for each in used)
        ):
            skipped.append(row.line)
        else:
            body.append(row)
    if len(body) > MAX_ROWS:
        raise InputError(f"A table may have {MAX_ROWS:,} rows at most.")
    notes = [f"Skipped as titles, remarks or totals: {lines_in_words(skipped)}."] * bool(skipped)
    if not header:
        header = [""] * max(len(row.cells) for row in body)
        notes.append("No row of names was found, so the columns are numbered.")
    elif sheet.delimiter == SPACES and all(len(row.cells) == len(header) + 1 for row in body):
        header = [ROW, *header]  # As R writes a table.
    elif not header[0] and _is_numbered(body):
        header[0] = ROW  # As R and pandas write a CSV file.
    if sheet.delimiter is None:
        header += [""] * (max(len(row.cells) for row in body) - len(header))
    for row in body:
        if len(row.cells) > len(header) or (
            sheet.delimiter == SPACES and len(row.cells) < len(header)
        ):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells, but there are {len(header)} names. "
                "Name every column, write NA in a gap, and put quotes around a cell with a "
                "separator in it."
            )
    return Layout(_distinct(header), body, notes)


def _is_numbered(body: list[Row]) -> bool:
    firsts = [text_of(row.cells[0]) for row in body]
    return any(firsts == [str(at + offset) for at in range(len(body))] for offset in (0, 1))


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARIES.fullmatch(str(_leading(row))))


def _leading(row: Row) -> Cell:
    return next((cell for cell in row.cells if cell != ""), "")


def _has_values(row: Row) -> bool:
    return not row.is_comment and len(row.cells) > 1 and any(map(is_value, row.cells))


def _first_of_body(rows: list[Row]) -> int:
    """The first row that has values where most rows have them."""
    sample = [row.cells for row in rows[:SAMPLE] if _has_values(row) and not _is_summary(row)]
    sample = sample[len(sample) // 2 :]
    columns = [[form_of(cell) for cell in column] for column in zip_longest(*sample, fillvalue="")]
    valued = [
        at
        for at, forms in enumerate(columns)
        if 2 * forms.count(Form.WORDS) < len(forms) - forms.count(Form.MISSING)
    ]
    for number, row in enumerate(rows[:SAMPLE]):
        cells = [row.cells[at] for at in valued if at < len(row.cells)]
        has_words = Form.WORDS in map(form_of, cells)
        if (
            _has_values(row)
            and cells
            and (is_value(cells[0]) or (any(map(is_value, cells)) and not has_words))
        ):
            is_preamble = any(
                _is_all_names(later, len(row.cells) + 1) for later in rows[number + 1 : number + 3]
            )
            if not is_preamble:
                return number
    raise InputError(
        "No table was found. It needs a column of times and one of numbers, side by side."
    )


def _is_all_names(row: Row, least: int) -> bool:
    return (
        not row.is_comment
        and len(row.cells) >= least
        and all(form_of(cell) is Form.WORDS for cell in row.cells)
    )


def _header(above: list[Row], width: int, delimiter: str | None) -> tuple[list[str], list[Row]]:
    """The names, with any units from a row beneath them, and the rows that they came from."""

    def names(row: Row) -> list[str]:
        texts = [text_of(cell) for cell in row.cells]
        if delimiter == SPACES and len(texts) > width:  # A unit in brackets belongs to its name.
            return re.findall(r"\S+(?: [(\[][^)\]]*+[)\]])?", " ".join(texts))
        return texts

    plain = [
        row for row in above if not row.is_comment and sum(cell != "" for cell in row.cells) > 1
    ]
    commented = [row for row in above[-1:] if len(names(row)) == width]
    if not (candidates := plain or commented):
        return [], []
    if len(candidates) > 1 and _are_units(names(candidates[-1]), names(candidates[-2])):
        pairs = zip_longest(*map(names, candidates[-2:]), fillvalue="")
        return [_with_unit(name, unit.strip("()[] ")) for name, unit in pairs], candidates[-2:]
    return names(candidates[-1]), candidates[-1:]


def _with_unit(name: str, unit: str) -> str:
    return name if unit in ("", "-") or name.endswith(")") else f"{name} ({unit})"


def _are_units(lower: list[str], upper: list[str]) -> bool:
    has_names_above = len(upper) >= len(lower) and all(upper)
    is_time_unit = lower[0].lower() in (
        "",
        "d",
        "h",
        "s",
        "min",
        "yr",
        "days",
        "hours",
        "weeks",
        "years",
    )
    return has_names_above and (is_time_unit or all(text[:1] in "([" for text in lower))


def _distinct(header: list[str]) -> list[str]:
    names: list[str] = []
    for number, text in enumerate(header, 1):
        name = "".join(filter(str.isprintable, text))[:MAX_NAME_LENGTH] or f"column {number}"
        names.append(f"{name} (column {number})" if name in names else name)
    return names
