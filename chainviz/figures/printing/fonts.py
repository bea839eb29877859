"""The printed figures' font, which is the page's, and its embedding in an SVG file."""

from base64 import b64encode
from collections.abc import Iterable
from functools import cache
from html import unescape
from io import BytesIO
from pathlib import Path
from typing import Any

import fontpkg_roboto
from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font

from chainviz.model.errors import InputError, in_quotes

FAMILY = "Roboto"
SPARE_FAMILY = "DejaVu Sans"  # It comes with Matplotlib, and has many signs that ours lacks.
FILES = {
    "normal": fontpkg_roboto.ROOT / "files" / "Roboto[wdth,wght].ttf",
    "italic": fontpkg_roboto.ROOT / "files" / "Roboto-Italic[wdth,wght].ttf",
}
_VARIATIONS = ["avar", "cvar", "fvar", "gvar", "HVAR", "MVAR", "STAT", "GDEF", "GPOS", "GSUB"]


@cache
def _letters_of(path: str | Path) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(str(path)).get_charmap()))
    except (OSError, RuntimeError):  # The font has been removed, or is damaged.
        return frozenset()


def is_in_font(words: str) -> bool:
    return not _lacking(words, FILES["normal"])


def _lacking(letters: Iterable[str], path: str | Path) -> set[str]:
    return {letter for letter in letters if letter.isprintable()} - _letters_of(path)


def _families_for(words: str) -> list[str]:
    """List the fonts that have all these letters between them, starting with our own."""
    families, lacking = [FAMILY], _lacking(words, FILES["normal"])
    plain = [font for font in fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(plain, key=lambda font: (font.name != SPARE_FAMILY, font.name)):
        if lacking and "Last Resort" not in font.name and _lacking(lacking, font.fname) < lacking:
            families.append(font.name)
            lacking = _lacking(lacking, font.fname)
    if lacking:
        raise InputError(
            f"No font on this computer has {in_quotes(''.join(sorted(lacking)))}. Install one that "
            "does, such as Noto Sans, or change those names."
        )
    return families


@cache
def _register() -> None:
    for style, path in FILES.items():
        fontManager.ttflist.insert(
            0, FontEntry(str(path), name=FAMILY, style=style, size="scalable")
        )


def font_settings(words: str) -> dict[str, Any]:
    """Return the settings by which Matplotlib sets these words in our font."""
    _register()
    upright = dict.fromkeys(("rm", "bf", "sf", "tt", "cal", "bfit"), FAMILY)
    return {
        "font.family": [*_families_for(words), "sans-serif"],
        "mathtext.fontset": "custom",
        "mathtext.fallback": "stixsans",
        "mathtext.it": f"{FAMILY}:italic",
        **{f"mathtext.{name}": family for name, family in upright.items()},
    }


def embed_in_svg(svg: str) -> str:
    """Add the letters that an SVG uses, so that it looks the same where the font is lacking."""
    faces = []
    for style, path in FILES.items():
        options = subset.Options(hinting=False)
        options.drop_tables += _VARIATIONS
        subsetter, file = subset.Subsetter(options), BytesIO()
        subsetter.populate(text=unescape(svg))
        with TTFont(path, recalcTimestamp=False) as font:
            subsetter.subset(font)
            font.save(file)
        address = f"data:font/ttf;base64,{b64encode(file.getvalue()).decode()}"
        faces.append(f"@font-face{{font-family:{FAMILY};font-style:{style};src:url({address})}}")
    # A drawing program ignores embedded fonts, and would otherwise set symbols in Times.
    svg = svg.replace(f"font-family: '{FAMILY}'\"", f"font-family: '{FAMILY}', sans-serif\"")
    return svg.replace("</svg>", f"<style>{''.join(faces)}</style></svg>")
