"""Each result's `to_frame()`: a row for each observation, and a column for each variable."""

from typing import Any

import numpy as np

from chainviz.analysis.continuation.results import Diagram, PlaneDiagram
from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan
from chainviz.analysis.equilibria.results import Equilibria
from chainviz.analysis.fitting.estimates import Fit
from chainviz.analysis.reports import reported_times
from chainviz.analysis.risk import Risk
from chainviz.analysis.runs.cross_check import Check
from chainviz.analysis.runs.lyapunov_spectrum import Spectrum
from chainviz.analysis.runs.ramp import Ramp
from chainviz.analysis.runs.random_path import RandomPath
from chainviz.analysis.runs.verdict import Verdict
from chainviz.analysis.sensitivity.results import Sensitivity
from chainviz.analysis.sweeps.attractors import Outcomes
from chainviz.analysis.sweeps.results import Sweep
from chainviz.analysis.symbolic.report import SymbolicAnalysis, condition_rows
from chainviz.api.running import question_of
from chainviz.formats.data.series import Data
from chainviz.model.presentation import columns_of
from chainviz.solver.trajectory import Trajectory

Rows = list[dict[str, Any]]
Columns = dict[str, Any]


def _unused_name(name: str, taken: Any) -> str:
    return _unused_name(f"{name}_", taken) if name in taken else name


def _join(own: Columns, named: Any) -> Columns:
    """Put our columns before those that the model names. In a clash ours gains an underscore."""
    return {**{_unused_name(name, named): column for name, column in own.items()}, **named}


@columns_of.register
def _run(run: Trajectory) -> Columns:
    times = reported_times(run)
    names = (curve.name for curve in run._scenario.model.curves)
    return {"t": times, **dict(zip(names, run.curves_at(times).plain.T, strict=True))}


@columns_of.register
def _check(check: Check) -> Columns:
    return _run(check.other)


@columns_of.register
def _verdict(verdict: Verdict) -> Rows:
    species = question_of(verdict)[0].start
    return [
        {
            "name": name,
            "regime": str(verdict.regime),
            "survives": name in verdict.survivors if name in species else None,
            **{part: getattr(verdict, part)[name] for part in ("min", "mean", "max")},
            "period": verdict.period,
            "lag": (verdict.lags or {}).get(name),
        }
        for name in verdict.mean
    ]


@columns_of.register
def _equilibria(found: Equilibria) -> Rows:
    rows = []
    for point in found:
        leading = point.eigenvalues[0] if point.eigenvalues else None
        own = {"name": point.name, "stability": str(point.stability), "kind": point.kind}
        parts = ("return_rate", "reactivity", "amplification")
        responses = {part: getattr(point, part) for part in parts}
        rows.append(_join({**own, "leading_eigenvalue": leading, **responses}, point.state))
    return rows


columns_of.register(SymbolicAnalysis, condition_rows)


@columns_of.register
def _outcomes(found: Outcomes) -> Rows:
    return [
        {
            "regime": str(outcome.regime),
            "survivors": " ".join(outcome.survivors),
            "period": outcome.period,
            "share": outcome.share,
        }
        | {f"start_{name}": value for name, value in outcome.start.items()}
        for outcome in found
    ]


@columns_of.register
def _spectrum(exponents: Spectrum) -> Columns:
    return {"exponent": [*exponents]}


@columns_of.register
def _sweep(sweep: Sweep) -> Columns:
    places = np.meshgrid(*sweep.axes.values(), indexing="ij")
    own = {"regime": sweep.regime, "period": sweep.period, "lyapunov": sweep.lyapunov}
    measures = {part: getattr(sweep, part) for part in ("survives", "min", "mean", "max")}
    for part, by_name in {**measures, "yield": sweep.yields}.items():
        own |= {f"{part}_{name}": values for name, values in by_name.items()}
    axes = dict(zip(sweep.axes, places, strict=True))
    return {name: column.ravel() for name, column in (axes | _join(own, axes)).items()}


@columns_of.register
def _diagram(diagram: Diagram) -> Rows:
    special = {(point.branch, point.value): str(point.kind) for point in diagram.points}
    rows = []
    for branch in diagram.branches:
        for step, value in enumerate(branch.values):
            own = {
                "branch": branch.name,
                "kind": branch.kind,
                "stability": str(branch.stability[step]),
                "special": special.get((branch.name, value)),
                "period": np.nan if branch.period is None else branch.period[step],
            }
            for name in branch.state:
                own[f"min_{name}"] = branch.min[name][step]
                own[f"max_{name}"] = branch.max[name][step]
            rows.append(_join(own, {diagram.parameter: value}))
    return rows


@columns_of.register
def _plane(diagram: PlaneDiagram) -> Rows:
    on_curves = [
        _join(
            {"curve": number, "kind": str(curve.kind), "survivors": " ".join(curve.survivors)},
            dict(zip(curve.values, place, strict=True)),
        )
        for number, curve in enumerate(diagram.curves, 1)
        for place in zip(*curve.values.values(), strict=True)
    ]
    return on_curves + [_join({"kind": str(point.kind)}, point.values) for point in diagram.points]


@columns_of.register
def _enrichment(found: Enrichment) -> Columns:
    return _join(
        {"rising": found.rising, "falling": found.falling}, {found.parameter: found.supplies}
    )


@columns_of.register
def _efficiency(found: Efficiency) -> Columns:
    own = {part: getattr(found, part) for part in ("share_under", "peak", "turning_density")}
    return _join(own, {found.parameter: found.values})


@columns_of.register
def _release(plan: ReleasePlan) -> Rows:
    return [
        {"repeated": is_repeated, "low": band.low, "high": band.high, "result": str(band.result)}
        for is_repeated, bands in ((False, plan.bands), (True, plan.repeated))
        for band in bands
    ]


@columns_of.register
def _delays(found: ReleaseMap) -> Columns:
    delays, sizes = np.meshgrid(found.delays, found.sizes, indexing="ij")
    return {"delay": delays.ravel(), "size": sizes.ravel(), "result": np.ravel(found.results)}


@columns_of.register
def _risk(risk: Risk) -> Rows:
    if risk.along:
        name = question_of(risk)[1].name
        return [
            _join(
                {"species": species, "extinct": result.extinct[species], "low": low, "high": high},
                {name: value},
            )
            for value, result in risk.along.items()
            for species, (low, high) in result.intervals.items()
        ]
    return [
        {"t": time, "species": name, "extinct": share}
        for name, shares in risk.by_time.items()
        for time, share in zip(risk.times, shares, strict=True)
    ]


@columns_of.register
def _sensitivity(found: Sensitivity) -> Rows:
    rows = []
    for name, coefficients in found.prcc.items():
        for varied, coefficient in coefficients.items():
            low, high = found.intervals[name][varied] or (None, None)
            numbers = {"prcc": coefficient, "low": low, "high": high}
            turns = varied in found.non_monotone[name]
            rows.append({"name": name, "varied": varied, **numbers, "non_monotone": turns})
    return rows


@columns_of.register
def _random_path(path: RandomPath) -> Columns:
    return {"t": path.times, **path.state}


@columns_of.register
def _ramp(run: Ramp) -> Columns:
    named = {"t": run.times, run.parameter: run.values, **run.state}
    statistics = {
        _unused_name(f"{part}_{name}", named): column
        for part in ("variance", "autocorrelation")
        for name, column in getattr(run, part).items()
    }
    return named | statistics


@columns_of.register
def _fit(fit: Fit) -> Rows:
    rows = []
    for name, interval in fit.intervals.items():
        low, high = interval or (np.nan, np.nan)
        rows.append({"name": name, "estimate": fit.estimate(name), "low": low, "high": high})
    return rows


@columns_of.register
def _data(data: Data) -> Columns:
    return _join({data.time_column: data.times}, data.columns)
