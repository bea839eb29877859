"""Diagrams of generated difference and delay equations, against plain NumPy at each point."""

import numpy as np

from chainviz import continue_branches
from tests.scenarios import typed

HOSTS = "H(t+1) = H*exp(r*(1 - H) - P); P(t+1) = c*H*(1 - exp(-P)) + s*P"
GESTATION = (
    "N' = N*(1 - N(t - a*tau)/K - P/(1 + N)); P' = e*N(t - tau)*P(t - tau)/(1 + N(t - tau)) - d*P"
)


def slopes_of(function, point):
    steps = point + 1e-30j * np.eye(len(point))
    return np.array([function(step).imag / 1e-30 for step in steps]).T


def count_growing(now, delayed):
    """The argument principle, on half a disc that holds every root with a positive real part."""
    radius = np.abs(now).sum() + sum(np.abs(matrix).sum() for matrix, _ in delayed) + 1
    turn, down = np.linspace(-np.pi / 2, np.pi / 2, 500), np.linspace(1, -1, 20000) ** 3
    path = radius * np.append(np.exp(1j * turn), 1j * down)[:, None, None]
    matrices = path * np.eye(len(now)) - now
    for matrix, delay in delayed:
        matrices -= np.exp(-path * delay) * matrix
    return round(np.diff(np.unwrap(np.angle(np.linalg.det(matrices)))).sum() / 2 / np.pi)


def faults_along(diagram, branch, count_at, stride=1):
    """Check the stability at each point, and that each change of it has a special point."""
    known = np.array([np.inf, *(point.value for point in diagram.points)])
    last = None
    for index in range(1, len(branch.values) - 1, stride):
        value = branch.values[index]
        if np.abs(known - value).min() < 1e-3:
            continue
        count = count_at(index)
        if branch.stability[index] != ("unstable" if count else "stable"):
            yield f"{branch.name} has {count} growing modes at {value}."
        if last and count != last[1]:
            between = branch.values[last[0] : index + 1]
            if not ((between.min() <= known) & (known <= between.max())).any():
                yield f"{branch.name} changes with no special point near {value}."
        last = index, count


def faults_of_steps(seed):
    c, s = np.random.default_rng(seed).uniform([0.5, 0], [3, 0.6])
    scenario = typed(HOSTS, (0.5, 0.3), r=1, c=c, s=s)
    diagram = continue_branches(scenario, {"r": (0.2, 3.4)}, progress=False)
    assert diagram.points
    for branch in diagram.branches:

        def count_at(index, branch=branch):
            def lap(state):
                hosts, parasitoids = state
                for _ in range(1 if branch.period is None else round(branch.period[index])):
                    hosts, parasitoids = (
                        hosts * np.exp(branch.values[index] * (1 - hosts) - parasitoids),
                        -c * hosts * np.expm1(-parasitoids) + s * parasitoids,
                    )
                return np.array([hosts, parasitoids])

            state = np.array([branch.state["H"][index], branch.state["P"][index]])
            multipliers = np.abs(np.linalg.eigvals(slopes_of(lap, state)))
            assert np.allclose(lap(state), state, 1e-6 * max(multipliers.max(), 1), 0)
            return (multipliers > 1).sum()

        yield from faults_along(diagram, branch, count_at)


def faults_of_delays(seed):
    a, room, e, d = np.random.default_rng(seed).uniform([0, 1, 0.6, 0.1], [0.5, 4, 2, 0.5])
    scenario = typed(GESTATION, (0.5, 0.3), a=a, K=room, e=e, d=d, tau=1)
    diagram = continue_branches(scenario, {"tau": (0, 20)}, cycles=False, progress=False)
    assert diagram.branches

    def rates(values):
        prey, predator, crowding, prey_then, predator_then = values
        births = e * prey_then * predator_then / (1 + prey_then)
        return np.array(
            [prey * (1 - crowding / room - predator / (1 + prey)), births - d * predator]
        )

    for branch in diagram.branches:

        def count_at(index, branch=branch):
            prey, predator, tau = (
                branch.state["N"][index],
                branch.state["P"][index],
                branch.values[index],
            )
            slopes = slopes_of(rates, np.array([prey, predator, prey, prey, predator]))
            if not predator:  # It grows or declines, and its swings would make it negative.
                slopes[1] = [0, slopes[1, 1] + slopes[1, 4], 0, 0, 0]
            crowding = slopes[:, [2, 2]] * [1, 0]
            return count_growing(slopes[:, :2], [(crowding, a * tau), (slopes[:, 3:], tau)])

        yield from faults_along(diagram, branch, count_at, stride=3)
