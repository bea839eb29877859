"""Reading printed figures."""

from functools import partial
from xml.etree import ElementTree

from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from chainviz.figures.printing import PrintOptions
from chainviz.figures.printing.files import print_settings
from chainviz.figures.printing.sheets import lay_out

SVG = "{http://www.w3.org/2000/svg}"


def squeezed(words):
    return "".join(words.split())


def _reading_order(text):
    """Typeset text is placed letter by letter, and one font after another."""
    letters = [
        (float(x), letter)
        for span in text.iter(f"{SVG}tspan")
        for x, letter in zip(span.get("x").split(), span.text, strict=True)
    ]
    return "".join(letter for _, letter in sorted(letters)) or text.text or ""


def words_in(svg):
    """Return all of an SVG's text, with no spaces."""
    return squeezed("".join(map(_reading_order, ElementTree.fromstring(svg).iter(f"{SVG}text"))))


def clashes(figures, **options):
    """List the text of a printed figure that lies on other text or runs off the sheet."""
    with print_settings(figures):
        sheet = lay_out(figures, PrintOptions(**options))
        drawn = []
        for text in sheet.findobj(Text):
            text.draw = partial(_note_drawing, text, drawn)
        sheet.canvas.draw()
    found = []
    for index, (words, outline) in enumerate(drawn):
        if not all(sheet.bbox.padded(1).contains(*corner) for corner in outline.vertices):
            found.append(f"{words} is cut off")
        under = [name for name, other in drawn[:index] if outline.intersects_path(other)]
        found += [f"{words} is on {name}" for name in under]
    return found


def _note_drawing(text, drawn, renderer):
    """Record the slanted box of a text that is drawn, less a point of blank."""
    type(text).draw(text, renderer)
    if not (text.get_visible() and text.get_text().strip()):
        return
    middle, angle = (
        Text.get_window_extent(text, renderer).get_points().mean(axis=0),
        text.get_rotation(),
    )
    text.set_rotation(0)
    width, height = Text.get_window_extent(text, renderer).size
    text.set_rotation(angle)
    place = Affine2D().translate(-0.5, -0.5).scale(width, height - text.figure.dpi / 72)
    outline = Path.unit_rectangle().transformed(place.rotate_deg(angle).translate(*middle))
    drawn.append((text.get_text(), outline))
