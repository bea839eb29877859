"""Making a column of the data a measured driver of one of the model's parameters."""

import re
from typing import Any

import numpy as np
from dash import Input, Output, State, callback, html
from dash.exceptions import PreventUpdate

from chainviz.formats.amendments import in_rates, with_driver
from chainviz.formats.data.series import Data
from chainviz.model import inputs
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.numbers import read_number
from chainviz.web.data import form
from chainviz.web.layout import controls, markup
from chainviz.web.layout.amendments import amend
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks, stores
from chainviz.web.state.options import parameters_of
from chainviz.web.state.view import View

HELP = (
    "A column such as temperature can raise and lower a parameter through time. "
    "It then becomes part of the model, and so of its links and files."
)


def layout(model: Model, data: Data) -> Component:
    parameters = {name: parameters_of(model)[name] for name in in_rates(model)}
    menus = [
        controls.select("driver-column", {name: name for name in data.columns}, label="Driver"),
        controls.select("driver-parameter", parameters, label="It changes"),
        controls.text_box(
            "driver-repeat", label="It repeats every", placeholder="never: it holds its last value"
        ),
    ]
    button = html.Button("Add to the model", id="driver-add", className="quiet")
    parts = [
        html.P(HELP),
        html.Div(menus, className="form"),
        button,
        html.P(id="driver-problem", role="alert"),
    ]
    return markup.fold("Use a column as a driver", *parts) if parameters else None


def driver_from(column: str, times: Array, values: Array, repeat: str) -> inputs.Input:
    """Turn a column into an input of the model, averaging the values that share a time."""
    knots, places = np.unique(times[~np.isnan(values)], return_inverse=True)
    if not 2 <= len(knots) <= inputs.MAX_POINTS:
        raise InputError(
            f"A driver needs 2 to {inputs.MAX_POINTS:,} times, and this has {len(knots):,}."
        )
    means = np.bincount(places, values[~np.isnan(values)]) / np.bincount(places)
    name = next(iter(re.findall(r"[^\W\d_]+", column)), "driver")[:30]
    period = read_number(repeat) if repeat.strip() else None
    return inputs.Input(name, _round_off(knots), _round_off(means), period)


def _round_off(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.10g}") for value in values)


@callback(
    Output("driver-problem", "children"),
    Input("driver-add", "n_clicks"),
    *(State(f"driver-{part}", "value") for part in ("column", "parameter", "repeat")),
    State(form.COLUMNS, "data"),
    State(stores.VIEW, "data"),
    prevent_initial_call=True,
)
def add_driver(
    presses: Any, column: Any, parameter: Any, repeat: Any, table: Any, fields: Any
) -> str:
    if not presses:
        raise PreventUpdate
    column, parameter, repeat = map(checks.text, (column, parameter, repeat))
    table = checks.record(table)
    if not (column and parameter):
        return "Choose a column, and the parameter that it changes."
    times, view = checks.numbers(table.get("times")), View.read(checks.fields(fields))
    values = checks.numbers(checks.record(table.get("values")).get(column), may_be_missing=True)
    checks.require(len(values) == len(times))
    try:
        driver = driver_from(column, times, values, repeat)
        amend(with_driver(view.scenario, driver, parameter))
    except InputError as error:
        return str(error)
    return ""
