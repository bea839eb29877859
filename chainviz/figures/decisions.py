"""The pictures that go with the practical questions."""

from collections.abc import Sequence

import numpy as np

from chainviz.analysis.decisions import enrichment
from chainviz.analysis.decisions.digits import DIGITS, DOWN, UP, printed, rounded
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment, Rhythm
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan
from chainviz.analysis.decisions.release_search import Band, Result
from chainviz.analysis.decisions.roles import require_role
from chainviz.analysis.regions.region_map import Curve
from chainviz.analysis.sweeps.results import Cells
from chainviz.classification.outcomes import Regime
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, species_key, with_key
from chainviz.figures.labels import point_label
from chainviz.figures.maps import finish_map, nearest_known, picture
from chainviz.figures.palette import BASE, EMPTY, FAST_CYCLE, REGIMES, Palette
from chainviz.figures.regions import Overlay, categories
from chainviz.figures.style import Figure, Trace
from chainviz.model.model import Model

RESULTS = {
    Result.ERADICATION: BASE,
    Result.COEXISTENCE: "#88ccee",
    Result.AGENT_LOST: "#cc6677",
    Result.COLLAPSE: EMPTY,
    Result.UNKNOWN: REGIMES[Regime.UNSETTLED],
}


def marker_layout(model: Model, field: str, **click: object) -> dict[str, object]:
    """Return the layout by which a line marks one field's value, and a click sets it."""
    frame = f"{model.id} {field}"
    meta = {"frame": frame, "marker": [field], "click": {"fields": [field], **click}}
    return {"clickanywhere": True, "meta": meta}


def _colour_of(model: Model, role: str, palette: Palette) -> str:
    return palette.species(model.equations.species.index(require_role(model, role)))


def yield_curve(
    model: Model,
    found: Enrichment,
    supply: float,
    palette: Palette,
    tied: tuple[str, float] | None = None,
) -> Figure:
    """Draw the yield against the supply. `tied` is a parameter that stays a multiple of that."""
    ratios = {f"set.{tied[0]}": tied[1]} if tied else None
    colour, words = _colour_of(model, "yield", palette), style.hover("%{y:.3g} at %{x:.6g}")
    here = {"color": palette.warning, "size": 10}
    traces = [
        style.line(found.supplies, found.rising, colour, 2.4, **words),
        style.line(found.supplies, found.falling, palette.ink, 1.2, "dash", **words),
        style.dots(np.array([supply]), np.array([found.current_yield], float), here),
    ]
    best = float(np.nanmax(found.rising))
    labels = [] if found.crest is None else [point_label("crest", (found.crest, best))]
    if found.cliff is not None:
        labels.append(point_label("cliff", (found.cliff, 0.6 * best), yshift=0, xshift=16))
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(
            style.control_title(model, found.parameter), found.supplies[[0, -1]].tolist()
        ),
        yaxis=style.axis(
            f"yield: mean {style.title(model.quantity(require_role(model, 'yield')))}",
            style.rounded_span(np.array([0, 1.06 * best])),
        ),
        annotations=labels,
        **marker_layout(model, f"set.{found.parameter}", tied=ratios),
    )
    key = [
        Key("as the supply rises", colour, Mark.LINE),
        Key("as it falls again", palette.ink, Mark.DASHES),
        Key("your run", palette.warning, Mark.DISC),
    ]
    return with_key(drawn, key)


def rhythm_map(cells: Cells, palette: Palette, options: tuple[str, str]) -> Figure:
    """Draw the paper's five regimes, with the crest of the yield over them."""
    colours = [
        palette.tint(EMPTY, 0.3),
        *(REGIMES[regime] for regime in (Regime.EQUILIBRIUM, Regime.CYCLE, Regime.CHAOS)),
        FAST_CYCLE,
        REGIMES[Regime.UNSETTLED],
    ]
    model = cells.grid.scenario.model
    parameters = cells.grid.inputs(np.arange(cells.grid.size))[0]
    kinds = enrichment.rhythms(model, cells.outcomes, parameters)[nearest_known(cells)]
    key = [
        Key(rhythm, colours[kind], meaning=enrichment.FREQUENCY_RULE if "cycle" in rhythm else "")
        for kind, rhythm in enumerate(Rhythm)
        if kind in kinds
    ]
    has_crest = cells.is_known.all() and cells.grid.axes[0].name == model.with_role("supply")
    crest = enrichment.crest_line(cells) if has_crest else np.full((1, 2), np.nan)
    # With a halo, the crest shows on any colour.
    halo = style.line(crest[:, 0], crest[:, 1], palette.paper, 4)
    traces, curves = [picture(cells, kinds, colours, [*Rhythm]), halo], []
    if np.isfinite(crest).any():
        meaning = "The best yield. To its left a chain is under-supplied."
        curves.append(Curve("crest", "best yield", meaning, crest))
    return finish_map(cells, traces, Overlay(curves), palette, options, key, is_beside=False)


def _band_words(band: Band) -> str:
    """Describe a band with its ends rounded inwards, so that they lie within it."""
    low, high = rounded(band.low, DIGITS, UP), rounded(band.high, DIGITS, DOWN)
    if low >= high:
        return f"{band.result} at {printed(band.low)}"
    return f"{band.result} from {printed(low)} to {printed(high)}"


def release_bands(
    model: Model, plan: ReleasePlan, palette: Palette, split_times: Sequence[float] = (0,)
) -> Figure:
    """Draw the sizes of release that give each result, in rows, so that colour is not needed.

    A click on a bar of the split release loads one at `split_times`.
    """
    agent = require_role(model, "agent")
    reached = {band.result for band in (*plan.bands, *plan.repeated)}
    found = [result for result in Result if result in reached]

    def bars(bands: Sequence[Band], offset: float, pattern: str) -> Trace:
        colours = [RESULTS[band.result] for band in bands]
        return {
            "type": "bar",
            "orientation": "h",
            "base": [band.low for band in bands],
            "x": [band.high - band.low for band in bands],
            "y": [band.result for band in bands],
            "width": 0.34,
            "offset": offset,
            "marker": {
                "color": colours,
                "line": {"width": 0},
                "pattern": {"shape": pattern, "solidity": 0.5},
            },
            "customdata": [*map(_band_words, bands)],
            **style.hover("%{customdata}"),
        }

    split_bars = bars(plan.repeated, -0.37, "/") | {"meta": {"click": {"times": split_times}}}
    arrow = {"showarrow": True, "ax": 40, "ay": -34, "arrowcolor": palette.ink}
    advice = {"text": "recommended", "x": plan.recommended, "y": Result.ERADICATION, **arrow}
    drawn = style.figure(
        [bars(plan.bands, 0, ""), split_bars],
        palette,
        xaxis=style.axis(
            f"release of {style.title(model.quantity(agent))}", (0, plan.bands[-1].high)
        ),
        yaxis={"categoryarray": found[::-1], "fixedrange": True, "showgrid": False},
        barmode="overlay",
        annotations=[advice] if plan.recommended else [],
        margin={"t": 30},
        **marker_layout(model, f"start.{agent}", agent=agent, times=[0]),
    )
    split = Key("the same total, split up", palette.muted, Mark.HATCHING)
    rows = [Key(result, RESULTS[result], is_for_image=True) for result in found]
    return with_key(drawn, [Key("one release", palette.muted), split, *rows])


def release_map(model: Model, found: ReleaseMap, palette: Palette) -> Figure:
    agent = require_role(model, "agent")
    matches = [found.results == result for result in Result]
    kinds = np.select(matches, range(len(Result))).astype(np.uint8)
    cells = categories(found.sizes, found.delays, kinds, [*RESULTS.values()], [*Result])
    drawn = style.figure(
        [cells],
        palette,
        xaxis=style.axis(f"release of {style.title(model.quantity(agent))}", showgrid=False),
        yaxis=style.axis("delay", showgrid=False),
        meta={
            "frame": f"{model.id} delays {found.sizes[-1]} {found.delays[-1]}",
            "click": {"agent": agent, "hasCells": True},
        },
    )
    key = [Key(result, colour) for result, colour in RESULTS.items() if result in found.results]
    return with_key(drawn, key)


def efficiency_curves(model: Model, found: Efficiency, level: float, palette: Palette) -> Figure:
    colour = _colour_of(model, "pest", palette)
    values = found.values
    words = style.hover("%{y:.3g} at %{x:.6g}")
    traces = [
        style.line(values, 100 * found.share_under, colour, 2.2, **words),
        style.line(values, found.peak, colour, 2.2, yaxis="y2", **words),
        style.line(values[[0, -1]], np.full(2, level), palette.muted, 1, "dot", yaxis="y2"),
    ]
    key = [
        species_key(model, require_role(model, "pest"), palette),
        Key("the level to stay under", palette.muted, Mark.DOTS),
    ]
    if found._is_collapse.any():
        lost = values[found._is_collapse]
        squares = {"color": palette.warning, "size": 6, "symbol": Mark.SQUARE}
        traces.append(style.dots(lost, np.zeros(len(lost)), squares))
        key.append(Key("the crop dies out", palette.warning, Mark.SQUARE))
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(
            style.control_title(model, found.parameter),
            model.quantity(found.parameter).range,
            anchor="y2",
        ),
        yaxis=style.axis(f"time under {level:g}", (-3, 103), domain=[0.54, 1], ticksuffix="%"),
        yaxis2=style.axis(
            f"peak of {style.title(model.quantity(require_role(model, 'pest')))}",
            style.rounded_span(found.peak, from_zero=True),
            domain=[0, 0.46],
        ),
        **marker_layout(model, f"set.{found.parameter}"),
    )
    return with_key(drawn, key)


def turning_curve(model: Model, found: Efficiency, palette: Palette) -> Figure:
    colour, words = _colour_of(model, "agent", palette), style.hover("%{y:.3g} at %{x:.6g}")
    drawn = style.figure(
        [style.line(found.values, found.turning_density, colour, 2.2, **words)],
        palette,
        xaxis=style.axis(
            style.control_title(model, found.parameter), model.quantity(found.parameter).range
        ),
        yaxis=style.axis(
            style.title(model.quantity(require_role(model, "agent"))),
            style.rounded_span(found.turning_density, from_zero=True),
        ),
        **marker_layout(model, f"set.{found.parameter}"),
    )
    return with_key(drawn, [species_key(model, require_role(model, "agent"), palette)])
