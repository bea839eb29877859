"""Figures for print: our Plotly figures, translated to Matplotlib and set on one sheet.

Matplotlib is slow to load, so importing this package does not load it.
"""

from collections.abc import Sequence

from chainviz.figures.printing.options import KINDS, PrintOptions, check_request
from chainviz.figures.style import Figure

__all__ = ["KINDS", "PrintOptions", "print_figures", "print_pages"]


def print_figures(figures: Sequence[Figure], kind: str, options: PrintOptions) -> bytes:
    """Return a file of the `kind` pdf, svg or png. Several figures become lettered panels."""
    from chainviz.figures.printing.files import write_file  # noqa: PLC0415 (it loads Matplotlib)

    check_request(len(figures), kind)
    return write_file(figures, kind, options)


def print_pages(pages: Sequence[tuple[Sequence[Figure], PrintOptions]]) -> bytes:
    """Return a PDF that has one lettered figure on each page."""
    from chainviz.figures.printing.files import write_pages  # noqa: PLC0415 (it loads Matplotlib)

    return write_pages(pages)
