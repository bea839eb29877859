"""Plotly's colours as Matplotlib's."""

from typing import Any

from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, to_rgba

from chainviz.figures.printing.features import require_known

Colour = tuple[float, float, float, float]


def rgba(colour: str, opacity: float = 1) -> Colour:
    """Read a colour that is written as #rrggbb, rgb(…) or rgba(…)."""
    if not colour.startswith("rgb"):
        red, green, blue, alpha = to_rgba(colour)
        return red, green, blue, alpha * opacity
    red, green, blue, *rest = map(float, colour.partition("(")[2].rstrip(")").split(","))
    return red / 255, green / 255, blue / 255, (rest[0] if rest else 1) * opacity


def lightness(colour: str) -> float:
    """Return a colour's luma, from 0 for black to 1 for white."""
    red, green, blue, _ = rgba(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue


def category_colours(scale: Any) -> list[str]:
    """List the colours of a scale that goes in steps. A smooth scale has none."""
    if isinstance(scale, str):
        return []
    colours = [colour for _, colour in scale]
    return colours[::2] if colours[::2] == colours[1::2] else []


def colour_map(scale: Any) -> Colormap:
    if isinstance(scale, str):
        require_known("colour scale", scale, ["Viridis"])
        return colormaps["viridis"]
    if steps := category_colours(scale):
        return ListedColormap([*map(rgba, steps)])
    return LinearSegmentedColormap.from_list("", [(share, rgba(colour)) for share, colour in scale])
