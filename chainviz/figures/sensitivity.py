"""The parameters ranked by their effect, beside the room that each has."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chainviz.analysis.decisions.digits import Estimate, printed
from chainviz.analysis.decisions.sensitivity import Influence, Margin
from chainviz.analysis.decisions.sensitivity_words import margin_words
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.maps import regime_colour
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure, Trace
from chainviz.model.model import Model

MAX_ROWS = 8
_FACTORS = {0.1: "÷10", 0.8: "−20%", 1: "now", 1.2: "+20%", 10: "×10"}


def just_past(influence: Influence, margin: Margin) -> dict[str, str]:
    """Return the edit that takes a parameter just past the margin where the outcome changes."""
    return {f"set.{influence.name}": printed(margin.first or 0)}


def _place(factor: float) -> float:
    """Place a factor of change on an axis that gives small changes more room."""
    return float(np.arcsinh(np.log(factor) / 0.05) / 4.5) if factor > 0 else np.nan


def _place_of(influence: Influence, value: float) -> float:
    """Place a parameter's new value. One that is zero or changes sign has no factor: NaN."""
    return _place(value / influence.value) if influence.value > 0 else np.nan


def ranking(
    model: Model, influences: Sequence[Influence], measure: str, palette: Palette
) -> Figure:
    shown = influences[:MAX_ROWS]
    rows = -np.arange(len(shown), dtype=float)
    effects = np.array([influence.elasticity for influence in shown], float)
    errors = np.array([influence.error if influence.is_fitted else 0 for influence in shown])
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": effects,
        "y": rows,
        "width": 0.3,
        "marker": {"color": palette.orbit},
        "error_x": {
            "array": errors,
            "visible": errors.any(),
            "color": palette.ink,
            "thickness": 1,
            "width": 2,
        },
        "customdata": [Estimate(one.elasticity or 0, one.error).text(2) for one in shown],
        **style.hover("%{customdata}%"),
    }
    traces: list[Trace] = [bars]
    held = palette.tint(palette.muted, 0.4)
    key = [
        Key("the effect", palette.orbit, is_for_image=True),
        Key("the outcome stays the same", held, Mark.LINE),
    ]
    for row, influence in zip(rows, shown, strict=True):
        sides = (influence.down, influence.up)
        ends = np.array([_place_of(influence, side.last) for side in sides])
        traces.append(style.line(ends, np.full(2, row), held, 5, xaxis="x2"))
        for side in (influence.down, influence.up):
            x = np.nan if side.first is None else _place_of(influence, side.first)
            if not (side.regime and np.isfinite(x)):
                continue
            colour = palette.ink
            if not side.is_jump:
                colour = regime_colour(side.regime, np.array(side.survives), palette)
            marker = {"color": colour, "size": 11, "line": {"color": palette.muted, "width": 1}}
            words = margin_words(model, side)
            edits = style.point_edits([just_past(influence, side)])
            dot = style.dots(np.array([x]), np.array([row]), marker, xaxis="x2", meta=edits)
            traces.append(dot | style.hover(f"{style.text(words)} from {printed(side.first or 0)}"))
            key.append(Key(words, colour, Mark.DISC))
    reach = 1.1 * np.nanmax(np.abs(effects) + errors, initial=0.01)
    zero: dict[str, Any] = {
        "zeroline": True,
        "zerolinecolor": palette.muted,
        "fixedrange": True,
        "showgrid": False,
    }
    names = [
        {
            "text": style.title(model.quantity(influence.name)),
            "x": 0,
            "xref": "paper",
            "xanchor": "left",
            "y": row + 0.17,
            "yanchor": "bottom",
            "bgcolor": palette.paper,
            "borderpad": 0,
        }
        for row, influence in zip(rows, shown, strict=True)
    ]
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(
            "effect per 1% rise",
            (-reach, reach),
            domain=[0, 0.4],
            ticksuffix="%",
            nticks=4,
            tickangle=0,
            **zero,
        ),
        xaxis2=style.axis(
            "room to move",
            (-1.1, 1.1),
            domain=[0.46, 1],
            anchor="y",
            tickvals=[*map(_place, _FACTORS)],
            tickangle=0,
            tickfont={"size": 10},
            ticktext=[*_FACTORS.values()],
            **zero,
        ),
        yaxis={"visible": False, "fixedrange": True, "range": [0.6 - max(len(shown), 4), 0.8]},
        annotations=names,
        margin={"l": 14, "t": 2},
        meta={"frame": f"{model.id} {measure}"},
    )
    if errors.any():
        key.append(Key("the effect's error", palette.ink, Mark.LINE))
    return with_key(drawn, key)
