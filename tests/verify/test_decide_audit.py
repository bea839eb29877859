"""Decide's answers for every preset with roles, and for many generated models, against SciPy."""

import pytest

from chainviz.library.catalogue import built_in_models
from tests.deciding import faults_of_preset, faults_of_seed

pytestmark = pytest.mark.verify

ROLES = {"enrichment": "supply", "release": "agent", "map": "agent", "efficiency": "efficiency"}
SEEDS = {"enrichment": 24, "release": 40, "map": 160, "efficiency": 48, "ranking": 16}
FIRST_SEED = 8  # The earlier ones are among the other tests.


@pytest.mark.parametrize(
    ("question", "model", "preset"),
    [
        pytest.param(question, model, preset.name, id=f"{question}-{model.id}-{preset.name}")
        for question, role in ROLES.items()
        for model in built_in_models().values()
        for preset in model.presets
        if model.with_role(role) and model.equations.is_ordinary  # The referee is an ODE solver.
    ],
)
def test_each_presets_answer_is_borne_out(question, model, preset):
    assert faults_of_preset(question, model, preset) == []


@pytest.mark.parametrize(
    ("model", "preset"),
    [
        ("chemostat", "Steady culture"),
        ("rm-two-levels", "Cycle"),
        ("chains-single", "At rest"),
        ("ratio-dependent", "Too little agent"),
    ],
)
def test_a_presets_ranking_is_borne_out(model, preset):
    assert faults_of_preset("ranking", built_in_models()[model], preset) == []


@pytest.mark.parametrize(
    ("question", "seed"),
    [(question, FIRST_SEED + seed) for question, count in SEEDS.items() for seed in range(count)],
)
def test_each_generated_answer_is_borne_out(question, seed):
    assert faults_of_seed(question, seed) == []
