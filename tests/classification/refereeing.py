"""Comparing verdicts with the answers of `tests.referees.verdicts`."""

import re
from collections import Counter

import pytest

from chainviz import Scenario
from chainviz.analysis.runs.multipliers import multipliers_of
from chainviz.analysis.runs.verdict import judge
from chainviz.formats.model_file import read_model


def check_cases(cases):
    """Check each case, and count those that were "settled" and those that were left "open"."""
    return Counter("settled" if is_settled_rightly(case) else "open" for case in cases)


def is_settled_rightly(case):
    """Say whether the verdict settles the case. One that contradicts the referee is an error."""
    scenario, answer = Scenario(read_model(case.text, "generated")), case.answer
    verdict = judge(scenario)
    about = f"{case.spelling}\n{case.text}\n{answer}\n{verdict}"
    if verdict.regime == "unsettled" and not answer.drifts:
        return False
    assert verdict.regime in answer.regimes, about
    assert "unstable" not in (verdict.reason or ""), about
    if answer.survivors is not None:
        survivors = tuple(name for name in verdict.survivors if name in case.species)
        assert survivors == answer.survivors, about
    if answer.period:
        assert verdict.period == pytest.approx(answer.period, rel=1e-5), about
    for name, mean in (answer.means or {}).items():
        assert verdict.mean[name] == pytest.approx(mean, rel=answer.error, abs=0), about
    if answer.multiplier is not None:
        (multiplier,) = multipliers_of(scenario, None).values
        assert multiplier == pytest.approx(answer.multiplier, rel=1e-3, abs=1e-7), about
    assert verdict.sentence.startswith("c drifts") == answer.drifts, about
    tips = [*map(float, re.findall(r"tips at t = ([\d.e+]+)\.$", verdict.sentence))]
    assert tips == pytest.approx([answer.tips_at] if answer.tips_at else [], rel=1e-3), about
    assert "tipping point" not in verdict.sentence, about
    return True
