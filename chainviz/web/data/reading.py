"""Taking a file in, and showing how it was read."""

import re
import time
from base64 import b64encode
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import ALL as EVERY
from dash import Input, Output, State, callback, ctx, html, no_update, set_props
from dash.exceptions import PreventUpdate

from chainviz.analysis.fitting.reading import Question, read_content
from chainviz.figures import style
from chainviz.formats.data.choices import ALL, NONE, Choices
from chainviz.formats.data.rows import MAX_BYTES
from chainviz.formats.data.series import Data, labels_in
from chainviz.formats.data.table import Kind
from chainviz.jobs.tasks import task
from chainviz.library.catalogue import SAMPLE_DATA, SAMPLE_MODEL
from chainviz.library.linked_models import model_of
from chainviz.model.errors import InputError
from chainviz.web.data import drivers, form, mapping
from chainviz.web.drawing.arrays import packed_numbers
from chainviz.web.http.services import services
from chainviz.web.layout import controls
from chainviz.web.layout.files import File
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import checks, stores

SHOWN_ROWS, SHOWN_CELLS = 500, 5_000
SHOWN_CHARACTERS = 60
EACH = "(each)"  # In the place of a level: all of them, each with its own start.

_OUTPUTS = {
    "columns": Output(form.COLUMNS, "data"),
    "reading": Output(form.READING, "data"),
    "classes": Output("data-form", "className"),
    "name": Output("data-name", "children"),
    "problem": Output("data-problem", "children"),
    "table": Output("data-table", "children"),
    "species": Output("data-species", "children"),
    "has_nothing": Output("data-fitting", "hidden"),
}
_NOTHING = {"columns": None, "table": None, "species": None, "has_nothing": True}


def _take(name: str, content: bytes) -> None:
    stamp, packed = time.time_ns() // 10**6, b64encode(content).decode()
    file = {"name": name, "size": len(content), "content": packed, "stamp": stamp}
    set_props(form.FILE, {"data": file})


@callback(Input("data-sample", "n_clicks"), prevent_initial_call=True)
def take_sample(_: Any) -> None:
    stores.edit({"model": SAMPLE_MODEL, "source": ""})
    _take(SAMPLE_DATA.name, SAMPLE_DATA.read_bytes())


@callback(Output("data-paste", "value"), Input("data-paste", "value"), prevent_initial_call=True)
def take_typed(given: Any) -> str:
    text = checks.text(given)
    if not text:
        raise PreventUpdate
    _take("Pasted cells", text.encode(errors="replace"))
    return ""


@callback(Input("data-remove", "n_clicks"), prevent_initial_call=True)
def remove(_: Any) -> None:
    set_props(form.FILE, {"data": None})


@callback(
    output=_OUTPUTS,
    inputs={
        "file": Input(form.FILE, "data"),
        "choices": Input(form.CHOICES, "data"),
        "model": Input(form.MODEL, "data"),
        "fields": State(stores.VIEW, "data"),
        "mapped": State(form.MAPPING, "data"),
        "framed": State(form.FRAMED, "data"),
        "earlier": State(form.READING, "data"),
    },
    prevent_initial_call=True,
)
def read(**given: Any) -> dict[str, Any]:
    if not given["model"]:  # The Data page has not been opened yet.
        raise PreventUpdate
    if not given["file"]:
        empty = {"reading": None, "classes": "without-file", "name": "Your data", "problem": None}
        return _NOTHING | empty
    file, fields = File.read(given["file"]), checks.fields(given["fields"])
    shown = {"reading": {"stamp": file.stamp}, "classes": "", "name": file.name, "problem": None}
    try:
        choices = mapping.of_file(given["choices"], file.stamp)
        data = _data_in(file, choices)
    except InputError as error:
        has_table = mapping.of_file(given["earlier"], file.stamp).get("menus")
        rest = dict.fromkeys(_OUTPUTS, no_update) if has_table else _NOTHING | shown
        return rest | {"problem": html.P(str(error))}
    if isinstance(data, Question):
        return _NOTHING | shown | {"problem": _question(data)}
    chosen_levels = checks.fields(choices.get("where"))
    split_by = [name for name, level in chosen_levels.items() if level == EACH]
    model, menus = model_of(fields), _menus(data, split_by)
    chosen = mapping.choose_columns(mapping.of_file(given["mapped"], file.stamp), model, data)
    _frame_plots(model.id, file.stamp, data, list(chosen), given["framed"])
    values = {f"{menu.id['menu']} {menu.id['name']}": menu.value for menu in menus}
    return shown | {
        "columns": _columns(data) | _levels(data, split_by),
        "reading": {
            "stamp": file.stamp,
            "menus": values,
            "each": split_by,
            "flags": _flags(file.name, data, choices, split_by),
        },
        "table": [*_preview(data), html.Div(menus, className="form"), drivers.layout(model, data)],
        "species": mapping.table(model, data, chosen),
        "has_nothing": False,
    }


def _data_in(file: File, given: dict[str, Any]) -> Data | Question:
    if file.size > MAX_BYTES:
        raise InputError(f"A data file may have {MAX_BYTES // 10**6} MB at most.")
    simple = checks.fields(given.get("choice"))
    choices = Choices(
        time=simple.get("time"),
        names_from=simple.get("names_from"),
        decimal=simple.get("decimal"),
        dates=simple.get("dates"),
        sheet=simple.get("sheet"),
        times=simple.get("times"),
        where={
            name: ALL if level == EACH else level
            for name, level in checks.fields(given.get("where")).items()
        },
        missing=tuple(checks.texts(given.get("missing"))),
    )
    content = np.frombuffer(file.content, np.uint8)
    return services().worker.result_of(task(read_content, content, choices))


@callback(
    Output(form.CHOICES, "data", allow_duplicate=True),
    Input({"menu": EVERY, "name": EVERY}, "value"),
    Input({"answer": EVERY, "text": EVERY}, "n_clicks"),
    State(form.CHOICES, "data"),
    State(form.READING, "data"),
    prevent_initial_call=True,
)
def choose(_menus: Any, _answers: Any, earlier: Any, reading: Any) -> dict[str, Any]:
    """Store a menu's new value or the answer to a question, and forget the later groups' picks."""
    stamp = checks.count(checks.record(reading).get("stamp"))
    given = mapping.of_file(earlier, stamp)
    shown = checks.fields(checks.record(reading).get("menus"))
    simple, missing = checks.fields(given.get("choice")), checks.texts(given.get("missing"))
    kept = {"stamp": stamp, "choice": simple, "missing": missing}
    for (choice, text), presses in checks.by_id(ctx.inputs_list[1], "answer", "text").items():
        if presses and choice == "missing":
            return given | kept | {"missing": [*missing, text]}
        if presses:
            return given | kept | {"choice": simple | {choice: text}}
    where = {}
    for (kind, name), value in checks.by_id(ctx.inputs_list[0], "menu", "name").items():
        if kind == "where":
            where[name] = value
        if value != shown.get(f"{kind} {name}", value):
            if kind == "where":
                return kept | {"where": where}
            return kept | {"choice": ({} if name == "sheet" else simple) | {name: value}}
    raise PreventUpdate


def _frame_plots(model_id: str, stamp: int, data: Data, species: list[str], framed: Any) -> None:
    """Make the run span the data, and the portrait show what was measured, once for each."""
    span = float(f"{data.times[-1] - data.times[0]:.12g}")
    now = f"{stamp} {model_id} {span} {species[:2]}"
    if now != framed:
        set_props(form.FRAMED, {"data": now})
        edits = {"time": str(span)} if span > 0 else {}
        if len(species) == 2:
            edits |= {"portrait.view": "2d", "portrait.x": species[0], "portrait.y": species[1]}
        stores.edit(edits)


def _columns(data: Data) -> dict[str, Any]:
    column, origin = data._table.columns[data.time_column], data.times[0]
    return {
        "times": packed_numbers(data.times - origin),
        "values": {name: packed_numbers(values) for name, values in data.columns.items()},
        "origin": float(origin) if column.kind is Kind.NUMBERS else 0,
        "title": style.text(
            _time_title(data, column.text(origin))
            if column.kind is Kind.DATES
            else data.time_column
        ),
        "since": style.text(_time_title(data, column.text(origin))) if origin else "time",
    }


def _levels(data: Data, split_by: list[str]) -> dict[str, Any]:
    if not split_by:
        return {}
    labels = [
        " ".join(parts)
        for parts in zip(*(labels_in(data, name)[1] for name in split_by), strict=True)
    ]
    levels, codes = np.unique(labels, return_inverse=True)
    return {"levels": levels.tolist(), "codes": packed_numbers(codes)}


def _flags(name: str, data: Data, choices: dict[str, Any], split_by: list[str]) -> list[str]:
    """Write the arguments by which the command line would read this file in the same way."""
    flags = [name]
    for key, value in checks.fields(choices.get("choice")).items():
        flag = "time-column" if key == "time" else key.replace("_", "-")
        flags.append(f"--{flag}={value}")
    flags += [f"--missing={text}" for text in checks.texts(choices.get("missing"))]
    for column, level in data.where.items():
        flags.append(f"--each={column}" if column in split_by else f"--where={column}={level}")
    return flags


def _time_title(data: Data, origin: str) -> str:
    if data._table.columns[data.time_column].kind is Kind.DATES:
        return f"days since {origin}"
    if data.time_column in data._table.joined:
        return f"years since {float(origin):.6g}"
    unit = re.sub(r"(?i)\b(day|week|month|year|hour)s\b", r"\1", data.time_column[:20])
    return f"time since {unit} {origin}"


def _question(question: Question) -> list[Component]:
    answers = [
        html.Button(
            words[0].upper() + words[1:],
            id={"answer": question.choice, "text": text},
            className="quiet",
        )
        for text, words in question.answers.items()
    ]
    return [html.P(question.cause), html.Div(answers, className="heading")]


def _menus(data: Data, split_by: list[str]) -> list[Component]:
    def menu(kind: str, name: str, label: str, choices: dict[str, str], value: str) -> Component:
        return controls.select({"menu": kind, "name": name}, choices, value=value, label=label)

    columns, sheets = data._table.columns, {name: name for name in data._table.sheets}
    timelike = {name: name for name, column in columns.items() if column.kind is not Kind.WORDS}
    namings = {NONE: "A column for each"}
    namings |= {name: f"Named in {name}" for name in columns if name != data.time_column}
    menus = []
    if len(sheets) > 1:
        menus.append(menu("choice", "sheet", "Sheet", sheets, next(iter(sheets))))
    menus.append(menu("choice", "time", "Time", timelike, data.time_column))
    menus.append(menu("choice", "names_from", "Species", namings, data.names_from or NONE))
    for name, levels in data.groups.items():
        choices = {level: level for level in levels}
        choices |= {EACH: "All, each with its own start", ALL: "All, pooled"}
        menus.append(
            menu("where", name, name, choices, EACH if name in split_by else data.where[name])
        )
    return menus


def _preview(data: Data) -> list[Component]:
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
