"""The table as it was understood, with a menu for each guess and a question for what is open."""

import dash_mantine_components as dmc
from dash import html

from chainviz.analysis.fitting.reading import Question
from chainviz.formats.data.choices import ALL, NONE, SIDE_BY_SIDE
from chainviz.formats.data.columns import Kind
from chainviz.formats.data.replicates import find_replicates
from chainviz.formats.data.series import Data
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component, aria_label

SHOWN_ROWS, SHOWN_CELLS = 500, 5_000
SHOWN_CHARACTERS = 60
EACH = "(each)"  # In the place of a level: all of them, each with its own start.


def question_with_answers(question: Question) -> list[Component]:
    answers = [
        html.Button(
            words[0].upper() + words[1:],
            id={"answer": question.choice.removesuffix("-column"), "text": text},
            className="quiet",
        )
        for text, words in question.answers.items()
    ]
    return [html.P(question.cause), html.Div(answers, className="heading")]


def menus_for(data: Data, split_by: list[str]) -> list[Component]:
    def menu(kind: str, name: str, label: str, choices: dict[str, str], value: str) -> Component:
        return controls.select({"menu": kind, "name": name}, choices, value=value, label=label)

    columns, sheets = data._table.columns, {name: name for name in data._table.sheets}
    timelike = {name: name for name, column in columns.items() if column.kind is not Kind.WORDS}
    namings = {NONE: "A column for each"}
    if data._stacked or find_replicates(data.columns):
        namings[SIDE_BY_SIDE] = "Replicates side by side"
    if not data._stacked:
        namings |= {name: f"Named in {name}" for name in columns if name != data.time_column}
    menus = []
    if len(sheets) > 1:
        menus.append(menu("choice", "sheet", "Sheet", sheets, next(iter(sheets))))
    menus.append(menu("choice", "time", "Time", timelike, data.time_column))
    if datings := dict(data._table.datings):
        menus.append(menu("choice", "dates", "Dates read as", datings, next(iter(datings))))
    naming = SIDE_BY_SIDE if data._stacked else data.names_from or NONE
    menus.append(menu("choice", "names_from", "Species", namings, naming))
    for name, levels in data.groups.items():
        choices = {EACH: "All, each with its own start", ALL: "All, pooled"}
        choices |= {level: level for level in levels}
        menus.append(
            menu("where", name, name, choices, EACH if name in split_by else data.where[name])
        )
    return menus


def preview(data: Data) -> list[Component]:
    table = data._table
    rows = data._rows[: min(SHOWN_ROWS, SHOWN_CELLS // len(table.columns))]
    cells = [[text[:SHOWN_CHARACTERS] or "–" for text in row] for row in table.texts(rows)]
    count = f"{len(data._rows):,} rows"
    if len(rows) < len(data._rows):
        count += f", of which {len(rows)} are shown"
    return [
        html.Div(
            dmc.Table(data={"head": list(table.columns), "body": cells}, unstyled=True),
            className="preview",
            tabIndex=0,
            role="region",
            **aria_label("The table as it was understood"),
        ),
        html.P(" ".join([f"{count}.", *data.notes]), className="aside"),
    ]
