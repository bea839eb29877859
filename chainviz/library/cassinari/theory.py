"""The equilibria and the (p, q) plane of the paper's sections 2 to 4."""

from typing import Any

from chainviz.library.logistic_chain import Chain, boundaries, break_even
from chainviz.model.theory import (
    Invasion,
    KnownEquilibrium,
    Landmark,
    Region,
    Shade,
    Strip,
    Theorem,
    Values,
)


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
    Region(
        "I",
        "resource alone",
        "The consumer is too inefficient to live. Only the resource remains.",
        Shade.BASE,
    ),
    Region(
        "II",
        "two steady",
        "Resource and consumer stay steady. The top predator dies out.",
        Shade.PARTIAL_REST,
    ),
    Region(
        "III",
        "two cycle",
        "Resource and consumer cycle. The top predator dies out.",
        Shade.PARTIAL_CYCLE,
    ),
    Region(
        "IV", "all three steady", "All three species can stay steady together.", Shade.REST, "A"
    ),
    Region(
        "IV",
        "three steady, or two",
        "All three can stay steady, if the top predator starts common enough.",
        Shade.OTHER_REST,
        "B",
    ),
    Region(
        "V",
        "cycle or chaos",
        "No equilibrium is stable: the populations cycle or fluctuate chaotically.",
        Shade.CYCLE,
    ),
    Region(
        "IV",
        "two cycle, three unstable",
        "The sliver between γ₀ and γ₀′, where E₃⁺ exists but is not yet stable.",
        Shade.PARTIAL_CYCLE,
    ),
)
BOUNDARIES = boundaries(_chain, ("α", "δ", "Γ₀", "γ₀", "γ₀′", "Σ"))
LANDMARKS = (
    Landmark(
        "A",
        "three curves meet",
        "Where δ, Γ₀ and γ₀ meet: a zero eigenvalue and an imaginary pair at once.",
        (lambda v: _chain(v).top_margin, lambda v: _chain(v).enrichment),
    ),
    Landmark(
        "B",
        "two curves cross",
        "Where Σ crosses Γ₀.",
        (lambda v: _chain(v).top_margin, lambda v: _chain(v).hurwitz),
        lambda v: (_chain(v).enrichment > 0) & ~_chain(v).is_beside_fold,
    ),
)
INVASIONS = (
    Invasion(
        "Θ",
        "top invades a cycle",
        "A rare top predator can just invade the cycle of the other two.",
        invader="z",
        applies=lambda v: _chain(v).enrichment > 0,
        strips=(
            Strip(
                "B₁",
                "rare top predator dies out",
                "Bistable: all three steady, or a cycle without the top predator.",
                ("IV",),
                "all three steady, or a cycle without the top predator",
            ),
            Strip(
                "B₂",
                "rare top predator dies out",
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


def theorems(values: Values) -> list[Theorem]:
    chain = _chain(values)
    feeds = {"c₁b₁ > m₁ and c₂b₂ > m₂": chain.gain > chain.loss and chain.y_needed < float("inf")}
    past_p0, past_p2, above = chain.consumer_margin > 0, chain.enrichment > 0, chain.top_margin > 0
    return [
        Theorem(
            "Theorem 2.1, for E₁",
            feeds | {"p < p₀": not past_p0},
            "E₁, the resource alone, is stable.",
        ),
        Theorem(
            "Theorems 2.1 and 2.2",
            feeds | {"p₀ < p < p₂": past_p0 and not past_p2, "q < Γ₀": not above},
            "E₂ is stable, and every run ends there: the top predator dies out.",
        ),
        Theorem(
            "Theorem 3.1, two equilibria",
            feeds | {"p > p₂": past_p2, "γ₀ < q < Γ₀": chain.discriminant > 0 and not above},
            "Two equilibria hold all three species, and by Theorem 3.2 the lower one is unstable.",
        ),
        Theorem(
            "Theorem 3.1, one equilibrium",
            feeds | {"p > p₀": past_p0, "q > Γ₀": above},
            "Exactly one equilibrium holds all three species.",
        ),
        Theorem(
            "Theorem 3.2",
            feeds
            | {"p₀ < p < p₂": past_p0 and not past_p2, "Γ₀ < q < Σ": above and chain.hurwitz > 0},
            "The equilibrium of all three is stable.",
        ),
        Theorem(
            "Theorem 4.1",
            feeds | {"p > p₂": past_p2},
            "Without the top predator, the other two settle on a cycle.",
        ),
    ]
