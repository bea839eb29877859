"""One run with a delay against JiTCDDE, at no worse an accuracy. No compiling is timed."""

import time
from functools import partial

import numpy as np

from chainviz.solver.simulate import simulate
from tests import jitcdde_peer
from tests.scenarios import typed

THEIR_TOLERANCE = 1e-8
POINTS = 1000
BEFORE_CHAOS_TELLS = 100  # Of those points.


def cpu_seconds(work, repeats=9):
    """The least processor time that the work takes."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return min(seconds)


def by_chainviz(scenario, times):
    return simulate(scenario).at(times)


def main(_):
    for name, (text, rates, start, span) in jitcdde_peer.models().items():
        times = np.linspace(0, span, POINTS + 1)[1:]
        peer = partial(jitcdde_peer.run, jitcdde_peer.compiled(rates), start)
        theirs = partial(peer, times, THEIR_TOLERANCE)
        ours = partial(by_chainviz, typed(text, start, span), times)
        exact = np.array(peer(times[:BEFORE_CHAOS_TELLS], 1e-13))
        for side, work in ("JiTCDDE", theirs), ("chainviz", ours):
            error = np.abs(np.array(work())[:BEFORE_CHAOS_TELLS] / exact - 1).max()
            print(f"{name}: {side} has an error of {error:.1e}")
        our_time, their_time = cpu_seconds(ours), cpu_seconds(theirs)
        print(f"{name}: {our_time * 1e3:.1f} ms, ratio {their_time / our_time:.1f} (target 2)")
