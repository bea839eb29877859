"""The equilibria and the thresholds in R0 of the paper's sections 2 to 4."""

from typing import Any

import numpy as np

from chainviz.library.logistic_chain import break_even
from chainviz.model.theory import Boundary, KnownEquilibrium, Region, Shade, Theorem, Values


def _lambda_x(v: Values) -> Any:
    return break_even(v["m"], v["a"], v["dx"])


def _lambda_y(v: Values) -> Any:
    return break_even(v["mu"], v["K"], v["dy"])


def _surplus(v: Values, chains: int) -> Any:
    """Return the supply left once so many prey stand at the level that feeds their predators."""
    return v["R0"] - _lambda_x(v) - (chains * _lambda_y(v) if chains else 0)


def _predator(v: Values, chains: int) -> tuple[Any, Any]:
    """Return y and R where so many chains stand, from the lower root of f(R) - dx = dy·y/λy."""
    slope, room = v["dy"] / _lambda_y(v), v["R0"] - chains * _lambda_y(v)
    b = chains * (v["m"] - v["dx"]) + slope * (v["a"] + room)
    c = (v["m"] - v["dx"]) * room - v["dx"] * v["a"]
    y = 2 * c / (b + np.sqrt(b**2 - 4 * chains * slope * c))
    return y, room - chains * y


def _hopf(v: Values) -> Any:
    y, R = _predator(v, 2)
    return v["mu"] * y / (v["K"] + _lambda_y(v)) ** 2 - 2 * v["m"] * v["a"] / (v["a"] + R) ** 2


REGIONS = (
    Region(
        "Washout",
        "all die out",
        "There is too little nutrient, and everything is washed out.",
        Shade.EMPTY,
    ),
    Region(
        "Prey only",
        "prey alone",
        "The prey share the nutrient in any proportion. Neither predator can live.",
        Shade.BASE,
    ),
    Region(
        "One chain",
        "predators starve",
        "One chain alone could stand, but the other prey starves its predator out.",
        Shade.PARTIAL_REST,
    ),
    Region(
        "Taking turns",
        "taking turns",
        "The chains dominate in turn. Only an exactly even start stays steady.",
        Shade.HETEROCLINIC,
    ),
    Region(
        "Turns or cycles",
        "turns, cycle or chaos",
        "The chains take turns, cycle or are chaotic. An even start cycles.",
        Shade.CYCLE,
    ),
)
BOUNDARIES = (
    Boundary(
        "λx", "prey can live", "The prey can just live on the nutrient.", lambda v: _surplus(v, 0)
    ),
    Boundary(
        "λx+λy",
        "one predator can live",
        "There is just enough for one predator.",
        lambda v: _surplus(v, 1),
    ),
    Boundary(
        "λx+2λy",
        "both predators can live",
        "There is just enough for both predators.",
        lambda v: _surplus(v, 2),
    ),
    Boundary(
        "R*",
        "cycles begin",
        "Even chains start to cycle (a Hopf bifurcation).",
        _hopf,
        lambda v: _surplus(v, 2) > 0,
    ),
)
LANDMARKS = ()
INVASIONS = ()


def equilibria(values: Values) -> list[KnownEquilibrium]:
    x, prey = _lambda_y(values), _surplus(values, 0)
    one, both = (np.where(_surplus(values, n) > 0, _predator(values, n)[0], np.nan) for n in (1, 2))
    return [
        KnownEquilibrium("E₀", (0, 0, 0, 0)),
        KnownEquilibrium("Eₓ", (prey, 0, 0, 0), line_to=(0, prey, 0, 0)),
        KnownEquilibrium("E₁", (x, 0, one, 0)),
        KnownEquilibrium("E₂", (0, x, 0, one)),
        KnownEquilibrium("Ec", (x, x, both, both)),
    ]


def region(values: Values) -> Any:
    tests = [*(~(_surplus(values, chains) > 0) for chains in range(3)), _hopf(values) < 0]
    return np.select(tests, range(len(tests)), len(tests))


def theorems(values: Values) -> list[Theorem]:
    v = values
    feeds = [_surplus(v, chains) > 0 for chains in range(3)]
    even = {
        "R₀ > λx + 2λy": feeds[2],
        "the two chains start exactly alike": v["x1"] == v["x2"] > 0 < v["y1"] == v["y2"],
    }
    return [
        Theorem("Theorem 4.2a", {"R₀ < λx": not feeds[0]}, "Everything is washed out."),
        Theorem(
            "Theorem 4.2b",
            {"λx < R₀ < λx + λy": feeds[0] and not feeds[1]},
            "Both predators die out, and the prey stay steady.",
        ),
        Theorem(
            "Theorem 3.3",
            {
                "R₀ > λx": feeds[0],
                "both prey but only one predator are present": v["x1"] * v["x2"] > 0
                and (v["y1"] > 0) != (v["y2"] > 0),
            },
            "That predator dies out.",
        ),
        Theorem(
            "Theorem 4.3",
            {"λx + λy < R₀ < λx + 2λy": feeds[1] and not feeds[2]},
            "The two predators cannot both persist.",
        ),
        Theorem("Theorem 4.4a", even | {"R₀ < R*": _hopf(v) < 0}, "The run ends at Ec."),
        Theorem("Theorem 4.4b", even | {"R₀ > R*": _hopf(v) > 0}, "The run settles on a cycle."),
        Theorem("Lemma 4.1", {"R₀ > λx + 2λy": feeds[2]}, "Ec exists, but is unstable."),
    ]
