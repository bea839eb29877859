"""The printed figures' font, which is the page's, and its embedding in an SVG file."""

from base64 import b64encode
from functools import cache
from html import unescape
from io import BytesIO
from typing import Any

import fontpkg_roboto
from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontEntry, fontManager

FAMILY = "Roboto"
FILES = {
    "normal": fontpkg_roboto.ROOT / "files" / "Roboto[wdth,wght].ttf",
    "italic": fontpkg_roboto.ROOT / "files" / "Roboto-Italic[wdth,wght].ttf",
}
_VARIATIONS = ["avar", "cvar", "fvar", "gvar", "HVAR", "MVAR", "STAT", "GDEF", "GPOS", "GSUB"]


@cache
def font_settings() -> dict[str, Any]:
    """Tell Matplotlib of the font, and return the settings that choose it."""
    for style, path in FILES.items():
        fontManager.ttflist.insert(
            0, FontEntry(str(path), name=FAMILY, style=style, size="scalable")
        )
    upright = dict.fromkeys(("rm", "bf", "sf", "tt", "cal", "bfit"), FAMILY)
    return {
        "font.family": [FAMILY, "DejaVu Sans"],  # The second has the signs that the first lacks.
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
    return svg.replace("</svg>", f"<style>{''.join(faces)}</style></svg>")
