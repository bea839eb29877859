"""Short ways to write the scenarios that tests use."""

import json

from chainviz import Scenario, load_model
from chainviz.formats.model_file import read_model
from chainviz.library.catalogue import built_in_models

PRESETS = [
    (model.id, preset.name) for model in built_in_models().values() for preset in model.presets
]
ORDINARY_PRESETS = [pair for pair in PRESETS if load_model(pair[0]).equations.is_ordinary]
PAPERS = ["cassinari", "leslie-gower", "ratio-dependent", "parallel-chains", "rosenzweig-macarthur"]

FIGURE_4 = {"m1": 10, "m2": 2, "d1": 1, "d2": 1, "c1": 1, "c2": 10}
FIGURE_5 = {"m1": 1.5, "m2": 2, "d1": 1, "d2": 1, "c1": 4, "c2": 0.5}
FIGURE_6 = {"m1": 1.4, "m2": 10 / 9, "d1": 1, "d2": 1, "c1": 2, "c2": 1.7}
FIGURE_7 = {"m1": 7.895, "m2": 4 / 3, "d1": 7, "d2": 1, "c1": 133 / 13, "c2": 2}


def built(model, start=(), time=None, solver="auto", **parameters):
    model = load_model(model) if isinstance(model, str) else model
    start = dict(zip(model.equations.species, start, strict=False))
    return Scenario(model, parameters=parameters, start=start, time=time, solver=solver)


def typed(equations, start=(), time=None, solver="auto", **parameters):
    model = read_model(f"equations = {json.dumps(equations.replace('; ', chr(10)))}", "typed")
    return built(model, start, time, solver, **parameters)


def without_theory(model):
    return read_model(load_model(model).source, model)


def event(trigger, **settings):
    listed = ", ".join(f'{name} = "{formula}"' for name, formula in settings.items())
    return f"[[events]]\n{trigger}\nset = {{ {listed} }}\n"


def with_extras(equations, extras="", solver="auto", top="", **options):
    lines = equations.replace("; ", "\n")
    model = read_model(f'time = 10\n{top}\nequations = """\n{lines}\n"""\n{extras}', "typed")
    return Scenario(model, solver=solver, **options)
