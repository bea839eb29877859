"""Plots set on one sheet, with their letters and keys. All lengths here are in points."""

import math
from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Sheet
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox, TransformedBbox

from chainviz.figures.printing.axes import SMALL, align_titles, title_of
from chainviz.figures.printing.legends import add_legend, words_of
from chainviz.figures.printing.lettering import LETTER, letter_count, set_wrapped, text_style
from chainviz.figures.printing.options import ONE_COLUMN, TWO_COLUMNS, PrintOptions
from chainviz.figures.printing.plots import TICK_SHARE, Domain, Plot
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError

MILLIMETRE = 72 / 25.4
MEASURING_DPI = 288  # Fine enough that text measures as it prints.
EDGE, BETWEEN_PANELS, BETWEEN_STRIPS, ABOVE_KEY = 2, 9, 3, 4
NARROWEST_PANEL = 55 * MILLIMETRE  # Unless the user asks for more columns.
SHAPE, SCENE_SHAPE, WIDE_SHAPE = 0.74, 0.86, 0.52  # Heights of a panel, against its width.
STRIP = 4.2  # The usual least height of a strip, in heights of the text.
SMALLEST_PLOT = 1.5  # In heights of the text.
SETTLED = 0.5  # Margins that grow by less than this are final.
ROUNDS = 8  # Margins depend on the text, and the text on the size that the margins leave.
TOO_SMALL = (
    "The text leaves no room for the plots at this size. Ask for a larger figure, smaller text or "
    "fewer columns."
)


class _Panel:
    """A plot in its cell of the sheet. Its axes lie in rows and columns, by their domains."""

    def __init__(self, sheet: Sheet, plot: Plot) -> None:
        self.sheet, self.plot, self.whole = sheet, plot, Bbox.unit()
        self.columns = sorted({plot.domain(across) for across, _ in plot.pairs})
        self.rows = sorted({plot.domain(up) for _, up in plot.pairs})
        # What the text takes before and after each column, and below and above each row.
        self.beside, self.around = np.zeros((len(self.columns), 2)), np.zeros((len(self.rows), 2))
        self.entries = plot.entries
        whole = TransformedBbox(self.whole, sheet.transFigure)
        plot.draw(lambda *_: sheet.add_axes((0, 0, 1, 1)), whole)

    def place(self, left: float, bottom: float, width: float, height: float) -> bool:
        """Put the axes in this part of the sheet, and tell whether they then need wider margins."""
        size, plot = self.sheet.get_size_inches() * 72, self.plot
        across = left + self._share_out(width, self.columns, self.beside)
        up = bottom + self._share_out(height, self.rows, self.around)
        self.whole.set_points(
            np.array([[across[0, 0], up[0, 0]], [across[-1, 1], up[-1, 1]]]) / size
        )
        cells = {}
        for (x_name, y_name), axes in plot.axes.items():
            column, row = (
                self.columns.index(plot.domain(x_name)),
                self.rows.index(plot.domain(y_name)),
            )
            cells[axes] = column, row
            axes.set_position(Bbox(np.column_stack([across[column], up[row]]) / size))
        plot.fit(width)
        for column in range(len(self.columns)):
            align_titles([axes for axes, cell in cells.items() if cell[0] == column])
        before = np.concatenate([self.beside, self.around])
        for axes, (column, row) in cells.items():
            titles = [axis.label for axis in (axes.xaxis, axes.yaxis) if axis.label.get_text()]
            boxes = [axes.get_tightbbox(), *(title.get_window_extent() for title in titles)]
            inked = Bbox.union([box for box in boxes if box])
            pixels = (inked.get_points() - axes.bbox.get_points()) * [[-1], [1]]
            beyond = pixels * 72 / MEASURING_DPI
            self.beside[column] = np.maximum(self.beside[column], beyond[:, 0])
            self.around[row] = np.maximum(self.around[row], beyond[:, 1])
        return bool((np.concatenate([self.beside, self.around]) > before + SETTLED).any())

    def _share_out(self, length: float, domains: list[Domain], margins: Array) -> Array:
        """Return where each row or column starts and ends, with room for its margins."""
        gaps = np.append(margins[0, 0], margins[:-1, 1] + margins[1:, 0] + BETWEEN_STRIPS)
        shares = np.diff(domains)[:, 0]
        lengths = (length - gaps.sum() - margins[-1, 1]) * shares / shares.sum()
        if lengths.min() < SMALLEST_PLOT * self.plot.font_size:
            raise InputError(TOO_SMALL)
        ends = np.cumsum(gaps + lengths)
        return np.column_stack([ends - lengths, ends])

    def usual_height(self, width: float) -> float:
        size = self.plot.font_size
        shape = SCENE_SHAPE if self.plot.is_scene else SHAPE if width < 45 * size else WIDE_SHAPE
        titled = [up for _, up in self.plot.pairs if title_of(self.plot.settings(up))]
        thinnest = min((np.ptp(self.plot.domain(up)) for up in titled), default=1)
        strips = max(len(self.rows), 1 / thinnest)
        height = max(shape * width, 14 * size, (STRIP * strips + 4) * size)
        if len(self.columns) > 1:
            height = max(height, 9 * size * len(self.rows))
        # A list of names needs a line for each.
        names = [note for _, note in self.plot.notes if note.get("xref") == "paper"]
        ticks = self.plot.settings("y").get("ticktext", ())
        longest = max(map(letter_count, ticks), default=0) * LETTER * size
        lines = len(ticks) * math.ceil(longest / (TICK_SHARE * width))
        return max(height, (2.4 * len(names) + 5) * size, (1.25 * lines + 5) * size)


def _column_count(count: int, options: PrintOptions) -> int:
    if options.columns:
        return min(int(options.columns), count)
    most = max(int((options.width or TWO_COLUMNS) * MILLIMETRE / NARROWEST_PANEL), 1)
    return min(count, most, 3 if count in (3, 9) or count > 10 else 2)


class _Layout:
    """The panels of a sheet in rows, each row with its heading above and its keys below."""

    def __init__(self, figures: Sequence[Figure], options: PrintOptions) -> None:
        self.options, self.size = options, options.font_size
        self.columns = _column_count(len(figures), options)
        self.width = (
            options.width or (TWO_COLUMNS if self.columns > 1 else ONE_COLUMN)
        ) * MILLIMETRE
        self.cell = (self.width - 2 * EDGE + BETWEEN_PANELS) / self.columns - BETWEEN_PANELS
        self.sheet = Sheet((self.width / 72, SHAPE * self.width / 72), MEASURING_DPI)
        FigureCanvasAgg(self.sheet)
        plots = [Plot(figure, self.size, is_grey=options.grey) for figure in figures]
        self.panels = [_Panel(self.sheet, plot) for plot in plots]
        firsts = range(0, len(plots), self.columns)
        self.rows = [self.panels[first : first + self.columns] for first in firsts]
        self.headings = {
            panel: self._heading(figure, letter if len(figures) > 1 else "")
            for panel, figure, letter in zip(self.panels, figures, ascii_lowercase, strict=False)
        }
        self.keys: dict[_Panel, Legend] = {}
        self.shares_key = False

    def _heading(self, figure: Figure, letter: str) -> Text:
        size = SMALL * self.size if figure.get("caption") else 1.15 * self.size
        text = self.sheet.text(0, 0, "", verticalalignment="top", **text_style(size))
        words = " ".join(filter(None, [letter and f"({letter})", figure.get("caption")]))
        set_wrapped(text, words, self.cell)
        return text

    def _extent(self, artist: Legend | Text | None) -> Array:
        if artist is None or (isinstance(artist, Text) and not artist.get_text()):
            return np.zeros(2)
        return np.array(artist.get_window_extent().size) * 72 / MEASURING_DPI

    def set_keys(self) -> None:
        """Make each panel's key, or one for them all if they would be the same."""
        for key in self.keys.values():
            key.remove()
        looks = {str([*map(_look_of, panel.entries)]) for panel in self.panels}
        self.shares_key = len(looks) == 1 and len(self.panels) > 1
        width = self.width - 2 * EDGE if self.shares_key else self.cell
        self.keys = {
            panel: add_legend(self.sheet, panel.entries, width, SMALL * self.size)
            for panel in (self.panels[-1:] if self.shares_key else self.panels)
            if panel.entries
        }

    def place(self) -> None:
        """Give the sheet its height, and put everything on it."""
        above, below = np.zeros((2, len(self.rows)))
        for row, panels in enumerate(self.rows):
            above[row] = max(self._extent(self.headings[panel])[1] for panel in panels)
            below[row] = max(self._extent(self.keys.get(panel))[1] for panel in panels)
        above, below = above + EDGE * (above > 0), below + ABOVE_KEY * (below > 0)
        heights = np.array([max(one.usual_height(self.cell) for one in row) for row in self.rows])
        rest = above.sum() + below.sum() + 2 * EDGE + BETWEEN_PANELS * (len(self.rows) - 1)
        if self.options.height:
            heights = heights * (self.options.height * MILLIMETRE - rest) / heights.sum()
        size = np.array([self.width, heights.sum() + rest])
        self.sheet.set_size_inches(*size / 72)
        tops = size[1] - EDGE - np.cumsum([0, *(above + heights + below + BETWEEN_PANELS)])
        for _ in range(ROUNDS):
            self._align()
            has_grown = False
            for index, panel in enumerate(self.panels):
                row, column = divmod(index, self.columns)
                left = EDGE + column * (self.cell + BETWEEN_PANELS)
                bottom = tops[row] - above[row] - heights[row]
                has_grown |= panel.place(left, bottom, self.cell, heights[row])
                self.headings[panel].set_position((left / size[0], tops[row] / size[1]))
                if key := self.keys.get(panel):
                    half = self._extent(key)[0] / 2
                    middle = min(size[0] * panel.whole.intervalx.mean(), left + self.cell - half)
                    middle = size[0] / 2 if self.shares_key else max(middle, left + half)
                    key.set_bbox_to_anchor((middle / size[0], (bottom - ABOVE_KEY) / size[1]))
            if not has_grown:
                return

    def _align(self) -> None:
        """Widen the margins of flat plots, so that their frames line up with their neighbours'."""
        for row in self.rows:
            flat = [panel for panel in row if not panel.plot.is_scene]
            for panel in flat:
                panel.around[0, 0] = max(other.around[0, 0] for other in flat)
                panel.around[-1, 1] = max(other.around[-1, 1] for other in flat)
        for column in range(self.columns):
            flat = [
                panel for panel in self.panels[column :: self.columns] if not panel.plot.is_scene
            ]
            for panel in flat:
                near = [other for other in flat if other.beside[0, 0] < 7 * self.size]
                panel.beside[0, 0] = max(other.beside[0, 0] for other in (panel, *near))


def _look_of(entry: Trace) -> tuple[object, ...]:
    return words_of(entry), entry.get("line"), entry.get("marker")


def lay_out(figures: Sequence[Figure], options: PrintOptions) -> Sheet:
    """Return the finished sheet, as a Matplotlib figure that pyplot knows nothing of."""
    layout = _Layout(figures, options)
    # A key explains only the symbols that found room, and the room depends on the keys' height.
    for panel in layout.panels:
        panel.entries = [entry for entry in panel.entries if "entry" not in entry.get("meta", {})]
    for _ in range(ROUNDS):
        layout.set_keys()
        layout.place()
        needed = [panel.plot.arrange_labels() for panel in layout.panels]
        is_settled = True
        for panel, entries in zip(layout.panels, needed, strict=True):
            wanted = {*map(id, [*panel.entries, *entries])}
            is_settled &= len(wanted) == len(panel.entries)
            panel.entries = [entry for entry in panel.plot.entries if id(entry) in wanted]
        if is_settled:
            break
    return layout.sheet
