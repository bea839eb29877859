"""Generated difference equations, against their plain iteration in mpmath."""

from collections import Counter

import pytest

from tests.referees.generations import check_run_of, check_verdict_of, generated_case

pytestmark = pytest.mark.verify


def test_generated_runs_agree_with_plain_iteration():
    for seed in range(600):
        check_run_of(generated_case(seed))


def test_generated_verdicts_agree_with_plain_iteration():
    regimes = Counter(check_verdict_of(generated_case(seed)) for seed in range(180))
    assert regimes["unsettled"] <= 4, regimes
    assert {"equilibrium", "cycle", "quasiperiodic", "chaos", "blow-up"} <= set(regimes)
