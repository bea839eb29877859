"""Figures for print, from links, models and results."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from chainviz.api.dashboard import write_link
from chainviz.api.plots import own_figure_of
from chainviz.figures.printing import PrintOptions, print_figures
from chainviz.figures.printing.options import check_request
from chainviz.figures.style import Figure
from chainviz.formats.text import check_writable, write_bytes
from chainviz.library.catalogue import find_model, with_warnings_logged
from chainviz.library.linked_models import is_link
from chainviz.model.errors import InputError
from chainviz.model.model import Model
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario


def draw(
    sources: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    panel: str | Sequence[str] | None = None,
    width: float | None = None,
    height: float | None = None,
    font_size: float = PrintOptions.font_size,
    dpi: float = PrintOptions.dpi,
    grey: bool = False,
    columns: int | None = None,
    ax: Any = None,
) -> Any:
    """Draw a figure for print, with no browser. Several panels become one lettered figure.

    Parameters
    ----------
    sources : link, model, scenario, result or figure, or a list of them
        A link stands for its page's main panel, and a model or a scenario for its time series. A
        result stands for its usual plot, and a figure is what a result's `plot()` returned.
    out : str or path, optional
        The file to write, ending in `.pdf`, `.svg` or `.png`.
    panel : str or list of str, optional
        The panel to draw, such as "portrait": one for all sources, one for each, or several of one.
    width, height : float, optional
        In millimetres. The usual width is 85 for one column of panels, and 175 for more.
    font_size : float
        Of the axes' titles, in points. Ticks, labels and keys are an eighth smaller.
    dpi : float
        The resolution of a PNG, and of dense maps in the other kinds.
    grey : bool
        Use greys, dashes and hatching in place of colours.
    columns : int, optional
        How many panels stand side by side.
    ax : matplotlib.axes.Axes, optional
        Draw one panel on these, in place of a file. Its size and fonts are then yours.

    Returns
    -------
    pathlib.Path or matplotlib.axes.Axes
        The file, or `ax`.

    Examples
    --------
    >>> chainviz.draw("logistic", "growth.pdf", width=85).name
    'growth.pdf'
    """
    options = PrintOptions(width, height, font_size, dpi, bool(grey), columns)
    if (out is None) == (ax is None) or not isinstance(out, str | os.PathLike | None):
        raise InputError("Give either a file to write, such as 'figure.pdf', or Matplotlib's ax.")
    is_several = isinstance(sources, list | tuple) and not isinstance(sources, Presented)
    names = [panel] if isinstance(panel, str) else [*(panel or ())]
    pairs = pair_with_panels(sources if is_several else [sources], names)
    if out is not None:
        return save_figure(pairs, Path(out), options)
    if len(pairs) != 1:
        raise InputError("One set of axes takes one panel. Call draw once for each.")
    from chainviz.figures.printing.own_axes import draw_on_axes  # noqa: PLC0415 (it is slow to load)

    return draw_on_axes(_figure_of(*pairs[0], progress=False), ax, is_grey=options.grey)


def pair_with_panels(sources: Sequence[Any], names: Sequence[str]) -> list[tuple[Any, str | None]]:
    """Give each source its panel. A single source or panel goes with all of the others."""
    if len(names) <= 1:
        return [(source, names[0] if names else None) for source in sources]
    if len(sources) == 1:
        return [(sources[0], name) for name in names]
    if len(sources) != len(names):
        raise InputError(
            f"There are {len(names)} panels for {len(sources)} links or models. Name one panel for "
            "them all, or one for each."
        )
    return [*zip(sources, names, strict=True)]


def save_figure(
    pairs: Sequence[tuple[Any, str | None]],
    path: Path,
    options: PrintOptions,
    *,
    progress: bool = False,
) -> Path:
    """Write one figure of these sources' panels, in the format that the file's ending names."""
    kind = path.suffix.lower().removeprefix(".")
    check_request(len(pairs), kind)
    check_writable(path)
    figures = [_figure_of(source, name, progress=progress) for source, name in pairs]
    write_bytes(path, print_figures(figures, kind, options))
    return path


def _figure_of(source: Any, panel: str | None, *, progress: bool) -> Figure:
    if isinstance(source, str | os.PathLike | Model | Scenario):
        # A link's panel is drawn by the page's code, which is slow to load.
        from chainviz.web.drawing.offline import draw_panel  # noqa: PLC0415

        return draw_panel(_link_to(source), panel, progress=progress).figure
    if not (isinstance(source, Presented) or hasattr(source, "to_plotly_json")):
        raise InputError("Only a link, a model, a scenario, a result or its plot() can be drawn.")
    if panel:
        raise InputError("A result has no panels. Choose its view with plot(), and draw that.")
    if isinstance(source, Presented):
        return own_figure_of(source)
    from chainviz.figures.printing.sent import unpack  # noqa: PLC0415 (it is slow to load)

    return unpack(source.to_plotly_json())


def _link_to(source: Any) -> str:
    if isinstance(source, str) and is_link(source):
        return source
    if isinstance(source, str | os.PathLike):
        source = with_warnings_logged(find_model(source))
    return write_link(Scenario(source) if isinstance(source, Model) else source)
