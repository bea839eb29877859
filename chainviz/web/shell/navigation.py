"""The callback that applies changes to the view, and brings the page in line with the result."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from dash import Input, Output, State, callback, no_update

from chainviz.formats.link import Fields, write_fragment
from chainviz.model.model import Model
from chainviz.web.data import form as data_form
from chainviz.web.drawing import updates
from chainviz.web.editor import form as editor_form
from chainviz.web.layout import lessons, model_menu
from chainviz.web.pages import PAGES
from chainviz.web.shell import opened_figure
from chainviz.web.shell.bindings import Props, edit_of, is_bound, props_of, with_ids
from chainviz.web.shell.page import model_slots, page_slots
from chainviz.web.shell.resolving import all_lessons, resolve
from chainviz.web.state import checks, stores
from chainviz.web.state.view import View, model_digest

MAX_CHANGES = 100
MAX_PROBLEMS = 4
SLOTS = ("sidebar", "presets", "page", "export-tables", "share-view", "lesson", "editor-form")
STORES = (stores.VIEW, stores.RESOLVED, model_menu.CONTENT, editor_form.VIEW, data_form.MODEL)

Binding = tuple[Any, Props]


@dataclass
class Navigation:
    """A view on its way through some changes, with the text `typed` and each change's `do`."""

    fields: Fields
    problems: dict[str, str] = field(default_factory=dict)
    typed: dict[str, Any] = field(default_factory=dict)
    doings: set[str | None] = field(default_factory=set)
    is_link: bool = False
    is_jump: bool = False  # To another run altogether, on which a zoom would mean nothing.
    is_revision: bool = True  # Only the editor's own changes have given it another model or page.

    def apply(self, change: dict[str, Any]) -> None:
        """Apply a link's `fragment`, some `edits`, or a `control` and its new `value`."""
        edits, fragment = checks.fields(change.get("edits")), change.get("fragment")
        if control := checks.fields(change.get("control")):
            edits = edit_of(control, change.get("value"), self.fields)
            self.typed |= dict.fromkeys(edits, change.get("value"))
        self.is_link = fragment is not None
        self.is_jump |= self.is_link or "preset" in edits or edits.get("do") == "reset"
        self.doings.add(edits.get("do"))
        self.fields, problems = resolve(
            self.fields, edits, checks.text(fragment) if self.is_link else None
        )
        if edits.get("do") != "revise" and (self.is_link or {"model", "source", "page"} & {*edits}):
            self.is_revision = False
        self.problems = {key: words for key, words in self.problems.items() if key not in edits}
        self.problems |= problems


@callback(
    output={
        **{slot: Output(slot, "children") for slot in SLOTS},
        **{store: Output(store, "data") for store in STORES},
    },
    inputs={
        "changes": Input(stores.CHANGES, "data"),
        "view": State(stores.VIEW, "data"),
        "data_model": State(data_form.MODEL, "data"),
    },
    prevent_initial_call=True,
)
def navigate(changes: Any, view: Any, data_model: Any) -> dict[str, Any]:
    before, queue = checks.fields(view), list(map(checks.record, checks.items(changes)))
    checks.require(0 < len(queue) <= MAX_CHANGES)
    navigation = Navigation(before)
    for change in queue:
        navigation.apply(change)
    now = View.read(navigation.fields)
    values = _slots(before, now, is_revision=navigation.is_revision)
    bindings = _bindings(now, navigation)
    _fill_in(list(values.values()), bindings)
    if navigation.doings == {"slide"}:
        bindings = [*_after_slide(bindings), *opened_figure.bindings(now)]
    if "edit" in (now.fields["page"], before.get("page")):
        values[editor_form.VIEW] = now.fields
    if now.fields["page"] == "data" and data_model != model_digest(now.fields):
        values[data_form.MODEL] = model_digest(now.fields)
    values[stores.VIEW] = now.fields
    values[stores.RESOLVED] = {
        "serial": checks.count(queue[-1].get("serial")),
        "link": f"#{write_fragment(now.fields)}",
        "isLink": navigation.is_link,
        "isJump": navigation.is_jump or before.get("time") != now.fields["time"],
        "title": f"{now.model.name} · chainviz",
        "bindings": bindings,
    }
    return {name: values.get(name, no_update) for name in (*SLOTS, *STORES)}


@callback(Output("lessons", "children"), Input("lessons", "id"))
def list_lessons(_: Any) -> list[Any]:
    return lessons.lesson_cards(*all_lessons())


def _slots(before: Fields, now: View, *, is_revision: bool) -> dict[str, Any]:
    """Build the parts of the page that the change has made out of date."""

    def has_changed(*keys: str) -> bool:
        return any(before.get(key) != now.fields.get(key) for key in keys)

    page = PAGES[now.fields["page"]]
    slots: dict[str, Any] = {}
    if has_changed("model", "source"):
        slots |= model_slots(now.model) | {model_menu.CONTENT: model_menu.content(now)}
    if has_changed("model", "source", "page"):
        slots |= page_slots(page, now.model)
        for panel in PAGES[before["page"]].panels if before.get("page") in PAGES else ():
            updates.release(panel.name)
        if page.name == "edit" and not is_revision:
            slots["editor-form"] = editor_form.form(now)
    if has_changed("lesson", "step", "mode", "figure"):
        if "lesson" in now.fields:
            slots["lesson"] = lessons.current_step(now.fields, all_lessons()[0])
        else:
            slots["lesson"] = opened_figure.heading(now)
    return slots


@lru_cache(maxsize=64)
def _bound_ids(page: str, model: Model) -> list[dict[str, str]]:
    slots = model_slots(model) | page_slots(PAGES[page], model)
    return [component.id for component in with_ids(list(slots.values())) if is_bound(component.id)]


def _bindings(view: View, navigation: Navigation) -> list[Binding]:
    """Give each control its value. A problem goes beside its box, or else above the page."""
    bindings: list[Binding] = []
    elsewhere = dict(navigation.problems)
    for id in _bound_ids(view.fields["page"], view.model):
        props = props_of(id, view)
        problem = navigation.problems.get(id["key"]) if "error" in props else None
        if problem:
            props |= {"error": problem, "value": navigation.typed.get(id["key"], props["value"])}
            if not navigation.is_link:
                elsewhere.pop(id["key"], None)
        bindings.append((id, props))
    words = " ".join([*elsewhere.values()][:MAX_PROBLEMS])
    if words and navigation.is_link and "link" not in elsewhere:
        words = f"Part of this link was left out; the rest is shown. {words}"
    return [*bindings, *_arrangement(view), ("alert-view", {"children": words, "hide": not words})]


def _arrangement(view: View) -> list[Binding]:
    fields, page = view.fields, PAGES[view.fields["page"]]
    shown = page.shown(fields)
    classes = {
        "few-sliders": fields.get("sliders"),
        "few-panels": len(page.chosen_panels(fields)) < len(page.panels),
    }
    shell = {
        "data-page": page.name,
        "data-mode": fields.get("mode", "normal"),
        "className": " ".join(name for name, applies in classes.items() if applies),
    }
    return [
        ("shell", shell),
        *opened_figure.bindings(view),
        *((f"tab-{name}", {"aria-current": str(name == page.name).lower()}) for name in PAGES),
        *((panel.name, {"hidden": panel not in shown}) for panel in page.panels),
        *((f"{panel.name}-save", {"hidden": panel not in shown}) for panel in page.panels),
    ]


def _fill_in(slots: list[Any], bindings: list[Binding]) -> None:
    """Give new components their values at once, so that the browser draws them only once."""
    by_id = {str(id): props for id, props in bindings}
    for component in with_ids(slots):
        for name, value in by_id.get(str(component.id), {}).items():
            setattr(component, name, value)


def _after_slide(bindings: list[Binding]) -> list[Binding]:
    """Keep the bindings of boxes, presets and marks, since a slider's thumb may have moved on."""
    return [
        (id, props)
        for id, props in bindings
        if isinstance(id, dict)
        and (id.get("kind") == "text" or id.get("key") == "preset" or "mark" in id)
    ]
