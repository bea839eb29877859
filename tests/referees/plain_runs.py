"""A model file's long run by SciPy alone. It shares no code with the product."""

import math
import re
import tomllib
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from scipy.integrate import odeint

SAMPLES = 20_000  # In each stage.
STAGES = 6  # Each is twice as long as the last, and the first is the model's own time span.
QUIET_STAGES = 14  # A run that only creeps, or gently spirals, is followed for this many.
UNDERFLOW = -300  # Under this log, a product of two densities needs long doubles.
DEEPEST = -5000  # Even those end soon after this.
RETURNED = math.log(1e-4)  # A species that was lost is brought back at this share of its start.


@cache
def _rates_of(equations, parameters):
    """Turn the equations' text into a Python function, and return it with the species' names."""
    species, rates, definitions = [], [], []
    for line in equations.replace("^", "**").strip().splitlines():
        left, right = (side.strip() for side in line.split("="))
        if left.endswith("'"):
            species.append(left[:-1])
            rates.append(right)
        elif call := re.fullmatch(r"(\w+)\((.*)\)", left):
            definitions.append(f"{call[1]} = lambda {call[2]}: {right}")
        else:
            definitions.append(line)
    body = "; ".join([*definitions, f"return [{', '.join(rates)}]"])
    names = {"exp": np.exp, "ln": math.log, "sin": math.sin, "pi": math.pi}
    exec(f"def rates(t, {', '.join([*species, *parameters])}): {body}", names)
    return names["rates"], species


@dataclass(frozen=True)
class Plain:
    """A model file with a value for each parameter and start, as pairs, and timed additions."""

    text: str
    pairs: tuple
    additions: tuple = ()  # Each is a time, a species and an amount.

    @classmethod
    def read(cls, text, preset=None):
        file = tomllib.loads(text)
        values = {name: entry["start"] for name, entry in file["species"].items()}
        values |= {name: entry["value"] for name, entry in file["parameters"].items()}
        for entry in file.get("presets", []):
            if entry["name"] == preset:
                values |= entry.get("set", {}) | entry.get("start", {})
        return cls(text, tuple((name, float(Fraction(value))) for name, value in values.items()))

    @property
    def file(self):
        return _file_of(self.text)

    def __getitem__(self, name):
        return dict(self.pairs)[name]

    def at(self, **values):
        return replace(self, pairs=tuple((dict(self.pairs) | values).items()))

    def adding(self, species, amount, times):
        return replace(self, additions=tuple((time, species, amount) for time in times))

    def named(self, role):
        entries = self.file["species"] | self.file["parameters"]
        return next((name for name in entries if entries[name].get("role") == role), None)

    def column(self, role):
        return [*self.file["species"]].index(self.named(role))

    def range(self, name):
        return (self.file["species"] | self.file["parameters"])[name]["range"]

    def start(self):
        """Return the logs of the start, scaled down to meet any constraint."""
        values = {name: self[name] for name in self.file["species"]}
        for constraint in self.file.get("constraints", []):
            excess = sum(values[name] for name in constraint["sum"]) / self[constraint["at_most"]]
            values |= {name: values[name] / max(excess, 1) for name in constraint["sum"]}
        with np.errstate(divide="ignore"):
            return np.log([*values.values()])

    def logs(self, start, times):
        """Return the log of each species at these times, from the logs at the first of them."""
        rates, _ = _rates_of(self.file["equations"], tuple(self.file["parameters"]))
        parameters = [self[name] for name in self.file["parameters"]]
        present = np.flatnonzero(start > -np.inf).tolist()

        def growth(logs, time):
            logs, state = logs.tolist(), [0.0] * len(start)
            exp = math.exp if min(logs) > UNDERFLOW else lambda log: np.exp(np.longdouble(log))
            for place, log in zip(present, logs, strict=True):
                state[place] = exp(min(max(log, DEEPEST), 100))
            change = rates(time, *state, *parameters)
            return [float(change[place] / state[place]) for place in present]

        found = np.full((len(times), len(start)), -np.inf)
        found[:, present] = odeint(
            growth, start[present], times, rtol=1e-11, atol=1e-11, mxstep=10**6
        )
        return found

    def stages(self, start=None):
        """Yield the logs through ever longer stretches, which begin after the last addition."""
        logs, now = self.start() if start is None else start, 0.0
        for time, species, amount in self.additions:
            logs = self.logs(logs, [now, time])[-1] if time > now else logs.copy()
            place, now = [*self.file["species"]].index(species), time
            logs[place] = np.logaddexp(logs[place], math.log(amount))
        for stage in range(QUIET_STAGES):
            end = now + self.file["time"] * 2**stage
            found = _stage(self, tuple(logs), now, end)
            yield found
            late = found[:: SAMPLES // 100, np.isfinite(found[-1])]
            creeps = np.allclose(
                np.abs(np.diff(late, axis=0)).sum(axis=0), np.ptp(late, axis=0), 0, 1e-3
            )
            swings = [
                np.ptp(half[:, np.isfinite(found[-1])], axis=0) for half in np.split(found, 2)
            ]
            spirals = not np.allclose(*swings, rtol=0.03, atol=1e-6) and np.max(swings) < 1
            if stage + 1 >= STAGES and not (creeps or spirals):
                return
            logs, now = found[-1], end

    def brought_back(self, logs):
        return np.maximum(logs, np.where(logs < -20, self.start() + RETURNED, -np.inf))


@cache
def _file_of(text):
    return tomllib.loads(text)


@lru_cache(maxsize=200)
def _stage(plain, start, begin, end):
    return plain.logs(np.array(start), np.linspace(begin, end, SAMPLES))


def smooth_mean(values):
    """Average under a window that fades at both ends, so that a part of a cycle does no harm."""
    weights = np.sin(np.linspace(0, np.pi, len(values))) ** 6
    return float(weights @ values / weights.sum())


def survivors(stages):
    """Yield, after each stage but the first, whether each species lives, or None if unclear."""
    earlier = None
    for logs in stages:
        if (deep := np.flatnonzero(((logs < DEEPEST / 2) & (logs > -np.inf)).any(axis=1))).size:
            # Beyond this depth the ratios of densities are lost, and the matter is long settled.
            yield [bool(log > -50) for log in logs[deep[0]]]
            return
        tops = logs[len(logs) // 2 :].max(axis=0)
        if earlier is not None:
            yield [_lives(top, before) for top, before in zip(tops, earlier, strict=True)]
        earlier = tops


def _lives(top, before):
    if top == -np.inf or (top < -25 and top < before - 1):
        return False
    return True if top > max(-25, before - 0.2) else None
