"""Delay equations against the method of steps on generated models, and against JiTCDDE."""

from collections import Counter

import numpy as np
import pytest

from chainviz import judge, simulate
from tests import jitcdde_peer
from tests.referees.delays import SETTLING, check_verdict, generate, run_error
from tests.scenarios import typed

pytestmark = pytest.mark.verify


def test_generated_runs_agree_with_the_method_of_steps():
    errors = [run_error(generate(seed)) for seed in range(150)]
    print(f"largest error {max(errors):.1e}")
    assert max(errors) < 1e-6


def test_no_verdict_contradicts_the_method_of_steps():
    counts = Counter(check_verdict(generate(seed, SETTLING)) for seed in range(64))
    print(dict(counts))
    assert counts["open"] <= 0.25 * counts.total()


@pytest.mark.parametrize("name", ["Hutchinson", "Mackey-Glass", "food chain"])
def test_runs_agree_with_jitcdde(name):
    text, rates, start, span = jitcdde_peer.models()[name]
    times = np.linspace(0, span / 20, 101)[1:]
    expected = np.array(jitcdde_peer.run(jitcdde_peer.compiled(rates), start, times, 1e-11))
    assert simulate(typed(text, start, span / 20)).at(times) == pytest.approx(expected, rel=1e-5)


def test_a_chaotic_exponent_agrees_with_jitcdde():
    text, rates, start, _ = jitcdde_peer.models()["Mackey-Glass"]
    peer = jitcdde_peer.compiled(rates, "jitcdde_lyap")
    found = jitcdde_peer.run(peer, start, np.arange(100, 300_000, 100), 1e-6)[50:]
    exponent = np.average([local[0] for _, local, _ in found], weights=[w for *_, w in found])
    verdict = judge(typed(text, start))
    print(exponent, verdict.lyapunov, verdict.lyapunov_error)
    assert abs(verdict.lyapunov - exponent) < 3 * verdict.lyapunov_error
