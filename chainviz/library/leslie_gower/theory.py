"""The equilibria and the boundedness condition of the paper's sections 3 to 5."""

from typing import Any

import numpy as np

from chainviz.library.logistic_chain import Chain, boundaries
from chainviz.model.theory import Boundary, KnownEquilibrium, Region, Shade, Values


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
    Region("Prey only", "There is too little prey to feed the specialist.", Shade.BASE),
    Region(
        "Two rest",
        "Prey and specialist come to rest, and the generalist slowly fades.",
        Shade.PARTIAL_REST,
    ),
    Region(
        "Two cycle",
        "Prey and specialist cycle. No equilibrium includes the generalist.",
        Shade.PARTIAL_CYCLE,
    ),
    Region("Three rest", "All three species can come to rest together.", Shade.REST),
    Region(
        "Three rest",
        "All three can rest, if the generalist starts common enough.",
        Shade.OTHER_REST,
        "or two",
    ),
    Region(
        "Fluctuating",
        "No equilibrium is stable: the populations cycle or are chaotic.",
        Shade.CYCLE,
    ),
    Region(
        "Two cycle",
        "An equilibrium of all three exists, but it is unstable.",
        Shade.PARTIAL_CYCLE,
        "(past the fold)",
    ),
    Region(
        "Unbounded",
        "The generalist grows even with no specialist to eat, without limit.",
        Shade.BLOW_UP,
    ),
)
BOUNDARIES = (
    *boundaries(_chain, ("TC₁", "H₁", "TC₂", "F", "H₃", "H₂")),
    Boundary(
        "(2)",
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
    """The two sides of condition (7), c + c/4b + r < q/p, in the paper's scaled parameters."""
    b, c = v["a1"] / v["a0"], v["v1"] / v["a0"]
    p = v["c3"] * v["a0"] ** 2 / (v["b0"] * v["v0"] * v["v2"])
    q, r = v["v3"] / v["v2"], v["d3"] * v["v0"] * v["b0"] / v["a0"] ** 2
    return c + c / (4 * b) + r, q / p


def remarks(values: Values) -> list[str]:
    left, right = boundedness(values)
    if left < right:
        return [
            f"Condition (7) holds ({left:.3g} < {right:.3g}), so the paper expects bounded runs."
        ]
    return [
        f"Condition (7) fails ({left:.3g} is not below {right:.3g}), so runs need not be bounded."
    ]
