"""The fits so far, ranked by AIC as far as that compares them."""

import hashlib
from typing import Any

import numpy as np
from dash import html

from chainviz.analysis.fitting.estimates import Fit
from chainviz.web.layout import markup
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks

MAX_ROWS = 12
NOT_COMPARABLE = (
    "AIC compares only fits of the very same values, and with the same kind of errors. Poisson "
    "and negative binomial are of one kind."
)


def with_row(stored: Any, fit: Fit) -> list[dict[str, Any]]:
    values = np.sort(np.concatenate([series.values for series in fit._problem.measured]))
    kind, name = "counts" if fit.errors.is_of_counts else fit.errors.value, fit.scenario.model.name
    row = {
        "model": name if fit.success else f"{name} (not sound)",
        "errors": fit.errors.value,
        "free": len(fit.intervals),
        "aic": round(fit.aic, 3),
        "compared": hashlib.sha256(kind.encode() + values.tobytes()).hexdigest()[:16],
    }
    earlier = [other for other in map(checks.record, checks.items(stored)) if other != row]
    return [*earlier, row][-MAX_ROWS:]


def table(rows: list[dict[str, Any]]) -> list[Component]:
    """List the fits. Those that AIC can compare with the latest come first, the best on top."""
    if len(rows) < 2:
        return []
    rivals = [row for row in rows if row.get("compared") == rows[-1]["compared"]]
    rivals.sort(key=lambda row: checks.number(row.get("aic")))
    gaps = np.array([row["aic"] - rivals[0]["aic"] for row in rivals])
    weights = np.exp(-gaps / 2) / np.exp(-gaps / 2).sum()
    figures: list[list[Any]] = [
        [f"{gap:.1f}", f"{weight:.0%}"] for gap, weight in zip(gaps, weights, strict=True)
    ]
    others = [row for row in rows if row not in rivals]
    figures += [["not comparable", None]] * len(others)
    cells = (
        [*(str(row.get(key)) for key in ("model", "errors", "free")), *more]
        for row, more in zip([*rivals, *others], figures, strict=True)
    )
    header = ["Model", "Errors", "Free", "AIC over the best", "Weight"]
    parts = [html.H2("Fits so far"), markup.table(header, cells)]
    return [*parts, html.P(NOT_COMPARABLE, className="aside")] if others else parts
