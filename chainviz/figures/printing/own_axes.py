"""A figure on axes that belong to the user, in the fonts and sizes that they have chosen."""

from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes

from chainviz.figures.printing.axes import SMALL, length_in_points
from chainviz.figures.printing.legends import add_legend_beside
from chainviz.figures.printing.plots import Domain, Plot
from chainviz.figures.style import Figure
from chainviz.model.errors import InputError


def draw_on_axes(figure: Figure, host: Any, *, is_grey: bool = False) -> Axes:
    """Draw a figure on the user's axes. One with several strips goes on insets that fill them."""
    if not isinstance(host, Axes) or host.name != "rectilinear":
        raise InputError(
            "ax must be plain Matplotlib axes, as plt.subplots() makes, even for a 3-D portrait."
        )
    plot = Plot(figure, rcParams["font.size"], is_grey=is_grey)

    def make_axes(across: Domain, up: Domain) -> Axes:
        if len(plot.pairs) == 1:
            return host
        host.set_axis_off()
        return host.inset_axes((across[0], up[0], across[1] - across[0], up[1] - up[0]))

    plot.draw(make_axes, host.bbox)
    plot.fit(length_in_points(host, "x"))
    if entries := plot.arrange_labels():
        add_legend_beside(host, entries, SMALL * plot.font_size)
    return host
