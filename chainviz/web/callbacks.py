"""The Dash callbacks: three channels to the server, and the controls' way into the browser's code.

Each channel has one request in flight at most; see assets/gate.js.
"""

from collections.abc import Callable
from typing import Any

from dash import ALL, Dash, Input, Output

from chainviz.jobs.dispatcher import Dispatcher
from chainviz.model.errors import InputError
from chainviz.web.drawing import answer
from chainviz.web.messages import DrawMessage, ResolveMessage
from chainviz.web.resolving import furnishings, resolve


def _resolved(data: Any) -> dict[str, Any]:
    message = ResolveMessage.read(data)
    fields, problems = resolve(message.view, message.edits, message.fragment)
    return {"view": [*fields.items()], "problems": problems, **furnishings(fields, message.shown)}


def connect(app: Dash, dispatcher: Dispatcher) -> None:
    _channel(app, "resolve", _resolved)
    _channel(app, "live", lambda data: answer(DrawMessage.read(data, may_wait=False), dispatcher))
    _channel(app, "rest", lambda data: answer(DrawMessage.read(data, may_wait=True), dispatcher))
    any_control = {"key": ALL, "kind": ALL, "place": ALL}
    app.clientside_callback(
        "() => { Controls.changed(dash_clientside.callback_context.inputs_list.flat()); }",
        Input(any_control, "value"),
        Input(any_control | {"has": "checked"}, "checked"),
    )


def _channel(app: Dash, name: str, respond: Callable[[Any], dict[str, Any]]) -> None:
    @app.callback(
        Output(f"{name}-reply", "data"),
        Input(f"{name}-request", "data"),
        running=[(Output(f"{name}-busy", "data"), True, False)],
        prevent_initial_call=True,
    )
    def reply(data: Any) -> dict[str, Any]:
        serial = data.get("serial") if isinstance(data, dict) else None
        try:
            content = respond(data)
        except InputError as error:
            content = {"refusal": str(error)}
        return {
            "serial": serial if isinstance(serial, int) and abs(serial) < 2**53 else None,
            **content,
        }

    for part in ("reply", "busy"):
        app.clientside_callback(
            f"data => {{ Gate.named.{name}.on{part.capitalize()}(data); }}",
            Input(f"{name}-{part}", "data"),
            prevent_initial_call=True,
        )
