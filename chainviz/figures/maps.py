"""Maps of what simulation finds in a plane: regimes, measures of the long run, and basins."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.runs.sentences import outcome_words
from chainviz.analysis.sweeps.attractors import Outcome
from chainviz.analysis.sweeps.results import Cells, Sweep
from chainviz.classification.outcomes import Regime
from chainviz.classification.regimes import WITH_SURVIVORS
from chainviz.figures import style
from chainviz.figures.keys import Key, with_key
from chainviz.figures.labels import Labels
from chainviz.figures.palette import BASE, CYCLES_BY_PEAKS, EMPTY, REGIMES, Palette
from chainviz.figures.regions import Overlay, categories, plane_layout
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Indices, Mask
from chainviz.model.model import Model, Span
from chainviz.model.names import label
from chainviz.model.words import own_meaning
from chainviz.solver.outputs import harvested_species

MEASURES = {"mean": "mean", "min": "minimum", "variability": "variability"}
_PEAKS = ("", " with 1 peak", " with 2 peaks", " with 3+ peaks")
_PERIODS = ("", " of period 2", " of period 3 or 4", " of period 5+")
MAX_KINDS = 255  # A cell's kind is sent as one byte.
LOWEST_MINIMUM = -20  # An exponent of ten. Deeper troughs would take up the whole colour scale.


def layers(model: Model) -> dict[str, str]:
    """List what a map of this model can be coloured by, with each layer's name on the screen."""
    names = {"regime": "Regime"}
    if model.with_role("yield"):
        names["rhythm"] = "Regimes of the yield"
    for name in harvested_species(model.equations):
        names[f"yields:{name}"] = f"Harvest of {label(name)} per unit of time"
    names |= {"lyapunov": "Lyapunov exponent", "period": "Period"}
    for species in model.curves:
        subject = own_meaning(species) or label(species.name)
        for measure, words in MEASURES.items():
            names[f"{measure}:{species.name}"] = f"{subject[0].upper()}{subject[1:]}: {words}"
    return names


def nearest_known(cells: Cells) -> Indices:
    """Return the cell that each pixel shows: its own, or a coarser one until that is known."""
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
    key: Sequence[Key] = (),
    *,
    is_beside: bool = True,
) -> Figure:
    across, up = (Span(*side[:3]) for side in cells.grid.axes)
    labels = Labels(across, up, palette)
    curves, curve_key = overlay.draw(labels)
    plane = plane_layout(cells.grid.scenario.model, across, up, options)
    drawn = style.figure(
        traces + curves, palette, **plane, annotations=labels.annotations, hoverdistance=4
    )
    return with_key(drawn, [*key, *curve_key], is_beside=is_beside)


def picture(
    cells: Cells, kinds: NDArray[Any], colours: Sequence[str], words: Sequence[str]
) -> Trace:
    across, up = cells.grid.axes
    return categories(across.values, up.values, kinds.astype(np.uint8), colours, words)


def regime_map(
    cells: Cells, overlay: Overlay, palette: Palette, options: tuple[str, str]
) -> Figure:
    outcomes, source, model = cells.outcomes, nearest_known(cells), cells.grid.scenario.model
    has_survivors = outcomes.are(*WITH_SURVIVORS)
    lost = np.where(has_survivors, ~outcomes.survives @ (1 << np.arange(len(model.species))), 0)
    counts, count_words = outcomes.peaks, _PEAKS
    if model.equations.is_discrete:
        counts, count_words = 1 + (outcomes.period > 2) + (outcomes.period > 4), _PERIODS
    peaks = np.where(outcomes.are(Regime.CYCLE) & (lost == 0), np.clip(counts, 1, 3), 1)
    # One number for each combination of lost species, regime and peaks. Each gets a colour.
    codes = ((lost * len(Regime) + outcomes.codes) * 4 + peaks)[source]
    _, firsts, kinds = np.unique(codes, return_index=True, return_inverse=True)
    colours, words = [], []
    for cell in source.flat[firsts[:MAX_KINDS]]:
        regime = outcomes.regime(cell)
        survives = outcomes.survives[cell] | ~has_survivors[cell]
        colours.append(regime_colour(regime, survives, palette, peaks[cell]))
        is_cycle_of_all = regime is Regime.CYCLE and survives.all()
        peak_words = count_words[peaks[cell]] if is_cycle_of_all else ""
        words.append(outcome_words(model, regime, survives.tolist()) + peak_words)
    kinds = np.minimum(kinds, MAX_KINDS - 1).reshape(source.shape)
    traces = [picture(cells, kinds, colours, [*map(style.text, words)])]
    return finish_map(cells, traces, overlay, palette, options, [*map(Key, words, colours)])


def regime_colour(regime: Regime, survives: Mask, palette: Palette, peaks: int = 1) -> str:
    """Return a regime's colour, which is paler the more species are lost."""
    if survives.all():
        colour = CYCLES_BY_PEAKS[peaks - 1] if regime is Regime.CYCLE else REGIMES[regime]
        return palette.ink if regime is Regime.FAILED else colour
    if not survives.any():
        return palette.tint(EMPTY, 0.75)
    if regime is Regime.EQUILIBRIUM and survives[0] and not survives[1:].any():
        return palette.tint(BASE, 0.4)
    weights = 0.5 ** np.arange(1, len(survives) + 1)  # Each set of survivors has its own sum.
    return palette.tint(REGIMES[regime], 0.1 + 0.7 * float(survives[::-1] @ weights))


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
    words, number = style.text(layers(model)[layer]), "%{z:.4g}"
    colouring: dict[str, Any] = {"colorscale": "Viridis"}
    bar: dict[str, Any] = {
        "thickness": 12,
        "outlinewidth": 0,
        "title": {"text": words, "side": "right"},
    }
    is_log = (
        measure == "min"
        and name in model.equations.species
        and model.equations.growth_rates[model.equations.species.index(name)] is not None
    )
    if is_log:
        with np.errstate(all="ignore"):
            values = np.maximum(np.log10(np.where(values > 0, values, np.nan)), LOWEST_MINIMUM)
            number = "10<sup>%{z:.1f}</sup>"
        bar |= {"tickprefix": "10<sup>", "ticksuffix": "</sup>"}
    finite = values[np.isfinite(values)]
    top = 98 if measure in ("period", "variability") else 100  # These two have outliers.
    low, high = np.percentile(finite, [0, top]) if finite.size else (0, 1)
    if measure == "lyapunov":
        high = max(high, 0) or max(-low, 1e-9)
        low = -high
        steady, chaotic = REGIMES[Regime.EQUILIBRIUM], REGIMES[Regime.CHAOS]
        colouring = {"colorscale": [[0, steady], [0.5, palette.grid], [1, chaotic]]}
    trace = {
        "x": across.values,
        "y": up.values,
        "z": values,
        "colorbar": bar,
        **colouring,
        **style.hover(f"{number} at (%{{x:.4g}}, %{{y:.4g}})"),
    }
    if not as_surface:
        heat = trace | {"type": "heatmap", "zmin": low, "zmax": high, "hoverongaps": False}
        return finish_map(cells, [heat], overlay, palette, options, is_beside=False)
    axes = {
        "xaxis": style.span_axis(model, Span(*across[:3])),
        "yaxis": style.span_axis(model, Span(*up[:3])),
        "zaxis": style.axis(words, is_log=is_log),
    }
    plane = plane_layout(model, Span(*across[:3]), Span(*up[:3]), options)["meta"]
    meta = {"frame": f"{plane['frame']} surface", "click": plane["click"]}
    surface = trace | {"type": "surface", "connectgaps": True, "cmin": low, "cmax": high}
    return style.figure([surface], palette, **style.scene(axes, height=1.5), meta=meta)


def outcome_colours(outcomes: Sequence[Outcome], palette: Palette) -> list[str]:
    """Give each outcome its regime's colour, or a lighter or darker form if that is taken."""
    colours: dict[int, str] = {}
    taken: list[str] = []
    for outcome in sorted(outcomes, key=lambda one: (-len(one.survivors), one.survivors)):
        base = REGIMES[outcome.regime] if outcome.survivors else EMPTY
        colours[id(outcome)] = palette.variant(base, taken.count(base))
        taken.append(base)
    return [colours[id(outcome)] for outcome in outcomes]


def basin_map(
    cells: Cells,
    outcome_of_cell: Indices,
    outcomes: Sequence[Outcome],
    palette: Palette,
    options: tuple[str, str],
) -> Figure:
    colours = outcome_colours(outcomes[:MAX_KINDS], palette)
    words = [f"{outcome.share:.0%}: {outcome.sentence}" for outcome in outcomes[:MAX_KINDS]]
    kinds = np.minimum(outcome_of_cell, MAX_KINDS - 1)[nearest_known(cells)]
    basins = picture(cells, kinds, colours, [*map(style.paragraph, words)])
    key = [*map(Key, words, colours)]
    return finish_map(cells, [basins], Overlay(), palette, options, key, is_beside=False)
