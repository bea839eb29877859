"""Opening a model's file or a study's, and removing a model that the browser keeps."""

from typing import Any

from dash import Input, Output, State, callback, no_update, set_props

from chainviz.formats.file_formats import MAX_NOTEBOOK_BYTES, format_of
from chainviz.formats.scripts.bundles import bundle_of
from chainviz.formats.study import is_study
from chainviz.formats.text import decode
from chainviz.library.catalogue import model_in
from chainviz.model.errors import InputError, in_quotes, join_names
from chainviz.web.editor import scripts
from chainviz.web.layout import model_menu, study
from chainviz.web.layout.alerts import alert
from chainviz.web.layout.files import File
from chainviz.web.layout.sidebar import MODEL_FILE
from chainviz.web.state import checks, stores


@callback(
    Output(scripts.GIVEN, "data", allow_duplicate=True),
    Input(MODEL_FILE, "data"),
    prevent_initial_call=True,
)
def open_model(given: Any) -> Any:
    """Show the model in a file, or hand a script and the files beside it to their dialog."""
    files = File.read_all(given)
    alert("action", None)
    try:
        first = files[0]
        is_one_toml = len(files) == 1 and first.name.lower().endswith(".toml")
        if is_one_toml and is_study(decode(first.content)):
            set_props(study.FILE, {"data": given})
            return no_update
        _check_files(files)
        if format_of(first.name).is_script:
            bundle = bundle_of({file.name: decode(file.content) for file in files})
            return bundle._asdict() | {"stamp": str(first.stamp)}
        scripts.adopt(model_in(first.content, first.name))
    except InputError as error:
        names = join_names(in_quotes(file.name) for file in files)
        alert("action", f"{names} {'were' if len(files) > 1 else 'was'} not opened. {error}")
    return no_update


def _check_files(files: list[File]) -> None:
    for file in files:
        file_format = format_of(file.name)
        if file.size > file_format.max_bytes:
            raise InputError(f"A model file may have {file_format.max_bytes:,} bytes at most.")
        if len(files) > 1 and not file_format.is_script:
            raise InputError("Only scripts can be opened together. Open a model file by itself.")
    if sum(file.size for file in files) > MAX_NOTEBOOK_BYTES:
        raise InputError(f"Together they may have {MAX_NOTEBOOK_BYTES:,} bytes at most.")


@callback(
    Input("editor-remove", "submit_n_clicks"), State(stores.VIEW, "data"), prevent_initial_call=True
)
def remove(presses: Any, fields: Any) -> None:
    if presses:
        set_props(model_menu.KEEP, {"data": {"replaces": checks.fields(fields).get("source")}})
