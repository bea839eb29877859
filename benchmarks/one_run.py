"""One run against solve_ivp's DOP853, at no worse an accuracy."""

from functools import partial

import numpy as np

from benchmarks.peers import END, by_scipy, timed
from chainviz import Scenario, load_model
from chainviz.solver.simulate import first_state, integrate

TOLERANCE = 1e-8
BEFORE_CHAOS_TELLS = 300.0


def main(_):
    scenario = Scenario(load_model("rosenzweig-macarthur"))
    ours = partial(integrate, scenario, first_state(scenario), (0.0, END), TOLERANCE)
    exact = by_scipy(1, 1, 1e-13, BEFORE_CHAOS_TELLS).y[:, -1]
    our_error = np.abs(ours().logs_at(BEFORE_CHAOS_TELLS) - exact).max()
    their_error = np.abs(by_scipy(1, 1, TOLERANCE, BEFORE_CHAOS_TELLS).y[:, -1] - exact).max()
    our_time, their_time = timed(ours, 31), timed(lambda: by_scipy(1, 1, TOLERANCE), 7)
    print(f"solve_ivp {their_time * 1e3:.0f} ms, error {their_error:.1e}")
    print(f"chainviz {our_time * 1e3:.2f} ms with dense output, error {our_error:.1e}")
    print(f"ratio {their_time / our_time:.0f} (target 50)")
