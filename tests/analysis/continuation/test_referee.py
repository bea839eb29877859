"""Diagrams of generated models against brute force."""

from dataclasses import replace

import pytest

from chainviz import continue_branches
from tests.referees import diagram_cases as cases
from tests.referees import diagrams

QUICK, LONG = range(4), range(4, 50)  # The seeds of each family.


@pytest.mark.parametrize("family", cases.FAMILIES)
@pytest.mark.parametrize(
    "seed",
    [
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in QUICK),
        *(pytest.param(seed, marks=pytest.mark.verify) for seed in LONG),
    ],
)
def test_a_diagram_agrees_with_brute_force(family, seed):
    assert diagrams.faults_of(family(seed)) == []


@pytest.mark.slow
@pytest.mark.parametrize("family", [cases.ring_of_patches, cases.seasonal_pair])
def test_a_patterns_last_turn_and_the_half_of_a_doubled_cycle_are_found(family):
    assert diagrams.faults_of(family(15)) == []


@pytest.mark.slow
def test_a_narrow_window_of_period_three_is_found():
    assert diagrams.faults_of(cases.seasonal_pair(37)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda diagram: replace(diagram, points=()), "goes from"),
        (lambda diagram: replace(diagram, branches=diagram.branches[1:]), "is on no branch"),
        (lambda diagram: replace(diagram, branches=diagram.branches[:-1]), "no branch has"),
    ],
)
def test_the_referee_sees_a_spoilt_diagram(spoil, words, monkeypatch):
    def spoilt(*arguments, **options):
        return spoil(continue_branches(*arguments, **options))

    monkeypatch.setattr(diagrams, "continue_branches", spoilt)
    assert any(words in fault for fault in diagrams.faults_of(cases.predator_and_prey(0)))
