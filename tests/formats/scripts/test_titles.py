import pytest

from chainviz import Scenario, export_scenario, load_model
from chainviz.formats.scripts.names import title_of
from chainviz.formats.scripts.reading import read_script

BODIES = {
    ".r": "NAME <- function(t, y, p) list(-y)\node(c(N = 1), 0:9, NAME, NULL)",
    ".py": "def NAME(t, y):\n    return -y\nsolve_ivp(NAME, (0, 9), [1.0])",
    ".m": "ode45(@NAME, [0 9], 1);\nfunction d = NAME(t, y)\nd = -y;\nend",
}


def title(text, suffix):
    return title_of(text, read_script(text, suffix).runs[0])


@pytest.mark.parametrize(
    ("suffix", "opening", "function", "wanted"),
    [
        (".r", "########\n## Hares and lynx ----\n# Another line", "model", "Hares and lynx"),
        (".r", "# Load the packages\nlibrary(deSolve)\n# The rates", "pond.food", "pond food"),
        (".r", "# rm(list = ls())", "derivs", None),
        (".py", '#!/usr/bin/env python\n# -*- coding: utf-8 -*-\n"""\nA reef.\n"""', "f", "A reef"),
        (".py", "", "lotka_volterra", "lotka volterra"),
        (".m", "%% Kelp forest", "rhs", "Kelp forest"),
        (".m", "", "kelp", "kelp"),
    ],
)
def test_a_script_is_named_by_its_title_or_its_function(suffix, opening, function, wanted):
    assert title(f"{opening}\n{BODIES[suffix].replace('NAME', function)}", suffix) == wanted


@pytest.mark.parametrize("suffix", BODIES)
def test_an_exported_script_has_its_models_name(suffix):
    model = load_model("logistic")
    assert title(export_scenario(Scenario(model), suffix), suffix) == model.name
