"""The orbit diagram: a species' peaks against one quantity, with the exponent beneath."""

from collections.abc import Sequence

import numpy as np

from chainviz.analysis.sweeps.results import Cells
from chainviz.classification.outcomes import Regime
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.model import Span

PEAKS = "a peak, or the steady level"
VALUES = "a value in the long run"  # A difference equation shows every step, not only its peaks.


ORBIT_POINTS = 600  # Runs from a fixed start, along the parameter.


def peak_points(cells: Cells, species: int, only: Regime | None = None) -> tuple[Array, Array]:
    """Return the points (axis value, peak) of all cells. A steady species gives its level."""
    outcomes = cells.outcomes
    peaks = outcomes.recent_peaks[:, species].copy()
    is_level = outcomes.are(Regime.EQUILIBRIUM) | ~outcomes.survives[:, species]
    peaks[is_level | ~cells.is_known] = np.nan
    peaks[:, 0] = np.where(is_level & cells.is_known, outcomes.mean[:, species], peaks[:, 0])
    is_wanted = outcomes.are(only) if only else outcomes.are(*Regime)
    rows, columns = np.nonzero(np.isfinite(peaks) & is_wanted[:, None])
    return cells.grid.axes[0].values[rows], peaks[rows, columns]


def peak_dots(
    cells: Cells, species: int, colour: str, size: float = 2.2, only: Regime | None = None
) -> Trace:
    return style.dots(*peak_points(cells, species, only), {"color": colour, "size": size})


def orbit_diagram(sweeps: Sequence[Cells], name: str, palette: Palette, option: str) -> Figure:
    """Draw one sweep from a fixed start, or two that follow the attractor up and down."""
    model, along = sweeps[0].grid.scenario.model, sweeps[0].grid.axes[0]
    species = model.equations.species.index(name)
    traces, key, quantity = [], [], style.title(model.quantity(name))
    speck, title = (
        (VALUES, quantity) if model.equations.is_discrete else (PEAKS, f"peaks of {quantity}")
    )
    styles = [
        (palette.species(species), 2.2 if len(sweeps) == 1 else 4, "going up"),
        (palette.ink, 1.8, "coming down"),
    ]
    for cells, (colour, size, words) in zip(sweeps, styles, strict=False):
        traces.append(peak_dots(cells, species, colour, size))
        key.append(Key(words if len(sweeps) > 1 else speck, colour, Mark.SPECK))
        values, exponents = along.values[cells.is_known], cells.outcomes.exponent[cells.is_known]
        tooltip = style.hover("exponent %{y:.3g} at %{x:.5g}")
        traces.append(style.line(values, exponents, colour, 1.2, yaxis="y2", **tooltip))
    fields = [style.field_of(model, along.name)]
    exponents = np.concatenate([cells.outcomes.exponent for cells in sweeps])
    low, high = style.rounded_span(np.append(exponents, 0))
    low = max(low, -2 * high) if np.nanmax(exponents, initial=0) > 0 else low
    key.append(Key("exponent: above zero is chaos", styles[0][0], Mark.LINE))
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.span_axis(model, Span(*along[:3]), anchor="y2"),
        yaxis=style.axis(title, domain=[0.27, 1]),
        yaxis2=style.axis(
            "Lyapunov<br>exponent",
            (low, high),
            domain=[0, 0.22],
            zeroline=True,
            zerolinecolor=palette.muted,
            nticks=4,
            fixedrange=True,
        ),
        clickanywhere=True,
        meta={
            "frame": f"{model.id} {along.name} {name}",
            "marker": fields,
            "click": {"fields": fields},
            "zoom": [option],
        },
    )
    return with_key(drawn, key)
