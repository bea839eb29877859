"""A sheet as the bytes of a PDF, SVG or PNG file."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import unescape
from io import BytesIO
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure as Sheet
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch

from chainviz.figures.printing.fonts import embed_in_svg, font_settings
from chainviz.figures.printing.options import MAX_PIXELS, PrintOptions
from chainviz.figures.printing.sheets import lay_out
from chainviz.figures.style import Figure
from chainviz.model.errors import InputError
from chainviz.version import VERSION

MAX_VECTOR_BYTES = 2_000_000
LEAST_DPI = 150  # To which a vector file's images may be coarsened, to keep it under that size.
MAX_VECTOR_POINTS = 500  # In a file that is too large, a longer curve is embedded as an image.

# Matplotlib keeps its settings and its fonts for the whole process, so sheets are made in turn.
_TURN = threading.Lock()
_UNPRINTED = ("about", "meta", "customdata", "hovertemplate", "template")
_SETTINGS = {
    "pdf.fonttype": 42,  # TrueType. Journals refuse Type 3.
    "svg.fonttype": "none",  # Text stays text, which an author can edit.
    "svg.hashsalt": "chainviz",  # The same figure is then the same file.
    "text.hinting": "no_hinting",
    "hatch.linewidth": 0.35,
    "agg.path.chunksize": 5_000,
}


@contextmanager
def print_settings(figures: Sequence[Figure]) -> Iterator[None]:
    """Put our settings in the place of the user's, while these figures are printed."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    words = unescape("".join(_words_in(figures)))
    with _TURN, mpl.rc_context(defaults | _SETTINGS | font_settings(words)):  # type: ignore[arg-type]
        yield


def write_file(figures: Sequence[Figure], kind: str, options: PrintOptions) -> bytes:
    with print_settings(figures):
        sheet = lay_out(figures, options)
        about = " ".join(filter(None, (figure.get("about") for figure in figures)))
        metadata = _metadata(kind, unescape(re.sub("<.*?>", "", about)))
        if kind == "png":
            return _as_png(sheet, options.dpi, metadata)
        return _as_vectors(sheet, kind, options.dpi, metadata)[0]


def write_pages(pages: Sequence[tuple[Sequence[Figure], PrintOptions]]) -> bytes:
    file = BytesIO()
    every = [figure for figures, _ in pages for figure in figures]
    with print_settings(every), PdfPages(file, metadata=_metadata("pdf", "")) as document:
        for figures, options in pages:
            sheet = lay_out(figures, options)
            _, dpi = _as_vectors(sheet, "pdf", options.dpi, {})
            document.savefig(sheet, dpi=dpi)
    return file.getvalue()


def _as_vectors(
    sheet: Sheet, kind: str, dpi: float, metadata: dict[str, Any]
) -> tuple[bytes, float]:
    """Return the file, made small enough if it can be, and the resolution of its images."""
    dpi = min(dpi, (MAX_PIXELS / sheet.get_size_inches().prod()) ** 0.5)
    content = _save(sheet, kind, dpi, metadata)
    while len(content) > MAX_VECTOR_BYTES:
        if not _embed_long_curves(sheet):
            if dpi <= LEAST_DPI:
                break
            dpi = max(0.6 * dpi, LEAST_DPI)
        content = _save(sheet, kind, dpi, metadata)
    return content, dpi


def _words_in(part: Any) -> Iterator[str]:
    """Yield the strings in any part of a figure, but for those that are never printed."""
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict):
        yield from _words_in([value for key, value in part.items() if key not in _UNPRINTED])
    elif isinstance(part, list | tuple):
        for value in part:
            yield from _words_in(value)


def _metadata(kind: str, about: str) -> dict[str, Any]:
    """Name the program and what was drawn, but no date, so that a file can be made again."""
    program = f"chainviz {VERSION}"
    return {
        "pdf": {"Creator": program, "Subject": about, "CreationDate": None},
        "svg": {"Creator": program, "Description": about, "Date": None},
        "png": {"Software": program, "Description": about},
    }[kind]  # type: ignore[return-value]


def _save(sheet: Sheet, kind: str, dpi: float, metadata: dict[str, Any]) -> bytes:
    file = BytesIO()
    sheet.savefig(file, format=kind, dpi=dpi, metadata=metadata)
    if kind != "svg":
        return file.getvalue()
    width, height = sheet.get_size_inches() * 25.4
    size = f'width="{width:.6g}mm" height="{height:.6g}mm"'
    svg = re.sub('width=".*?" height=".*?"', size, file.getvalue().decode(), count=1)
    return embed_in_svg(svg).encode()


def _as_png(sheet: Sheet, dpi: float, metadata: dict[str, Any]) -> bytes:
    pixels = np.round(sheet.get_size_inches() * dpi)
    if pixels.prod() > MAX_PIXELS:
        raise InputError(
            f"A PNG may have {MAX_PIXELS // 10**6} million pixels, and this would have "
            f"{pixels[0]:,.0f} by {pixels[1]:,.0f}. Lower the dpi or the size, or save a PDF."
        )
    sheet.set_size_inches(*(pixels + 1e-3) / dpi)  # Matplotlib rounds a size down.
    return _save(sheet, "png", dpi, metadata)


def _embed_long_curves(sheet: Sheet) -> bool:
    """Have long curves and outlines drawn as images, and tell whether any was not yet."""
    long = [
        artist
        for axes in sheet.axes
        for artist in axes.get_children()
        if isinstance(artist, Line2D | PathPatch)
        and len(artist.get_path()) > MAX_VECTOR_POINTS
        and not artist.get_rasterized()
    ]
    for artist in long:
        artist.set_rasterized(True)
    return bool(long)
