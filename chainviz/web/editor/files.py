"""Opening a model's file, saving one, and removing a model that the browser keeps."""

from pathlib import PurePath
from typing import Any

from dash import Input, State, callback, set_props

from chainviz.formats.file_formats import format_of
from chainviz.formats.model_file import MAX_BYTES
from chainviz.formats.text import decode
from chainviz.library.catalogue import model_in
from chainviz.model.errors import InputError, in_quotes
from chainviz.web.editor import scripts
from chainviz.web.layout import model_menu
from chainviz.web.layout.alerts import alert
from chainviz.web.layout.dialogs import save_model
from chainviz.web.layout.files import File
from chainviz.web.layout.sidebar import MODEL_FILE
from chainviz.web.state import checks, stores


@callback(Input(MODEL_FILE, "data"), prevent_initial_call=True)
def open_model(given: Any) -> None:
    file = File.read(given)
    path = PurePath(file.name)
    try:
        if file.size > MAX_BYTES:
            raise InputError(f"A model file may have {MAX_BYTES:,} bytes at most.")
        if format_of(file.name).is_script:
            script = {"name": path.stem, "suffix": path.suffix.lower(), "stamp": str(file.stamp)}
            set_props(scripts.GIVEN, {"data": script | {"text": decode(file.content)}})
        else:
            scripts.adopt(model_in(file.content, file.name))
    except InputError as error:
        alert("action", f"{in_quotes(file.name)} was not opened. {error}")
    else:
        alert("action", None)


@callback(Input("editor-save", "n_clicks"), State(stores.VIEW, "data"), prevent_initial_call=True)
def save(presses: Any, fields: Any) -> None:
    if presses:
        save_model("toml", checks.fields(fields))


@callback(
    Input("editor-remove", "submit_n_clicks"), State(stores.VIEW, "data"), prevent_initial_call=True
)
def remove(presses: Any, fields: Any) -> None:
    if presses:
        set_props(model_menu.KEEP, {"data": {"replaces": checks.fields(fields).get("source")}})
