"""Known series, written as people write tables. Nothing here uses chainviz's reader."""

import csv
import io
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
from openpyxl import Workbook

from chainviz import InputError, read_data

SPECIES = ("Algae", "Räuber")
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
SEASONS = ("Spring", "Summer", "Autumn", "Winter")

# A format of strftime, and the answer to give if the reader asks.
DAYS = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y年%m月%d日": None,
    "%d.%m.%Y": "day-first",
    "%d/%m/%Y": "day-first",
    "%m/%d/%Y": "month-first",
    "%d/%m/%y": "day-first",
    "%m/%d/%y": "month-first",
    "%d-%m-%y": "day-first",
    "%y-%m-%d": "year-first",
    "%d-%b-%y": "day-first",
    "%d%b%Y": None,
    "%B %d, %Y": None,
    "%a %d %b %Y": None,
    "%Y-%b-%d": None,
    "%Y%m%d": "year-first",
    "%y%m%d": "year-first",
    "%d%m%Y": "day-first",
    "%Y-%j": None,
}
YEARLESS = {
    "%b %d": "month-first",
    "%d-%b": "day-first",
    "%d %B": "day-first",
    "%d/%m": "day-first",
    "%m/%d": "month-first",
    "%d.%m.": "day-first",
}
MONTHS = ("%Y-%m", "%b-%y", "%b %y", "%B %Y", "%m/%Y", "%Y%m", "%YM%m", "%Y %b")
MOMENTS = {
    "%Y-%m-%dT%H:%M:%SZ": None,
    "%m/%d/%Y %I:%M %p": "month-first",
    "%d.%m.%y %H:%M": "day-first",
    "%Y%m%d%H%M": "year-first",
    "%a %b %d %H:%M:%S %Y": None,
}
SPLIT_DAYS = (
    {"Year": "%Y", "Month": "%m", "Day": "%d"},
    {"day": "%d", "month": "%b", "year": "%Y"},
    {"Year": "%Y", "DOY": "%j"},
    {"year": "%Y", "day_of_year": "%j"},
    {"Year": "%Y", "Date": "%d %b"},
)
SPLIT_MOMENTS = (
    {"Date": "%Y-%m-%d", "Time": "%H:%M"},
    {"Date": "%d %b %Y", "Time": "%I:%M %p"},
    {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
    {"Year": "%Y", "Julian day": "%j", "Time": "%H:%M:%S"},
)


@dataclass
class Times:
    """The cells of each time, under `names`, and the true times since the first."""

    names: list
    cells: list
    truth: list
    answer: str | None = None


@dataclass
class Case:
    """A file's rows, and for each replicate the options that pick it and its true counts."""

    times: Times
    rows: list = field(default_factory=list)
    picks: list = field(default_factory=list)
    merges: list = field(default_factory=list)


def _dated(moments, formats, answer=None):
    cells = [[moment.strftime(form) for form in formats.values()] for moment in moments]
    truth = [(moment - moments[0]) / timedelta(days=1) for moment in moments]
    return Times([*formats], cells, truth, answer)


def _first_day(random_):
    return datetime(1950, 1, 1) + timedelta(random_.randrange(365 * 55))


def days(random_, size):
    first, step = _first_day(random_), random_.choice([1, 2, 7, 14, 30, 100])
    jitter = step // random_.choice([3, 1000])
    moments = [first + timedelta(step * row + random_.randint(0, jitter)) for row in range(size)]
    kind = random_.random()
    if kind < 0.2:
        return _dated(moments, random_.choice(SPLIT_DAYS))
    if kind < 0.3:
        names = random_.choice([GERMAN, FRENCH]).split()
        times = _dated(moments, {"Datum": "%Y"})
        times.cells = [[f"{day.day}. {names[day.month - 1]} {day.year}"] for day in moments]
        return times
    form = random_.choice([*DAYS])
    return _dated(moments, {random_.choice(["Date", "sample_date"]): form}, DAYS[form])


def surveys(random_, size):
    first = _first_day(random_)
    moments = [datetime(first.year + row, first.month, min(first.day, 28)) for row in range(size)]
    form = random_.choice(["%d-%b-%y", "%d/%m/%y", "%d.%m.%Y", "%Y%m%d"])
    return _dated(moments, {"Survey": form}, DAYS[form])


def yearless(random_, size):
    first, step = datetime(2021, 1, 1) + timedelta(random_.randrange(365)), random_.choice([3, 7])
    moments = [first + timedelta(step * row) for row in range(size)]
    if random_.random() < 0.2:
        return _dated(moments, {"Month": random_.choice(["%m", "%B"]), "Day": "%d"})
    form = random_.choice([*YEARLESS])
    return _dated(moments, {"Date": form}, YEARLESS[form])


def months(random_, size):
    first = _first_day(random_)
    counts = [12 * first.year + first.month + row for row in range(size)]
    moments = [datetime(count // 12, count % 12 + 1, 1) for count in counts]
    if random_.random() < 0.3:
        times = _dated(moments, {"Year": "%Y", "Month": random_.choice(["%m", "%b", "%B"])})
        times.truth = [row / 12 for row in range(size)]
        return times
    return _dated(moments, {"Month": random_.choice(MONTHS)}, "months")


def winters(random_, size):
    first = random_.choice([1960, 1995, 2001, 2003])
    spell = random_.choice(
        [
            lambda year: f"{year}-{(year + 1) % 100:02}",
            lambda year: f"{year}/{(year + 1) % 100:02}",
            lambda year: f"{year}/{year + 1}",
            lambda year: f"{year % 100:02}/{(year + 1) % 100:02}",
            lambda year: f"Winter {year}-{(year + 1) % 100:02}",
        ]
    )
    cells = [[spell(first + row)] for row in range(size)]
    return Times([random_.choice(["Season", "Winter", "Year"])], cells, [*range(size)], "seasons")


def quarters(random_, size):
    first = random_.randrange(4 * 1980, 4 * 2010)
    names, spell = random_.choice(
        [
            (["Quarter"], lambda year, part: [f"{year} Q{part + 1}"]),
            (["Period"], lambda year, part: [f"Q{part + 1}-{year}"]),
            (["Season"], lambda year, part: [f"{SEASONS[part]} {year}"]),
            (["Year", "Season"], lambda year, part: [year, SEASONS[part]]),
            (["Year", "Season"], lambda year, part: [year, SEASONS[part - 1]]),
            (["Year", "Quarter"], lambda year, part: [year, part + 1]),
        ]
    )
    cells = [spell(*divmod(first + row, 4)) for row in range(size)]
    return Times(names, cells, [row / 4 for row in range(size)])


def weeks(random_, size):
    moments = [datetime(2014, 11, 3) + timedelta(weeks=row) for row in range(size + 12)]
    first = random_.randrange(12)
    formats = random_.choice([{"Year": "%G", "Week": "%V"}, {"Week": "%G-W%V"}])
    return _dated(moments[first : first + size], formats)


def moments(random_, size):
    first = _first_day(random_) + timedelta(hours=random_.randrange(24), minutes=30)
    step = timedelta(hours=random_.choice([5, 8, 30]))
    found = [first + step * row for row in range(size)]
    if random_.random() < 0.4:
        return _dated(found, random_.choice(SPLIT_MOMENTS))
    form = random_.choice([*MOMENTS])
    return _dated(found, {"Timestamp": form}, MOMENTS[form])


def elapsed(random_, size):
    name, step, spell = random_.choice(
        [
            ("Day", 2, lambda time: time),
            ("Time [s]", 840, lambda time: time),
            ("Time", 3, lambda time: f"Day {time}"),
            ("Time", 6, lambda time: f"{time}h"),
            ("Time", 0.25, lambda time: f"{int(time)} h {int(time % 1 * 60)} min"),
            ("Time", 4.5, lambda time: f"{int(time)}:{int(time % 1 * 60):02}:00"),
            ("Time", 2, lambda time: f"{(18 + time) % 24:02}:00"),
            ("Time", 9, lambda time: f"{time // 24}.{time % 24:02}:00:00".removeprefix("0.")),
        ]
    )
    truth = [step * row for row in range(size)]
    return Times([name], [[spell(time)] for time in truth], truth)


def _blank_repeats(case, width, is_merged):
    """Leave a label only on the first row of its block, in the first `width` columns."""
    body = [[*row] for row in case.rows]
    for column in range(width):
        top = 1
        for line in range(2, len(body) + 1):
            if line < len(body) and body[line][: column + 1] == body[top][: column + 1]:
                case.rows[line][column] = ""
                continue
            if is_merged and line - top > 1:
                case.merges.append((column + 1, top + 1, line))
            top = line


def wide(random_, times, counts):
    rows = [[*cells, *pair] for cells, pair in zip(times.cells, counts[0], strict=True)]
    if random_.random() < 0.15:
        rows.reverse()
    return Case(times, [[*times.names, *SPECIES], *rows], [({}, counts[0])])


def long(random_, times, counts):
    rows = [
        [*cells, name, count]
        for cells, pair in zip(times.cells, counts[0], strict=True)
        for name, count in zip(SPECIES, pair, strict=True)
    ]
    case = Case(times, [[*times.names, "Species", "Count"], *rows], [({}, counts[0])])
    if random_.random() < 0.5:
        _blank_repeats(case, len(times.names), random_.random() < 0.5)
    return case


def labelled(random_, times, counts):
    label = random_.choice(["Replicate", "jar", "regime"])
    case = Case(times, [[label, *times.names, *SPECIES]])
    for level, own in zip("ABC", counts, strict=True):
        case.rows += [[level, *cells, *pair] for cells, pair in zip(times.cells, own, strict=True)]
        case.picks.append(({"where": {label: level}}, own))
    if random_.random() < 0.6:
        _blank_repeats(case, 1, random_.random() < 0.5)
    return case


def side_by_side(random_, times, counts):
    form = random_.choice(["{}_{}", "{} {}", "{}{}", "{} rep {}", "R{1} {0}", "{}.{} (per ml)"])
    names = [form.format(name, number) for name in SPECIES for number in (1, 2, 3)]
    rows = [[*cells, *counts[:, row].T.ravel()] for row, cells in enumerate(times.cells)]
    picks = [({"where": {"replicate": number}}, own) for number, own in enumerate(counts, 1)]
    return Case(times, [[*times.names, *names], *rows], picks)


def titled_blocks(random_, times, counts):
    case = Case(times)
    for level, own in zip(("Control", "Warm", "Cold"), counts, strict=True):
        case.rows += [[level], [*times.names, *SPECIES]]
        case.rows += [[*cells, *pair] for cells, pair in zip(times.cells, own, strict=True)]
        case.rows += [[]] * random_.randint(0, 2)
        case.picks.append(({"where": {"block": level}}, own))
    return case


def reader_blocks(random_, times, counts):
    case = Case(times, [["Device", "Reader 9"], ["Gain", 70], []], [({}, counts[0])])
    is_across = random_.random() < 0.5
    for place, name in enumerate(SPECIES):
        rows = [["Cycle Nr.", "Time [s]", "Temp. [°C]", name]]
        rows += [[row + 1, 600 * row, 30, count] for row, count in enumerate(counts[0, :, place])]
        case.rows += [
            [f"Read {place + 1}"],
            *(map(list, zip(*rows, strict=True)) if is_across else rows),
        ]
        case.rows += [[], ["Wavelength", 600], []]
    case.times = Times([], [], [600 * row for row in range(len(times.truth))])
    return case


TIMES = (days, days, days, surveys, yearless, months, winters, quarters, weeks, moments, elapsed)
LAYOUTS = (wide, wide, long, long, labelled, labelled, side_by_side, titled_blocks, reader_blocks)


def _write_workbook(random_, case, path):
    book = Workbook()
    sheet = book.active
    if random_.random() < 0.4:
        for row in (["Day", *SPECIES], [0, 1, 1], [1, 2, 2], [2, 3, 3]):
            sheet.append(row)
        sheet.sheet_state, sheet = "hidden", book.create_sheet("Counts")
    for row in case.rows:
        sheet.append([None if cell == "" else cell for cell in row])
    for column, top, bottom in case.merges:
        sheet.merge_cells(start_row=top, end_row=bottom, start_column=column, end_column=column)
    book.save(path)


def _write_text(random_, case, path):
    text, delimiter = io.StringIO(), random_.choice(",;\t")
    mark = "," if delimiter == ";" else "."
    rows = (
        [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        for row in case.rows
    )
    ending = random_.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(rows)
    encodings = ["utf-8", "utf-8-sig", "utf-16"]
    if "年" not in text.getvalue():
        encodings.append("cp1252")
    path.write_bytes(text.getvalue().encode(random_.choice(encodings)))


def write_case(seed, folder):
    random_ = random.Random(seed)
    size = random_.randint(5, 16)
    counts = np.random.default_rng(seed).integers(2, 1800, (3, size, 2)) / 2
    case = random_.choice(LAYOUTS)(random_, random_.choice(TIMES)(random_, size), counts)
    is_workbook = random_.random() < 0.3
    path = folder / ("table.xlsx" if is_workbook else "table.csv")
    (_write_workbook if is_workbook else _write_text)(random_, case, path)
    return case, path


def _agrees(data, truth, counts):
    for name, own in zip(SPECIES, counts.T, strict=True):
        columns = [values for title, values in data.columns.items() if name in title]
        if len(columns) != 1:
            return False
        is_known = ~np.isnan(columns[0])
        if columns[0][is_known].tolist() != own.tolist():
            return False
        if not np.allclose(data.times[is_known] - data.times[0], truth, rtol=0, atol=1e-5):
            return False
    return True


def outcome(seed, folder):
    """Return "right", "asked" (and right once answered), "refused" or "wrong"."""
    case, path = write_case(seed, folder)
    word = "right"
    for options, counts in case.picks:
        try:
            try:
                data = read_data(path, **options)
            except InputError as error:
                if f"--dates {case.times.answer}" not in str(error):
                    raise
                word, data = "asked", read_data(path, **options, dates=case.times.answer)
        except InputError:
            return "refused"
        if not _agrees(data, case.times.truth, counts):
            return "wrong"
    return word
