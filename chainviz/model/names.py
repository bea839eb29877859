"""Names: how they are shown, and how they are spelled for other programs."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import chain, count

_GREEK_WORDS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL_GREEK = dict(zip(_GREEK_WORDS.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK = _SMALL_GREEK | {word.title(): letter.upper() for word, letter in _SMALL_GREEK.items()}

_SPELLED_OUT = str.maketrans({letter: word for word, letter in GREEK.items()})
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def split_name(name: str) -> tuple[str, str]:
    """A name's letter and its subscript: `b1` gives (b, 1), `d_x` (d, x) and `mu` (μ, nothing)."""
    stem, _, subscript = name.partition("_")
    if not subscript:
        stem = stem.rstrip("0123456789")
        subscript = name[len(stem) :]
    return GREEK.get(stem, stem), subscript


def label(name: str) -> str:
    """A name for plain text: `x1` gives x₁."""
    stem, subscript = split_name(name)
    return stem + subscript.translate(_SUBSCRIPTS) if subscript.isdigit() or not subscript else name


def in_ascii(text: str) -> str:
    """With Greek letters spelled out, accents dropped, and anything else foreign left out."""
    decomposed = unicodedata.normalize("NFKD", text).translate(_SPELLED_OUT)
    return decomposed.encode("ascii", "ignore").decode()


def portable(
    names: Iterable[str], reserved: Iterable[str], longest: int = 60, *, has_case: bool = True
) -> dict[str, str]:
    """A distinct ASCII spelling for each name, which is the name itself where that will do."""
    fold = str if has_case else str.lower
    taken, spellings = set(map(fold, reserved)), {}
    for name in sorted(dict.fromkeys(names), key=lambda name: not name.isascii()):
        stem = re.sub(r"\W|^[\d_]+", "", in_ascii(name).replace(" ", "_")) or "v"
        for ending in chain(["", "_"], (f"_{number}" for number in count(2))):
            if fold(spelling := stem[: longest - len(ending)] + ending) not in taken:
                break
        taken.add(fold(spelling))
        spellings[name] = spelling
    return spellings
