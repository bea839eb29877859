"""The equilibria, the planes of figures 1 and 3, and Theorems 2.1 to 4.1."""

from typing import Any

import numpy as np

from chainviz.model.theory import Boundary, KnownEquilibrium, Region, Shade, Theorem, Values


def _toll(v: Values) -> Any:
    """Return the pest's losses per head, once the agent has settled on it."""
    return v["d1"] + v["c2"] * (v["m2"] - v["d2"]) / v["m2"]


def _interior(v: Values) -> tuple[Any, Any, Any]:
    A = v["m1"] / _toll(v)
    x = 1 - v["c1"] * (A - 1) / A
    y = (A - 1) * x
    return np.where(A > 1, x, np.nan), y, (v["m2"] - v["d2"]) / v["d2"] * y


def _has_interior(v: Values) -> Any:
    x, _, z = _interior(v)
    return (x > 0) & (z > 0)


def _slopes(v: Values) -> tuple[Any, ...]:
    """Return the Jacobian's diagonal at the interior equilibrium, and s(1 - s) for each share s."""
    crop_share, pest_share = _toll(v) / v["m1"], v["d2"] / v["m2"]
    x = 1 - v["c1"] * (1 - crop_share)
    lower, upper = crop_share * (1 - crop_share), pest_share * (1 - pest_share)
    return v["c1"] * lower - x, v["c2"] * upper - v["m1"] * lower, -v["m2"] * upper, lower, upper


def _self_limitation(v: Values) -> Any:
    return -np.maximum(_slopes(v)[0], _slopes(v)[1])


def _hurwitz(v: Values) -> Any:
    """Return Routh and Hurwitz's margin, positive where the interior equilibrium is stable."""
    xx, yy, zz, lower, upper = _slopes(v)
    lower_loop, upper_loop = v["c1"] * v["m1"] * lower**2, v["c2"] * v["m2"] * upper**2
    damping = -(xx + yy + zz)
    minors = xx * yy + xx * zz + yy * zz + lower_loop + upper_loop
    margin = damping * minors + xx * yy * zz + xx * upper_loop + zz * lower_loop
    return np.where(damping > 0, margin, np.minimum(margin, damping))


def _collapse_margin(v: Values) -> Any:
    return v["m1"] * (v["c1"] - 1) - v["c1"] * (v["d1"] + v["c2"])


def _always_collapses(v: Values) -> Any:
    return (v["c1"] > 1) & (_collapse_margin(v) >= 0)


def _always_eradicates(v: Values) -> Any:
    return (v["c1"] < 1) & (v["m2"] > v["d2"]) & (v["m1"] <= _toll(v))


REGIONS = (
    Region(
        "R1",
        "all die out",
        "From every start the whole chain collapses (Theorem 2.3).",
        Shade.EMPTY,
        "Δ1",
    ),
    Region(
        "R1",
        "crop alone",
        "From every start the pest is eradicated and the crop is safe (Theorem 2.1).",
        Shade.BASE,
        "Δ2",
    ),
    Region(
        "R1",
        "agent dies out",
        "The agent dies out (Theorem 2.2). The pest, or everything, may go with it.",
        Shade.PARTIAL_REST,
    ),
    Region(
        "R2",
        "all three steady",
        "Crop, pest and agent can stay steady together, though some starts end otherwise.",
        Shade.REST,
    ),
    Region(
        "R3",
        "cycle, or pest lost",
        "The equilibrium of all three is unstable: they cycle, or the pest is lost.",
        Shade.CYCLE,
    ),
)
BOUNDARIES = (
    Boundary(
        "A = 1",
        "pest cannot keep up",
        "Past this line the agent takes more than the pest can replace.",
        lambda v: v["m1"] - _toll(v),
        lambda v: v["m2"] > v["d2"],
    ),
    Boundary(
        "x = 0",
        "crop runs out",
        "The equilibrium of all three sinks into the origin.",
        lambda v: v["m1"] - v["c1"] * (v["m1"] - _toll(v)),
        lambda v: v["m2"] > v["d2"],
    ),
    Boundary(
        "Hopf",
        "cycles begin",
        "The equilibrium of all three loses its stability.",
        _hurwitz,
        _has_interior,
    ),
    Boundary(
        "R",
        "proved stable",
        "Inside this line Proposition 3.1 proves the equilibrium of all three stable.",
        _self_limitation,
        _has_interior,
    ),
    Boundary(
        "",
        "all collapse",
        "Past this line every start collapses.",
        _collapse_margin,
        lambda v: v["c1"] > 1,
    ),
    Boundary(
        "",
        "crop is safe",
        "Below c₁ = 1 the pest cannot wipe out the crop.",
        lambda v: v["c1"] - 1,
        lambda v: v["m1"] < _toll(v),
    ),
)
LANDMARKS = ()
INVASIONS = ()


def _origin_attracts(v: Values) -> bool:
    m1, m2, d1, d2, c1, c2 = (v[name] for name in ("m1", "m2", "d1", "d2", "c1", "c2"))
    losses = 1 + d1 + c2
    return bool(
        (losses < c1 and d2 - d1 < c2)
        or (c2 < d2 - d1 < m2 and 1 + d1 + c2 * (m2 + d1 - d2) / (m2 - c2) < c1)
        or (m1 > losses > c1 and m1 * (1 + d2 - c1) < c1 * (d2 - c2 - d1))
        or (c1 > losses and _collapse_margin(v) < 0)
    )


def _crop_alone_attracts(v: Values) -> bool:
    m1, m2, d1, d2, c2 = (v[name] for name in ("m1", "m2", "d1", "d2", "c2"))
    return bool(
        m1 + d2 < d1 + c2
        or ((m2 - d2) * c2 > (m1 - d1) * m2 and c2 < m2)
        or (m2 > d2 and m1 < min(1 + d1, d1 + c2 - d2))
    )


def _attraction_sentence(attracts_all: bool, theorem: str, attracts_some: bool) -> str:
    if attracts_all:
        return f"By {theorem}, every run with all three species ends here."
    if attracts_some:
        return "By Theorem 4.1, some runs with all three species end here."
    return "None of the paper's conditions for attracting runs holds."


def equilibria(values: Values) -> list[KnownEquilibrium]:
    v = values
    x = 1 - v["c1"] * (v["m1"] - v["d1"]) / v["m1"]
    origin = _attraction_sentence(_always_collapses(v), "Theorem 2.3", _origin_attracts(v))
    crop_alone = _attraction_sentence(_always_eradicates(v), "Theorem 2.1", _crop_alone_attracts(v))
    return [
        KnownEquilibrium("E₀", (0, 0, 0), theorem=origin),
        KnownEquilibrium("E₁", (1, 0, 0), theorem=crop_alone),
        KnownEquilibrium("E*", (x, x * (v["m1"] - v["d1"]) / v["d1"], 0)),
        KnownEquilibrium("Ec", _interior(v)),
    ]


def region(values: Values) -> Any:
    v = values
    tests = [_always_collapses(v), _always_eradicates(v), ~_has_interior(v), _hurwitz(v) > 0]
    return np.select(tests, range(len(tests)), len(tests))


def theorems(values: Values) -> list[Theorem]:
    v = values
    m1, m2, d1, d2, c1, c2 = (v[name] for name in ("m1", "m2", "d1", "d2", "c1", "c2"))
    losses, toll = 1 + d1 + c2, _toll(v)
    overwhelms = {"m₂ > d₂": m2 > d2, "A ≤ 1": m1 <= toll}
    hungry = {"c₁ > 1 + d₁ + c₂": c1 > losses}
    lowest = toll**2 / (d1 + c2 * ((m2 - d2) / m2) ** 2)
    highest = min(1 + d1, c2 - d2 + d1, toll * np.sqrt(c1 / (c1 - 1)))
    return [
        Theorem(
            "Theorem 2.1, eradication",
            overwhelms | {"c₁ < 1": c1 < 1},
            "The pest and the agent die out, and the crop is safe.",
        ),
        Theorem(
            "Theorem 2.1, collapse",
            overwhelms
            | hungry
            | {"the crop starts scarce beside the pest": v["x"] * losses < v["y"] * (c1 - losses)},
            "Everything dies out.",
        ),
        Theorem("Theorem 2.2", {"Ec does not exist": not _has_interior(v)}, "The agent dies out."),
        Theorem(
            "Theorem 2.3",
            {"c₁ > 1": c1 > 1, "m₁ ≥ c₁(d₁ + c₂)/(c₁ − 1)": _always_collapses(v)},
            "Everything dies out.",
        ),
        Theorem(
            "Proposition 3.1",
            {
                "Ec exists": _has_interior(v),
                "crop and pest each limit themselves there": _self_limitation(v) > 0,
            },
            "Ec is stable.",
        ),
        Theorem(
            "Theorem 4.1, collapse",
            {"one of its conditions (1) to (4) holds": _origin_attracts(v)},
            "From some starts everything dies out.",
        ),
        Theorem(
            "Theorem 4.1, eradication",
            {"one of its conditions (i) to (iii) holds": _crop_alone_attracts(v)},
            "From some starts only the crop is left.",
        ),
        Theorem(
            "Theorem 4.2",
            {"m₂ > d₂": m2 > d2}
            | hungry
            | {f"m₁ lies between {lowest:.4g} and {highest:.4g}": lowest < m1 < highest},
            "Collapse, eradication and coexistence all happen, depending on the start.",
        ),
    ]
