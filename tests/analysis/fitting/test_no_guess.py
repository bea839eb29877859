"""Values that lie far from any guess: very small ones, and negative ones."""

import numpy as np
import pytest

from chainviz import Scenario, fit
from chainviz.formats.model_file import read_model
from tests.measuring import as_data, noisy
from tests.refereed_fits import ruling_on
from tests.scenarios import typed

DAYS = np.arange(10.0)
FALLING = 40 * np.exp(-0.3 * DAYS)


def fitted(scenario, values, name="N", **options):
    return fit(scenario, as_data(DAYS, values, [name]), {name: name}, progress=False, **options)


@pytest.mark.parametrize("bounds", [None, (-1, 1), (0, 1)])
def test_a_tiny_rate_is_found_beside_a_huge_unmeasured_class(bounds):
    scenario = typed("S' = -b*S*N; N' = b*S*N - 0.1*N", (4e11, 5))
    found = fitted(scenario, 5 * np.exp(0.4 * DAYS), free={"b": bounds})
    assert found.success
    assert found.parameters["b"] == pytest.approx(0.5 / 4e11, rel=1e-6, abs=0)


@pytest.mark.parametrize("profile", [False, True])
def test_a_parameter_with_no_range_may_come_out_negative(profile):
    counts = noisy(FALLING, 0.1, seed=1)
    (slope, _), covariance = np.polyfit(DAYS, np.log(counts), 1, cov=True)
    reach = 2.306004 * covariance[0, 0] ** 0.5  # Student's t, with 8 degrees of freedom.
    found = fitted(typed("N' = r*N"), counts, profile=profile)
    assert found.success
    assert found.intervals["r"] == pytest.approx([slope - reach, slope + reach], rel=1e-3)
    assert any("negative in r" in words for words in found.sentences)


@pytest.mark.parametrize(
    ("entry", "bounds"), [("", (0, "")), ("parameters.r = { value = 1, range = [0, 2] }", None)]
)
def test_a_range_or_a_bound_keeps_a_parameter_positive(entry, bounds):
    scenario = Scenario(read_model(f'equations = "N\' = r*N"\n{entry}', "growth"))
    found = fitted(scenario, FALLING, free={"r": bounds, "N": None})
    assert found.parameters["r"] > 0
    assert not found.success


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 42, 2))]
)
def test_a_generated_experiment_is_fitted_as_the_referee_says(seed):
    assert ruling_on(seed).is_sound
