"""Reading printed figures."""

from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"


def squeezed(words):
    return "".join(words.split())


def words_in(svg):
    """Return all of an SVG's text with no spaces, since typeset text is placed letter by letter."""
    texts = ElementTree.fromstring(svg).iter(f"{SVG}text")
    return squeezed("".join(piece for text in texts for piece in text.itertext()))
