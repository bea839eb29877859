"""Thousands of generated Python scripts, each read as Python runs it or else refused."""

from contextlib import suppress

import pytest

from chainviz import InputError
from tests.referees import scripts_python as referee

pytestmark = pytest.mark.verify


def test_no_generated_script_is_misread():
    referee.assert_none_misread(range(1000, 3000))


def test_a_damaged_script_raises_no_fault_of_ours():
    for seed in range(1000, 3000):
        with suppress(InputError):
            referee.our_readings(referee.damaged(seed))
