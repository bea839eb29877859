"""Taking a file in, and showing how it was read."""

import re
import time
from base64 import b64encode
from typing import Any

import numpy as np
from dash import ALL as EVERY
from dash import Input, Output, State, callback, ctx, html, no_update, set_props
from dash.exceptions import PreventUpdate

from chainviz.analysis.fitting.reading import Question, read_content
from chainviz.analysis.fitting.series import MAX_LEVELS
from chainviz.figures import style
from chainviz.formats.data.choices import ALL, SIDE_BY_SIDE, Choices
from chainviz.formats.data.columns import Kind
from chainviz.formats.data.joining import unit_of_joined
from chainviz.formats.data.omissions import rows_left_out
from chainviz.formats.data.rows import MAX_BYTES
from chainviz.formats.data.series import Data, labels_in
from chainviz.jobs.tasks import task
from chainviz.library.catalogue import SAMPLE_DATA, SAMPLE_MODEL
from chainviz.library.linked_models import model_of
from chainviz.model.errors import InputError
from chainviz.web.data import drivers, form, mapping
from chainviz.web.data.understood import EACH, menus_for, preview, question_with_answers
from chainviz.web.drawing.arrays import packed_numbers
from chainviz.web.http.services import services
from chainviz.web.layout.files import File
from chainviz.web.state import checks, stores
from chainviz.web.state.options import curves_of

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
    model = model_of(fields)
    try:
        choices = mapping.of_file(given["choices"], file.stamp)
        data = _data_in(file, choices, [*curves_of(model)])
    except InputError as error:
        has_table = mapping.of_file(given["earlier"], file.stamp).get("menus")
        rest = dict.fromkeys(_OUTPUTS, no_update) if has_table else _NOTHING | shown
        return rest | {"problem": html.P(str(error))}
    if isinstance(data, Question):
        return _NOTHING | shown | {"problem": question_with_answers(data)}
    split_by = _split_by(data, checks.fields(choices.get("where")))
    menus = menus_for(data, split_by)
    chosen = mapping.choose_columns(mapping.of_file(given["mapped"], file.stamp), model, data)
    _frame_plots(model.id, file.stamp, data, list(chosen), given["framed"])
    values = {f"{menu.id['menu']} {menu.id['name']}": menu.value for menu in menus}
    return shown | {
        "columns": _columns(data) | _levels(data, split_by),
        "reading": {
            "stamp": file.stamp,
            "menus": values,
            "each": split_by,
            "rows_left_out": rows_left_out(data),
            "columns": mapping.filled_columns(data),
            "flags": _flags(file.name, data, choices, split_by),
        },
        "table": [*preview(data), html.Div(menus, className="form"), drivers.layout(model, data)],
        "species": mapping.table(model, data, chosen),
        "has_nothing": False,
    }


def _split_by(data: Data, chosen: dict[str, str]) -> list[str]:
    """List the columns whose levels each get their own start, as replicates side by side do."""
    if data._stacked and len(data.groups[data._stacked]) <= MAX_LEVELS:
        chosen = {data._stacked: EACH} | chosen
    return [name for name in data.where if chosen.get(name) == EACH]


def _data_in(file: File, given: dict[str, Any], curves: list[str]) -> Data | Question:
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
    return services().worker.result_of(task(read_content, content, choices, curves))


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
    levels, codes = np.unique(labels_in(data, split_by), return_inverse=True)
    return {"levels": levels.tolist(), "codes": packed_numbers(codes)}


def _flags(name: str, data: Data, choices: dict[str, Any], split_by: list[str]) -> list[str]:
    """Write the arguments by which the command line would read this file in the same way."""
    flags = [name]
    stacking = {"names_from": SIDE_BY_SIDE} if data._stacked else {}
    for key, value in (checks.fields(choices.get("choice")) | stacking).items():
        flag = "time-column" if key == "time" else key.replace("_", "-")
        flags.append(f"--{flag}={value}")
    flags += [f"--missing={text}" for text in checks.texts(choices.get("missing"))]
    for column, level in data.where.items():
        flags.append(f"--each={column}" if column in split_by else f"--where={column}={level}")
    return flags


def _time_title(data: Data, origin: str) -> str:
    if data._table.columns[data.time_column].kind is Kind.DATES:
        return f"days since {origin}"
    if parts := data._table.joined.get(data.time_column):
        return f"{unit_of_joined(parts)} since {float(origin):.6g}"
    unit = re.sub(r"(?i)\b(day|week|month|year|hour)s\b", r"\1", data.time_column[:20])
    return f"time since {unit} {origin}"
