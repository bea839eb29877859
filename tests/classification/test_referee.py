"""Verdicts on generated models, against closed forms and long runs of SciPy."""

import pytest

from tests.classification.refereeing import check_cases
from tests.referees import verdicts


def cases_of(generate, seeds):
    return [case for seed in seeds for case in generate(seed)]


def test_closed_days_give_one_verdict_in_every_spelling():
    assert check_cases(verdicts.forced(11))["open"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("generate", "seeds", "most_open"),
    [
        (verdicts.forced, range(6), 0),
        (verdicts.stiff, range(4), 0),
        (verdicts.drifting, range(4), 0),
        (verdicts.extreme, range(6), 14),
    ],
)
def test_verdicts_agree_with_the_referee(generate, seeds, most_open):
    assert check_cases(cases_of(generate, seeds))["open"] <= most_open
