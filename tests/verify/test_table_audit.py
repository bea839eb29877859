"""Known series, written in many layouts and spellings, against what the reader gives back."""

from collections import Counter

import pytest

from tests.referees.tables import outcome

pytestmark = pytest.mark.verify


def test_no_generated_table_is_misread(tmp_path):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(10_000, 15_000)}
    counts = Counter(outcomes.values())
    print(dict(counts))
    assert [seed for seed, word in outcomes.items() if word == "wrong"] == []
    assert counts["right"] >= 0.95 * len(outcomes)
