import pytest

from chainviz.library.catalogue import model_in
from chainviz.model.errors import LineError


@pytest.mark.parametrize("name", ["mystery", "body_size", "variables"])
def test_the_fault_that_is_reported_does_not_depend_on_the_words_in_it(name):
    """No start gives the number of variables, so each guess at it has a fault of its own."""
    script = f"def f(t, y):\n    a, b = y\n    return [-a, {name}(b)]\n"
    with pytest.raises(LineError, match=f"'{name}' is not understood") as caught:
        model_in(script.encode(), "model.py")
    assert caught.value.line == 3
