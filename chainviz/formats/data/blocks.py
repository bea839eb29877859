"""Files that hold several tables, one beneath the other, as plate readers save them."""

import re
from collections import Counter, defaultdict
from itertools import chain, pairwise, zip_longest

from chainviz.formats.data.cells import Cell, Form, form_of, is_value
from chainviz.formats.data.column_names import CYCLE, DATE_WORD, DRIVER, TIME_WORD, TREATMENT, WELL
from chainviz.formats.data.header import (
    Layout,
    count_filled,
    find_layout,
    is_all_names,
    leading_cell,
    text_of,
)
from chainviz.formats.data.rows import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Sheet
from chainviz.formats.data.transposing import MAX_LABELS, has_times_in_order, with_time_down
from chainviz.model.errors import InputError, in_quotes, join_names
from chainviz.model.names import free_name

BLOCK = "block"  # The name of the column that says which block a row came from.

_CORNER = re.compile(r"wells?|<>", re.IGNORECASE)


def read_layout(sheet: Sheet, way: str | None) -> Layout:
    """Find every block of the sheet, and make one table of them."""
    heads = _heads(sheet.rows)
    if len(heads) < 2:
        turned = with_time_down(sheet, way)
        layout = find_layout(turned)
        return layout if turned.is_transposed else _with_sections(layout, sheet.rows)
    titles = [_title_above(sheet.rows, head) for head in heads]
    ends = [head - bool(title) for head, title in zip(heads, titles, strict=True)][1:]
    layouts, skipped = [], [row.line for row in sheet.rows[: heads[0] - bool(titles[0])]]
    for head, end in zip(heads, [*ends, len(sheet.rows)], strict=True):
        rows = _without_footer(sheet.rows[head:end])
        layouts.append(find_layout(with_time_down(sheet._replace(rows=rows), way)))
        skipped += [*layouts[-1].skipped, *(row.line for row in sheet.rows[head + len(rows) : end])]
    return _combine(layouts, titles)._replace(skipped=skipped)


def _heads(rows: list[Row]) -> list[int]:
    """Find the rows that each begin a block. They begin alike, and name a time."""
    places = defaultdict(list)
    for place, row in enumerate(rows[:-1]):
        lead = leading_cell(row)
        if isinstance(lead, str) and not lead[:1].isdigit() and _is_head(rows, place, lead):
            places[lead].append(place)
    heads = next((found for found in places.values() if len(found) > 1), [])
    return heads if all(later - head > 1 for head, later in pairwise(heads)) else []


def _is_head(rows: list[Row], place: int, lead: str) -> bool:
    row = rows[place]
    if row.is_comment or len(row.cells) < 2:
        return False
    may_head_times = TIME_WORD.search(lead) or CYCLE.fullmatch(lead) or _CORNER.fullmatch(lead)
    if may_head_times and not any(map(str.isdigit, lead)):
        above = rows[place - 1] if place else None
        is_apart = not above or above.line < row.line - 1 or count_filled(above) <= 2
        if is_apart and has_times_in_order(row):
            return True
    names = (cell for cell in row.cells[:MAX_LABELS] if isinstance(cell, str))
    has_time = any(TIME_WORD.search(name) or DATE_WORD.search(name) for name in names)
    if not (has_time and is_all_names(row, 2)):
        return False
    below = rows[place + 1 : place + 3]  # A row of units may come first.
    is_above_names = is_all_names(below[0], 2) and len(below[0].cells) > len(row.cells)
    values = [sum(map(is_value, later.cells)) for later in below]
    is_as_wide = all(len(later.cells) == len(row.cells) for later in rows[place + 1 : place + 4])
    return not is_above_names and (max(values) > 1 or (min(values) > 0 and is_as_wide))


def _title_above(rows: list[Row], head: int) -> str:
    """Return the line above a block's names, if it is a title such as `OD600` or `Flask,2`."""
    cells = [cell for cell in rows[head - 1].cells if cell != ""] if head else []
    is_pair = len(cells) == 2 and TREATMENT.fullmatch(text_of(cells[0]))
    is_alone = len(cells) == 1 and form_of(cells[0]) not in (Form.CLOCK, Form.DATE)
    is_last_time = is_alone and head > 1 and is_value(cells[0])
    if is_last_time and rows[head - 2].line == rows[head - 1].line - 1:
        return ""
    return " ".join(map(text_of, cells)).removeprefix("Label: ") if is_pair or is_alone else ""


def _without_footer(rows: list[Row]) -> list[Row]:
    """Cut a block at the gap after its last full row. The next block's settings may follow."""
    least = max(2, count_filled(rows[0]) // 2)
    full = [place for place, row in enumerate(rows) if sum(map(is_value, row.cells)) >= least]
    for place in range(max(full, default=len(rows)) + 1, len(rows)):
        if rows[place].line > rows[place - 1].line + 1 and not is_value(leading_cell(rows[place])):
            return rows[:place]
    return rows


def _records(layout: Layout) -> list[dict[str, Cell]]:
    return [dict(zip_longest(layout.names, row.cells, fillvalue="")) for row in layout.body]


def _is_key(name: str) -> bool:
    return bool(TIME_WORD.search(name) or CYCLE.fullmatch(name))


def _continues(layouts: list[Layout]) -> bool:
    """Tell whether the blocks are one table with its names repeated: no observation recurs."""
    seen: set[tuple[Cell, ...]] = set()
    for layout in layouts:
        keys = {
            tuple(
                cell
                for name, cell in record.items()
                if _is_key(name) or TREATMENT.fullmatch(name) or form_of(cell) is Form.WORDS
            )
            for record in _records(layout)
        }
        if keys & seen or layout.names != layouts[0].names:
            return False
        seen |= keys
    return True


def _combine(layouts: list[Layout], titles: list[str]) -> Layout:
    """Put the blocks end to end, side by side, or beneath each other with a label."""
    are_titled = all(titles) and len(set(titles)) > 1
    labels = [title if are_titled else f"{BLOCK} {place}" for place, title in enumerate(titles, 1)]
    own = [
        {name for name in layout.names if not (_is_key(name) or DRIVER.search(name))}
        - layout.unnamed
        for layout in layouts
    ]
    shared = {name for name, count in Counter(chain(*own)).items() if count > 1}
    note = f"{len(layouts)} blocks were read"
    if not are_titled and _continues(layouts):
        body = [row for layout in layouts for row in layout.body]
        return layouts[0]._replace(body=body, notes=[f"{note}, as one table."])
    if shared and not any(map(WELL.fullmatch, shared)):
        column = free_name(BLOCK, {name for layout in layouts for name in layout.names})
        records = [
            (row.line, {**record, column: label})
            for layout, label in zip(layouts, labels, strict=True)
            for row, record in zip(layout.body, _records(layout), strict=True)
        ]
        note += f", which the column {in_quotes(column)} tells apart."
        return _layout_of(records, layouts, note)
    note += f", side by side: {join_names(map(in_quotes, labels), 6)}." if shared else "."
    return _layout_of(_side_by_side(layouts, labels, shared), layouts, note)


def _side_by_side(
    layouts: list[Layout], labels: list[str], shared: set[str]
) -> list[tuple[int, dict[str, Cell]]]:
    """Merge the rows of one time. A well that is in several blocks is named after each."""
    merged: dict[object, tuple[int, dict[str, Cell]]] = {}
    taken: set[str] = set()
    for number, (layout, label) in enumerate(zip(layouts, labels, strict=True), 1):
        is_repeat = any(f"{label} {name}" in taken for name in layout.names)
        prefix = f"{label} ({BLOCK} {number})" if is_repeat else label
        names = {name: f"{prefix} {name}" if name in shared else name for name in layout.names}
        taken |= {*names.values()}
        keys, seen = [*filter(_is_key, layout.names)], Counter[tuple[Cell, ...]]()
        for row, record in zip(layout.body, _records(layout), strict=True):
            time = tuple(record[name] for name in keys)
            seen[time] += 1
            cells = merged.setdefault((time, seen[time]), (row.line, {}))[1]
            cells |= {names[name]: cell for name, cell in record.items() if cell != ""}
    return [*merged.values()]


def _layout_of(
    records: list[tuple[int, dict[str, Cell]]], layouts: list[Layout], note: str
) -> Layout:
    names = [*dict.fromkeys(name for _, record in records for name in record)]
    if len(records) > MAX_ROWS or len(names) > MAX_COLUMNS or len(records) * len(names) > MAX_CELLS:
        raise InputError("Together, this file's blocks are too large. Keep those that you need.")
    body = [Row(line, [record.get(name, "") for name in names]) for line, record in records]
    unnamed = {name for layout in layouts for name in layout.unnamed}
    notes = [*layouts[0].notes, note]
    return layouts[0]._replace(names=names, body=body, notes=notes, unnamed=unnamed)


def _with_sections(layout: Layout, rows: list[Row]) -> Layout:
    """Make a column of the titles that stand between the rows, if the times recur after each."""
    skipped = set(layout.skipped)
    titles = {
        row.line: text_of(leading_cell(row))
        for row in rows
        if row.line in skipped and count_filled(row) == 1
    }
    firsts, starts = {leading_cell(row) for row in layout.body[:1]}, {}
    for above, row in pairwise([Row(0, []), *layout.body]):
        between = [line for line in range(above.line + 1, row.line) if line in titles]
        if between and (leading_cell(row) in firsts) and is_value(leading_cell(row)):
            starts[row.line] = titles[between[-1]]
    if not starts.keys() - {layout.body[0].line}:
        return layout
    column, label, body = free_name(BLOCK, layout.names), f"{BLOCK} 1", []
    for row in layout.body:
        label = starts.get(row.line, label)
        padding = [""] * (len(layout.names) - len(row.cells))
        body.append(row._replace(cells=[*row.cells, *padding, label]))
    note = f"The titles between the rows are in the column {in_quotes(column)}."
    rest = [line for line in layout.skipped if titles.get(line) not in starts.values()]
    names, notes = [*layout.names, column], [*layout.notes, note]
    return layout._replace(names=names, body=body, notes=notes, skipped=rest)
