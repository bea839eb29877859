"""The colours. A species keeps one everywhere, and so does a regime.

Species take Okabe and Ito's set and regimes Paul Tol's; both are safe for colour-blind readers.
"""

from dataclasses import dataclass, replace

from chainviz.classification.outcomes import Regime
from chainviz.model.theory import Shade

_SPECIES_LIGHT = (
    "#008a63",
    "#d97b00",
    "#0072b2",
    "#b8558c",
    "#3fa0d8",
    "#b33f00",
    "#8a7d00",
    "#555555",
)
_SPECIES_DARK = (
    "#2fc79c",
    "#f2a93b",
    "#56b4e9",
    "#e08fbb",
    "#a6d8f5",
    "#ff7f45",
    "#f0e442",
    "#bbbbbb",
)

REGIMES = {
    Regime.EQUILIBRIUM: "#4477aa",
    Regime.CYCLE: "#ddaa33",
    Regime.QUASIPERIODIC: "#44aa99",
    Regime.CHAOS: "#772255",
    Regime.HETEROCLINIC: "#9a6fd0",
    Regime.BLOW_UP: "#ee3377",
    Regime.UNSETTLED: "#aaaaaa",
    Regime.FAILED: "#000000",
}
CYCLES_BY_PEAKS = (REGIMES[Regime.CYCLE], "#ee7733", "#cc3311")  # One, two, and more.
BASE, EMPTY = "#6aa56e", "#70757d"
FAST_CYCLE = "#8c5a1e"
_VARIANTS = (0.0, 0.45, -0.4, 0.7, -0.65, 0.22, -0.2)  # Towards the paper, or away from it.

_SHADES = {
    Shade.EMPTY: (EMPTY, 0.3),
    Shade.BASE: (BASE, 0.25),
    Shade.PARTIAL_REST: (REGIMES[Regime.EQUILIBRIUM], 0.17),
    Shade.PARTIAL_CYCLE: (REGIMES[Regime.CYCLE], 0.15),
    Shade.REST: (REGIMES[Regime.EQUILIBRIUM], 0.42),
    Shade.OTHER_REST: (REGIMES[Regime.EQUILIBRIUM], 0.6),
    Shade.CYCLE: (REGIMES[Regime.CYCLE], 0.42),
    Shade.HETEROCLINIC: (REGIMES[Regime.HETEROCLINIC], 0.35),
    Shade.BLOW_UP: (REGIMES[Regime.BLOW_UP], 0.3),
}


def _channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def translucent(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, _channels(colour)))},{opacity})"


@dataclass(frozen=True)
class Palette:
    paper: str
    ink: str
    muted: str
    grid: str
    accent: str
    warning: str
    orbit: str
    _species: tuple[str, ...]

    def species(self, index: int) -> str:
        return self._species[index % len(self._species)]

    def tint(self, colour: str, strength: float) -> str:
        """Mix a colour with the paper's. A strength of 1 leaves it as it is."""
        pairs = zip(_channels(colour), _channels(self.paper), strict=True)
        mixed = bytes(round(own * strength + paper * (1 - strength)) for own, paper in pairs)
        return f"#{mixed.hex()}"

    def variant(self, colour: str, number: int) -> str:
        """Return a lighter or darker form of a colour, for when several things have a claim to
        it."""
        shift = _VARIANTS[number % len(_VARIANTS)]
        return (self if shift > 0 else replace(self, paper=self.ink)).tint(colour, 1 - abs(shift))

    def shade(self, shade: Shade, number: int = 0) -> str:
        colour, strength = _SHADES[shade]
        return self.tint(colour, min(strength * (1, 1.7, 0.5, 2.4, 3.1)[number % 5], 0.8))


LIGHT = Palette(
    "#ffffff", "#1f2933", "#5f6b76", "#e9ecef", "#1864ab", "#c2255c", "#473c96", _SPECIES_LIGHT
)
DARK = Palette(
    "#1f2226", "#e6e9ec", "#a2abb4", "#33383e", "#74c0fc", "#f783ac", "#b9adff", _SPECIES_DARK
)
