"""Seeded models for bifurcation diagrams. In each, the parameter `p` is the one that is varied."""

import json
from dataclasses import dataclass, field

import numpy as np

from chainviz import Scenario
from chainviz.formats.model_file import read_model


@dataclass(frozen=True)
class Case:
    """A forced model has a period of 1, at the end of which its `jumps` happen."""

    rates: dict
    start: dict
    span: tuple
    is_forced: bool = False
    jumps: dict = field(default_factory=dict)

    @property
    def scenario(self):
        lines = [f"{name}' = {rate}" for name, rate in self.rates.items()]
        source = f"equations = {json.dumps(chr(10).join(lines))}\n"
        if self.jumps:
            settings = ", ".join(f'{name} = "{formula}"' for name, formula in self.jumps.items())
            source += f"[[events]]\nevery = 1\nset = {{ {settings} }}\n"
        middle = {"p": 0.47 * self.span[0] + 0.53 * self.span[1]}
        return Scenario(read_model(source, "case"), parameters=middle, start=self.start)


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def __call__(self, low, high):
        return float(f"{self.random.uniform(low, high):.3g}")

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def starts(self, names):
        return {name: self(0.2, 0.9) for name in names}


def predator_and_prey(seed):
    """There may be an Allee effect, group defence, or crowding among the predators."""
    draw = Dice(seed)
    growth = draw.pick("(1 - x/p)", f"(1 - x/p)*(x + {draw(0.05, 0.4)})")
    half = draw(0.3, 1)
    eaten = draw.pick(f"x/({half} + x)", f"x/({half} + x + {draw(0.02, 0.2)}*x**2)")
    crowding = draw.pick(0, draw(0.01, 0.15))
    rates = {
        "x": f"{draw(0.6, 1.5)}*x*{growth} - y*{eaten}",
        "y": f"y*({draw(0.7, 1.2)}*{eaten} - {draw(0.2, 0.4)} - {crowding}*y)",
    }
    return Case(rates, draw.starts(rates), (0.1, draw(2, 3.5)))


def three_species(seed):
    """A chain, in which the top species may also eat the bottom one."""
    draw = Dice(seed)
    low, high = f"{draw(1.2, 2)}*x/({draw(0.5, 0.9)} + x)", f"{draw(0.6, 1.2)}*y/(1 + y)"
    omnivory = draw.pick(0, draw(0.02, 0.2))
    rates = {
        "x": f"x*(1 - x/p) - y*{low} - {omnivory}*x*z",
        "y": f"y*({low} - {draw(0.3, 0.6)}) - z*{high}",
        "z": f"z*({high} + {omnivory}*x/3 - {draw(0.1, 0.25)})",
    }
    return Case(rates, draw.starts(rates), (0.1, draw(1.6, 2.6)))


def competitors(seed):
    """Three that beat each other in a ring, and that may be alike but for their places in it."""
    draw = Dice(seed)
    names, weak = "xyz", draw(0.2, 0.7)
    limits = draw.pick([1, 1, 1], [draw(0.8, 1.2) for _ in names])
    rates = {
        own: f"{own}*({limit} - {own} - p*{after} - {weak}*{before}) + 0.01"
        for own, after, before, limit in zip(names, "yzx", "zxy", limits, strict=True)
    }
    return Case(rates, draw.starts(rates), (0.05, draw(2, 3)))


def ring_of_patches(seed):
    """Like patches have double eigenvalues. The exchange may run one way only."""
    draw = Dice(seed)
    count, boost, slow = draw.pick(2, 3, 3, 4), draw(0.3, 0.7), draw(0.03, 0.15)
    back, rates = draw.pick(1, 1, 0), {}
    for here in range(count):
        u, v, left, right = f"u{here}", f"v{here}", (here - 1) % count, (here + 1) % count
        moves = {x: f"({x[0]}{left} - {x} + {back}*({x[0]}{right} - {x}))" for x in (u, v)}
        rates[u] = f"{u}*(1 + {boost}*{u} - {v}) + {slow}*{moves[u]}"
        rates[v] = f"{v}*({u} - {v}) + p*{moves[v]}"
    start = {name: draw(0.95, 1.05) / (1 - boost) for name in rates}
    return Case(rates, start, (0.2, draw(3, 6)))


def seasonal_pair(seed):
    draw = Dice(seed)
    speed, season = draw(2, 6), f"(1 + {draw(0.1, 0.5)}*sin(2*pi*t))"
    eaten = f"2*x*y/(p*{season} + x)"
    rates = {"x": f"{speed}*(x*(1 - x) - {eaten})", "y": f"{speed}*({eaten} - {draw(0.8, 1.1)}*y)"}
    return Case(rates, draw.starts(rates), (draw(0.28, 0.4), 1.6), is_forced=True)


def harvested_pair(seed):
    draw = Dice(seed)
    eaten = f"{draw(2, 4)}*x*y/({draw(0.6, 1.2)} + x)"
    rates = {"x": f"{draw(1, 3)}*x*(1 - x) - {eaten}", "y": f"{eaten} - {draw(0.3, 0.7)}*y"}
    name = draw.pick("x", "y")
    jumps = {name: f"(1 - p)*{name}"}
    return Case(rates, draw.starts(rates), (0.02, 0.96), is_forced=True, jumps=jumps)


def generations(seed):
    """Two Ricker populations that compete, written as events. They may be just alike."""
    draw = Dice(seed)
    overlap = draw(0.1, 0.7)
    other, share = draw.pick((overlap, 1), (draw(0.1, 0.7), draw(0.6, 0.95)))
    jumps = {"x": f"x*exp(p*(1 - x - {overlap}*y))", "y": f"y*exp({share}*p*(1 - y - {other}*x))"}
    span = (0.5, draw(2.2, 2.6))
    return Case({"x": "0", "y": "0"}, draw.starts(jumps), span, is_forced=True, jumps=jumps)


FAMILIES = [
    predator_and_prey,
    three_species,
    competitors,
    ring_of_patches,
    seasonal_pair,
    harvested_pair,
    generations,
]
