"""Where a saddle's outgoing path meets an incoming one, by plain runs of SciPy in the plane."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from chainviz import continue_branches
from tests.scenarios import typed

HUNTED = "N' = N*((N - l)*(1 - N) - P/(1 + h*N)); P' = e*P*(N/(1 + h*N) - m/(1 + h*m))"


def hunted(allee, h, e, m):
    """Prey with an Allee effect, and a predator that breaks even where there are m of them."""
    return typed(HUNTED, (0.8, 0.05), l=allee, h=h, e=e, m=m)


def crossing(rates, saddle, way, level):
    """P where the saddle's path, forwards in time or backwards, first has N = level."""
    slopes = np.array([np.imag(rates(saddle + 1e-30j * unit)) / 1e-30 for unit in np.eye(2)]).T
    values, vectors = np.linalg.eig(slopes)
    vector = vectors[:, (way * values).argmax()]
    start = saddle + 1e-7 * vector * np.sign(vector[1])

    def reached(_, state):
        return state[0] - level

    reached.terminal = True
    run = solve_ivp(
        lambda _, state: rates(state),
        (0, way * 1e5),
        start,
        "DOP853",
        events=reached,
        rtol=1e-12,
        atol=1e-16,
    )
    return run.y[1, -1]


def collapse_of_hunted(allee, h, e, low, high):
    """The m at which the path from the prey's capacity runs into its Allee threshold."""

    def gap(m):
        def rates(state):
            prey, predator = state
            growth = (prey - allee) * (1 - prey) - predator / (1 + h * prey)
            gain = prey / (1 + h * prey) - m / (1 + h * m)
            return np.array([prey * growth, e * predator * gain])

        outgoing = crossing(rates, np.array([1.0, 0]), 1, m)
        return outgoing - crossing(rates, np.array([allee, 0]), -1, m)

    return brentq(gap, low, high, xtol=1e-12)


def check_generated(seed):
    """One loop must be found in a random model, and it must be where the two paths meet."""
    random = np.random.default_rng(seed)
    allee, h, e = random.uniform([0.1, 0, 0.2], [0.7, 0.6, 3]).tolist()
    span = allee + 0.01, 0.99
    diagram = continue_branches(hunted(allee, h, e, 0.8), {"m": span}, progress=False)
    (loop,) = (point for point in diagram.points if point.kind.endswith("clinic"))
    assert loop.kind == "heteroclinic"
    assert loop.value == pytest.approx(collapse_of_hunted(allee, h, e, *span), abs=1e-7)
