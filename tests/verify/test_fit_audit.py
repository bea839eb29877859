"""Fits of generated experiments with events, tiny rates and either sign, against their referee."""

import numpy as np
import pytest

from tests.refereed_fits import ruling_on

pytestmark = pytest.mark.verify


def test_fits_reach_the_truth_and_their_intervals_cover_it():
    rulings = [ruling_on(seed) for seed in range(100, 310)]
    sound = np.mean([ruling.is_sound for ruling in rulings])
    covered = np.concatenate([ruling.covered for ruling in rulings])
    print(f"{sound:.1%} of {len(rulings)} fits are sound")
    print(f"{covered.mean():.1%} of {len(covered)} intervals cover the truth")
    assert sound >= 0.95
    assert 0.92 <= covered.mean() <= 0.98
