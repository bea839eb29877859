"""A file as the page shows it, and as the series that the browser then holds."""

import re
from base64 import b64encode
from typing import Any

import numpy as np
from markupsafe import Markup

from chainviz.analysis.fitting.problem import zero_level
from chainviz.analysis.fitting.reading import Question, guess_columns, read_content
from chainviz.figures import style
from chainviz.formats.data.choices import ALL, NONE, Choices
from chainviz.formats.data.series import Data
from chainviz.formats.data.table import Kind
from chainviz.jobs.tasks import task
from chainviz.jobs.uncached_worker import UncachedWorker
from chainviz.library.catalogue import SAMPLE_DATA, SAMPLE_MODEL
from chainviz.web import markup
from chainviz.web.markup import joined, tag
from chainviz.web.messages import Message
from chainviz.web.packing import packed_numbers
from chainviz.web.view import model_of

SHOWN_ROWS, SHOWN_CELLS = 500, 5_000
SHOWN_CHARACTERS = 60


def sample(_: Message) -> dict[str, Any]:
    return {
        "model": SAMPLE_MODEL,
        "name": SAMPLE_DATA.name,
        "content": b64encode(SAMPLE_DATA.read_bytes()).decode(),
    }


def read(message: Message, work: UncachedWorker) -> dict[str, Any]:
    given = message.fields("choices")
    choices = Choices(
        time=given.get("time"),
        names_from=given.get("names_from"),
        decimal=given.get("decimal"),
        dates=given.get("dates"),
        sheet=given.get("sheet"),
        where=message.fields("where"),
        missing=tuple(message.texts("missing")),
    )
    model = model_of(message.fields("view"))
    data = work.result_of(
        task(read_content, np.frombuffer(message.content("content"), np.uint8), choices)
    )
    if isinstance(data, Question):
        return {"question": _question(data)}
    time, origin = data._table.columns[data.time_column], data.times[0]
    since = _since(data, time.text(origin))
    return {
        "html": _shown(data),
        "series": [
            {
                "name": name,
                "times": packed_numbers(data.times[is_known] - origin),
                "values": packed_numbers(values[is_known]),
                "zeroLevel": zero_level(values),
            }
            for name, values in data.columns.items()
            if (is_known := ~np.isnan(values)).any()
        ],
        "origin": float(origin) if time.kind is Kind.NUMBERS else 0,
        "since": style.text(since) if origin else None,
        "span": float(f"{data.times[-1] - origin:.12g}"),
        "columns": guess_columns(model, data),
    }


def _since(data: Data, origin: str) -> str:
    if data._table.columns[data.time_column].kind is Kind.DATES:
        return f"days since {origin}"
    if data.time_column in data._table.joined:
        return f"years since {float(origin):.6g}"
    unit = re.sub(r"(?i)\b(day|week|month|year|hour)s\b", r"\1", data.time_column[:20])
    return f"time since {unit} {origin}"


def _question(question: Question) -> Markup:
    answers = (
        markup.action(
            words[0].upper() + words[1:], "settleData", data_target=question.choice, value=value
        )
        for value, words in question.answers.items()
    )
    return joined([tag("p", question.cause), tag("div", *answers, class_="heading")])


def _shown(data: Data) -> Markup:
    table = data._table
    rows = data._rows[: min(SHOWN_ROWS, SHOWN_CELLS // len(table.columns))]
    timelike = {name: name for name, each in table.columns.items() if each.kind is not Kind.WORDS}
    others = {name: f"Named in {name}" for name in table.columns if name != data.time_column}
    menus = [
        markup.menu("Time", timelike, data.time_column, data_choice="time"),
        markup.menu(
            "Species",
            {NONE: "A column for each"} | others,
            data.names_from or NONE,
            data_choice="names_from",
        ),
        *(
            markup.menu(
                name,
                {level: level for level in levels} | {ALL: "All, pooled"},
                data.where[name],
                data_where=name,
            )
            for name, levels in data.groups.items()
        ),
    ]
    if len(table.sheets) > 1:
        menus.insert(
            0,
            markup.menu(
                "Sheet", {name: name for name in table.sheets}, table.sheets[0], data_choice="sheet"
            ),
        )
    cells = ([text[:SHOWN_CHARACTERS] or None for text in row] for row in table.texts(rows))
    count = f"{len(data._rows):,} rows" + f", of which {len(rows)} are shown" * (
        len(rows) < len(data._rows)
    )
    return joined(
        [
            tag(
                "div",
                markup.table(table.columns, cells),
                class_="preview",
                tabindex=0,
                role="region",
                aria_label="The table as it was understood",
            ),
            tag("p", " ".join([f"{count}.", *data.notes]), class_="aside"),
            tag("div", *menus, class_="form"),
        ]
    )
