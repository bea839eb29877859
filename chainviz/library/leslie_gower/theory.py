"""The equilibria and the boundedness condition of the paper's sections 3 to 5."""

from typing import Any

import numpy as np

from chainviz.library.logistic_chain import Chain, boundaries
from chainviz.model.theory import Boundary, KnownEquilibrium, Region, Shade, Theorem, Values


def _chain(v: Values) -> Chain:
    y = v["v3"] / v["c3"] - v["d3"]
    return Chain(
        r=v["a0"],
        K=v["a0"] / v["b0"],
        attack=v["v0"],
        half=v["d0"],
        gain=v["v1"],
        gain_half=v["d1"],
        loss=v["a1"],
        top_attack=v["v2"],
        top_half=v["d2"],
        y_needed=y,
        response=lambda z: z**2 * v["v3"] / (v["d3"] + y) ** 2,
    )


REGIONS = (
    Region(
        "Prey only", "prey alone", "There is too little prey to feed the specialist.", Shade.BASE
    ),
    Region(
        "Two rest",
        "two steady",
        "Prey and specialist stay steady, and the generalist slowly fades.",
        Shade.PARTIAL_REST,
    ),
    Region(
        "Two cycle",
        "two cycle",
        "Prey and specialist cycle. No equilibrium includes the generalist.",
        Shade.PARTIAL_CYCLE,
    ),
    Region(
        "Three rest", "all three steady", "All three species can stay steady together.", Shade.REST
    ),
    Region(
        "Three rest",
        "three steady, or two",
        "All three can stay steady, if the generalist starts common enough.",
        Shade.OTHER_REST,
        "or two",
    ),
    Region(
        "Fluctuating",
        "cycle or chaos",
        "No equilibrium is stable: the populations cycle or are chaotic.",
        Shade.CYCLE,
    ),
    Region(
        "Two cycle",
        "two cycle, three unstable",
        "An equilibrium of all three exists, but it is unstable.",
        Shade.PARTIAL_CYCLE,
        "(past the fold)",
    ),
    Region(
        "Unbounded",
        "blow-up",
        "The generalist grows even with no specialist to eat, without limit.",
        Shade.BLOW_UP,
    ),
)
BOUNDARIES = (
    *boundaries(_chain, ("TC₁", "H₁", "TC₂", "F", "H₃", "H₂")),
    Boundary(
        "(2)",
        "top needs no food",
        "The paper's condition (2), c₃d₃ < v₃, ends: the generalist no longer needs its food.",
        lambda v: v["c3"] * v["d3"] - v["v3"],
    ),
)
LANDMARKS = ()
INVASIONS = ()


def equilibria(values: Values) -> list[KnownEquilibrium]:
    chain = _chain(values)

    def without_generalist(name: str, state: tuple[Any, Any, Any]) -> KnownEquilibrium:
        if state[1] < chain.y_needed:
            verdict = "There is too little Y here, so a rare Z fades like 1/t and it attracts."
        else:
            verdict = "There is enough Y here, so a rare Z slowly grows and it repels."
        return KnownEquilibrium(name, state, theorem=f"Z' is proportional to Z². {verdict}")

    return [
        KnownEquilibrium("E₀", (0, 0, 0)),
        without_generalist("E₁", (chain.K, 0, 0)),
        without_generalist("E₂", chain.pair),
        KnownEquilibrium("E₊", chain.interior(+1)),
        KnownEquilibrium("E₋", chain.interior(-1)),
    ]


def region(values: Values) -> Any:
    chain = _chain(values)
    return np.where(chain.y_needed < 0, len(REGIONS) - 1, chain.region())


def boundedness(v: Values) -> tuple[Any, Any]:
    """Return both sides of condition (7), c + c/4b + r < q/p, in the paper's scaled parameters."""
    b, c = v["a1"] / v["a0"], v["v1"] / v["a0"]
    p = v["c3"] * v["a0"] ** 2 / (v["b0"] * v["v0"] * v["v2"])
    q, r = v["v3"] / v["v2"], v["d3"] * v["v0"] * v["b0"] / v["a0"] ** 2
    return c + c / (4 * b) + r, q / p


def theorems(values: Values) -> list[Theorem]:
    v, chain = values, _chain(values)
    left, right = boundedness(values)
    alike = {"d₀ = d₁ = d₂, as the paper's scaling needs": v["d0"] == v["d1"] == v["d2"]}
    starves, cycles = v["v1"] < v["a1"], chain.enrichment > 0
    rests = {"E₂ exists and is stable in the plane": chain.consumer_margin > 0 and not cycles}
    weak = {"p ≤ q (25)": right >= 1, "c + c/4b + r < 1 (26)": left < 1}
    return [
        Theorem(
            "Theorem 3",
            alike | {f"condition (7): {left:.3g} < {right:.3g}": left < right},
            "Every run stays bounded.",
            caveat=(
                "As printed this fails for large starts: with many specialists and generalists "
                "at first, Z can still outrun any clock."
            ),
        ),
        Theorem(
            "Theorem 4",
            alike | {"v₁ < a₁": starves},
            "Without the generalist, the specialist dies out.",
        ),
        Theorem("Theorem 5", alike | rests, "Without the generalist, every run ends at E₂."),
        Theorem(
            "Theorem 6",
            alike | {"θ < (1 − a)/2": cycles},
            "Without the generalist, the other two settle on a cycle.",
        ),
        Theorem(
            "Theorem 7",
            alike | weak | {"Theorem 4 or 5 applies": starves or all(rests.values())},
            "The generalist dies out.",
            caveat="It rests on Theorem 3, so it too needs a moderate start.",
        ),
    ]
