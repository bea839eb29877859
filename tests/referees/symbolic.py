"""A referee for the analysis in symbols, which reads only its text.

Rates and formulas are evaluated by Python. Equilibria come from SciPy's root finder, and the
Jacobian from complex steps. Each claim is checked both ways, at random values.
"""

import warnings
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import root

import chainviz
from tests.generated import Generated, epidemic, food_web

CLEAR = 1e-6
FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
FUNCTIONS |= {
    "min": lambda *both: min(both, key=np.real),
    "max": lambda *both: max(both, key=np.real),
}
FUNCTIONS["where"] = lambda test, then, otherwise: then if test else otherwise

GROWTH = [
    "{k}*{x}*(1 - {x}/(4*{k}))",
    "{k}*{x}*(1 - {x}/(4*{k}))",
    "{k}*{x}/(1 + {k}*{y}) - 0.2*{k}*{x} - 0.2*{k}*{x}^2",  # Fear.
    "{k}*{x}*(1 - {x}/(4*{k}))*({x}/(0.3*{k}) - 1)",  # A strong Allee effect.
    "{k}*{x}*(1 - {x}/(4*{k}))*{x}/({x} + {k})",  # A weak one.
    "{k}*{x}*(1 - {x}/(4*{k})) - 0.3*{k}*{x}/({k} + {x})",  # A saturating harvest.
    "{k} - 0.3*{k}*{x}",  # Inflow.
    "{k}*{x}*(1 - ({x}/(4*{k}))^1.5)",
]
EATING = [
    "{k}*{x}*{y}",
    "{k}*{x}*{y}/({k} + {x})",
    "{k}*{x}*{y}/({k} + {x})",
    "{k}*{x}^2*{y}/({k} + {x}^2)",
    "2*{k}*{x}*{y}/({k} + {x}^2)",  # Holling IV.
    "{k}*{x}*{y}/(1 + {k}*{x} + {k}*{y})",  # Beddington–DeAngelis.
    "{k}*{x}*{y}/((1 + {k}*{x})*(1 + {k}*{y}))",  # Crowley–Martin.
    "{k}*(1 - 0.2*{j})*{x}*{y}/(1 + (1 - 0.2*{j})*{x})",  # A refuge.
    "{k}*{x}*{y}/({x} + {k}*{y})",
    "{k}*(1 - exp(-{k}*{x}))*{y}",
    "{k}*{x}^1.5*{y}/({k} + {x}^1.5)",
    "{k}*min({x}, {k})*{y}",
]


def paper_model(seed):
    """A chain of two or three species, put together from the terms that papers use."""
    random, parameters = np.random.default_rng([26, seed]), {}

    def constant():
        name = f"k{len(parameters) + 1}"
        parameters[name] = 1.0
        return name

    def term(template, x="", y=""):
        while "{k}" in template:
            template = template.replace("{k}", constant(), 1)
        return template.format(x=x, y=y, j=constant() if "{j}" in template else "")

    names = ["x", "y", "z"][: 2 + seed % 2]
    rates = {"x": term(str(random.choice(GROWTH)), "x", "y")}
    for prey, eater in pairwise(names):
        eaten = term(str(random.choice(EATING)), prey, eater)
        rates[prey] += f" - {eaten}"
        rates[eater] = f"{constant()}*{eaten} - 0.2*{constant()}*{eater}"
        ending = random.random()
        if ending < 0.15:
            rates[eater] = term("{k}*{y}*(1 - {k}*{y}/({x} + {k}))", prey, eater)  # Leslie–Gower.
        elif ending < 0.3:
            rates[eater] += term(" - 0.1*{k}*{y}^2", y=eater)
        elif ending < 0.45 and len(names) == 2:  # The young take time to mature.
            maturing = f"{constant()}*w"
            rates["w"] = f"{constant()}*{eaten} - {maturing} - 0.1*{constant()}*w"
            rates[eater] = f"{maturing} - 0.2*{constant()}*{eater}"
    used = " ".join(rates.values()) + " "
    kept = {name: 1.0 for name in parameters if any(f"{name}{end}" in used for end in " */)")}
    return Generated(rates, dict.fromkeys(rates, 1.0), kept)


KINDS = {"paper": paper_model, "web": food_web, "epidemic": epidemic}


def value_of(text, values):
    return eval(text.replace("^", "**").replace("if(", "where("), FUNCTIONS, values)


def margin_of(inequalities, values):
    """The least relative margin of some inequalities. One with no value counts as failing."""
    margins = [1.0]
    for text in inequalities:
        sign = " > " if " > " in text else " < "
        left, right = (value_of(side, values) for side in text.split(sign))
        gap = np.float64(left - right if sign == " > " else right - left)
        margins.append(np.nan_to_num(gap / (abs(left) + abs(right) + 1e-9), nan=-1))
    return min(margins)


class Numbers:
    """A model at one set of values."""

    def __init__(self, model, parameters):
        self.names, self.parameters = [*model.rates], parameters
        text = f"[{', '.join(model.rates.values())}]".replace("^", "**")
        self.code = compile(text, "rates", "eval")
        self.start = np.array([model.start[name] for name in self.names])
        samples = np.random.default_rng(0).uniform(1, 2, (12, len(self.names)))
        self.totals = null_space(
            np.array([self.rates(x * self.start.max()) for x in samples]), 1e-13
        ).T

    def values(self, state):
        return self.parameters | dict(zip(self.names, state, strict=True))

    def rates(self, state):
        """An absent species is made tiny, so that a ratio of two is not 0/0."""
        return np.array(
            eval(self.code, FUNCTIONS, self.values(np.where(state == 0, 1e-100, state)))
        )

    def jacobian(self, state):
        steps = 1e-120j * np.eye(len(state))
        return (
            np.transpose([self.rates(np.maximum(state, 1e-60) + step).imag for step in steps])
            / 1e-120
        )

    def is_equilibrium(self, state):
        """Each rate is tiny beside its terms, and the totals are at their levels."""
        terms = np.abs(self.jacobian(state)) @ state + 1e-3 * state + 1e-50
        is_level = np.abs(self.totals @ (state - self.start)) <= 1e-8 * self.start.max()
        return (np.abs(self.rates(state)) <= 1e-7 * terms).all() and is_level.all()

    def equilibria(self, random):
        found, count = [], len(self.names)
        for size in range(count + 1):
            for present in map(list, combinations(range(count), size)):

                def state_of(logs, present=present):
                    state = np.zeros(count)
                    state[present] = np.exp(np.clip(logs, -40, 40))
                    return state

                def residuals(logs, present=present, state_of=state_of):
                    state = state_of(logs)
                    levels = self.totals @ (state - self.start) / self.start.max()
                    return np.append(self.rates(state)[present] / state[present], levels)

                for _ in range(2 * size or 1):
                    logs = random.normal(np.log(self.start.max()), 1.2, size)
                    if size:
                        logs = root(residuals, logs, method="lm", options={"maxiter": 120}).x
                    state = state_of(logs)
                    is_inside = (np.abs(logs - np.log(self.start.max())) < 11).all()
                    is_new = not any(np.allclose(state, other, 1e-5, 0) for other in found)
                    if is_inside and is_new and np.abs(residuals(logs)).max(initial=0) < 1e-11:
                        found += [state] if self.is_equilibrium(state) else []
        return found

    def growth(self, state, neutral):
        """The largest real part, as a share of the Jacobian, without the `neutral` zeros."""
        level = null_space(self.totals) if len(self.totals) else np.eye(len(state))
        jacobian = self.jacobian(state)
        eigenvalues = sorted(np.linalg.eigvals(level.T @ jacobian @ level), key=abs)[neutral:]
        return np.real(eigenvalues).max(initial=-np.inf) / np.abs(jacobian).max()


def evaluated(entry, numbers, state):
    """The values of an entry's names. Coordinates with no formula are taken from `state`."""
    known = numbers.values(state)
    for _ in range(len(state) + 1):
        for name, text in entry.where.items():
            known[name] = np.float64(value_of(text, known))
        for name, text in entry.state.items():
            known[name] = known[name] if text is None else np.float64(value_of(text, known))
    return known, np.array([known[name] for name in numbers.names])


def hold_against(analysis, numbers, random, tally):
    def check_stability(entry, known, state):
        if entry.stable is None or any("no derivative" in note for note in entry.notes):
            return
        claimed = [[value_of(text, known) for text in row] for row in analysis.jacobian]
        jacobian = numbers.jacobian(state)
        is_close = np.isclose(claimed, jacobian, 1e-6, 1e-9 * np.abs(jacobian).max())
        assert (is_close | np.isnan(claimed)).all(), ("Jacobian", state)
        neutral = [*entry.state.values()].count(None) - len(entry.solves)
        growth, margin = numbers.growth(state, max(neutral, 0)), margin_of(entry.stable, known)
        if abs(growth) > CLEAR and abs(margin) > CLEAR:
            assert (growth < 0) == (margin > 0), ("stability", entry, state)
            tally["stable" if growth < 0 else "unstable"] += 1

    for entry in analysis.equilibria:
        if None not in entry.state.values():
            known, state = evaluated(entry, numbers, np.ones(len(numbers.names)))
            margin = margin_of(entry.exists, known)
            tally["exists" if margin > 0 else "does not exist"] += 1
            if margin > CLEAR:
                assert all(known[name] > 0 for name in entry.survivors), ("sign", entry)
                assert numbers.is_equilibrium(state), ("no equilibrium", entry, state)
                check_stability(entry, known, state)
    for state in numbers.equilibria(random):
        matches = []
        for entry in analysis.equilibria:
            if entry.survivors == tuple(np.compress(state > 0, numbers.names)):
                known, claimed = evaluated(entry, numbers, state)
                if np.allclose(claimed, state, 1e-5, 0) and margin_of(entry.exists, known) > -CLEAR:
                    matches.append((entry, known))
        assert matches, ("missed", state)
        for entry, known in matches:
            nudged = evaluated(entry, numbers, state * random.uniform(1.005, 1.01, len(state)))[0]
            if all(
                abs(value_of(one, known)) <= 0.01 * abs(value_of(one, nudged))
                for one in entry.solves
            ):
                check_stability(entry, known, state)
                tally["roots matched"] += 1
                break
        else:
            raise AssertionError(("solves nothing", state))


def referee(model, seed, rounds=4):
    """Hold a model's analysis against the numbers, and count what was compared."""
    analysis, tally = chainviz.analyse(model.scenario), Counter()
    assert not [note for note in analysis.notes if "check" in note or "cut short" in note]
    tally["closed forms"] = sum(None not in one.state.values() for one in analysis.equilibria)
    tally["unsolved"] = len(analysis.equilibria) - tally["closed forms"]
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        for _ in range(rounds):
            drawn = {
                name: value * np.exp(random.normal(0, 0.7))
                for name, value in model.parameters.items()
            }
            hold_against(analysis, Numbers(model, drawn), random, tally)
    return tally
