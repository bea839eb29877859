"""Many more generated switches and events, against tiny fixed steps on the plain formulas."""

import pytest

from tests.solver.test_generated_switches import check_case

pytestmark = pytest.mark.verify


@pytest.mark.parametrize("seed", range(72, 720))
def test_generated_nests_agree_with_tiny_steps(seed):
    check_case(seed)
