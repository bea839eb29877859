"""A model's equations through SymPy and SciPy alone, to check chainviz against."""

import re

import mpmath
import numpy as np
import sympy
from scipy.integrate import solve_ivp


def rates_of(model, past=""):
    """The species, the parameters and the rates, from the model's text.

    A difference equation gives its change. A value at t - tau gets `past` added to its name.
    """
    source = model.source.split('"""')[1].replace("^", "**").replace("(t - tau)", past)
    source = re.sub(r"(\w+)\(t\+1\) =", r"\1' = -\1 +", source)
    lines = [line.partition("#")[0].split("=") for line in source.splitlines() if "=" in line]
    names = {each.name: sympy.Symbol(each.name) for each in (*model.species, *model.parameters)}
    for left, right in lines:
        if "'" not in left:
            name, _, listed = left.strip(" )").partition("(")
            arguments = {each: sympy.Symbol(each) for each in listed.replace(",", " ").split()}
            body = sympy.sympify(right, names | arguments)
            names[name] = sympy.Lambda(tuple(arguments.values()), body) if arguments else body
    rates = [sympy.sympify(right, names) for left, right in lines if "'" in left]
    return (
        [names[each.name] for each in model.species],
        [names[each.name] for each in model.parameters],
        rates,
    )


def growth_of(model):
    species, parameters, rates = rates_of(model)
    growth = [
        sum(term / x for term in sympy.Add.make_args(rate))
        for x, rate in zip(species, rates, strict=True)
    ]
    return sympy.lambdify([species, parameters], growth)


def iterate(scenario, steps):
    """A difference equation's values at 0 to `steps`, a row for each."""
    species, parameters, changes = rates_of(scenario.model)
    following = [name + change for name, change in zip(species, changes, strict=True)]
    step = sympy.lambdify([species, parameters], following, "mpmath")
    states = [[*map(mpmath.mpf, scenario.initial_state)]]
    with mpmath.workdps(50):  # A float would lose 1 - escape when parasitoids are rare.
        for _ in range(steps):
            states.append(step(states[-1], [*map(mpmath.mpf, scenario.parameters.values())]))
    return np.array(states, float)


def delayed_logs(scenario, times):
    """The logs under one delay tau and a constant past, by the method of steps."""
    species, parameters, rates = rates_of(scenario.model, "_past")
    earlier = [sympy.Symbol(f"{name}_past") for name in species]
    rate = sympy.lambdify([species, earlier, parameters], rates)
    tau, values = scenario.parameters["tau"], [*scenario.parameters.values()]
    pieces = [lambda _: np.log(scenario.initial_state)]

    def growth(t, logs):
        return rate(np.exp(logs), np.exp(pieces[-1](t - tau)), values) / np.exp(logs)

    for begin in tau * np.arange(times[-1] // tau + 1):
        span, start = (begin, begin + tau), pieces[-1](begin)
        found = solve_ivp(growth, span, start, "DOP853", dense_output=True, rtol=1e-11, atol=1e-11)
        pieces.append(found.sol)
    return np.array([pieces[int(time // tau) + 1](time) for time in times])


def reference_logs(scenario, times):
    if scenario.model.equations.is_discrete:
        return np.log(iterate(scenario, int(times[-1]))[times.astype(int)])
    if scenario.model.equations.delayed:
        return delayed_logs(scenario, times)
    growth, parameters = growth_of(scenario.model), list(scenario.parameters.values())
    with np.errstate(all="ignore"):
        found = solve_ivp(
            lambda _, logs: growth(np.exp(logs), parameters),
            (0, times[-1]),
            np.log(scenario.initial_state),
            "DOP853",
            times,
            rtol=1e-12,
            atol=1e-12,
        )
    return found.y.T
