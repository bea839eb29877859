"""Which column stands for which species, and on what scale."""

from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import ALL, Input, Output, State, callback, ctx, html, no_update
from dash.exceptions import PreventUpdate
from numpy.typing import NDArray

from chainviz.analysis.fitting.reading import guess_columns
from chainviz.analysis.fitting.series import FITTED, Measured, by_level
from chainviz.formats.data.omissions import left_out_in_words
from chainviz.formats.data.series import Data
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.numbers import read_number
from chainviz.web.data import form
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import checks, stores
from chainviz.web.state.options import curves_of

Chosen = dict[str, dict[str, Any]]  # For each species, its `column`, `scale` and `fitsScale`.

SCALE_TIP = "Counts for each unit of the model's. The points are drawn divided by it."
BAD_SCALE = "Use a number above 0, such as 2.5 or 1e6."


def of_file(stored: Any, stamp: int) -> dict[str, Any]:
    """Return what was stored, unless it was for another file."""
    given = checks.record(stored)
    return given if given.get("stamp") == stamp else {}


def filled_columns(data: Data) -> list[str]:
    return [name for name, values in data.columns.items() if not np.isnan(values).all()]


def choose_columns(stored: dict[str, Any], model: Model, data: Data) -> Chosen:
    """Keep the user's choice of columns if it still fits the model and data, or else guess."""
    kept = {name: checks.record(own) for name, own in checks.record(stored.get("species")).items()}
    if kept and all(
        name in curves_of(model) and own.get("column") in filled_columns(data)
        for name, own in kept.items()
    ):
        return kept
    return {name: {"column": column} for name, column in guess_columns(model, data).items()}


def table(model: Model, data: Data, chosen: Chosen) -> Component:
    columns = {name: name for name in filled_columns(data)}

    def row(name: str, meaning: str) -> list[Component]:
        own = chosen.get(name, {})
        return [
            [html.B(name), f" {meaning}"],
            controls.select(
                {"column-of": name},
                columns,
                value=own.get("column"),
                placeholder="No column",
                allowDeselect=True,
                **aria_label(f"Column for {name}"),
            ),
            controls.text_box(
                {"scale-of": name},
                value=checks.text(own.get("scale")) or "1",
                **aria_label(f"Scale of {name}"),
            ),
            dmc.Checkbox(
                id={"fits-scale-of": name},
                checked=own.get("fitsScale") is True,
                size="xs",
                **aria_label(f"Fit the scale of {name}"),
            ),
        ]

    header = ["Species", "Column", markup.with_tooltip("Scale", SCALE_TIP), "Fit scale"]
    return markup.table(header, (row(curve.name, curve.meaning) for curve in model.curves))


def _is_scale(text: Any) -> bool:
    try:
        return read_number(checks.text(text)) > 0
    except InputError:
        return False


@callback(
    Output(form.MAPPING, "data", allow_duplicate=True),
    Output({"column-of": ALL}, "value"),
    Output({"scale-of": ALL}, "error"),
    Input({"column-of": ALL}, "value"),
    Input({"scale-of": ALL}, "value"),
    Input({"fits-scale-of": ALL}, "checked"),
    State(form.READING, "data"),
    prevent_initial_call="initial_duplicate",
)
def map_species(*given: Any) -> tuple[Any, list[Any], list[Any]]:
    """Store the choice of columns. One that is given to a species is taken from any other."""
    parts = zip(ctx.inputs_list, ("column-of", "scale-of", "fits-scale-of"), strict=True)
    columns, scales, fits = (checks.by_id(inputs, part) for inputs, part in parts)
    if not columns:
        raise PreventUpdate
    checks.require(columns.keys() == scales.keys() == fits.keys())
    taker = checks.text(checks.record(ctx.triggered_id).get("column-of"))
    losers = [
        name
        for name, column in columns.items()
        if name != taker and column == columns.get(taker, "")
    ]
    errors = [not _is_scale(text) and BAD_SCALE for text in scales.values()]
    species = {
        name: {
            "column": checks.text(column),
            "scale": scales[name],
            "fitsScale": fits[name] is True,
        }
        for name, column in columns.items()
        if column and name not in losers
    }
    stored = {"stamp": checks.record(given[3]).get("stamp"), "species": species}
    values = [None if name in losers else no_update for name in columns]
    return no_update if any(errors) else stored, values, errors


@callback(
    Output("data-left-out", "children"),
    Input(form.MAPPING, "data"),
    Input(form.READING, "data"),
    prevent_initial_call=True,
)
def show_left_out(mapped: Any, reading: Any) -> str:
    read = checks.record(reading)
    chosen = checks.record(checks.record(mapped).get("species")).values()
    used = [checks.text(checks.record(own).get("column")) for own in chosen]
    rows, columns = (checks.texts(read.get(key)) for key in ("rows_left_out", "columns"))
    return left_out_in_words(rows, columns, used)


def read_measured(value: Any, *, is_for_fit: bool = False) -> list[Measured]:
    """Read the stored columns that stand for a species. Their times count from the first."""
    given = checks.record(value)
    times, found = checks.numbers(given.get("times")), []
    for species, own in checks.record(given.get("species")).items():
        values = checks.numbers(checks.record(own).get("values"), may_be_missing=True)
        checks.require(len(values) == len(times) and _is_scale(own.get("scale")))
        is_fitted = is_for_fit and own.get("fitsScale")
        scale = FITTED if is_fitted else read_number(own["scale"])
        found.append(Measured(species, checks.text(own.get("column")), times, values, scale))
    labels = read_levels(given) if is_for_fit else None
    return found if labels is None else by_level(found, labels)


def read_levels(value: Any) -> NDArray[np.str_] | None:
    """Read each row's level, or return None unless the levels have starts of their own."""
    given = checks.record(value)
    levels = checks.texts(given.get("levels"))
    if not levels:
        return None
    codes, times = (checks.numbers(given.get(key)) for key in ("codes", "times"))
    checks.require(len(codes) == len(times) and bool(np.isin(codes, range(len(levels))).all()))
    return np.array(levels)[codes.astype(int)]


stores.script(
    "pickColumns",
    Output(form.MEASURED, "data"),
    Input(form.COLUMNS, "data"),
    Input(form.MAPPING, "data"),
)
