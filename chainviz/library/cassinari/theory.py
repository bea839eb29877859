"""The equilibria and the (p, q) plane of the paper's sections 2 to 4."""

from typing import Any

from chainviz.library.logistic_chain import Chain, boundaries, break_even
from chainviz.model.theory import Invasion, KnownEquilibrium, Landmark, Region, Shade, Strip, Values


def _chain(v: Values) -> Chain:
    top_gain, top_half = v["c2"] * v["b2"], 1 / v["q"]
    y = break_even(top_gain, top_half, v["m2"])
    return Chain(
        r=v["r"],
        K=1.0,
        attack=v["b1"],
        half=1 / v["p"],
        gain=v["c1"] * v["b1"],
        gain_half=1 / v["p"],
        loss=v["m1"],
        top_attack=v["b2"],
        top_half=top_half,
        y_needed=y,
        response=lambda z: z * top_gain * top_half / (top_half + y) ** 2,
    )


REGIONS = (
    Region("I", "The consumer is too inefficient to live. Only the resource remains.", Shade.BASE),
    Region(
        "II", "Resource and consumer come to rest. The top predator dies out.", Shade.PARTIAL_REST
    ),
    Region("III", "Resource and consumer cycle. The top predator dies out.", Shade.PARTIAL_CYCLE),
    Region("IV", "All three species can come to rest together.", Shade.REST, "A"),
    Region(
        "IV",
        "All three can come to rest, if the top predator starts common enough.",
        Shade.OTHER_REST,
        "B",
    ),
    Region(
        "V",
        "No equilibrium is stable: the populations cycle or fluctuate chaotically.",
        Shade.CYCLE,
    ),
    Region(
        "IV",
        "The sliver between γ₀ and γ₀′, where E₃⁺ exists but is not yet stable.",
        Shade.PARTIAL_CYCLE,
    ),
)
BOUNDARIES = boundaries(_chain, ("α", "δ", "Γ₀", "γ₀", "γ₀′", "Σ"))
LANDMARKS = (
    Landmark(
        "A",
        "Where δ, Γ₀ and γ₀ meet: a zero eigenvalue and an imaginary pair at once.",
        (lambda v: _chain(v).top_margin, lambda v: _chain(v).enrichment),
    ),
    Landmark(
        "B",
        "Where Σ crosses Γ₀.",
        (lambda v: _chain(v).top_margin, lambda v: _chain(v).hurwitz),
        lambda v: (_chain(v).enrichment > 0) & ~_chain(v).is_beside_fold,
    ),
)
INVASIONS = (
    Invasion(
        "Θ",
        "A rare top predator can just invade the cycle of the other two.",
        invader="z",
        applies=lambda v: _chain(v).enrichment > 0,
        strips=(
            Strip(
                "B₁", "Bistable: all three at rest, or a cycle without the top predator.", ("IV",)
            ),
            Strip(
                "B₂",
                "A rare top predator dies out. Near Σ a common one persists on a cycle.",
                ("V",),
            ),
        ),
    ),
)


def equilibria(values: Values) -> list[KnownEquilibrium]:
    chain = _chain(values)
    return [
        KnownEquilibrium("E₀", (0, 0, 0)),
        KnownEquilibrium("E₁", (1, 0, 0)),
        KnownEquilibrium("E₂", chain.pair),
        KnownEquilibrium("E₃⁺", chain.interior(+1)),
        KnownEquilibrium("E₃⁻", chain.interior(-1)),
    ]


def region(values: Values) -> Any:
    return _chain(values).region()


def remarks(values: Values) -> list[str]:
    return []
