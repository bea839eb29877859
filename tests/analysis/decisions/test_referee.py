"""Decide's answers about generated models, checked by the referee."""

import pytest

from chainviz import load_model
from tests.deciding import QUESTIONS, faults_of_seed
from tests.referees import decisions as referee
from tests.referees.plain_runs import Plain


@pytest.mark.parametrize("question", ["release", "map", "efficiency"])
@pytest.mark.parametrize("seed", [1, 4])
def test_a_few_answers_are_borne_out(question, seed):
    assert faults_of_seed(question, seed) == []


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("seed", [0, 2, 3, 5, 6])
def test_more_answers_are_borne_out(question, seed):
    assert faults_of_seed(question, seed) == []


def test_the_referee_turns_down_what_is_wrong():
    control = Plain.read(load_model("ratio-dependent").source, "Too little agent")
    advice = "Release about 0.156. Every size tried from {} up to 0.5 eradicates the pest."
    wrong, right = advice.format(0.1244), advice.format(0.1245)
    assert referee.release_faults(control, [wrong, right, "New words."], 0.5) == [
        wrong,
        "New words.",
    ]
    culture = Plain.read(load_model("chemostat").source)
    crest = "Raised slowly, the yield is best near S0 = 20, where it is 9.33."
    slope = "The chain is under-supplied: its yield of 4.33 rises by 0.52 for each unit, just here."
    assert referee.enrichment_faults(culture, [crest, slope]) == [crest, slope]
