"""A model's equations through SymPy and SciPy alone, to check chainviz against."""

import numpy as np
import sympy
from scipy.integrate import solve_ivp


def rates_of(model):
    """The species, the parameters and the rates, from the model's text."""
    source = model.source.split('"""')[1].replace("^", "**")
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


def reference_logs(scenario, times):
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
