"""A finished fit: its report, and taking up its values."""

from typing import Any

import numpy as np
from dash import ALL, Input, Output, State, callback, ctx, html, no_update
from dash.exceptions import PreventUpdate

from chainviz.analysis.fitting.diagnosis import words_for
from chainviz.analysis.fitting.estimates import Fit
from chainviz.analysis.fitting.problem import SCALE
from chainviz.analysis.fitting.report import UNSOUND, fit_table, misfit_words
from chainviz.analysis.fitting.series import Errors
from chainviz.figures.fits import fitted_series, profile_plots
from chainviz.figures.measured import residual_dots
from chainviz.figures.palette import LIGHT
from chainviz.figures.style import field_of
from chainviz.formats.link import scenario_fields
from chainviz.model.errors import InputError
from chainviz.model.model import Span
from chainviz.model.numbers import read_number
from chainviz.web.drawing.arrays import pack
from chainviz.web.layout import markup
from chainviz.web.layout.files import file_name
from chainviz.web.layout.markup import Component
from chainviz.web.panels.regions import AXES
from chainviz.web.state import checks, stores
from chainviz.web.state.view import View

AIC_TIP = (
    "The misfit, with a penalty for each free quantity. Among models of the same data on the "
    "same scale, lower is better, and a gap under 2 is no evidence."
)


def _interval_text(fit: Fit, name: str) -> str | None:
    profile = fit.profiles.get(name)
    if profile and (profile.low is None) != (profile.high is None):
        side = "above" if profile.high is None else "below"
        return f"{side} {profile.low or profile.high or 0:.3g}"
    ends = fit.intervals[name] or ()
    return " to ".join(f"{end:.3g}" for end in ends).replace("e-", "e−") or None


def report(fit: Fit) -> list[Component]:
    rows = []
    for name in fit.intervals:
        meaning = ""
        if not name.startswith(SCALE):
            meaning = fit.scenario.model.quantity(name.partition("[")[0]).meaning
        words = [html.B(words_for(fit.scenario, name)), " ", meaning]
        rows.append([words, fit.estimate(name), _interval_text(fit, name)])
    buttons = [
        html.Button("Use these values", id="fit-use", className="quiet main"),
        html.Button("Save as CSV", id="fit-save", className="quiet"),
    ]
    cautions = fit.sentences if fit.success else [html.B(UNSOUND), *fit.sentences]
    aic = [markup.with_tooltip("AIC", AIC_TIP), f" {markup.number(fit.aic)}."]
    return [
        html.Div(buttons, className="heading"),
        *(html.P(caution, className="differs") for caution in cautions),
        markup.table(["Quantity", "Estimate", "95% interval"], rows),
        html.P(fit.outlook),
        html.P([misfit_words(fit), " ", *aic]),
    ]


def browser_copy(fit: Fit, view: View, reading: list[str], time_title: str) -> dict[str, Any]:
    """Gather what the browser keeps of a fit: its figures and its table. They never come back."""
    figures = {"curves": fitted_series(fit, LIGHT, time_title)}
    if fit.profiles:
        figures["profiles"] = profile_plots(fit, LIGHT)
    for figure in figures.values():
        del figure["layout"]["template"]
    first, size = next(iter(fit.levels), ""), len(next(iter(fit.plausible.values())))
    cloud = {
        field_of(view.model, name): fit.plausible.get(
            name, fit.plausible.get(f"{name}[{first}]", np.full(size, value))
        )
        for name, value in {**fit.parameters, **fit.start}.items()
    }
    drawn: dict[str, Any] = {
        "figures": figures,
        "cloud": cloud,
        "model": view.fields.get("source", view.model.id),
    }
    if len(fit.levels) > 1:
        drawn["levels"] = _residuals_by_level(fit, view)
    return {
        "table": {
            "content": "".join(fit_table(fit, reading)),
            "filename": file_name(view.fields, "-fit.csv"),
        },
        "drawn": pack(drawn),
    }


def _residuals_by_level(fit: Fit, view: View) -> dict[str, Any]:
    """Gather each level's residuals from its own run, which hold while the view has `fields`."""
    dots, total = {}, 0.0
    for name, own in fit.residuals.items():
        gaps = own.residuals if fit.errors is Errors.LOGNORMAL else own.measured - own.fitted
        dots[name] = residual_dots(own.times - fit._problem.method.origin, own.measured, gaps)
        total += float(np.sum(gaps**2))
    fields = _fitted_fields(fit, view) | {
        key: view.fields.get(key, "") for key in ("pulses", "extinct")
    }
    return {"dots": dots, "total": total, "count": fit.count, "fields": fields}


def values_to_use(fit: Fit, view: View) -> dict[str, dict[str, str]]:
    scales = {name: f"{scale:.5g}" for name, scale in fit.scales.items()}
    return {"edits": _edits(fit, view), "scales": scales}


def _fitted_fields(fit: Fit, view: View) -> dict[str, str]:
    """Return the fields of every parameter and start, with the fitted values among them."""
    names = (name for name in fit._problem.quantities if not name.startswith(SCALE))
    rounded = {name: float(f"{fit.scenario.value_of(name):.5g}") for name in names}
    fields = scenario_fields(view.scenario.moved_to(rounded))
    return {key: text for key, text in fields.items() if key.startswith(("set.", "start."))}


def _edits(fit: Fit, view: View) -> dict[str, str]:
    """Return the edits that set the fitted values, and widen the region map to show them."""
    edits = _fitted_fields(fit, view)
    try:
        spans = AXES.spans(view)
    except InputError:
        return edits
    for option, span in zip((AXES.across, AXES.up), spans, strict=True):
        value = read_number(edits[field_of(view.model, span.name)])
        is_lost = value > 0 and not 0.1 < span.share_of(np.array(value)) < 0.9
        around = (
            Span(span.name, 0, float(f"{2.5 * value:.1g}")) if is_lost else span.widen_to(value)
        )
        edits[option.key] = option.write(around)
    return edits


@callback(
    Output({"scale-of": ALL}, "value"),
    Output("fit-state", "children", allow_duplicate=True),
    Input("fit-use", "n_clicks", allow_optional=True),
    State({"scale-of": ALL}, "value"),
    State("fit-values", "data"),
    prevent_initial_call=True,
)
def use_fit(presses: Any, _: Any, stored: Any) -> tuple[list[Any], list[Component]]:
    if not presses:
        raise PreventUpdate
    found = checks.record(stored)
    stores.edit(checks.fields(found.get("edits")))
    scales = checks.fields(found.get("scales"))
    species = checks.by_id(ctx.states_list[0], "scale-of")
    link = markup.button("See them on the region map", {"page": "explore"})
    return [scales.get(name, no_update) for name in species], ["The sliders are set. ", link]


stores.script("saveFit", Input("fit-save", "n_clicks"))
