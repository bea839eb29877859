"""A fit of a generated experiment, held against the referee."""

from typing import NamedTuple
from unittest.mock import patch

import pytest

from chainviz import Pulse, Scenario, fit
from chainviz.formats.model_file import read_model
from tests.measuring import as_data
from tests.referees.fits import Experiment


class Ruling(NamedTuple):
    """`covered` says of each interval that was given whether it holds the truth."""

    is_sound: bool
    covered: list[bool]


def fit_of(experiment):
    pulses = [Pulse(*pulse, is_share=is_share) for *pulse, is_share in experiment.pulses]
    scenario = Scenario(read_model(experiment.model_file, "generated"), pulses=pulses)
    design = experiment.design
    return fit(
        scenario,
        as_data(experiment.times, experiment.measured, design.observed),
        {name: name for name in design.observed},
        free=design.free,
        on_logs=not design.is_signed,
        origin=0,
        after_events=experiment.is_after,
        progress=False,
    )


def ruling_on(seed):
    experiment = Experiment(seed)
    # The sample of plausible fits takes most of the time, and the referee does not look at it.
    with patch.multiple("chainviz.analysis.fitting.plausible", SAMPLES=32, SWEEPS=1):
        found, name = fit_of(experiment), experiment.name
    # A time that is rounded to six digits moves the model's value by some 1e-4 of itself.
    accuracy = 5e-3 if experiment.placing == "on, rounded" else 1e-5
    expected = experiment.misfit({**found.start, **found.parameters})
    assert found.sum_of_squares == pytest.approx(expected, rel=accuracy), name
    said = [sentence for sentence in found.sentences if "time of an event" in sentence]
    words = f"({experiment.count_at_events} of {found.count}) are matched to the state just "
    words += "after" if experiment.is_after else "before"
    assert [words in sentence for sentence in said] == [True][: experiment.count_at_events], name
    if not found.success:
        return Ruling(False, [])
    assert expected <= experiment.misfit(experiment.truth), name
    given = {key: ends for key, ends in found.intervals.items() if ends}
    return Ruling(
        True, [low <= experiment.truth[key] <= high for key, (low, high) in given.items()]
    )
