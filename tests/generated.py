"""Seeded random models of three kinds, and ways to rewrite them that must change no answer."""

import re
from dataclasses import dataclass, replace

import numba
import numpy as np

from tests.scenarios import typed

NAME = re.compile(r"\b[A-Za-z]\w*")


@dataclass(frozen=True)
class Generated:
    rates: dict
    start: dict
    parameters: dict
    time: float = 60.0

    @property
    def scenario(self):
        text = "; ".join(f"{name}' = {rate}" for name, rate in self.rates.items())
        start = [self.start[name] for name in self.rates]
        return typed(text, start, self.time, **self.parameters)

    def function(self, in_logs):
        """The rates for SciPy's `odeint`, compiled from the text alone."""
        plain = "np.exp(np.minimum(np.maximum(y, -600), 50))" if in_logs else "y"
        lines = [f"x = {plain}", f"{', '.join(self.rates)} = x"]
        lines.append(f"return np.array([{', '.join(self.rates.values())}]){' / x' * in_logs}")
        scope = {"np": np, **self.parameters}
        exec(f"def rates(y, _): {'; '.join(lines)}", scope)
        return numba.njit(scope["rates"])

    def rescaled(self, units, time_unit):
        """Each variable's numbers grow by its factor, and times by `time_unit`."""

        def old(found):
            return f"({found[0]}/{units[found[0]]!r})" if found[0] in units else found[0]

        rates = {
            name: f"{units[name] / time_unit!r}*({NAME.sub(old, rate)})"
            for name, rate in self.rates.items()
        }
        start = {name: value * units[name] for name, value in self.start.items()}
        return replace(self, rates=rates, start=start, time=self.time * time_unit)

    def renamed(self, names):
        """The equations take the order of `names`, which maps the old ones to the new."""
        rates = {
            new: NAME.sub(lambda found: names.get(found[0], found[0]), self.rates[old])
            for old, new in names.items()
        }
        return replace(self, rates=rates, start={names[n]: v for n, v in self.start.items()})

    def completed(self, total):
        """With a variable that takes up whatever the others lose."""
        rest = " ".join(f"- ({rate})" for rate in self.rates.values())
        start = self.start | {"rest": total - sum(self.start.values())}
        return replace(self, rates=self.rates | {"rest": rest}, start=start)


class _Builder:
    def __init__(self, seed, names):
        self.random, self.parameters = np.random.default_rng(seed), {}
        self.terms = {name: [] for name in names}

    def chance(self, probability):
        return self.random.random() < probability

    def draw(self, low, high):
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.3g}")

    def constant(self, low, high):
        self.parameters[name := f"k{len(self.parameters) + 1}"] = self.draw(low, high)
        return name

    def flow(self, rate, sources=(), targets=()):
        for name in sources:
            self.terms[name].append(f"- {rate}")
        for name in targets:
            self.terms[name].append(f"+ {rate}")

    def model(self, start):
        rates = {name: " ".join(terms) or "0" for name, terms in self.terms.items()}
        return Generated(rates, start, self.parameters)


def food_web(seed):
    """Logistic producers and their consumers, some with saturation or immigration."""
    names = [f"x{at}" for at in range(2 + seed % 4)]
    web, producers = _Builder([1, seed], names), 1 + (len(names) > 3)
    for name in names[:producers]:
        web.flow(f"{web.constant(0.5, 2)}*{name}*(1 - {name}/{web.constant(1, 6)})", (), [name])
    for at, name in list(enumerate(names))[producers:]:
        for prey in [each for each in names[:at] if each == names[at - 1] or web.chance(0.3)]:
            eaten = f"{web.constant(0.5, 2)}*{prey}*{name}"
            eaten += f"/({web.constant(0.5, 2)} + {prey})" if web.chance(0.7) else ""
            web.flow(eaten, [prey])
            web.flow(f"{web.constant(0.3, 0.8)}*{eaten}", (), [name])
        web.flow(f"{web.constant(0.05, 0.4)}*{name}", [name])
        if web.chance(0.2):
            web.flow(web.constant(1e-6, 1e-2), (), [name])
    return web.model({name: web.draw(0.1, 1) for name in names})


def epidemic(seed):
    """SIR or SEIR, closed or with births, with or without waning immunity."""
    names = ["S", "L", "I", "R"] if seed % 2 else ["S", "I", "R"]
    model, size = _Builder([2, seed], names), 10.0 ** (seed % 7)
    model.flow(f"{model.constant(0.1, 3)}*S*I/{size!r}", ["S"], [names[1]])
    if "L" in names:
        model.flow(f"{model.constant(0.1, 100)}*L", ["L"], ["I"])
    model.flow(f"{model.constant(0.1, 1)}*I", ["I"], ["R"])
    if model.chance(0.5):
        model.flow(f"{model.constant(0.005, 0.2)}*R", ["R"], ["S"])
    if model.chance(0.5):
        model.flow(f"{(turnover := model.constant(0.002, 0.05))}*{size!r}", (), ["S"])
        for name in names:
            model.flow(f"{turnover}*{name}", [name])
    return model.model(dict.fromkeys(names, 0.0) | {"S": 0.99 * size, "I": 0.01 * size})


def reaction_network(seed):
    """Reversible mass action, with rates up to 1e6 apart, in a closed or a fed vessel."""
    names = [f"c{at}" for at in range(3 + seed % 4)]
    network = _Builder([3, seed], names)
    for at in range(1, len(names)):
        others = network.random.permutation(names[:at]).tolist()
        left, speed = others[: 1 + network.chance(0.5)], network.draw(0.05, 1e4)
        network.flow("*".join([network.constant(speed / 3, speed * 3), *left]), left, [names[at]])
        network.flow(f"{network.constant(speed / 3, speed * 3)}*{names[at]}", [names[at]], left)
    if network.chance(0.5):
        network.flow(network.constant(0.01, 1), (), names[:1])
        for name in names:
            network.flow(f"{network.constant(0.01, 1)}*{name}", [name])
    start = {name: network.draw(0.1, 10) * (at < 2) for at, name in enumerate(names)}
    return network.model(start)


KINDS = (food_web, epidemic, reaction_network)
