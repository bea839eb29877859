"""Printing the page's panels, each with what only the browser has: its zoom, camera and data."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from chainviz.figures.palette import DARK, LIGHT, Palette
from chainviz.figures.printing import PrintOptions, print_figures
from chainviz.figures.printing.colours import rgba
from chainviz.figures.style import Figure


def unpack(value: Any) -> Any:
    """Copy a figure, turning Plotly's `{dtype, bdata, shape}` into arrays."""
    if isinstance(value, list | tuple):
        return [*map(unpack, value)]
    if not isinstance(value, dict):
        return value
    if "bdata" not in value:
        return {key: unpack(part) for key, part in value.items()}
    shape = [*map(int, value.get("shape", "-1").split(","))]
    return np.frombuffer(b64decode(value["bdata"]), value["dtype"]).reshape(shape)


def _colours_of(palette: Palette) -> list[tuple[int, ...]]:
    *single, species = astuple(palette)
    return [*map(_channels, [*single, *species])]


def _channels(colour: str) -> tuple[int, ...]:
    return tuple(round(255 * channel) for channel in rgba(colour)[:3])


def _on_white(part: Any, name: str = "") -> Any:
    """Copy any part of a figure, with the light theme's colours for the dark one's."""
    if isinstance(part, dict):
        return {key: _on_white(value, key) for key, value in part.items()}
    if isinstance(part, list):
        return [_on_white(value, name) for value in part]
    if not (isinstance(part, str) and name.endswith("color")):
        return part
    light = dict(zip(_colours_of(DARK), _colours_of(LIGHT), strict=True))
    red, green, blue = light.get(_channels(part), _channels(part))
    return f"rgba({red},{green},{blue},{rgba(part)[3]})"


def _with_changes(figure: Figure, changes: Mapping[str, Any]) -> Figure:
    """Add the browser's traces to a figure, and replace the settings that it has changed."""
    if "layout" in changes:  # A fit's figure is the browser's alone.
        own = {"data": changes["data"], "layout": changes["layout"], "about": changes["about"]}
        return figure | own
    layout = figure["layout"]
    holder = layout.get("scene", layout)
    for name, settings in changes["settings"].items():
        holder[name] = holder[name] | settings
    layout["shapes"] = [*layout.get("shapes", ()), *changes["shapes"]]
    return figure | {"data": [*figure["data"], *changes["data"]]}


def print_sent(
    figures: str, changes: str, kind: str, options: Mapping[str, Any], has_captions: bool
) -> str:
    """Print the server's figures with the browser's changes, both in JSON. Return it in base64."""
    pairs = zip(unpack(json.loads(figures)), _on_white(unpack(json.loads(changes))), strict=True)
    changed = [_with_changes(figure, own) for figure, own in pairs]
    if has_captions:
        changed = [figure | {"caption": figure["about"]} for figure in changed]
    return b64encode(print_figures(changed, kind, PrintOptions(**options))).decode()
