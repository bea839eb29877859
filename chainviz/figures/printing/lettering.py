"""Plotly's markup as Matplotlib's text. Only our own tags become mathematics, never users' text."""

import math
import re
from collections.abc import Sequence
from html import escape, unescape
from textwrap import wrap
from typing import Any

from matplotlib.text import Text

from chainviz.figures.printing.features import require_known
from chainviz.figures.printing.fonts import is_in_font

_TAG = re.compile(r"<(/?)(\w+)>")
_SPACE = re.compile(" +")
_LOW_DIGITS = re.compile("[₀-₉]+")
_LETTER_BEFORE_SUBSCRIPT = re.compile(r"(?<![\w>])([^\W\d_₀-₉])(?=<sub>)")
_SAFE_IN_MATHS = re.compile(r"(?:[^\W_]|[.−+])+")
_AS_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_MATHS = {"i": r"$\mathit{%s}$", "sub": r"$_\mathrm{%s}$", "sup": r"$^\mathrm{%s}$"}
LETTER = 0.56  # The width of a digit or a usual letter, in heights of the text.
LONG_WORD = 14  # Letters. A shorter word is never cut in two.
PLAIN_NUMBERS = (1e-4, 1e5)  # Ticks that reach no higher, or any higher, get a power of ten.


def typeset(markup: str) -> str:
    """Translate markup into a string for Matplotlib, with symbols in italics."""
    if not is_in_font(unescape(markup)):  # Only plain text can borrow letters from another font.
        markup = re.sub("</?(i|sub)>", "", markup)
        markup = re.sub("[₀-₉]", lambda found: f"&#{ord(found[0])};", markup)
    lowered = _LOW_DIGITS.sub(lambda found: f"<sub>{found[0].translate(_AS_DIGITS)}</sub>", markup)
    first, *rest = _TAG.split(_LETTER_BEFORE_SUBSCRIPT.sub(r"<i>\1</i>", lowered))
    pieces = [_as_text(first)]
    for is_closing, tag, words in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        require_known("tag", tag, ("b", "br", *_MATHS))
        letters = unescape(words).replace("-", "−")
        if tag in _MATHS and not is_closing and _SAFE_IN_MATHS.fullmatch(letters):
            pieces.append(_MATHS[tag] % letters.replace("−", "{-}"))
        else:
            pieces += ["\n" if tag == "br" else "", _as_text(words)]
    # Joined, a subscript is set against its letter.
    return re.sub(r"(?<=\})\$\$(?=[_^])", "", "".join(pieces)) if len(rest) else pieces[0]


def _as_text(markup: str) -> str:
    """Escape the two signs that Matplotlib reads in text."""
    printable = "".join(char if char.isprintable() else " " for char in unescape(markup))
    return r"$\backslash$".join(part.replace("$", r"\$") for part in printable.split("\\"))


def text_style(size: float, colour: str = "black") -> dict[str, Any]:
    """Return the settings under which Matplotlib reads `typeset`'s strings, whatever its own."""
    return {"fontsize": size, "color": colour, "usetex": False, "parse_math": True}


def letter_count(markup: str) -> int:
    return len(unescape(_TAG.sub("", markup)))


def length_of(text: Text) -> float:
    """Return the length in points of a level or upright text's longest line."""
    box = text.get_window_extent()
    pixels = box.height if text.get_rotation() % 180 == 90 else box.width
    return pixels * 72 / text.figure.dpi


def set_wrapped(text: Text, markup: str, points: float) -> None:
    """Fill a text, breaking its lines between words so that they are at most so long."""
    text.set_text(typeset(markup))
    if length_of(text) <= points:
        return
    lines: list[str] = []
    words = _SPACE.split(markup.replace("<br>", " "))
    pieces = [piece for word in words for piece in _broken(text, word, points)]
    for word in pieces:
        if lines:
            text.set_text(typeset(f"{lines[-1]} {word}"))
        if lines and length_of(text) <= points:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    text.set_text(typeset("<br>".join(lines)))


def _broken(text: Text, word: str, points: float) -> list[str]:
    """Cut a word that is longer than a whole line into plain pieces. `text` measures it."""
    text.set_text(typeset(word))
    if letter_count(word) <= LONG_WORD or length_of(text) <= points:
        return [word]
    letters = unescape(_TAG.sub("", word))
    count = max(int(0.85 * len(letters) * points / length_of(text)), 1)
    return [escape(piece) for piece in wrap(letters.replace("\N{NO-BREAK SPACE}", " "), count)]


def with_powers(number: str) -> str:
    """Turn a number as Python writes it, such as -2e-06, into markup."""
    factor, _, exponent = number.partition("e")
    power = f"×10<sup>{int(exponent)}</sup>" if exponent else ""
    return factor.replace("-", "−") + power


def number_labels(values: Sequence[float]) -> list[str]:
    """Write an axis's ticks as markup, all with as many decimals as it takes to tell them apart."""
    largest = max(map(abs, values), default=0)
    is_plain = not largest or PLAIN_NUMBERS[0] < largest < PLAIN_NUMBERS[1]
    power = 0 if is_plain else math.floor(math.log10(largest) + 1e-9)
    scaled = [value / 10.0**power for value in values]
    slack = 1e-4 * (max(scaled, default=0) - min(scaled, default=0)) or 1e-9
    decimals = 0
    while decimals < 15 and any(abs(round(value, decimals) - value) > slack for value in scaled):
        decimals += 1
    ending = f"×10<sup>{power}</sup>" if power else ""
    return [
        f"{value:.{decimals}f}".replace("-", "−") + ending if abs(value) > slack else "0"
        for value in scaled
    ]
