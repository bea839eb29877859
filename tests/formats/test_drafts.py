from dataclasses import replace

import pytest

from chainviz import InputError, Pulse, Scenario, load_model
from chainviz.formats.drafts import apply_draft, draft_of, faulty_boxes
from chainviz.formats.leftovers import leftover_names, with_leftovers
from chainviz.model.building import description_at
from chainviz.web.editor.state import with_cells

LOGISTIC = Scenario(load_model("logistic"))
EVENT = {"trigger": "every", "timing": "2", "first": "", "settings": "N = N/2"}


def with_event(**boxes):
    """A draft whose second event has these boxes. Its first is blank."""
    return replace(draft_of(LOGISTIC), events=[{"trigger": "every"}, EVENT | boxes])


def faults_in(draft):
    with pytest.raises(InputError) as caught:
        apply_draft(LOGISTIC, draft)
    return faulty_boxes(draft, [*draft.rows], caught.value)


@pytest.mark.parametrize(
    ("boxes", "part"),
    [
        ({"timing": ""}, "timing"),
        ({"timing": "N"}, "timing"),
        ({"timing": "1,000"}, "timing"),
        ({"trigger": "when", "timing": "N"}, "timing"),
        ({"timing": "", "first": "3", "settings": ""}, "timing"),
        ({"first": "2 +"}, "first"),
        ({"settings": ""}, "settings"),
        ({"settings": "M = 1"}, "settings"),
        ({"settings": "N = (N"}, "settings"),
        ({"settings": "N = 1; N = 2"}, "settings"),
    ],
)
def test_a_mistake_in_an_event_names_its_box(boxes, part):
    faults = faults_in(with_event(**boxes))
    assert [*faults] == [("event", "2", part)]
    assert faults["event", "2", part].startswith("Event 2: ")


def test_faulty_cells_are_all_marked_even_beside_a_mistake_in_the_equations():
    cells = {("K", "value"): "abc", ("r", "low"): "5", ("r", "high"): "1", ("N", "low"): "?"}
    draft = replace(with_cells(draft_of(LOGISTIC), cells), equations="N' = (")
    assert {*faults_in(draft)} == {("row", "K", "value"), ("row", "r", "high"), ("row", "N", "low")}
    assert [*faults_in(replace(draft_of(LOGISTIC), outputs="total"))] == [("outputs",)]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("0,7*N", "0.7*N"),
        ("(1 - 0,25)*N + ,5", "(1 - 0.25)*N + .5"),
        ("max(1,2)*N*1,5e-1", "max(1,2)*N*1.5e-1"),
        ("min(N,(0,5))", "min(N,(0.5))"),
    ],
)
def test_an_event_takes_decimal_commas(typed, meant):
    model = apply_draft(LOGISTIC, with_event(timing="2,5", first="0,5", settings=f"N = {typed}"))
    (event,) = model.equations.extras.events
    assert (event.formula, event.first, event.settings) == ("2.5", "0.5", (("N", meant),))


@pytest.mark.parametrize("name", ["cassinari", "parallel-chains", "ratio-dependent"])
def test_all_that_goes_with_a_name_returns_with_it(name):
    original = load_model(name)
    scenario = Scenario(original, pulses=[Pulse(1, original.species[-1].name, 0.5)])
    draft, stated = draft_of(scenario), description_at(scenario)
    bare = apply_draft(scenario, replace(draft, equations="u' = -u"), stated)
    assert not (bare.planes or bare.constraints or Scenario(bare).pulses)
    assert leftover_names(stated, bare)["single releases and harvests"] == [
        original.species[-1].name
    ]

    whole = with_leftovers(Scenario(bare), stated)
    assert apply_draft(Scenario(bare), draft, whole).description == replace(stated, question="")
