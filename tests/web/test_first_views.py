"""What a panel shows when it comes into view, and what goes with a lesson or a paper's figure."""

import numpy as np
import pytest

from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.analysis.sweeps.hysteresis import sweep_with_hysteresis
from chainviz.formats.link import pack_source
from chainviz.jobs.precompile import warm_up
from chainviz.web.shell.resolving import resolve
from chainviz.web.state.view import View

# Only the loading folds the equilibria. The clock's rate, which is the usual axis, cannot.
LAKE = pack_source('''format = 1
equations = """
P' = speed*(load - P + 2*P^4/(1 + P^4))
"""
[species]
P = { start = 0.1 }
[parameters]
speed = { value = 1, range = [0.5, 2] }
load = { value = 0.2, range = [0, 1] }
''')
ORBITS = "page=maps&maps.kind=orbits"


@pytest.fixture(scope="module", autouse=True)
def compiled():
    warm_up()


def view_after(link, *changes):
    fields, problems = resolve({}, {}, link)
    for edits in changes:
        assert problems == {}
        fields, problems = resolve(fields, edits, None)
    assert problems == {}
    return fields


@pytest.mark.parametrize(
    ("link", "changes", "measure"),
    [
        ("model=intraguild&page=decide", [], "mean:P"),
        ("model=intraguild&set.K=0.8&page=decide", [], "mean:N"),
        ("model=intraguild&page=decide", [{"preset": "Poor habitat"}], "mean:N"),
        ("model=competition&set.alpha21=1.4", [{"page": "decide"}], "mean:N1"),
        ("set.p=2&set.q=0.1&page=decide", [{"decide.question": "matters"}], "mean:y"),
        ("model=intraguild&set.K=0.8&page=decide&matters.measure=min:P", [], "min:P"),
        ("model=intraguild&set.K=0.8&page=decide", [{"matters.measure": "mean:P"}, {}], "mean:P"),
    ],
)
def test_what_matters_is_asked_of_a_survivor_unless_another_is_chosen(link, changes, measure):
    assert view_after(link, *changes)["matters.measure"] == measure


@pytest.mark.parametrize(
    ("model", "question"),
    [("may-leonard", "risk"), ("cassinari", "efficiency"), ("ratio-dependent", "release")],
)
def test_decide_opens_on_a_question_with_an_answer_and_keeps_the_users_own(model, question):
    assert view_after(f"model={model}", {"page": "decide"})["decide.question"] == question
    tour = [{"decide.question": "matters"}, {"page": "explore"}, {"page": "decide"}]
    assert view_after(f"model={model}&page=decide", *tour)["decide.question"] == "matters"


@pytest.mark.parametrize(
    ("link", "axis"),
    [
        (f"source={LAKE}", "load:0:1"),
        (f"source={LAKE}&orbits.x=speed:1:2", "speed:1:2"),
        ("model=allee", "h:0:0.3"),
        ("model=logistic", "h:0:1"),
    ],
    ids=["lake", "the user's axis", "the usual axis has it", "none has it"],
)
def test_up_and_down_goes_along_an_axis_with_hysteresis(link, axis):
    assert view_after(f"{link}&{ORBITS}", {"orbits.start": "follow"})["orbits.x"] == axis


@pytest.mark.slow
def test_the_first_model_goes_up_and_down_through_its_strip_of_two_outcomes():
    fields = view_after(ORBITS, {"orbits.start": "follow"})
    assert fields["orbits.x"].startswith("q:")
    # At p = 4.98 the equilibrium is stable above q = 0.661, and z cannot invade below q = 1.165.
    grid = Grid.over(View.read(fields).scenario, [Axis("q", 0.5, 1.05, 6)])
    ways = np.arange(6), np.arange(6)[::-1]
    up, down = (sweep_with_hysteresis(grid, cells, None).outcomes for cells in ways)
    assert not up.survives[:, 2].any()
    assert down.survives[:4, 2].all()


def test_chosen_panels_stay_with_their_page_and_an_old_link_keeps_its_own():
    assert view_after("show=series", {"page": "decide"})["show"] == ""
    assert view_after("page=maps&show=series")["show"] == "series"
    back = view_after("lesson=growth", {"page": "data"}, {"page": "explore"})
    assert back["show"] == "series,portrait"


def test_a_link_to_no_figure_says_so_and_opens_the_rest():
    fields, problems = resolve({}, {}, "set.p=3&figure=cassinari:19:1")
    assert (fields["set.p"], fields["figure"]) == ("3", "")
    assert "No paper has a figure" in problems["figure"]


@pytest.mark.parametrize(
    ("link", "key", "species"),
    [
        # The generalist's peaks pass ten million at the top of a₀'s slider.
        (f"model=leslie-gower&{ORBITS}", "orbits.species", "Y"),
        ("model=leslie-gower&page=bifurcations", "branches.species", "Y"),
        ("lesson=leslie-gower&step=2", "orbits.species", "Z"),
        (f"set.q=0.1&{ORBITS}", "orbits.species", "y"),
        (f"set.q=0.1&{ORBITS}&orbits.species=z", "orbits.species", "z"),
    ],
)
def test_a_diagram_opens_on_a_species_that_can_be_read(link, key, species):
    assert view_after(link)[key] == species
