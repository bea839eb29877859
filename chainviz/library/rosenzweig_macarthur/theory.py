"""Which equilibria of the Rosenzweig-MacArthur chain exist, and which are stable."""

from typing import Any

from chainviz.library.logistic_chain import Chain, boundaries, break_even
from chainviz.model.theory import Invasion, KnownEquilibrium, Region, Shade, Strip, Theorem, Values


def _chain(v: Values) -> Chain:
    top_gain = v["e2"] * v["a2"]
    y = break_even(top_gain, v["b2"], v["d2"])
    return Chain(
        r=v["r"],
        K=v["K"],
        attack=v["a1"],
        half=v["b1"],
        gain=v["e1"] * v["a1"],
        gain_half=v["b1"],
        loss=v["d1"],
        top_attack=v["a2"],
        top_half=v["b2"],
        y_needed=y,
        response=lambda z: z * top_gain * v["b2"] / (v["b2"] + y) ** 2,
    )


REGIONS = (
    Region("Prey only", "prey alone", "There is too little prey to feed the predator.", Shade.BASE),
    Region(
        "Two rest",
        "two steady",
        "Prey and predator stay steady. There is no yield.",
        Shade.PARTIAL_REST,
    ),
    Region(
        "Two cycle", "two cycle", "Prey and predator cycle. There is no yield.", Shade.PARTIAL_CYCLE
    ),
    Region(
        "Stationary",
        "all three steady",
        "All three stay steady, and so does the yield.",
        Shade.REST,
    ),
    Region(
        "Stationary",
        "three steady, or two",
        "All three can stay steady, if the top predator starts common enough.",
        Shade.OTHER_REST,
        "or two",
    ),
    Region(
        "Fluctuating",
        "cycle or chaos",
        "No equilibrium is stable: slow cycles, chaos or fast cycles.",
        Shade.CYCLE,
    ),
    Region(
        "Two cycle",
        "two cycle, three unstable",
        "An equilibrium of all three exists, but it is unstable.",
        Shade.PARTIAL_CYCLE,
        "(past the fold)",
    ),
)
BOUNDARIES = boundaries(_chain, ("TC₁", "H₁", "TC₂", "F", "H₃", "H₂"))
LANDMARKS = ()
INVASIONS = (
    Invasion(
        "TCc",
        "top invades a cycle",
        "A rare top predator can just invade the cycle of the other two.",
        invader="x3",
        applies=lambda v: _chain(v).enrichment > 0,
        strips=(
            Strip(
                "",
                "rare top predator dies out",
                "A rare top predator dies out, though a common one may persist.",
                ("Stationary", "Fluctuating"),
                "all three steady, or a cycle without the top predator",
            ),
        ),
    ),
)


def equilibria(values: Values) -> list[KnownEquilibrium]:
    chain = _chain(values)
    return [
        KnownEquilibrium("E₀", (0, 0, 0)),
        KnownEquilibrium("E₁", (values["K"], 0, 0)),
        KnownEquilibrium("E₂", chain.pair),
        KnownEquilibrium("E₃⁺", chain.interior(+1)),
        KnownEquilibrium("E₃⁻", chain.interior(-1)),
    ]


def region(values: Values) -> Any:
    return _chain(values).region()


def theorems(values: Values) -> list[Theorem]:
    chain = _chain(values)
    return [
        Theorem(
            "Stationary chains",
            {"the equilibrium of all three is stable": chain.has_interior and chain.hurwitz > 0},
            "Its yield rises with both K and r, so the chain is under-supplied.",
        ),
        Theorem(
            "The paradox of enrichment",
            {"K > K* = b₁(e₁a₁ + d₁)/(e₁a₁ − d₁)": chain.enrichment > 0},
            "Without the top predator, the other two settle on a cycle.",
        ),
    ]
