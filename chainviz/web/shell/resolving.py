"""Turning a link, or a change to a view, into a whole and valid view."""

from functools import lru_cache
from typing import Any

import numpy as np

from chainviz.figures.style import field_of
from chainviz.formats.lesson import Lesson
from chainviz.formats.link import (
    FORMAT,
    Fields,
    read_fragment,
    read_scenario,
    require_known_format,
    scenario_fields,
    write_fragment,
)
from chainviz.library.catalogue import FIRST_MODEL
from chainviz.library.linked_models import model_of, pack_model
from chainviz.library.papers import lessons
from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario
from chainviz.settings import Settings
from chainviz.web import pages
from chainviz.web.drawing.panel import Page
from chainviz.web.pages import PAGES
from chainviz.web.shell import teaching
from chainviz.web.shell.first_views import with_first_choices
from chainviz.web.state.options import Option
from chainviz.web.state.own_models import admin_models
from chainviz.web.state.view import MAX_PINS, View, read_pins

OPTIONS: dict[str, Option[Any]] = {option.key: option for option in teaching.OPTIONS}
OPTIONS |= pages.OPTIONS

ON_THE_EDGE = 1e-3  # A share of an axis. A click on its very end may be rounded beyond it.

_SCENARIO_GROUPS = ("set", "start", "time", "solver", "extinct", "pulses")
_OTHER_KEYS = ("v", "model", "source", "page", "preset", "do", "lesson", "step")


def resolve(
    before: Fields, edits: Fields, fragment: str | None
) -> tuple[dict[str, str], dict[str, str]]:
    """Return the new view's fields, and what was wrong with each edit that it leaves out.

    A link replaces the view, and one that cannot be read at all leaves it as it was.
    """
    if fragment is not None:
        try:
            linked = _with_step(read_fragment(fragment))
            _check_link(linked)
            before, edits = {}, {**linked, **edits}
        except InputError as error:
            return resolve(before, edits, None)[0], {"link": str(error)}
    problems: dict[str, str] = {}
    before = _with_model(before, edits, problems)
    old = View.read(before)
    scenario, wrong = read_scenario(edits, _scenario_to_edit(old, edits, problems))
    problems |= wrong
    page = _page(before, edits, problems)
    if before.get("page", page.name) != page.name:
        edits = {**teaching.on_turning_page(before, page.name, all_lessons()[0]), **edits}
    fields = {"v": FORMAT, "model": before["model"], "page": page.name, **scenario_fields(scenario)}
    for number, pin in enumerate(_pins(old, scenario, edits, problems), 1):
        fields |= {f"pin{number}.{key}": value for key, value in scenario_fields(pin).items()}
    fields |= _options(View(scenario, (), before), page, edits, problems)
    wanted = {**before, **edits}
    if wanted.get("lesson"):
        try:
            step = teaching.step_of(wanted, all_lessons()[0])
            fields |= {"lesson": wanted["lesson"], "step": str(step)}
        except InputError as error:
            problems["lesson"] = str(error)
    if "source" in before:
        fields["source"] = before["source"]
    for key in edits:
        group = key.partition(".")[0]
        is_of_scenario = group in _SCENARIO_GROUPS or group[:-1] == "pin"
        if not (key in OPTIONS or key in _OTHER_KEYS or is_of_scenario):
            problems[key] = f"The link's field {in_quotes(key)} is not known, and was left out."
    return with_first_choices(fields, before, edits), problems


def all_lessons() -> tuple[dict[str, Lesson], list[str]]:
    return lessons(Settings.from_environment().lessons_dir, _check_step)


@lru_cache(maxsize=1024)
def _check_step(link: str) -> None:
    fields = {
        key: value for key, value in read_fragment(link).items() if key not in ("lesson", "step")
    }
    if problems := resolve({}, {}, write_fragment(fields))[1]:
        raise InputError(next(iter(problems.values())))


def _with_step(linked: Fields) -> Fields:
    """Expand a link that names a lesson's step, and no model, into that step's own link."""
    if {"model", "source"} & linked.keys() or not linked.get("lesson"):
        return linked
    every = all_lessons()[0]
    number = teaching.step_of(linked, every)
    step = every[linked["lesson"]].steps[number - 1]
    return {**read_fragment(step.link), "step": str(number), **linked}


def _check_link(fields: Fields) -> None:
    require_known_format(fields)
    _identity(fields)


def _identity(fields: Fields) -> dict[str, str]:
    """Return the fields that name the model. An admin's goes in whole, as a user's does."""
    source, name = fields.get("source"), fields.get("model", "")
    if not source and "." in name and name in admin_models()[0]:
        source = pack_model(admin_models()[0][name])
    own = {"source": source} if source else {}
    return {"model": model_of({**fields, **own}).id, **own}


def _with_model(before: Fields, edits: Fields, problems: dict[str, str]) -> Fields:
    """Return the fields to build on. A change of model keeps only the page and the mode."""
    for fields in (edits if {"model", "source"} & edits.keys() else before, before):
        try:
            identity = _identity(fields)
        except InputError as error:
            problems["model"] = str(error)
        else:
            if all(identity.get(key) == before.get(key) for key in ("model", "source")):
                return before
            return {key: before[key] for key in ("page", "mode") if key in before} | identity
    return {"model": FIRST_MODEL}


def _scenario_to_edit(old: View, edits: Fields, problems: dict[str, str]) -> Scenario:
    if edits.get("do") == "reset":
        return Scenario(old.model)
    if edits.get("preset"):
        try:
            return Scenario.from_preset(old.model, edits["preset"])
        except InputError as error:
            problems["preset"] = str(error)
    return old.scenario


def _page(before: Fields, edits: Fields, problems: dict[str, str]) -> Page:
    if "page" in edits and edits["page"] not in PAGES:
        problems["page"] = str(unknown("page", edits["page"], PAGES))
    first = next(iter(PAGES.values()))
    return PAGES.get(edits.get("page", "")) or PAGES.get(before.get("page", ""), first)


def _pins(old: View, scenario: Scenario, edits: Fields, problems: dict[str, str]) -> list[Scenario]:
    linked = read_pins(edits, scenario)
    for number, (_, wrong) in enumerate(linked, 1):
        problems |= {
            f"pin{number}.{key}": f"In a pinned run: {words}" for key, words in wrong.items()
        }
    pins = [pin for pin, _ in linked] or list(old.pins)
    if edits.get("do") == "pin" and scenario not in pins:
        pins.append(scenario)
    return [] if edits.get("do") == "unpin" else pins[-MAX_PINS:]


def _options(old: View, page: Page, edits: Fields, problems: dict[str, str]) -> dict[str, str]:
    """Write every option of this page, and those of other pages that have been set."""
    fields, on_page = {}, {option.key for option in page.every_option}
    for key, option in OPTIONS.items():
        if (key in on_page or key in old.fields or key in edits) and option.applies_to(old.model):
            try:
                value = option.read(edits[key], old.model) if key in edits else old[option]
            except InputError as error:
                value, problems[key] = old[option], str(error)
            is_opened = key not in old.fields or page.name != old.fields.get("page")
            if isinstance(value, Span) and ":" not in edits.get(key, ""):
                has_moved = key in on_page and _has_moved(value.name, old)
                if key in edits or is_opened or has_moved:
                    value = _widen_to_value(value, old.scenario)
            fields[key] = option.write(value)
    return fields


def _has_moved(name: str, view: View) -> bool:
    """Tell whether a quantity's value in the scenario is no longer the one in the fields."""
    field = field_of(view.model, name)
    return view.fields.get(field) != scenario_fields(view.scenario)[field]


def _widen_to_value(span: Span, scenario: Scenario) -> Span:
    """Widen an axis to hold its marker. A zoom gives way only to a value beyond the slider."""
    model, value = scenario.model, scenario.value_of(span.name)
    usual, (low, high) = model.span(span.name), model.quantity(span.name).range
    is_zoomed = span.low > usual.low or span.high < usual.high
    is_in_view = -ON_THE_EDGE <= span.share_of(np.array(value)) <= 1 + ON_THE_EDGE
    return span if is_in_view or (is_zoomed and low <= value <= high) else span.widen_to(value)
