"""Seeded experiments with dilutions, doses, tallies and pulses, and the misfit of any values.

Nothing here comes from chainviz. A run is SciPy's, restarted by hand at each event.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

SPELLINGS = ("none", "every", "interval", "at", "when", "pulses")
PLACINGS = ("on", "on, rounded", "off", "mixed")


class Design(NamedTuple):
    """A model with true `values`, in which one unit of time is 1 / `pace`.

    An event sets `target` to `kept` times itself plus `added`. `free` is None for the default.
    """

    equations: str
    rates: Callable
    start: dict[str, float]
    values: dict[str, float]
    observed: str
    span: float
    target: str
    kept: float
    added: float = 0.0
    free: tuple[str, ...] | None = None
    is_signed: bool = False


def _either_sign(random, low, high):
    return random.choice([-1, 1]) * random.uniform(low, high)


def culture(random, pace):
    size = 10 ** random.uniform(-3, 10)
    return Design(
        "N' = r*N*(1 - N/K)",
        lambda N, r, K: [r * N * (1 - N / K)],
        {"N": size * random.uniform(0.002, 0.02)},
        {"r": pace * random.uniform(1.5, 2.5), "K": size},
        *("N", 8, "N", random.uniform(0.2, 0.5)),
    )


def drug(random, pace):
    dose = 10 ** random.uniform(-6, 6)
    return Design(
        "C' = k*C",
        lambda C, k: [k * C],
        {"C": dose * random.uniform(0.5, 2)},
        {"k": pace * _either_sign(random, 0.15, 0.5)},
        *("C", 8, "C", 1, dose),
    )


def tally(random, pace):
    people = 10 ** random.uniform(4, 10)
    return Design(
        "S' = -b*S*I\nI' = b*S*I - g*I\nH' = b*S*I",
        lambda s, i, _, b, g: [-b * s * i, b * s * i - g * i, b * s * i],
        {"S": people, "I": people * 1e-3, "H": 0.0},
        {"b": pace * random.uniform(1.6, 2.4) / people, "g": pace * random.uniform(0.5, 0.9)},
        *("H", 10, "H", 0),
        free=("b", "g"),
    )


def outbreak(random, pace):
    """The few who are ill make no dent in the many who are well."""
    people = 10 ** random.uniform(7, 10)
    return Design(
        f"S' = -b*S*I\nI' = b*S*I - {0.2 * pace!r}*I",
        lambda s, i, b: [-b * s * i, b * s * i - 0.2 * pace * i],
        {"S": people, "I": random.uniform(5, 50)},
        {"b": pace * random.uniform(0.5, 0.9) / people},
        *("I", 8, "I", random.uniform(0.6, 0.9)),
        free=("b", "I"),
    )


def mutants(random, pace):
    cells, chance = 10 ** random.uniform(9, 12), 10 ** random.uniform(-10, -6)
    return Design(
        "N' = r*N - u*N\nM' = s*M + u*N",
        lambda N, M, r, u, s: [r * N - u * N, s * M + u * N],
        {"N": cells, "M": 0.3 * cells * chance},
        {"r": 0.3 * pace, "u": pace * chance, "s": pace * _either_sign(random, 0.5, 0.8)},
        *("NM", 8, "N", 0.8),
    )


def neighbours(random, pace):
    unit = 10 ** random.uniform(-2, 6)
    effects = {name: pace * _either_sign(random, 0.25, 0.6) / unit for name in "ab"}
    return Design(
        f"x' = x*(r - {pace / unit!r}*x + a*y)\ny' = y*(s - {pace / unit!r}*y + b*x)",
        lambda x, y, r, s, a, b: [
            x * (r - pace / unit * x + a * y),
            y * (s - pace / unit * y + b * x),
        ],
        {"x": 0.05 * unit, "y": 0.03 * unit},
        {"r": pace * random.uniform(0.9, 1.2), "s": pace * random.uniform(0.7, 1), **effects},
        *("xy", 12, "x", 0.7),
    )


def anomaly(random, pace):
    """A temperature relaxes to a level of either sign, and is measured with errors of one size."""
    unit = 10 ** random.uniform(-3, 3)
    return Design(
        "T' = f - k*T",
        lambda T, f, k: [f - k * T],
        {"T": 4 * unit},
        {"f": pace * unit * _either_sign(random, 0.3, 1), "k": pace * random.uniform(0.6, 1)},
        *("T", 8, "T", 1, unit),
        is_signed=True,
    )


DESIGNS = (culture, drug, tally, outbreak, mutants, neighbours, anomaly)


class Experiment:
    """A design with events and noisy measurements, as the texts that a user would have."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        make, pace = DESIGNS[seed % len(DESIGNS)], 10 ** random.uniform(-9, 2.6)
        self.design = design = make(random, pace)
        self.spelling = SPELLINGS[seed // len(DESIGNS) % len(SPELLINGS)]
        self.placing = str(random.choice(PLACINGS))
        # Just after its reset a tally is zero, which has no log.
        self.is_after = bool(design.kept) and random.random() < 0.3
        self.name = f"{seed}: {make.__name__}, {self.spelling}, {self.placing}, {self.is_after=}"
        self.interval = 1 / pace
        self.event_turns = self._event_turns(random)
        self.turns = self._measured_turns(random)
        self.times = self.turns * self.interval
        if self.placing == "on, rounded":
            self.times = np.array([float(f"{time:.6g}") for time in self.times])
        self.truth = design.start | design.values
        exact = self.curves(self.truth)
        noise = random.normal(0, random.uniform(0.02, 0.08), exact.shape)
        self.measured = exact + noise * np.ptp(exact) if design.is_signed else exact * np.exp(noise)

    def _event_turns(self, random):
        """Return the events' times, in intervals."""
        every = np.arange(1.0, self.design.span + 1)
        if self.spelling in ("every", "interval"):
            return every
        if self.spelling == "none":
            return every[:0]
        allowed = np.append(0, every) if self.spelling == "pulses" else every
        return np.sort(random.choice(allowed, 3, replace=False))

    def _measured_turns(self, random):
        whole = np.arange(0.0 if self.design.kept else 1.0, self.design.span + 1)
        between = np.arange(self.design.span) + random.uniform(0.2, 0.8, self.design.span)
        if self.placing == "off":
            return between
        return np.union1d(whole, between) if self.placing == "mixed" else whole

    @property
    def model_file(self):
        """The model, with no parameter's value, and with only those starts that are not fitted."""
        design, interval = self.design, self.interval
        free = design.free or design.start
        starts = [f"{name}(0) = {x!r}" for name, x in design.start.items() if name not in free]
        lines = ['equations = """', design.equations, *starts, '"""']
        moments = (self.event_turns * interval).tolist()
        triggers = {
            "every": [f"every = {interval!r}"],
            "interval": ['every = "interval"'],
            "at": [f"at = {moment!r}" for moment in moments],
            "when": [f'when = "t >= {moment!r}"' for moment in moments],
        }
        if self.spelling == "interval":
            lines.append(f"parameters.interval = {{ value = {interval!r} }}")
        formula = f"{design.kept!r}*{design.target} + {design.added!r}"
        for trigger in triggers.get(self.spelling, []):
            lines += ["[[events]]", trigger, f'set = {{ {design.target} = "{formula}" }}']
        return "\n".join(lines)

    @property
    def pulses(self):
        """The time, species and amount of each pulse, and whether that is a share."""
        design = self.design
        change = (design.added, False) if design.added else (design.kept - 1, True)
        turns = self.event_turns.tolist() if self.spelling == "pulses" else []
        return [(turn * self.interval, design.target, *change) for turn in turns]

    @property
    def count_at_events(self):
        return np.isin(self.turns, self.event_turns).sum() * len(self.design.observed)

    def curves(self, values):
        """Return the measured species at the measured times, for these starts and parameters."""
        design, species = self.design, [*self.design.start]
        parameters = [values[name] for name in design.values]
        state, now, rows = np.array([values[name] for name in species]), 0.0, []
        floor = 1e-12 * np.array([abs(start) or 1 for start in design.start.values()])
        for turn in np.union1d(self.turns, self.event_turns):
            if turn > now:
                state = solve_ivp(
                    lambda _, y: self.interval * np.array(design.rates(*y, *parameters)),
                    *((now, turn), state, "DOP853"),
                    rtol=1e-10,
                    atol=floor,
                ).y[:, -1]
            before, now = state.copy(), turn
            if turn in self.event_turns:
                place = species.index(design.target)
                state[place] = design.kept * state[place] + design.added
            if turn in self.turns:
                rows.append(state.copy() if self.is_after else before)
        return np.array(rows)[:, [species.index(name) for name in design.observed]]

    def misfit(self, values):
        """Return the sum of squares of these values, on logs unless the measurements are signed."""
        curves = self.curves(values)
        misses = self.measured - curves if self.design.is_signed else np.log(self.measured / curves)
        return float((misses**2).sum())
