"""Real R, with deSolve, as the referee of the R reader. It runs only the tests' own scripts."""

import re
import subprocess
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from chainviz import InputError, Scenario, load_model
from chainviz.model.expression import evaluate_at
from tests.referees.scripts_r_grammar import generate

# deSolve's own tolerance is 1e-6 a step, and a misread value is off by far more than this.
TOLERANCE = 3e-4

# Each solver is wrapped, so that the first and the last row of every run are noted.
DRIVER = r"""
library(deSolve)
pdf(NULL)
local({
  noted <- list()
  spies <- attach(NULL, name = "spies")
  for (name in c("ode", "lsoda", "radau")) local({
    solver <- getExportedValue("deSolve", name)
    assign(name, envir = spies, function(...) {
      out <- solver(...)
      noted[[length(noted) + 1]] <<- c(out[1, 1:3], out[nrow(out), 1:3])
      out
    })
  })
  attached <- search()
  for (folder in list.dirs(getwd(), recursive = FALSE)) {
    setwd(folder)
    noted <- list()
    capture.output(ran <- tryCatch({ suppressMessages(source("main.R")); TRUE },
      error = function(problem) FALSE, warning = function(problem) FALSE))
    if (ran) for (run in noted) cat("run", basename(folder), sprintf("%.15g", run), "\n")
    rm(list = ls(.GlobalEnv, all.names = TRUE), envir = .GlobalEnv)
    for (name in setdiff(search(), attached)) detach(name, character.only = TRUE)
  }
})
"""


@dataclass(frozen=True)
class Audit:
    """The folders of the scripts that R ran with no complaint, by what the reader made of them."""

    right: list
    refused: dict
    misread: list


def write_scripts(seeds, folder):
    for seed in seeds:
        (folder / str(seed)).mkdir()
        for name, text in generate(seed).items():
            (folder / str(seed) / name).write_text(text)


def runs_in_r(folder):
    """Return each script's runs, as rows of the span, the start and the final state."""
    (folder / "driver.R").write_text(DRIVER)
    done = subprocess.run(
        ["Rscript", "driver.R"], cwd=folder, capture_output=True, text=True, check=True, timeout=600
    )
    runs = defaultdict(list)
    for name, numbers in re.findall(r"(?m)^run (\S+) (.*)", done.stdout):
        first, last = np.array(numbers.replace("NA", "nan").split(), float).reshape(2, 3)
        runs[folder / name].append(np.array([last[0] - first[0], *first[1:], *last[1:]]))
    return {path: rows for path, rows in runs.items() if np.abs(rows).max() < 100}


def _run_of(model):
    scenario, equations = Scenario(model), model.equations
    start = [scenario.start[name] for name in equations.species]

    def rates(time, state):
        values = {**scenario.parameters, **dict(zip(equations.species, state, strict=True))}
        return evaluate_at(equations.rates, {**values, "t": time})

    solution = solve_ivp(rates, (0, scenario.time), start, rtol=1e-7, atol=1e-9, max_step=0.25)
    return np.array([scenario.time, *start, *solution.y[:, -1]])


def runs_as_read(path):
    try:
        return [_run_of(load_model(path))]
    except InputError as error:
        menu = re.match(r".*The script has (\d+) run", str(error))
        if not menu:
            raise
    return [_run_of(load_model(path, choice=number + 1)) for number in range(int(menu[1]))]


def _are_among(runs, others):
    def is_same(run, other):
        return len(run) == len(other) and np.allclose(run, other, TOLERANCE, TOLERANCE / 10)

    return all(any(is_same(run, other) for other in others) for run in runs)


def judge(real_runs):
    """Compare the reader with R. It must offer all of a script's runs, and no other."""
    audit = Audit([], {}, [])
    for folder, real in real_runs.items():
        try:
            ours = runs_as_read(folder / "main.R")
        except InputError as error:
            audit.refused[folder] = str(error)
            continue
        agrees = _are_among(ours, real) and _are_among(real, ours)
        (audit.right if agrees else audit.misread).append(folder)
    return audit
