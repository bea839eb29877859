"""A food web: a disc for each species, and an arrow for each flow."""

import numpy as np

from chainviz.analysis.food_web import FoodWeb, Interaction, Link, food_web
from chainviz.figures.keys import Key, Mark, species_key, with_key
from chainviz.figures.labels import point_label
from chainviz.figures.palette import LIGHT, Palette, translucent
from chainviz.figures.style import Figure, Trace, dots, figure, hover, path, title
from chainviz.model.arrays import Array
from chainviz.model.model import Model
from chainviz.model.scenario import Scenario

SIZES, WIDTHS = (7, 40), (0.8, 8)  # Pixels, for none and for the most.
COMPARABLE = 300  # Where peaks differ by more, each is drawn against its own.
BEND = 0.16  # An arrow bows out by this share of its length if it would lie on another.

_STYLES = {
    Interaction.EATS: ("is eaten by", Mark.ARROW),
    Interaction.BECOMES: ("turns into", Mark.ARROW),
    Interaction.HARMS: ("holds back", Mark.DASHES),
    Interaction.HELPS: ("helps", Mark.DOTS),
}


def _places(web: FoodWeb) -> Array:
    """Place species in rows by trophic level, above their foods. A single row becomes a ring."""
    levels = np.array(web.levels)
    if not levels.any() and len(levels) > 2:
        turns = 2 * np.pi * np.arange(len(levels)) / len(levels)
        return np.column_stack([0.5 + 0.27 * np.sin(turns), 0.5 + 0.5 * np.cos(turns)])
    heights = levels / levels.max() if levels.any() else np.full(len(levels), 0.5)
    places = np.column_stack([np.zeros(len(levels)), heights])
    for level in np.unique(levels):
        row = np.flatnonzero(levels == level)
        from_below = [link for link in web.links if levels[link.source] < level]
        under = [
            sum(places[link.source, 0] for link in from_below if link.target == species)
            for species in row
        ]
        places[row[np.argsort(under, kind="stable")], 0] = (np.arange(len(row)) + 0.5) / len(row)
    return places * [0.8, 1] + [0.1, 0]


def _arc(link: Link, web: FoodWeb, places: Array) -> Array:
    first, last = places[link.source], places[link.target]
    chord, shares = last - first, np.linspace(0, 1, 21)[:, None]
    others = np.delete(places, [link.source, link.target], axis=0)
    is_blocked = (np.linalg.norm(first + shares * chord - others[:, None], axis=-1) < 0.07).any()
    has_twin = any((other.target, other.source) == link[1:3] for other in web.links)
    strength = 1 if is_blocked else 0.7 if has_twin else 0
    bend = BEND * strength * np.array([-chord[1], 1.6 * chord[0]])
    return first + shares * chord + 4 * shares * (1 - shares) * bend


def _pixels(values: Array, peaks: Array, ends: tuple[float, float]) -> Array:
    shares = np.clip(values / np.where(peaks > 0, peaks, 1), 0, 1)
    return ends[0] + (ends[1] - ends[0]) * (np.sqrt(shares) if ends is SIZES else shares)


def _peaks(values: Array) -> tuple[Array, bool]:
    """Return the value that each column's largest mark stands for, and whether all share it."""
    peaks = values.max(axis=0, initial=0)
    is_shared = peaks.max(initial=0) <= COMPARABLE * peaks[peaks > 0].min(initial=np.inf)
    return np.maximum(peaks, peaks.max(initial=0)) if is_shared else peaks, bool(is_shared)


def web_figure(model: Model, web: FoodWeb, since: float, palette: Palette) -> Figure:
    """Draw the means from a time on. The browser can show any moment, from the traces' `meta`."""
    places, late = _places(web), web.times >= since
    (top, is_shared), (top_flow, is_flow_shared) = _peaks(web.densities), _peaks(web.flows)
    densities, flows = web.densities[late].mean(axis=0), web.flows[late].mean(axis=0)
    widths, all_widths = _pixels(flows, top_flow, WIDTHS), _pixels(web.flows, top_flow, WIDTHS)
    sizes, all_sizes = _pixels(densities, top, SIZES), _pixels(web.densities, top, SIZES)
    inks = (palette.muted, palette.orbit, palette.warning, palette.accent)
    colours = dict(zip(Interaction, inks, strict=True))
    traces: list[Trace] = []
    for index, link in enumerate(web.links):
        arc, colour, (verb, mark) = _arc(link, web, places), colours[link.kind], _STYLES[link.kind]
        dash = "solid" if mark is Mark.ARROW else mark.value
        words = f"{title(model.species[link.source])} {verb} {title(model.species[link.target])}"
        shaft = path(arc, palette.tint(colour, 0.6), float(widths[index]), dash)
        head = {"symbol": "arrow", "angleref": "previous", "color": colour, "size": [0, 15]}
        tooltip = hover(f"{words}: {flows[index]:.3g} per unit of time")
        traces.append(shaft | {"meta": {"widths": all_widths[:, index]}})
        traces.append(dots(arc[[10, 12], 0], arc[[10, 12], 1], head, **tooltip))
    labels = []
    style = {"font": {"size": 12}, "bgcolor": translucent(palette.paper, 0.8)}
    for index, species in enumerate(model.species):
        colour, words, (x, y) = palette.species(index), title(species), places[[index]].T
        disc = {"color": colour, "size": float(sizes[index]), "opacity": 1, "line": {"width": 0}}
        tooltip = hover(f"{words}: {densities[index]:.3g}")
        traces.append(dots(x, y, disc, meta={"sizes": all_sizes[:, index]}, **tooltip))
        shift = {"yshift": 0, "xanchor": "left", "xshift": all_sizes[:, index].max() / 2 + 3}
        labels.append(point_label(words, places[index], **shift, **style))
    hidden = {"visible": False, "fixedrange": True}
    drawn = figure(
        traces,
        palette,
        xaxis=hidden | {"range": [0, 1]},
        yaxis=hidden | {"range": [-0.14, 1.14]},
        margin=dict.fromkeys("lrtb", 2),
        annotations=labels,
        meta={"frame": f"{model.id} web", "moments": web.times},
    )
    kinds = [kind for kind in Interaction if any(link.kind is kind for link in web.links)]
    area = "area: density" if is_shared else "area: density, against its own peak"
    width = "width: flow" if is_flow_shared else "width: flow, against its own peak"
    key = [Key(area, palette.muted, Mark.DISC)]
    key += [Key(_STYLES[kind][0], colours[kind], _STYLES[kind][1]) for kind in kinds]
    if kinds:
        key.append(Key(width, palette.muted, Mark.LINE))
    discs = [species_key(model, species.name, palette, Mark.DISC) for species in model.species]
    return with_key(drawn, [*discs, *key])


def web_sketch(model: Model) -> str:
    """Draw the web alone, as a small SVG that suits a light or a dark page."""
    scenario = Scenario(model)
    web = food_web(scenario, np.zeros(1), scenario.initial_state[None])
    places = _places(web)

    def pixels(points: Array) -> Array:
        return (points * [64, -44] + [0, 52]).round(1)

    parts = [
        f'<polyline points="{" ".join(map(str, pixels(_arc(link, web, places)[::2]).ravel()))}" '
        f'stroke-dasharray="{"none" if _STYLES[link.kind][1] is Mark.ARROW else 3}"/>'
        for link in web.links
    ]
    parts += [
        f'<circle cx="{x}" cy="{y}" r="5.5" stroke="none" fill="{LIGHT.species(index)}"/>'
        for index, (x, y) in enumerate(pixels(places))
    ]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 64 60" fill="none" stroke="#8a949e" '
        f'stroke-width="1.5">{"".join(parts)}</svg>'
    )
