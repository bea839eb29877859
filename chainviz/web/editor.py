"""The model editor: its form, and the answers to what it asks. assets/editor.js works it.

It stands outside the page's panels, so that a new model leaves the text under the hand alone.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from dash import html
from markupsafe import Markup

from chainviz.formats.drafts import draft_of, retyped_starts, revised
from chainviz.formats.exports import export_as
from chainviz.formats.link import Fields, pack_source
from chainviz.formats.model_file import PARAMETER_ROLES, SPECIES_ROLES
from chainviz.library.builder import GROWTHS, MAX_LEVELS, NEW_MODEL, RESPONSES, Part, build_chain
from chainviz.library.catalogue import model_from_source, source_in
from chainviz.model.errors import InputError, quoted
from chainviz.model.functions import FUNCTIONS
from chainviz.model.scenario import Scenario
from chainviz.model.tokens import EquationError
from chainviz.model.warnings import constants, likely_slips, name_warnings
from chainviz.web import markup
from chainviz.web.markup import joined, tag
from chainviz.web.messages import Message
from chainviz.web.own_models import linked_model, packed
from chainviz.web.panel import Component
from chainviz.web.view import View


def frame() -> Component:
    parts = [html.Div(id=f"editor-{name}") for name in ("text", "preview", "values")]
    return html.Section(parts, id="editor", className="panel", **{"aria-label": "Model editor"})


def _labels(parts: Mapping[str, Part]) -> dict[str, str]:
    return {key: part.words for key, part in parts.items()}


def _builder() -> Markup:
    levels = {str(count): str(count) for count in range(2, MAX_LEVELS + 1)}
    menus = [
        markup.menu("Levels", levels, "3", id="chain-levels"),
        markup.menu("Level 1 grows by", _labels(GROWTHS), "logistic", id="chain-growth"),
        *(
            markup.menu(
                f"Level {level} feeds by", _labels(RESPONSES), "holling-2", data_level=level
            )
            for level in range(2, MAX_LEVELS + 1)
        ),
    ]
    return tag(
        "details",
        tag("summary", "Build a chain without typing"),
        tag("div", *menus, markup.action("Write the equations", "buildChain"), class_="form"),
        class_="fold",
        id="chain",
    )


def _roles() -> Markup:
    menus = (
        markup.menu(role.capitalize(), {}, "", data_role=role, data_group=group)
        for group, roles in (("species", SPECIES_ROLES), ("parameters", PARAMETER_ROLES))
        for role in roles
    )
    return tag(
        "details",
        tag("summary", "Roles, for the Decide page"),
        tag(
            "p",
            "Enriching needs the species that is the yield and the parameter that is the supply. "
            "Control needs a crop, its pest, the agent, and the agent's efficiency.",
        ),
        tag("div", *menus, class_="form"),
        class_="fold",
        id="roles",
    )


def _help() -> Markup:
    lines = (
        "A rate: x' = r*x*(1 - x/K), or dx/dt = r x (1 − x/K). Time is t, as in sin(2 pi t).",
        "A helper or a function, on any line: N = x + y, or f(u) = u^2/(h^2 + u^2).",
        "A start: x(0) = 10. It can also be set in the table.",
        "Greek letters may be typed or spelled out, and # starts a comment.",
        f"Functions: {', '.join(FUNCTIONS)}. A choice: if(t < 10, a, b).",
    )
    return tag(
        "details",
        tag("summary", "How to write"),
        *(tag("p", each) for each in lines),
        class_="fold",
    )


PASSAGES = {
    "editor-text": joined(
        [
            tag(
                "div",
                markup.field(id="editor-name", aria_label="Model's name", maxlength=200),
                markup.action("Done", "leaveEditor"),
                class_="heading",
            ),
            _builder(),
            tag(
                "div",
                tag("pre", id="editor-numbers", aria_hidden="true"),
                tag(
                    "textarea",
                    id="editor-equations",
                    aria_label="Equations",
                    aria_describedby="editor-remarks",
                    wrap="off",
                    spellcheck="false",
                    autocapitalize="off",
                ),
                class_="sheet",
            ),
            tag("div", id="editor-remarks", role="status"),
        ]
    ),
    "editor-values": joined(
        [
            tag(
                "div",
                markup.table(["Name", "Meaning", "Value", "Slider from", "to"], []),
                id="editor-rows",
            ),
            markup.field(
                id="editor-summary",
                aria_label="Summary",
                placeholder="A sentence on what the model is about",
            ),
            _roles(),
            _help(),
            tag(
                "div",
                tag("span", id="editor-kept"),
                markup.action("Keep in this browser", "keepModel"),
                markup.action("Remove", "removeModel"),
                markup.action("Save as a file", "download", data_target="toml"),
                class_="ending",
            ),
        ]
    ),
}


def draft_for(fields: Fields) -> dict[str, Any]:
    draft = draft_of(View.read(fields).scenario)
    named = draft if "source" in fields else replace(draft, name=f"{draft.name}, edited")
    return asdict(named) | {"isExample": fields.get("source") == pack_source(NEW_MODEL)}


def revise(message: Message) -> dict[str, Any]:
    """The draft as a model for the link, or its first mistake."""
    scenario = View.read(message.fields("view")).scenario
    draft = message.draft()
    confirmed = message.texts("confirmed")
    try:
        model = linked_model(source := pack_source(revised(scenario, draft)))
    except EquationError as error:
        return {"mistake": str(error), "line": error.line, "column": error.column}
    except InputError as error:
        return {"mistake": str(error)}
    sure = {*confirmed, *(each.name for each in model.parameters if each.meaning)}
    doubts = [*name_warnings(model.equations, sure), *likely_slips(model.equations, sure)]
    doubts += [each for each in model.slips if each.name.endswith("(0)") and each.name not in sure]
    unset = [each.name for each in model.parameters if each.value == 1 and each.name not in sure]
    return {
        "source": source,
        "draft": asdict(draft_of(Scenario(model))),
        "doubts": [each._asdict() for each in {each.name: each for each in doubts[::-1]}.values()],
        "unset": unset,
        "retyped": sorted(retyped_starts(scenario.model, model.equations)),
        "constants": [each._asdict() for each in constants(model.equations)],
    }


def chain(message: Message) -> dict[str, Any]:
    return {"source": pack_source(build_chain(message.text("growth"), message.texts("responses")))}


def open_model(message: Message) -> dict[str, Any]:
    name, content = message.text("name"), message.content("content")
    try:
        model = model_from_source(source_in(content, name), name)
        return {"source": packed(model), "name": model.name}
    except InputError as error:
        raise InputError(f"{quoted(name)} was not opened. {error}") from None


def download(message: Message) -> dict[str, Any]:
    export = export_as(message.text("kind"))
    return {
        "suffix": export.suffix,
        "text": export.write(View.read(message.fields("view")).scenario),
    }
