"""Seeded model files with the roles that Decide needs.

In each family a species has its start, and a parameter its usual value, which the seed scatters.
"""

import numpy as np

SUPPLIED = [
    # A cycle past the crest.
    (
        "x' = x*(r*(1 - x*u/s) - a*y/(b + x))\ny' = y*(a*x/(b + x) - d)",
        {"x": 0.5, "y": 0.2},
        {"s": 0.7, "r": 1.2, "a": 1.6, "b": 0.4, "d": 0.6},
    ),
    # A straight line, with no crest.
    (
        "x' = d*(s/u - x) - a*x*y/(b + x)\ny' = y*(a*x/(b + x) - d)",
        {"x": 0.5, "y": 0.2},
        {"s": 0.9, "a": 1.6, "b": 0.4, "d": 0.6},
    ),
    # A lake that turns turbid, and shades its plants: a cliff, and a way back.
    (
        "x' = 0.02 + 0.4*s/u - x + a*x^4/(1 + x^4)\ny' = y*(r*s/(s + b*u)/(1 + x^2) - d - y)",
        {"x": 0.4, "y": 0.3},
        {"s": 0.9, "a": 1.25, "r": 2, "b": 0.4, "d": 0.25},
    ),
    # Too much food poisons the culture, which is then lost.
    (
        "x' = d*(4*s/u - x) - a*x*y/(b + x + x^2) - r*x*y^2\ny' = y*(a*x/(b + x + x^2) - d - r*y)",
        {"x": 0.5, "y": 0.8},
        {"s": 0.9, "a": 1.8, "b": 0.3, "d": 0.5, "r": 0.2},
    ),
]
CONTROLLED = [
    # Feeding by ratio, where all three can collapse.
    (
        "x' = x*(1 - x) - c*x*y/(x + y)\ny' = m*x*y/(x + y) - y - q*y*z/(y + z)\n"
        "z' = n*y*z/(y + z) - z",
        {"x": 0.7, "y": 0.2, "z": 0.05},
        {"q": 1.7, "c": 2.2, "m": 1.6, "n": 1.4},
    ),
    # A pest that cannot find mates when it is rare.
    (
        "x' = x*(1 - x - c*y)\ny' = y*(m*x*y/(b + y) - 0.4 - q*z/u)\nz' = z*(n*y - 0.5)",
        {"x": 0.8, "y": 0.3, "z": 0.2},
        {"q": 1.7, "c": 1, "m": 1.6, "n": 0.7, "b": 0.1},
    ),
    # A chain that cycles.
    (
        "x' = x*(1 - x - c*y)\ny' = y*(m*x - 0.3 - q*z/u/(b + y))\nz' = z*(n*y/(b + y) - 0.5)",
        {"x": 0.8, "y": 0.3, "z": 0.1},
        {"q": 1.7, "c": 1, "m": 1.6, "n": 1.4, "b": 0.25},
    ),
    # The second again, with seasons, so that the time of a release matters.
    (
        "x' = x*(1 - x - c*y)\ny' = y*(m*(1 + 0.8*sin(t))*x*y/(b + y) - 0.4 - q*z/u)\n"
        "z' = z*(n*y - 0.5)",
        {"x": 0.8, "y": 0.3, "z": 0.2},
        {"q": 1.7, "c": 1, "m": 1.6, "n": 0.5, "b": 0.07},
    ),
]
SCATTER = 0.25  # Of the log of each value.


def _model_file(families, seed, roles, in_units):
    """Write one family's file. The quantity `in_units` is in a unit of its own, called u."""
    random = np.random.default_rng(seed)
    equations, starts, parameters = families[seed % len(families)]
    unit = float(f"{10 ** random.uniform(-3, 3):.2g}") if "u" in equations else 1

    def entry(name, usual, key):
        size = unit if name == in_units else 1
        value = f"{usual * size * np.exp(SCATTER * random.standard_normal()):.4g}"
        low, high = (0 if key == "start" else usual * size / 10), 3 * usual * size
        role = f', role = "{roles[name]}"' if name in roles else ""
        return f"{name} = {{ {key} = {value}, range = [{low:.3g}, {high:.3g}]{role} }}"

    lines = ["time = 150", f'equations = """\n{equations.replace("u", f"{unit:.10f}")}\n"""']
    lines += ["[species]", *(entry(name, usual, "start") for name, usual in starts.items())]
    lines += ["[parameters]", *(entry(name, usual, "value") for name, usual in parameters.items())]
    return "\n".join(lines)


def supplied_model(seed):
    return _model_file(SUPPLIED, seed, {"y": "yield", "s": "supply"}, "s")


def controlled_model(seed):
    roles = {"x": "crop", "y": "pest", "z": "agent", "q": "efficiency"}
    return _model_file(CONTROLLED, seed, roles, "z")
