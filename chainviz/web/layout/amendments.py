"""The sidebar's menus that add a harvest, a season or a delay to the model, or change it slowly."""

from functools import partial
from typing import Any

from dash import ALL, Input, State, callback, ctx, remount, set_props

from chainviz.formats.amendments import (
    delay_choices,
    in_rates,
    with_delay,
    with_harvest,
    with_season,
)
from chainviz.formats.link import pack_source
from chainviz.model.errors import InputError
from chainviz.model.expression import names_in
from chainviz.model.model import Model
from chainviz.web.layout import controls, model_menu
from chainviz.web.layout.alerts import alert
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks, stores
from chainviz.web.state.options import parameters_of, species_of
from chainviz.web.state.view import View

_AMENDMENTS = {"harvest": with_harvest, "season": with_season, "delay": with_delay}


def layout(model: Model) -> list[Component]:
    menus = {
        "harvest": ("Harvest regularly", species_of(model)),
        "season": ("Make seasonal", {name: parameters_of(model)[name] for name in in_rates(model)}),
        "delay": (
            "Delay a term by one step" if model.equations.is_discrete else "Delay a term",
            delay_choices(model),
        ),
    }
    select = partial(controls.select, placeholder="Choose…", mb="xs")
    return [
        remount(select({"amend": kind}, choices, label=words))
        for kind, (words, choices) in menus.items()
        if choices
    ]


def ramp_menu(model: Model) -> list[Component]:
    """Make the menu that opens a run in which the chosen parameter changes slowly."""
    in_delays = names_in(earlier.delay for earlier in model.equations.delayed)
    choices = {name: words for name, words in parameters_of(model).items() if name not in in_delays}
    menu = controls.select(
        {"amend": "ramp"},
        choices,
        label="Ramp a parameter",
        description="From its slider's value, over the time span.",
        placeholder="Choose…",
    )
    return [remount(menu)] if choices else []


def amend(model: Model, **edits: str) -> None:
    """Replace the view's model with this one, and keep it. Only a callback may call this."""
    packed = pack_source(model.source)
    set_props(model_menu.KEEP, {"data": {"name": model.name, "source": packed}})
    stores.edit({"source": packed, **edits})


@callback(Input({"amend": ALL}, "value"), State(stores.VIEW, "data"), prevent_initial_call=True)
def add_to_model(_: Any, fields: Any) -> None:
    for kind, name in checks.by_id(ctx.inputs_list[0], "amend").items():
        if name and kind == "ramp":
            set_props({"amend": kind}, {"value": None})
            along = checks.text(name)
            stores.edit({"page": "bifurcations", "branches.kind": "slow", "branches.x": along})
        elif name and kind in _AMENDMENTS:
            view = View.read(checks.fields(fields))
            try:
                amend(_AMENDMENTS[kind](view.scenario, checks.text(name)))
            except InputError as error:
                alert("action", str(error))
