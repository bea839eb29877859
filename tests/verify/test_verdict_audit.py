"""Verdicts on hundreds of generated models, against closed forms and long runs of SciPy."""

import pytest

from tests.classification.refereeing import check_cases
from tests.referees import verdicts


@pytest.mark.verify
@pytest.mark.parametrize(
    ("generate", "models", "open_share"),
    [
        (verdicts.forced, 100, 0.08),
        (verdicts.stiff, 30, 0),
        (verdicts.drifting, 30, 0),
        (verdicts.extreme, 60, 0.7),
    ],
)
def test_no_verdict_contradicts_the_referee(generate, models, open_share):
    counts = check_cases(case for seed in range(models) for case in generate(seed))
    print(generate.__name__, dict(counts))
    assert counts["open"] <= open_share * counts.total()
