"""The form beside the Data page's panels, and the stores that hold the data in the browser."""

import dash_mantine_components as dmc
from dash import dcc, html

from chainviz.analysis.fitting.series import Errors, Zeros
from chainviz.formats.data.rows import MAX_BYTES, MAX_ROWS
from chainviz.web.layout import controls, markup
from chainviz.web.layout.files import file_button
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import stores

# These outlast a reload, if they are small enough.
FILE = stores.persistent("session", "chainviz.data.file")
CHOICES = stores.persistent("session", "chainviz.data.choices")  # How it is to be read.
MAPPING = stores.persistent("session", "chainviz.data.mapping")  # Which column is which species.
FRAMED = stores.persistent("session", "chainviz.data.framed")  # What the plots were fitted around.

MODEL = "data-model"  # A digest of the model for which the form was made.
READING = "data-reading"  # The file's stamp, and what its menus show.
COLUMNS = "data-columns"  # All its numbers.
MEASURED = "data-measured"  # The numbers of the columns that stand for a species.
OVERLAY = "data-overlay"  # Their points, for the plots.
OUTDATED = "fit-outdated"  # A sentence, while the last fit is not of what the form now says.


def frame() -> Component:
    heading = [
        html.H2("Your data", id="data-name"),
        _file_button("Another file"),
        html.Button("Remove", id="data-remove", className="quiet"),
    ]
    names = (FILE, CHOICES, MAPPING, FRAMED, MODEL, READING, COLUMNS, MEASURED, OVERLAY)
    parts = [
        html.Div(heading, className="heading"),
        _invitation(),
        html.Div(id="data-problem", role="alert"),
        html.Progress(className="reading", **aria_label("Reading")),
        html.Div(id="data-table"),
        _fit_form(),
        *map(dcc.Store, names),
    ]
    content = html.Div(parts, id="data-form", className="without-file")
    return html.Section(content, id="bench", className="panel", **aria_label("Data and fitting"))


def _file_button(words: str) -> Component:
    return file_button(words, FILE, ".csv,.tsv,.txt,.tab,.dat,.xlsx", MAX_BYTES, {"page": "data"})


def _invitation() -> Component:
    limits = (
        f"CSV, TSV or xlsx, with a column of times, up to {MAX_ROWS:,} rows and "
        f"{MAX_BYTES // 10**6} MB. It stays in this tab, and is in no link."
    )
    sample = html.Button("Try a simulated sample", id="data-sample", className="quiet")
    parts = [
        html.P([html.B("Drop a file of counts here"), ", or paste cells from a spreadsheet."]),
        html.P(limits),
        dmc.Textarea(
            id="data-paste",
            placeholder="Paste here",
            debounce=True,
            size="xs",
            mb="xs",
            **aria_label("Pasted cells"),
        ),
        html.Div([_file_button("Choose a file"), sample], className="heading"),
    ]
    return html.Div(parts, id="data-invitation")


def _fit_form() -> Component:
    errors = {
        Errors.LOGNORMAL.value: "Relative (lognormal)",
        Errors.NORMAL.value: "Of one size (normal)",
        Errors.POISSON.value: "Counts (Poisson)",
        Errors.NEGATIVE_BINOMIAL.value: "Clumped counts (negative binomial)",
    }
    zeros = {Zeros.HALF.value: "Half the smallest count (▽)", Zeros.SKIP.value: "Left out (×)"}
    menus = [
        controls.select("fit-errors", errors, value=Errors.LOGNORMAL.value, label="Errors"),
        controls.select("fit-zeros", zeros, value=Zeros.HALF.value, label="Zero counts"),
        dmc.Switch(
            id="fit-profile", label="Profile each quantity: slower, with truer intervals", size="xs"
        ),
    ]
    after_events = dmc.Switch(
        id="fit-after-events",
        label="Counts at the time of an event were taken after it, not before",
        size="xs",
        my="xs",
    )
    start = [
        html.Button("Fit", id="fit-button", className="quiet main"),
        html.Span(id="fit-state", role="status"),
    ]
    parts = [
        html.H2("Which column is which species?"),
        html.Div(id="data-species"),
        html.P(id="data-left-out", role="status"),
        markup.fold(
            "What is fitted, and how", html.Div(menus, className="form"), html.Div(id="fit-free")
        ),
        html.Div(after_events, id="fit-events", hidden=True),  # Shown where such counts exist.
        html.Div(start, className="heading"),
        html.P(id=OUTDATED, className="differs", role="status"),
        html.Div(id="fit-result"),
        html.Div(id="fit-history"),
        *map(dcc.Store, ("fit-search", "fit-found", "fit-values", "fit-basis", "fit-rows")),
        dcc.Interval("fit-timer", interval=20, max_intervals=0),
    ]
    return html.Div(parts, id="data-fitting", hidden=True)
