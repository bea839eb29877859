import copy
import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest

import chainviz as cv
from chainviz.formats.model_file import read_model
from chainviz.library.catalogue import SAMPLE_DATA, built_in_models, is_built_in
from tests.api.test_notebook import DECISIONS, RESULTS, pair
from tests.scenarios import built

WAYS = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]
QUICK = ["run", "verdict", "equilibria", "data"]

DRIVEN = """
equations = "x' = Pi*rain"
time = 2
events = [{ at = 1, set = { x = "2*x" } }]
species = { x = { start = 0 } }
inputs = { rain = { times = [0, 2], values = [0, 2] } }
"""


def copies(value):
    return [way(value) for way in WAYS]


@pytest.mark.parametrize("name", built_in_models())
def test_a_copied_scenario_equals_the_original_and_keeps_its_theory(name):
    scenario = built(name)
    for twin in copies(scenario):
        assert twin == scenario
        assert hash(twin) == hash(scenario)
        assert twin.model.theory is scenario.model.theory
        assert is_built_in(twin.model)
        with pytest.raises(TypeError):
            twin.start["x"] = 1


def test_a_copy_names_the_papers_region():
    for model in copies(cv.load_model("cassinari")):
        region = cv.judge(cv.Scenario(model)).region
        assert region
        assert region == cv.judge(built("cassinari")).region


def test_a_copy_runs_with_its_inputs_events_and_pulses():
    scenario = cv.Scenario(read_model(DRIVEN, "driven"), pulses=[cv.Pulse(1.5, "x", 1)])
    for place, twin in enumerate(copies(scenario), 1):
        final = cv.simulate(twin.changed(start={"x": place})).final["x"]
        assert final == pytest.approx(2 * place + 2.5 * math.pi + 1)


def test_a_sum_too_deep_for_recursion_is_copied():
    model = cv.parse_model("x' = " + " + ".join(f"x^{1 + n / 1000}" for n in range(1, 600)))
    for twin in copies(model):
        assert twin.equations.rates == model.equations.rates


@pytest.mark.parametrize(
    "kind",
    [
        kind if kind in QUICK else pytest.param(kind, marks=pytest.mark.slow)
        for kind in RESULTS | DECISIONS
    ],
)
def test_a_copied_result_equals_the_original_and_shows_the_same(kind):
    result = (RESULTS | DECISIONS)[kind]()
    frame, figure = result.to_frame(), result.plot().to_json()
    for twin in copies(result):
        assert twin == result
        assert twin.to_frame().equals(frame)
        assert twin.plot().to_json() == figure
        assert twin._repr_markdown_() == result._repr_markdown_()


def test_results_with_other_contents_are_not_equal():
    assert cv.simulate(pair()) != cv.simulate(pair().changed(parameters={"K": 2.001}))
    assert cv.simulate(pair()) != cv.read_data(SAMPLE_DATA)


def test_an_error_keeps_its_kind_and_its_place():
    with pytest.raises(cv.InputError) as caught:
        cv.parse_model("x' = -x\ny' = 2*")
    for twin in copies(caught.value):
        assert (type(twin), str(twin), twin.line) == (caught.type, str(caught.value), 2)


@pytest.mark.slow
def test_a_pool_of_new_processes_takes_scenarios_and_returns_results():
    capacities = [1.25, 2.5]
    scenarios = [pair().changed(parameters={"K": capacity}) for capacity in capacities]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        verdicts = list(pool.map(cv.judge, scenarios))
        run = pool.submit(cv.simulate, built("cassinari")).result()
        model = pool.submit(cv.load_model, "cassinari").result()
        error = pool.submit(cv.parse_model, "x' = 2*").exception()
    predators = [2 * (1 - 1 / capacity) for capacity in capacities]
    assert [verdict.mean["P"] for verdict in verdicts] == pytest.approx(predators)
    assert run.at(10) == pytest.approx(cv.simulate(built("cassinari")).at(10))
    assert model == cv.load_model("cassinari")
    assert isinstance(error, cv.InputError)
