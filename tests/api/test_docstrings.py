import doctest
import inspect

import pytest

import chainviz

NAMES = [name for name in chainviz.__all__ if name != "__version__"]


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_has_an_example_that_holds(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = getattr(chainviz, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"chainviz": chainviz}, name, None, 0)
    assert any(each.want for each in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("name", [n for n in NAMES if inspect.isfunction(getattr(chainviz, n))])
def test_a_public_function_documents_every_parameter_and_its_result(name):
    function = getattr(chainviz, name)
    listed, _ = inspect.getdoc(function).split("Parameters\n")[1].split("Returns\n")
    documented = [
        word
        for line in listed.splitlines()
        if " : " in line and not line.startswith(" ")
        for word in line.partition(" : ")[0].split(", ")
    ]
    assert documented == list(inspect.signature(function).parameters)
