"""A lesson's step as a student does it, and the same run by SciPy on the model's text."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve
from scipy.signal import find_peaks

from chainviz import continue_branches, judge
from chainviz.solver.simulate import simulate
from chainviz.web.shell.resolving import all_lessons, resolve
from chainviz.web.state.view import View
from tests.peer import growth_of

LESSONS = all_lessons()[0]
ARRIVED = 0.03  # A plot shows an outcome if it ends within this share of its height from it.


class Step:
    """A step as a student meets it. Keywords are the values that the student then sets."""

    def __init__(self, lesson, number):
        step = LESSONS[lesson].steps[number - 1]
        self.words = f"{step.text} {step.question} {step.answer}"
        self.view = View.read(resolve({}, {}, f"lesson={lesson}&step={number}")[0])
        self.model, self.time = self.view.model, self.view.scenario.time

    def at(self, **values):
        limited = self.view.fields.get("sliders")
        assert not limited or values.keys() <= {*limited.split(",")}, "its slider is hidden"
        for name, value in values.items():
            low, high = self.model.quantity(name).range
            assert low <= value <= high, f"the slider of {name} does not reach {value}"
        return self.view.scenario.moved_to(values)

    def says(self, *phrases):
        for phrase in phrases:
            assert phrase in self.words

    def ends_at(self, expected, **values):
        """The verdict is this steady level, and the plot is long enough to show it."""
        scenario = self.at(**values)
        verdict, run = judge(scenario), simulate(scenario)
        assert verdict.regime == "equilibrium"
        assert [*verdict.mean.values()] == pytest.approx(expected, rel=1e-4, abs=1e-9)
        drawn = run.at(run.times)
        assert drawn[-1] == pytest.approx(expected, abs=ARRIVED * drawn.max())

    def settles(self, regime, survivors=None, **values):
        verdict = judge(self.at(**values))
        assert verdict.regime == regime
        assert "".join(verdict.survivors) == (survivors or "".join(self.view.scenario.start))
        return verdict

    def turns_at(self, kind, name, expected, tolerance=1e-4):
        span = {name: (0.8 * expected, 1.02 * expected)}
        points = continue_branches(self.view.scenario, span, progress=False).points
        found = [point.value for point in points if point.kind == kind]
        assert pytest.approx(expected, rel=tolerance) in found

    def growth(self, **values):
        """Each species' growth for each head, as a function of the state, without chainviz."""
        growth, parameters = (
            growth_of(self.model),
            [*self.view.scenario.moved_to(values).parameters.values()],
        )
        return lambda state: np.array(growth(state, parameters))

    def peer(self, times, **values):
        """SciPy's logarithms of the species, a row each."""
        growth, start = self.growth(**values), np.log(self.at(**values).initial_state)
        with np.errstate(all="ignore"):
            return solve_ivp(
                lambda _, logs: growth(np.exp(logs)),
                (0, times[-1]),
                start,
                "LSODA",
                times,
                rtol=1e-10,
                atol=1e-10,
                max_step=2,  # A longer one could pass over an outbreak.
            ).y

    def peer_rest(self, guess, **values):
        """SciPy's equilibrium of all the species, and the largest real part of its eigenvalues."""
        growth = self.growth(**values)
        rest, nudges = fsolve(growth, guess, xtol=1e-11), 1e-6 * np.eye(len(guess))
        slopes = [(growth(rest + nudge) - growth(rest - nudge)) / 2e-6 for nudge in nudges]
        return rest, np.linalg.eigvals(rest[:, None] * np.transpose(slopes)).real.max()

    def peer_hopf(self, guess, name, low, high):
        return brentq(lambda value: self.peer_rest(guess, **{name: value})[1], low, high)

    def peer_peaks(self, species, times, **values):
        heights = np.exp(self.peer(times, **values)[species])
        return heights[find_peaks(heights)[0]]

    def peer_yield(self, **values):
        return np.exp(self.peer(np.linspace(4000, 7000, 6000), **values)[2]).mean()


class Checks(dict):
    """The function that checks each step, by its lesson and number."""

    def of(self, lesson, number):
        return lambda function: self.setdefault((lesson, number), function)
