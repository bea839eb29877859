"""Turning a link, or a change to a view, into a whole and valid view."""

from collections.abc import Mapping
from typing import Any

from dash import html

from chainviz.formats.link import FORMAT, Fields, read_fragment, read_scenario, scenario_fields
from chainviz.library.catalogue import FIRST_MODEL
from chainviz.model.errors import InputError, quoted, unknown
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario
from chainviz.web.controls import action_button
from chainviz.web.pages import OPTIONS, PAGES
from chainviz.web.panel import Page
from chainviz.web.shell import citation, menus
from chainviz.web.sidebar import sidebar
from chainviz.web.view import MOST_PINS, View, model_of, read_pins

_SCENARIO_GROUPS = ("set", "start", "time", "solver", "extinct")
_OTHER_KEYS = ("v", "model", "page", "preset", "do")


def resolve(
    before: Fields, edits: Fields, fragment: str | None
) -> tuple[dict[str, str], dict[str, str]]:
    """The new view's fields, and what was wrong with each edit that it leaves out.

    A link replaces the view, and one that cannot be read at all leaves it as it was.
    """
    if fragment is not None:
        try:
            linked = read_fragment(fragment)
            _check_link(linked)
            before, edits = {}, {**linked, **edits}
        except InputError as error:
            return resolve(before, edits, None)[0], {"link": str(error)}
    problems: dict[str, str] = {}
    before = _with_model(before, edits, problems)
    old = View.read(before)
    scenario, wrong = read_scenario(edits, _base(old, edits, problems))
    problems |= wrong
    page = _page(before, edits, problems)
    fields = {"v": FORMAT, "model": before["model"], "page": page.name, **scenario_fields(scenario)}
    for number, pin in enumerate(_pins(old, scenario, edits, problems), 1):
        fields |= {f"pin{number}.{key}": value for key, value in scenario_fields(pin).items()}
    fields |= _options(View(scenario, (), before), page, edits, problems)
    for key in edits:
        group = key.partition(".")[0]
        if not (
            key in OPTIONS or key in _OTHER_KEYS or group in _SCENARIO_GROUPS or group[:-1] == "pin"
        ):
            problems[key] = f"The link's field {quoted(key)} is not known, and was left out."
    return fields, problems


def _check_link(fields: Fields) -> None:
    if fields.get("v", FORMAT) != FORMAT:
        raise InputError(
            f"This link has format {quoted(fields['v'])}, which this chainviz cannot read. "
            "Update chainviz."
        )
    model_of(fields)


def _with_model(before: Fields, edits: Fields, problems: dict[str, str]) -> Fields:
    """Another model starts afresh, on the same page."""
    for fields in ({**before, **edits}, before):
        try:
            model = model_of(fields)
        except InputError as error:
            problems["model"] = str(error)
        else:
            kept = before if model.id == before.get("model") else {"page": before.get("page", "")}
            return {**kept, "model": model.id}
    return {"model": FIRST_MODEL}


def _base(old: View, edits: Fields, problems: dict[str, str]) -> Scenario:
    if edits.get("do") == "reset":
        return Scenario(old.model)
    try:
        return (
            Scenario.from_preset(old.model, edits["preset"])
            if edits.get("preset")
            else old.scenario
        )
    except InputError as error:
        problems["preset"] = str(error)
        return old.scenario


def _page(before: Fields, edits: Fields, problems: dict[str, str]) -> Page:
    if "page" in edits and edits["page"] not in PAGES:
        problems["page"] = str(unknown("page", edits["page"], PAGES))
    return (
        PAGES.get(edits.get("page", ""))
        or PAGES.get(before.get("page", ""))
        or next(iter(PAGES.values()))
    )


def _pins(old: View, scenario: Scenario, edits: Fields, problems: dict[str, str]) -> list[Scenario]:
    linked = read_pins(edits, scenario)
    for number, (_, wrong) in enumerate(linked, 1):
        problems |= {
            f"pin{number}.{key}": f"In a pinned run: {words}" for key, words in wrong.items()
        }
    pins = [pin for pin, _ in linked] or list(old.pins)
    if edits.get("do") == "pin" and scenario not in pins:
        pins.append(scenario)
    return [] if edits.get("do") == "unpin" else pins[-MOST_PINS:]


def _options(old: View, page: Page, edits: Fields, problems: dict[str, str]) -> dict[str, str]:
    """Every option of this page, and those of other pages that have been set."""
    fields, on_page = {}, {option.key for option in page.every_option}
    for key, option in OPTIONS.items():
        if key in on_page or key in old.fields or key in edits:
            try:
                value = option.read(edits[key], old.model) if key in edits else old[option]
            except InputError as error:
                value, problems[key] = old[option], str(error)
            fields[key] = option.write(value)
    return fields


def furnishings(fields: Fields, shown: Mapping[str, str]) -> dict[str, Any]:
    """The components that the browser lacks for this view, and what it must know of them."""
    model, page = model_of(fields), PAGES[fields["page"]]
    is_new_model = shown.get("model") != fields["model"]
    if not is_new_model and shown.get("page") == page.name:
        return {}
    slots = {"page": _page_layout(page, model), "export-tables": _table_buttons(page)}
    if is_new_model:
        slots |= {"sidebar": sidebar(model), "menus": menus(model)}
    panels = {
        panel.name: {
            "title": panel.title,
            "isLive": panel.is_live,
            "when": panel.shown_when,
            "options": [option.key for option in panel.options],
        }
        for panel in page.panels
    }
    presets = {
        each.name: scenario_fields(Scenario.from_preset(model, each.name)) for each in model.presets
    }
    ranges = {f"set.{each.name}": each.range for each in model.parameters} | {
        f"start.{each.name}": each.range for each in model.species
    }
    return {
        "slots": slots,
        "panels": panels,
        "presets": presets,
        "ranges": ranges,
        "citation": citation(model),
        "title": f"{model.name} · chainviz",
    }


def _page_layout(page: Page, model: Model) -> Any:
    sections = [
        html.Section(
            panel.layout(model),
            id=panel.name,
            className="panel",
            **{"data-when": panel.shown_when, "aria-label": panel.title},
        )
        for panel in page.panels
    ]
    return html.Div(sections, className=f"page {page.name}")


def _table_buttons(page: Page) -> Any:
    return [
        html.Div(
            action_button(f"Save {panel.table.name} as CSV", "table", panel.name),
            **{"data-when": panel.shown_when},
        )
        for panel in page.panels
        if panel.table
    ]
