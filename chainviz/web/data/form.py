"""The form beside the Data page's panels."""

from dash import html
from markupsafe import Markup

from chainviz.analysis.fitting.problem import Zeros
from chainviz.formats.data.rows import MAX_BYTES, MAX_ROWS
from chainviz.web import markup
from chainviz.web.markup import joined, tag
from chainviz.web.panel import Component


def frame() -> Component:
    return html.Section(id="bench", className="panel", **{"aria-label": "Data and fitting"})


def _invitation() -> Markup:
    return tag(
        "div",
        tag("p", tag("b", "Drop a file of counts here"), ", or paste cells from a spreadsheet."),
        tag(
            "p",
            f"CSV, TSV or xlsx, with a column of times, up to {MAX_ROWS:,} rows and "
            f"{MAX_BYTES // 10**6} MB. It stays in this tab, and is in no link.",
        ),
        tag(
            "textarea", id="data-paste", rows=2, placeholder="Paste here", aria_label="Pasted cells"
        ),
        tag(
            "div",
            markup.action("Choose a file", "chooseData"),
            markup.action("Try a simulated sample", "sampleData"),
            class_="heading",
        ),
        id="data-invitation",
    )


def _fitting() -> Markup:
    zeros = {Zeros.HALF.value: "Half the smallest count (▽)", Zeros.SKIP.value: "Left out (×)"}
    return tag(
        "div",
        tag("h2", "Which column is which species?"),
        tag("div", id="data-species"),
        tag(
            "details",
            tag("summary", "What is fitted, and how"),
            tag("div", id="fit-free"),
            tag(
                "div",
                markup.menu(
                    "Least squares on",
                    {"logs": "Logs", "plain": "Plain values"},
                    "logs",
                    id="fit-scale",
                ),
                markup.menu("Zero counts", zeros, Zeros.HALF, id="fit-zeros"),
                class_="form",
            ),
            class_="fold",
        ),
        tag(
            "div",
            markup.action("Fit", "fit", id="fit-button"),
            tag("progress", id="fit-progress", aria_label="Progress", hidden=""),
            tag("span", id="fit-state", role="status"),
            class_="heading",
        ),
        tag("div", id="fit-result"),
        tag("div", id="fit-history"),
        id="data-fitting",
        hidden="",
    )


PASSAGES = {
    "bench": joined(
        [
            tag(
                "div",
                tag("h2", "Your data", id="data-name"),
                markup.action("Another file", "chooseData", id="data-another", hidden=""),
                markup.action("Remove", "removeData", id="data-remove", hidden=""),
                class_="heading",
            ),
            _invitation(),
            tag("div", id="data-problem", role="alert"),
            tag("div", id="data-table"),
            _fitting(),
        ]
    )
}
