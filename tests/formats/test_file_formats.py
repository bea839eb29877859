from dataclasses import replace

import pytest

from chainviz import InputError, Scenario, export_scenario, load_model
from chainviz.formats.file_formats import FORMATS
from chainviz.formats.model_file import make_model, read_description, write_description
from chainviz.library.catalogue import built_in_models
from chainviz.model.model import Description, Entry, Span


@pytest.mark.parametrize("name", built_in_models())
def test_a_description_survives_being_written_and_read(name):
    model = load_model(name)
    assert read_description(write_description(model.description)) == model.description
    again = make_model(model.description)
    assert (again.species, again.parameters) == (model.species, model.parameters)


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_reads_what_it_writes(kind, tmp_path):
    path = tmp_path / f"saved{FORMATS[kind].ending}"
    path.write_text(export_scenario(Scenario(load_model("logistic"), parameters={"r": 0.37}), kind))
    assert Scenario(load_model(path)).parameters["r"] == 0.37


def test_a_zero_is_written_and_a_missing_value_is_not():
    stated = Description("x' = a - b*x", (Entry("x", 0),), (Entry("a", 0), Entry("b")))
    assert read_description(write_description(stated)) == stated
    assert make_model(stated).unset == ("b",)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"species": (Entry("y"),)}, "no name in the equations"),
        ({"parameters": (Entry("r", role="pest"),)}, "no role"),
        ({"parameters": (Entry("r", -1, range=(0, 1)),)}, "cannot be negative"),
        ({"planes": ((Span("r", 0, 1), Span("k", 0, 1)),)}, "no parameter 'k'"),
        ({"summary": "long " * 50_000}, "bytes at most"),
    ],
)
def test_a_model_made_without_a_file_is_checked_like_one_from_a_file(change, message):
    with pytest.raises(InputError, match=message):
        make_model(replace(Description("x' = r*x"), **change))
