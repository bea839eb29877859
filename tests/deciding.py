"""Asking Decide its questions about a model file, and handing the answers to the referee."""

import numpy as np

from chainviz import InputError, Scenario, judge
from chainviz.analysis.decisions.digits import printed
from chainviz.analysis.decisions.release import delayed_results, plan_release
from chainviz.analysis.decisions.release_search import Result
from chainviz.analysis.decisions.sensitivity_words import ranking_words
from chainviz.formats.model_file import read_model
from chainviz.jobs import decisions as jobs
from tests.referees import decisions as referee
from tests.referees.models_with_roles import controlled_model, supplied_model
from tests.referees.plain_runs import Plain

_RESULTS = {}  # Presets of one model share their sweeps.


def _fetch(task):
    if task.key not in _RESULTS:
        _RESULTS[task.key] = task.compute()
    return _RESULTS[task.key]


def _enrichment(scenario, plain):
    try:
        sentences = jobs.enrichment_job(scenario, False, _fetch).build().sentences
    except InputError as refusal:
        assert "no yield at any supply" in str(refusal)
        supply = plain.named("supply")
        richest = plain.at(**{supply: plain.range(supply)[1]})
        return referee.enrichment_faults(richest, ["There is no yield here."])
    return referee.enrichment_faults(plain, sentences)


def _release(scenario, plain):
    most, time = plain.range(plain.named("agent"))[1], scenario.model.time
    level = plain.range(plain.named("pest"))[1] / 60
    plan = plan_release(jobs.reset_for_release(scenario), most, level, time / 10, 3, time / 100)
    return referee.release_faults(plain, plan.sentences, most)


def _release_map(scenario, plain):
    """Check the cells on both sides of each change of result, in a row of the map."""
    delay = scenario.model.time / 37
    sizes = plain.range(plain.named("agent"))[1] * np.arange(0.5, 32) / 32
    (row,) = delayed_results(jobs.reset_for_release(scenario), np.array([delay]), sizes)
    changes = np.flatnonzero(np.diff(row))[:2]
    cells = [(sizes[cell], [*Result][row[cell]]) for cell in {16, *changes, *(changes + 1)}]
    return [cell for cell in cells if not referee.is_cell_right(plain, delay, *cell)]


def _efficiency(scenario, plain):
    level = plain.range(plain.named("pest"))[1] / 10
    sentences = jobs.efficiency_job(scenario, level, _fetch).build().sentences
    return referee.efficiency_faults(plain, sentences)


def _ranking(scenario, plain):
    verdict = judge(scenario)
    species = (verdict.survivors or [*scenario.start])[-1]
    try:
        found = jobs.sensitivity_job(scenario, f"mean:{species}", _fetch).build()
    except InputError:
        assert not verdict.survivors or verdict.regime not in ("equilibrium", "cycle", "chaos")
        return []
    own = [name in verdict.survivors for name in scenario.start], verdict.regime == "equilibrium"
    margins = []
    for influence in found:
        for side in (influence.down, influence.up):
            if side.first is None:
                margins.append((influence.name, printed(side.last), *own))
            elif side.regime in ("equilibrium", "cycle", "chaos", "quasiperiodic"):
                there = [*side.survives], side.regime == "equilibrium"
                margins.append((influence.name, printed(side.first), *there))
    sentences = ranking_words(scenario.model, found, "the mean")
    return referee.ranking_faults(plain, sentences, species, found[0].name, margins)


QUESTIONS = {
    "enrichment": _enrichment,
    "release": _release,
    "map": _release_map,
    "efficiency": _efficiency,
    "ranking": _ranking,
}


def faults_of_preset(question, model, preset):
    plain = Plain.read(model.source, preset)
    return QUESTIONS[question](Scenario.from_preset(model, preset), plain)


def faults_of_seed(question, seed):
    is_supplied = question == "enrichment" or (question == "ranking" and seed % 8 < 4)
    text = supplied_model(seed) if is_supplied else controlled_model(seed)
    return QUESTIONS[question](Scenario(read_model(text, "generated")), Plain.read(text))
