"""The data's points for the plots. They are made once, so that a slider's step carries no data."""

from typing import Any

import numpy as np
from dash import Input, Output, callback

from chainviz.analysis.fitting.jumps import closeness
from chainviz.analysis.fitting.series import Errors, Zeros, by_level
from chainviz.figures.measured import points
from chainviz.web.data import form
from chainviz.web.data.mapping import read_levels, read_measured
from chainviz.web.drawing.arrays import pack
from chainviz.web.state import checks, stores


@callback(
    Output(form.OVERLAY, "data"),
    Output("fit-zeros", "disabled"),
    Input(form.MEASURED, "data"),
    Input("fit-errors", "value"),
    Input("fit-zeros", "value"),
    prevent_initial_call=True,
)
def overlay(given: Any, errors: Any, zeros: Any) -> tuple[dict[str, Any], bool]:
    measured, on_logs = read_measured(given), errors == Errors.LOGNORMAL
    found = points(measured, on_logs=on_logs, skips_zeros=zeros == Zeros.SKIP) if measured else {}
    labels, level = read_levels(given), None
    if labels is not None and (by_levels := by_level(measured, labels)):
        level = by_levels[0].level  # A fit's values are those of the first, so the run is its.
        for series in measured:
            found[series.species]["targets"][labels[~np.isnan(series.values)] != level] = np.nan
    return {
        "level": level,
        "species": pack(found, is_exact=True),
        "onLogs": on_logs,
        "closeness": closeness(measured[0].times if measured else np.empty(0)),
        "timeTitle": checks.text(checks.record(given).get("since")),
        "residualTitle": "ln (measured / model)" if on_logs else "measured − model",
    }, not on_logs


stores.script("showData", Input(form.OVERLAY, "data"), Input("fit-after-events", "checked"))

stores.script("showFit", Input("fit-found", "data"), Input(form.OUTDATED, "children"))
