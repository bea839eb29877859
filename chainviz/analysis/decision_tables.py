"""The answers to the practical questions, as tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from chainviz.analysis.decisions.efficiency import Efficiency
from chainviz.analysis.decisions.enrichment import Enrichment
from chainviz.analysis.decisions.release import ReleaseMap, ReleasePlan
from chainviz.analysis.decisions.sensitivity import Influence, Margin
from chainviz.analysis.decisions.sensitivity_words import margin_words
from chainviz.analysis.risk import Risk, wilson_interval
from chainviz.model.model import Model


class AnswerTable(NamedTuple):
    """A table, with `notes` that give the answer in words and its single numbers in full."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]
    notes: Sequence[str] = ()


def _figures(numbers: Mapping[str, float | None]) -> list[str]:
    return [f"{name} = {value:.10g}" for name, value in numbers.items() if value is not None]


def enrichment_table(found: Enrichment) -> AnswerTable:
    numbers = {
        "current_yield": found.current_yield,
        "slope": found.slope,
        "crest": found.crest,
        "cliff": found.cliff,
        "restored_at": found.restored_at,
    }
    return AnswerTable(
        [found.parameter, "yield_rising", "yield_falling"],
        zip(found.supplies, found.rising, found.falling, strict=True),
        [*found.sentences, *_figures(numbers)],
    )


def release_table(plan: ReleasePlan) -> AnswerTable:
    schedules = {"one release": plan.bands, "split up": plan.repeated}
    numbers = {
        "recommended": plan.recommended,
        "smallest": plan.smallest,
        "resolution": plan.resolution,
    }
    return AnswerTable(
        ["schedule", "low", "high", "result"],
        [
            [schedule, band.low, band.high, band.result]
            for schedule, bands in schedules.items()
            for band in bands
        ],
        [*plan.sentences, *_figures(numbers)],
    )


def delays_table(found: ReleaseMap) -> AnswerTable:
    rows = (
        [delay, size, result]
        for delay, results in zip(found.delays, found.results, strict=True)
        for size, result in zip(found.sizes, results, strict=True)
    )
    return AnswerTable(["delay", "size", "result"], rows, found.sentences)


def efficiency_table(found: Efficiency) -> AnswerTable:
    columns = found.share_under, found.peak, found.turning_density, found._is_collapse
    return AnswerTable(
        [found.parameter, "share_under", "peak", "turning_density", "crop_dies_out"],
        zip(found.values, *columns, strict=True),
        found.sentences,
    )


def influences_table(
    model: Model, influences: Sequence[Influence], sentences: Sequence[str]
) -> AnswerTable:
    def cells(margin: Margin) -> list[object]:
        return [margin.last, margin.first, margin_words(model, margin)]

    parts = ("same_to", "changes_at", "changes_to")
    margins = [f"{way}_{part}" for way in ("lowered", "raised") for part in parts]
    rows = [
        [one.name, one.value, one.elasticity, one.error, *cells(one.down), *cells(one.up)]
        for one in influences
    ]
    return AnswerTable(["parameter", "value", "elasticity", "error", *margins], rows, sentences)


def risk_table(risk: Risk) -> AnswerTable:
    rows = [
        [time, name, *chances]
        for name, shares in risk.by_time.items()
        for time, *chances in zip(
            risk.times, shares, *wilson_interval(shares, risk.runs), strict=True
        )
    ]
    medians = {f"median_time_{name}": time for name, time in risk.median_time.items()}
    notes = [*risk.sentences, *_figures(medians)]
    return AnswerTable(["t", "species", "extinct", "low", "high"], rows, notes)


def risks_table(parameter: str, risks: Mapping[float, Risk]) -> AnswerTable:
    rows = [
        [value, name, risk.extinct[name], *interval, risk.mean[name], risk.runs]
        for value, risk in risks.items()
        for name, interval in risk.intervals.items()
    ]
    return AnswerTable([parameter, "species", "extinct", "low", "high", "mean", "runs"], rows)
