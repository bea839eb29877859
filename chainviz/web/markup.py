"""Small pieces of HTML in which users' text stays text."""

import json
from collections.abc import Iterable, Mapping

from markupsafe import Markup, escape

from chainviz.model.names import split_name

GLOSSARY = {
    "eigenvalue": (
        "How fast a small disturbance grows (positive real part) or dies away (negative), and "
        "how fast it turns (imaginary part)."
    ),
    "Lyapunov exponent": (
        "How fast two nearly equal starts part. Positive means chaos, zero a cycle, negative rest."
    ),
    "saddle": "Runs approach it from some directions and leave it in others.",
    "spiral": "Runs wind around it as they approach or leave.",
    "node": "Runs approach or leave it without winding.",
    "line": "Every point of the line is an equilibrium.",
    "undecided": "The eigenvalues cannot tell whether it is stable.",
}


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """Children are escaped unless they are `Markup`. `class_` is `class`, and `a_b` is `a-b`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{joined(children)}</{name}>")


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(escape(part) for part in parts if part is not None))


def symbol(name: str) -> Markup:
    stem, subscript = split_name(name)
    return tag("i", stem) + (tag("sub", subscript) if subscript else "")


def explained(words: object, explanation: str, kind: str = "term") -> Markup:
    return tag("span", words, class_=kind, tabindex=0, data_tip=explanation)


def term(words: str) -> Markup:
    """Words with the glossary's sentence on each term among them."""
    tips = [tip for word, tip in GLOSSARY.items() if word in words]
    return explained(words, " ".join(tips)) if tips else escape(words)


def button(words: object, edits: Mapping[str, str], **attributes: object) -> Markup:
    """Pressing it changes these fields of the view."""
    return tag(
        "button",
        words,
        type="button",
        data_edit=json.dumps(edits),
        **{"class_": "link", **attributes},
    )


def action(words: str, name: str, **attributes: object) -> Markup:
    """A button for something that the browser does by itself; see assets/actions.js."""
    return tag("button", words, type="button", class_="quiet", data_action=name, **attributes)


def field(**attributes: object) -> Markup:
    return Markup(tag("input", autocomplete="off", **attributes).removesuffix("</input>"))


def menu(words: object, choices: Mapping[str, str], chosen: str, **attributes: object) -> Markup:
    options = (
        tag("option", label, value=value, selected="" if value == chosen else None)
        for value, label in choices.items()
    )
    return tag("label", tag("span", words), tag("select", *options, **attributes))


def swatch(colour: str) -> Markup:
    return tag("span", class_="swatch", style=f"background:{colour}")


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> Markup:
    head = tag("tr", *(tag("th", each, scope="col") for each in header))
    body = (tag("tr", *(tag("td", number(each)) for each in row)) for row in rows)
    return tag("table", tag("thead", head), tag("tbody", *body))


def number(value: object) -> object:
    return (
        "–"
        if value is None
        else f"{value:.4g}".replace("-", "−")
        if isinstance(value, float)
        else value
    )
