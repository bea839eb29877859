"""Names: how they are shown, and how they are spelled for other programs."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import chain, count

from chainviz.model.functions import FUNCTIONS

_GREEK_WORDS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_SMALL_GREEK = dict(zip(_GREEK_WORDS.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
GREEK = _SMALL_GREEK | {word.title(): letter.upper() for word, letter in _SMALL_GREEK.items()}

SUBSCRIPTED = re.compile(r"\b([^\W\d_]{1,2})_([^\W_]+)\b")

_SPELLED_OUT = str.maketrans({letter: word for word, letter in GREEK.items()})
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def split_name(name: str) -> tuple[str, str]:
    """Split a name into its letter and its subscript, as `b1` into (b, 1) and `mu` into (μ, "").

    Both `d_x` and `dx` give (d, x), so as not to look like a differential. Words stay whole.
    """
    if re.fullmatch(r"d[A-Za-z]\d*", name):
        return "d", name[1:]
    stem, _, subscript = name.partition("_")
    if not subscript:
        stem = stem.rstrip("0123456789")
        subscript = name[len(stem) :]
    stem = GREEK.get(stem, stem)
    is_symbol = 0 < len(stem) <= 2 and "_" not in subscript
    return (stem, subscript) if is_symbol or subscript.isdigit() or not subscript else (name, "")


def label(name: str) -> str:
    """Return a name as plain text shows it: `x1` as x₁, and `Tumour_cells` as Tumour cells.

    Unicode lacks most letters as subscripts, so `S_b` stays, for `SUBSCRIPTED` to find.
    """
    stem, subscript = split_name(name)
    if subscript.isdigit() or not subscript:
        return with_spaces(stem) + subscript.translate(_SUBSCRIPTS)
    return f"{stem}_{subscript}" if "_" in name else name


def with_spaces(stem: str) -> str:
    return stem.replace("_", " ").strip() or stem


def in_ascii(text: str) -> str:
    """Spell out Greek letters, drop accents, and leave out whatever else is not ASCII."""
    decomposed = unicodedata.normalize("NFKD", text).translate(_SPELLED_OUT)
    return decomposed.encode("ascii", "ignore").decode()


def ascii_names(
    names: Iterable[str], reserved: Iterable[str], longest: int = 60, *, has_case: bool = True
) -> dict[str, str]:
    """Give each name a distinct ASCII spelling, which is the name itself where that will do."""
    fold = str if has_case else str.lower
    taken, spellings = set(map(fold, reserved)), {}
    for name in sorted(dict.fromkeys(names), key=lambda name: not name.isascii()):
        stem = re.sub(r"\W|^[\d_]+", "", in_ascii(name).replace(" ", "_")) or "v"
        for ending in chain(["", "_"], (f"_{number}" for number in count(2))):
            spelling = stem[: longest - len(ending)] + ending
            if fold(spelling) not in taken:
                break
        taken.add(fold(spelling))
        spellings[name] = spelling
    return spellings


def free_name(name: str, taken: Collection[str]) -> str:
    """Return the name, with a number added if it is taken or has a meaning of its own."""
    numbered = (f"{name}{number}" if number > 1 else name for number in range(1, 10**6))
    return next(
        candidate for candidate in numbered if candidate not in (*taken, "t", "pi", *FUNCTIONS)
    )
