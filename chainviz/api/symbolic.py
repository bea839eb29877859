"""The analysis in symbols as a notebook calls it."""

from functools import partial

from chainviz.analysis.symbolic.document import latex_document
from chainviz.analysis.symbolic.premises import Premises, premises_of
from chainviz.analysis.symbolic.report import SymbolicAnalysis, report_of
from chainviz.analysis.symbolic.results import Derivation
from chainviz.api.running import job_result, require_scenario
from chainviz.jobs.symbolic import derivation_job
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario


def _derive(premises: Premises) -> Derivation:
    """Find the formulas in one thread, since algebra in Python gains nothing from more."""
    return job_result(partial(derivation_job, premises), workers=1, progress=False)


def analyse(scenario: Scenario) -> SymbolicAnalysis:
    """Find the Jacobian, the equilibria and their conditions in symbols.

    Parameters
    ----------
    scenario : Scenario
        The model. Its values decide the signs that are assumed, and which conditions hold.

    Returns
    -------
    SymbolicAnalysis
        The formulas, each checked against numerical equilibria at random values.

    Examples
    --------
    >>> growth = chainviz.Scenario(chainviz.parse_model("N' = r*N*(1 - N/K)"))
    >>> chainviz.analyse(growth).equilibria[1].state
    {'N': 'K'}
    """
    premises = premises_of(require_scenario(scenario))
    derivation = _derive(premises)
    if derivation.overview.refusal:
        raise InputError(derivation.overview.refusal)
    return report_of(derivation, premises, scenario)


def analysis_latex(scenario: Scenario) -> str:
    """Return the LaTeX document. For a model that cannot be analysed, the document says why."""
    premises = premises_of(scenario)
    return latex_document(_derive(premises), premises, scenario)
