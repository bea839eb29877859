"""Finding the table among a file's rows: the names of its columns, and its body."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, takewhile, zip_longest
from typing import NamedTuple

from chainviz.formats.data.cells import MISSING, Cell, Form, form_of, is_value
from chainviz.formats.data.column_names import ROW, TIME_WORD
from chainviz.formats.data.rows import MAX_COLUMNS, MAX_ROWS, SAMPLE, SPACES, Row, Sheet
from chainviz.model.errors import InputError, in_quotes, join_names

MAX_NAME_LENGTH = 120

_NEVER_READ = (["0:00:00"], ["00:00:00"])  # A plate reader pads a run that was stopped with these.

_SUMMARIES = re.compile(
    r"(totals?|summe|sum|mean|average|avg|median|min|max|n"
    r"|s\.?[de]\.?m?|std?\.? ?dev|var(iance)?)\W*",
    re.IGNORECASE,
)

_TIME_UNIT = re.compile(
    r"[(\[]?(d|h|s|a|y|secs?|mins?|hrs?|yrs?|wks?|(day|hour|week|month|year|minute|second)s|tage"
    r"|[ymdhs]{1,4}([-/.: ][ymdhs]{1,4})+)[)\]]?",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    names: list[str]
    body: list[Row]
    notes: list[str]
    unnamed: set[str]  # The names that were made up, for columns that had none.
    skipped: list[int]  # The lines of titles, remarks and totals.
    is_transposed: bool = False


def text_of(cell: Cell) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())


def lines_in_words(lines: list[int]) -> str:
    return f"{'lines' if len(lines) > 1 else 'line'} {join_names(map(str, lines), 6)}"


def find_layout(sheet: Sheet) -> Layout:
    if sheet.is_transposed:
        names = [*map(text_of, sheet.rows[0].cells)]
        layout = _layout(names, sheet.rows[1:], sheet.notes, [*sheet.skipped])
        return layout._replace(is_transposed=True)
    first, is_spaced = _first_of_body(sheet.rows), sheet.delimiter == SPACES
    if 0 < first < len(sheet.rows) - 1 and _numbers_replicates(*sheet.rows[first - 1 : first + 2]):
        first += 1
    elif first > 1 and _has_spoilt_time(*sheet.rows[first - 2 : first + 1]):
        first -= 1
    rows, margins = (sheet.rows, []) if is_spaced else _without_margin(sheet.rows, first)
    width = max(len(row.cells) for row in rows[first : first + SAMPLE] if _has_values(row))
    header, used = _header(rows[:first], width, sheet.delimiter)
    body: list[Row] = []
    skipped = [row.line for row in rows[:first] if row not in used]
    begins_with_value = is_value(leading_cell(rows[first]))
    end = _end_of_body(rows, first, used) if begins_with_value else len(rows)
    totals = _totals(rows[first:end], begins_with_value)
    for row in rows[first:end]:
        is_remark = count_filled(row) <= 1 and not is_value(leading_cell(row))
        is_unread = bool(body) and row.cells[-1:] in _NEVER_READ and count_filled(row) == 1
        is_total = row.line in totals
        if (
            row.is_comment
            or is_remark
            or is_unread
            or is_total
            or any(row.cells == head.cells for head in used)
        ):
            skipped.append(row.line)
        else:
            body.append(row)
    skipped += [row.line for row in rows[end:]]
    if len(body) > MAX_ROWS or max(width, len(header)) > MAX_COLUMNS:
        raise InputError(f"A table may have {MAX_ROWS:,} rows and {MAX_COLUMNS} columns at most.")
    notes = [*sheet.notes]
    if margins:
        notes.append(f"Skipped as notes in the margin: {join_names(margins, 3)}.")
    if not header:
        header = [""] * max(len(row.cells) for row in body)
        notes.append("No row of names was found, so the columns are numbered.")
    elif is_spaced and _has_row_names(body, len(header)):
        header = [ROW, *header]  # As R writes a table.
    elif not header[0] and _is_numbered(body):
        header[0] = ROW  # As R and pandas write a CSV file.
    if sheet.delimiter is None:
        header += [""] * (max(len(row.cells) for row in body) - len(header))
    for row in body:
        if len(row.cells) > len(header) or (is_spaced and len(row.cells) < len(header)):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells, but there are {len(header)} names. "
                "Name every column, write NA in a gap, and put quotes around a cell with a "
                "separator in it."
            )
    return _layout(header, body, notes, skipped)


def _numbers_replicates(above: Row, row: Row, below: Row) -> bool:
    """Tell whether a row such as `,1,2,3,1,2,3` numbers the columns under each name above it."""
    numbers = [text_of(cell) for cell in row.cells[1:]]
    names = [*above.cells[1:], *[""] * len(numbers)][: len(numbers)]
    expected = accumulate(names, lambda last, name: 1 if name else last + 1, initial=0)
    is_under_spans = "" in names and not is_value(row.cells[0]) and _has_values(below)
    return is_under_spans and numbers == [*map(str, expected)][1:]


def _totals(body: list[Row], begins_with_value: bool) -> set[int]:
    """Find the lines of totals. `N` may be a species, and `Mean` a label among other labels."""
    summaries = [*filter(is_summary, body)]
    counts = Counter(map(leading_cell, summaries))
    if begins_with_value:
        return {row.line for row in summaries if leading_cell(row) != "N" or counts["N"] == 1}
    closing = (row for row in takewhile(is_summary, reversed(body)) if leading_cell(row) != "N")
    return {row.line for row in closing if counts[leading_cell(row)] == 1}


def _has_spoilt_time(names: Row, row: Row, below: Row) -> bool:
    """Tell whether the row under the names is data, though its time is mistyped."""
    is_as_wide = count_filled(names) == count_filled(row) == count_filled(below)
    has_counts = all(map(is_value, row.cells[1:])) and not (row.is_comment or is_summary(row))
    is_named = is_all_names(names, 2) and not TIME_WORD.search(text_of(row.cells[0]))
    return is_as_wide and has_counts and is_named and len({*names.cells}) == len(names.cells)


def count_filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _without_margin(rows: list[Row], first: int) -> tuple[list[Row], list[str]]:
    """Cut off the notes that stand to the right of the table, and list them.

    The margin lies beyond the last column that has a name or many values.
    """
    body = [row for row in rows[first : first + SAMPLE] if _has_values(row)]
    heads = [row for row in rows[max(first - 2, 0) : first] if count_filled(row) > 1]
    filled = Counter(
        column
        for row in body
        for column, cell in enumerate(row.cells)
        if (is_value(cell) if heads else cell != "")
    )
    named = {column for row in heads for column, cell in enumerate(row.cells) if cell != ""}
    edge = 1 + max((column for column, count in filled.items() if 2 * count > len(body)), default=0)
    while edge in named or (edge + 1 in named and filled[edge + 1] > 1 and edge + 2 in named):
        edge += 1
    wide = (row for row in (*heads, *rows[first:]) if len(row.cells) > edge)
    beyond = [row for row in wide if not row.is_comment]
    if any(is_value(row.cells[edge]) for row in beyond) or edge < 2:
        return rows, []
    notes = [
        f"{in_quotes(' '.join(map(text_of, row.cells[edge:])).strip())} on line {row.line}"
        for row in beyond
    ]
    lines = {row.line for row in beyond}
    cut = [row._replace(cells=row.cells[:edge]) if row.line in lines else row for row in rows]
    return cut, notes


def _end_of_body(rows: list[Row], first: int, heads: list[Row]) -> int:
    """Find where the table ends. After a gap may come a footer, or another table."""
    last = max(place for place in range(first, len(rows)) if is_value(leading_cell(rows[place])))
    has_gap = False
    for place in range(first + 1, len(rows)):
        row = rows[place]
        has_gap = not is_value(leading_cell(row)) and (
            has_gap or row.line > rows[place - 1].line + 1
        )
        is_repeat = any(row.cells == head.cells for head in heads)
        if has_gap and (place > last or (is_all_names(row, 2) and not is_repeat)):
            return place
    return len(rows)


def _has_row_names(body: list[Row], width: int) -> bool:
    are_distinct = len({row.cells[0] for row in body}) == len(body)
    return are_distinct and all(len(row.cells) == width + 1 for row in body)


def _is_numbered(body: list[Row]) -> bool:
    firsts = [text_of(row.cells[0]) for row in body]
    return any(firsts == [str(place + offset) for place in range(len(body))] for offset in (0, 1))


def is_summary(row: Row) -> bool:
    return bool(_SUMMARIES.fullmatch(str(leading_cell(row))))


def leading_cell(row: Row) -> Cell:
    return next((cell for cell in row.cells if cell != ""), "")


def _has_values(row: Row) -> bool:
    return not row.is_comment and len(row.cells) > 1 and any(map(is_value, row.cells))


def _first_of_body(rows: list[Row]) -> int:
    """Find the first row that has values in the columns where most rows have them."""
    sample = [row.cells for row in rows[:SAMPLE] if _has_values(row) and not is_summary(row)]
    sample = sample[len(sample) // 2 :]
    columns = [[form_of(cell) for cell in column] for column in zip_longest(*sample, fillvalue="")]
    valued = [
        column
        for column, forms in enumerate(columns)
        if 2 * forms.count(Form.WORDS) < len(forms) - forms.count(Form.MISSING)
    ]
    skipped = _preamble(rows[:SAMPLE], valued)
    for number, row in enumerate(rows[skipped:SAMPLE], skipped):
        cells = [row.cells[column] for column in valued if column < len(row.cells)]
        has_words = Form.WORDS in map(form_of, cells)
        if not (_has_values(row) and cells):
            continue
        looks_like_data = is_value(cells[0]) or (any(map(is_value, cells)) and not has_words)
        following = rows[number + 1 : number + 3]
        is_preamble = any(is_all_names(later, len(row.cells) + 1) for later in following)
        if looks_like_data and not is_preamble:
            return number
    raise InputError(
        "No table was found. It needs a column of times and one of numbers, side by side."
    )


def _preamble(rows: list[Row], valued: list[int]) -> int:
    """Count the rows above the names. An instrument's settings there may look like data."""
    found = 0
    for number, row in enumerate(rows):
        forms = [form_of(row.cells[column]) for column in valued if column < len(row.cells)]
        if row.is_comment or not valued:
            continue
        if forms.count(Form.WORDS) == len(valued):
            found = number
        elif Form.WORDS not in forms and 2 * (len(forms) - forms.count(Form.MISSING)) > len(valued):
            return found
    return 0


def is_all_names(row: Row, least: int) -> bool:
    names = [cell for cell in row.cells if cell != ""]
    are_words = all(form_of(cell) is Form.WORDS for cell in names)
    return are_words and len(names) >= least and not row.is_comment


def _header(above: list[Row], width: int, delimiter: str | None) -> tuple[list[str], list[Row]]:
    """Return the names, with any units from the row beneath, and the rows that held them."""

    def names(row: Row) -> list[str]:
        texts = [text_of(cell) for cell in row.cells]
        if delimiter == SPACES and len(texts) > width:  # A unit in brackets belongs to its name.
            return re.findall(r"\S+(?: [(\[][^)\]]*+[)\]])?", " ".join(texts))
        return texts

    plain = [row for row in above if not row.is_comment and count_filled(row) > 1]
    commented = [row for row in above[-1:] if len(names(row)) == width]
    candidates = plain or commented
    if not candidates:
        return [], []
    if len(candidates) > 1 and _are_units(names(candidates[-1]), names(candidates[-2])):
        pairs = zip_longest(*map(names, candidates[-2:]), fillvalue="")
        return [_with_unit(name, unit.strip("()[] ")) for name, unit in pairs], candidates[-2:]
    lower = names(candidates[-1])
    spans = [*names(candidates[-2]), *[""] * len(lower)] if len(candidates) > 1 else []
    has_repeats = len({*filter(None, lower)}) < len([*filter(None, lower)])
    if spans and (has_repeats or (not lower[0] and TIME_WORD.search(spans[0]))):
        upper: Iterator[str] = accumulate(spans, lambda last, text: text or last)
        stacked = zip(spans, upper, lower, strict=False)
        are_whole = not has_repeats and all(len(name) > 2 for name in lower if name)
        joined = [
            (name or own) if are_whole or not name else f"{top} {name}".strip()
            for own, top, name in stacked
        ]
        return joined, candidates[-2:]
    return lower, candidates[-1:]


def _with_unit(name: str, unit: str) -> str:
    return name if unit.lower() in MISSING or name.endswith(")") else f"{name} ({unit})"


def _are_units(lower: list[str], upper: list[str]) -> bool:
    """Tell whether the lower row gives the units of the names in the upper one."""
    pairs = [(name, unit) for name, unit in zip_longest(upper, lower, fillvalue="") if name or unit]
    if not all(name for name, _ in pairs):
        return False
    of_time = [unit for name, unit in pairs if TIME_WORD.search(name)] or [pairs[0][1]]
    is_bracketed = all(unit[:1] in "([" for _, unit in pairs)
    is_singular = TIME_WORD.search(pairs[0][0]) and of_time[0].lower() in ("day", "hour", "year")
    is_time_unit = of_time[0].lower() in MISSING or _TIME_UNIT.fullmatch(of_time[0])
    return bool(is_bracketed or is_singular or is_time_unit)


def _layout(header: list[str], body: list[Row], notes: list[str], skipped: list[int]) -> Layout:
    """Give every column a name, and no two the same."""
    names: list[str] = []
    unnamed = set()
    for number, text in enumerate(header, 1):
        given = "".join(filter(str.isprintable, text))[:MAX_NAME_LENGTH]
        name = given or f"column {number}"
        names.append(f"{name} (column {number})" if name in names else name)
        if not given:
            unnamed.add(names[-1])
    return Layout(names, body, notes, unnamed, skipped)
