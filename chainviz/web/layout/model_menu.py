"""The menus of models and presets. A script adds the models that the browser keeps."""

import re
from functools import cache
from itertools import groupby
from typing import Any
from urllib.parse import quote

from dash import Input, Output, dcc, html

from chainviz.figures.food_web import web_sketch
from chainviz.library.catalogue import TEXTBOOK, built_in, built_in_models, family_of
from chainviz.library.linked_models import pack_model
from chainviz.model.model import Model
from chainviz.web.layout import controls
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import stores
from chainviz.web.state.own_models import admin_models
from chainviz.web.state.view import View

MENU, CONTENT = "model-menu", "model-menu-content"
# Takes a model's `name`, its `source` (empty to forget it), what it `replaces`, and any `session`.
KEEP = "keep-model"
KEPT = "kept-models"  # This store changes whenever the kept models do.


def layout() -> Component:
    gallery = {"width": "min(980px, 96vw)", "position": "bottom-start", "keepMounted": False}
    menu = controls.select(
        MENU,
        {},
        renderOption={"function": "modelCard"},
        comboboxProps=gallery,
        maxDropdownHeight="min(660px, 80vh)",
        classNames={"dropdown": "gallery"},
        **aria_label("Model"),
    )
    holders = [dcc.Store(name) for name in (CONTENT, KEEP, KEPT)]
    return html.Div([menu, html.Div(id="presets"), *holders], id="menus")


def content(view: View) -> dict[str, Any]:
    source = view.fields.get("source")
    offered_as = (name for name, model in admin_models()[0].items() if pack_model(model) == source)
    return {
        "groups": model_choices(),
        "name": view.model.name,
        "source": source,
        "listedAs": next(offered_as, None) if source else view.model.id,
    }


def preset_menu(model: Model) -> Component:
    presets = {preset.name: preset.name for preset in model.presets}
    return controls.select(
        controls.control_id("preset", "choice"),
        presets,
        placeholder="Presets",
        disabled=not presets,
        **aria_label("Preset"),
    )


@cache
def _shelves() -> list[dict[str, Any]]:
    def card(model: Model) -> dict[str, str]:
        picture = f"data:image/svg+xml,{quote(web_sketch(model), safe=' =/:')}"
        return {
            "value": model.id,
            "label": model.name,
            "question": model.question,
            "picture": picture,
        }

    def heading(model: Model) -> str:
        family = family_of(model)
        if family == TEXTBOOK:
            is_ordinary = model.equations.is_ordinary
            return "From the textbook, simplest first" if is_ordinary else "Generations and delays"
        authors, _, rest = built_in(family).citation.partition("). ")
        surnames = re.sub(r", [A-Z]\.(?:[ -][A-Z]\.)*", "", authors)
        return f"From {surnames}), {rest.partition('. ')[0]}"

    shelves = groupby(built_in_models().values(), heading)
    return [{"group": words, "items": [*map(card, members)]} for words, members in shelves]


def model_choices() -> list[dict[str, Any]]:
    shared, faults = admin_models()
    items: list[dict[str, Any]] = [
        {"value": name, "label": model.name} for name, model in shared.items()
    ]
    items += [{"value": fault, "label": fault[:120], "disabled": True} for fault in faults]
    return [{"group": "On this server", "items": items}, *_shelves()] if items else _shelves()


stores.script("keepModel", Output(KEPT, "data"), Input(KEEP, "data"))
stores.script(
    "listModels",
    Output(MENU, "data"),
    Output(MENU, "value"),
    Output("editor", "data-is-kept"),
    Input(CONTENT, "data"),
    Input(KEPT, "data"),
)
stores.script("chooseModel", Input(MENU, "value"))
