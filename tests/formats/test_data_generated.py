from collections import Counter

from tests.referees.tables import outcome


def test_generated_tables_give_back_the_truth_or_ask(tmp_path):
    outcomes = {seed: outcome(seed, tmp_path) for seed in range(200)}
    assert [seed for seed, word in outcomes.items() if word in ("wrong", "refused")] == []
    assert Counter(outcomes.values())["right"] >= 185
