"""Maps of what simulation finds in a plane: regimes, measures of the long run, and basins."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.regions.region_map import Curve
from chainviz.analysis.sweeps.attractors import Outcome
from chainviz.analysis.sweeps.results import Cells, Sweep
from chainviz.classification.outcomes import Regime
from chainviz.figures.palette import BASE, CYCLES_BY_PEAKS, EMPTY, OUTCOMES, REGIMES, Palette
from chainviz.figures.regions import Labels, categories, curve_traces, plane_layout, point_traces
from chainviz.figures.style import (
    Figure,
    Trace,
    axis,
    control_title,
    figure,
    hover,
    key,
    paragraph,
    scene,
    symbol,
    text,
)
from chainviz.model.arrays import Indices
from chainviz.model.model import Model, Span
from chainviz.model.names import label

REGIME_WORDS = {
    Regime.EQUILIBRIUM: "rest",
    Regime.CYCLE: "cycle",
    Regime.QUASIPERIODIC: "two rhythms",
    Regime.CHAOS: "chaos",
    Regime.HETEROCLINIC: "heteroclinic",
    Regime.BLOW_UP: "blow-up",
    Regime.UNSETTLED: "not settled",
    Regime.FAILED: "solver failed",
}
MEASURES = {"mean": "mean", "min": "minimum", "variability": "variability"}
MAX_KINDS = 255
LOWEST_MINIMUM = -20  # An exponent of ten. Deeper troughs would take up the whole colour scale.
SIDE_LEGEND = {"x": 1.01, "y": 1, "itemclick": False, "font": {"size": 11}}


class Overlay(NamedTuple):
    curves: Sequence[Curve] = ()
    dashed: Sequence[Curve] = ()
    points: Sequence[Curve] = ()


def layers(model: Model) -> dict[str, str]:
    per_species = {
        f"{measure}:{species.name}": (
            f"{species.meaning or label(species.name)}: {words}"
        ).capitalize()
        for species in model.species
        for measure, words in MEASURES.items()
    }
    of_yield = {"rhythm": "Regimes of the yield"} if model.playing("yield") else {}
    return {
        "regime": "Regime",
        **of_yield,
        "lyapunov": "Lyapunov exponent",
        "period": "Period",
        **per_species,
    }


def nearest_known(cells: Cells) -> Indices:
    """For each cell, itself or else the coarser cell that stands in for it, laid out as
    a picture."""
    places = np.indices(cells.grid.shape)
    source = np.ravel_multi_index(tuple(places), cells.grid.shape)
    for level in range(1, max(cells.grid.shape).bit_length() + 1):
        coarser = np.ravel_multi_index(tuple(places >> level << level), cells.grid.shape)
        source = np.where(cells.is_known[source], source, coarser)
    return source.T


def finish_map(
    cells: Cells,
    traces: list[Trace],
    overlay: Overlay,
    palette: Palette,
    options: tuple[str, str],
    **layout: Any,
) -> Figure:
    across, up = (Span(*each[:3]) for each in cells.grid.axes)
    labels = Labels(across, up, palette)
    dots = point_traces(overlay.points, labels)
    traces += [*curve_traces(overlay.curves, labels, overlay.dashed), *dots]
    plane = plane_layout(cells.grid.scenario.model, across, up, options)
    return figure(
        traces, palette, **plane, annotations=labels.annotations, hoverdistance=4, **layout
    )


def picture(
    cells: Cells, kinds: NDArray[Any], colours: Sequence[str], words: Sequence[str]
) -> Trace:
    across, up = cells.grid.axes
    return categories(across.values, up.values, kinds.astype(np.uint8), colours, words)


def regime_map(
    cells: Cells,
    overlay: Overlay,
    palette: Palette,
    options: tuple[str, str],
    *,
    has_legend: bool = True,
) -> Figure:
    outcomes, source, model = cells.outcomes, nearest_known(cells), cells.grid.scenario.model
    regimes = np.select([outcomes.regime == regime for regime in Regime], range(len(Regime)))
    has_survivors = regimes <= [*Regime].index(Regime.HETEROCLINIC)
    lost = np.where(has_survivors, ~outcomes.survives @ (1 << np.arange(len(model.species))), 0)
    peaks = np.where(
        (outcomes.regime == Regime.CYCLE) & (lost == 0), np.clip(outcomes.peaks, 1, 3), 1
    )
    codes = ((lost * len(Regime) + regimes) * 4 + peaks)[source]
    _, firsts, kinds, counts = np.unique(
        codes, return_index=True, return_inverse=True, return_counts=True
    )
    colours, words = [], []
    for cell in source.flat[firsts[:MAX_KINDS]]:
        regime = Regime(outcomes.regime[cell])
        survives = outcomes.survives[cell] | ~has_survivors[cell]
        colours.append(_colour(regime, survives, peaks[cell], palette))
        words.append(_words(model, regime, survives, peaks[cell]))
    traces = [
        picture(cells, np.minimum(kinds, MAX_KINDS - 1).reshape(source.shape), colours, words)
    ]
    traces += [key(each, colour) for each, colour, _ in zip(words, colours, counts, strict=False)]
    return finish_map(
        cells, traces, overlay, palette, options, showlegend=has_legend, legend=SIDE_LEGEND
    )


def _colour(regime: Regime, survives: NDArray[np.bool_], peaks: int, palette: Palette) -> str:
    """A regime's own colour, paler the more species are lost."""
    if survives.all():
        colour = CYCLES_BY_PEAKS[peaks - 1] if regime is Regime.CYCLE else REGIMES[regime]
        return palette.ink if regime is Regime.FAILED else colour
    if not survives.any():
        return palette.tint(EMPTY, 0.75)
    if regime is Regime.EQUILIBRIUM and survives.tolist() == [True] + [False] * (len(survives) - 1):
        return palette.tint(BASE, 0.4)
    return palette.tint(
        REGIMES[regime],
        0.15 + 0.25 * survives.mean() + 0.2 * np.flatnonzero(survives).mean() / len(survives),
    )


def _words(model: Model, regime: Regime, survives: NDArray[np.bool_], peaks: int) -> str:
    if not survives.any():
        return "all die out"
    if survives.all():
        return (
            REGIME_WORDS[regime]
            + ("", ", 1 peak", ", 2 peaks", ", 3+ peaks")[peaks * (regime is Regime.CYCLE)]
        )
    names = ", ".join(
        symbol(each.name) for each, lives in zip(model.species, survives, strict=True) if lives
    )
    return f"{REGIME_WORDS[regime]}, only {names}"


def measure_map(
    cells: Cells,
    layer: str,
    overlay: Overlay,
    palette: Palette,
    options: tuple[str, str],
    *,
    as_surface: bool,
) -> Figure:
    model, (across, up) = cells.grid.scenario.model, cells.grid.axes
    measure, _, name = layer.partition(":")
    values = getattr(Sweep(cells), measure)
    values = (values[name] if name else values).ravel()[nearest_known(cells)]
    words, number = text(layers(model)[layer]), "%{z:.4g}"
    colouring: dict[str, Any] = {"colorscale": "Viridis"}
    bar: dict[str, Any] = {
        "thickness": 12,
        "outlinewidth": 0,
        "title": {"text": words, "side": "right"},
    }
    is_log = (
        measure == "min"
        and model.equations.growth_rates[model.equations.species.index(name)] is not None
    )
    if is_log:
        with np.errstate(all="ignore"):
            values = np.maximum(np.log10(np.where(values > 0, values, np.nan)), LOWEST_MINIMUM)
            number = "10<sup>%{z:.1f}</sup>"
        bar |= {"tickprefix": "10<sup>", "ticksuffix": "</sup>"}
    finite = values[np.isfinite(values)]
    low, high = (
        np.percentile(finite, [0, 98] if measure in ("period", "variability") else [0, 100])
        if finite.size
        else (0, 1)
    )
    if measure == "lyapunov":
        high = max(high, 0) or max(-low, 1e-9)
        low = -high
        colouring = {
            "colorscale": [
                [0, REGIMES[Regime.EQUILIBRIUM]],
                [0.5, palette.grid],
                [1, palette.warning],
            ]
        }
    trace = {
        "x": across.values,
        "y": up.values,
        "z": values,
        "colorbar": bar,
        **colouring,
        **hover(f"{number} at (%{{x:.4g}}, %{{y:.4g}})"),
    }
    if not as_surface:
        heat = trace | {"type": "heatmap", "zmin": low, "zmax": high, "hoverongaps": False}
        return finish_map(cells, [heat], overlay, palette, options)
    axes = {
        "xaxis": axis(control_title(model, across.name)),
        "yaxis": axis(control_title(model, up.name)),
        "zaxis": axis(words, is_log=is_log),
    }
    plane = plane_layout(model, Span(*across[:3]), Span(*up[:3]), options)["meta"]
    meta = {"frame": f"{plane['frame']} surface", "click": plane["click"]}
    return figure(
        [trace | {"type": "surface", "connectgaps": True, "cmin": low, "cmax": high}],
        palette,
        **scene(axes, height=1.5),
        meta=meta,
    )


def outcome_colour(number: int, outcome: Outcome) -> str:
    is_open = outcome.regime in (Regime.UNSETTLED, Regime.FAILED)
    return REGIMES[Regime.UNSETTLED] if is_open else OUTCOMES[number % len(OUTCOMES)]


def basin_map(
    cells: Cells,
    outcome_of_cell: Indices,
    outcomes: Sequence[Outcome],
    palette: Palette,
    options: tuple[str, str],
) -> Figure:
    colours = [outcome_colour(number, outcome) for number, outcome in enumerate(outcomes)][
        :MAX_KINDS
    ]
    words = [f"<b>{outcome.share:.0%}</b> {paragraph(outcome.sentence)}" for outcome in outcomes][
        :MAX_KINDS
    ]
    basins = picture(
        cells, np.minimum(outcome_of_cell, MAX_KINDS - 1)[nearest_known(cells)], colours, words
    )
    legend = {
        "orientation": "h",
        "y": 1,
        "yanchor": "bottom",
        "x": 0,
        "itemclick": False,
        "font": {"size": 11},
    }
    return finish_map(
        cells,
        [basins, *map(key, words[:8], colours)],
        Overlay(),
        palette,
        options,
        showlegend=True,
        legend=legend,
    )
