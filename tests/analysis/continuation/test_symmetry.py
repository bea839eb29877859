"""Rings of like patches, whose eigenvalues are double, against their closed forms."""

import math

import numpy as np
import pytest

from chainviz import continue_branches, find_equilibria
from tests.scenarios import typed

BOOST, SLOW = 0.6, 0.08
LEVEL = 1 / (1 - BOOST)  # Of both species, where all the patches are alike.


def ring(count):
    def mixing(name, here):
        return f"({name}{(here - 1) % count} + {name}{(here + 1) % count} - 2*{name}{here})"

    lines = [
        f"a{i}' = a{i}*(1 + {BOOST}*a{i} - b{i}) + {SLOW}*{mixing('a', i)}; "
        f"b{i}' = b{i}*(a{i} - b{i}) + fast*{mixing('b', i)}"
        for i in range(count)
    ]
    return typed("; ".join(lines), LEVEL + np.linspace(0, 0.1, 2 * count), fast=1.5)


def onset(count, waves):
    """The value at which a pattern with so many waves around the ring begins to grow."""
    mixing = 2 - 2 * math.cos(2 * math.pi * waves / count)
    return (LEVEL**2 / (BOOST * LEVEL - SLOW * mixing) - LEVEL) / mixing


@pytest.mark.parametrize("count", [3, 4, 5])
@pytest.mark.parametrize("span", [(0.3, 2.0), (0.11, 4.7)])
def test_each_pattern_begins_at_a_branch_point_whatever_the_range(count, span):
    diagram = continue_branches(ring(count), {"fast": span}, cycles=False)
    even = [point for point in diagram.points if np.ptp([*point.state.values()]) < 1e-4]
    onsets = sorted(onset(count, waves) for waves in range(1, count // 2 + 1))
    assert [(point.kind, point.value) for point in even] == [
        ("branch-point", pytest.approx(value, rel=1e-6)) for value in onsets if value < span[1]
    ]


def test_a_ring_has_its_even_state_and_every_turn_of_each_pattern():
    states = np.array([[*one.state.values()] for one in find_equilibria(ring(3))])
    assert sum(np.allclose(state, LEVEL) for state in states) == 1
    assert sum(state.max() < 1e-3 for state in states) == 1
    for state in states:
        assert np.isclose(states, np.roll(state, 2)).all(axis=1).any()
