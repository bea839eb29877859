"""The pages, in the order of the header. Adding a panel means adding a file and a line here."""

from chainviz.web.drawing.panel import Page
from chainviz.web.panels import (
    basins,
    branches,
    curves,
    decide,
    eigen,
    fitted,
    lessons,
    maps,
    orbits,
    papers,
    portrait,
    questions,
    ramp,
    regions,
    residuals,
    risk,
    sensitivity,
    series,
    study,
    symbolic,
    verdict,
)

_BESIDE = (series.PANEL, portrait.PANEL)

PAGES = {
    page.name: page
    for page in (
        Page("explore", "Explore", (verdict.PANEL, *_BESIDE, regions.PANEL, eigen.PANEL)),
        Page(
            "maps",
            "Maps",
            (verdict.PANEL, maps.PANEL, orbits.PANEL, basins.PANEL, *_BESIDE),
            [maps.KIND],
        ),
        Page(
            "bifurcations",
            "Bifurcations",
            (verdict.PANEL, branches.PANEL, curves.PANEL, ramp.PANEL, portrait.PANEL, eigen.PANEL),
            [branches.KIND],
        ),
        Page(
            "decide",
            "Decide",
            (
                verdict.PANEL,
                *decide.PANELS,
                sensitivity.RANKING,
                sensitivity.MARGINS,
                *risk.PANELS,
                series.PANEL,
            ),
            [questions.QUESTION],
        ),
        Page("data", "Data", (fitted.PANEL, *_BESIDE, residuals.PANEL)),
        Page("lessons", "Lessons", (lessons.PANEL,)),
        Page("papers", "Papers", (papers.PANEL,)),
        Page("analysis", "Analysis", (symbolic.PANEL,), is_listed=False),
        Page("study", "Study", (study.PANEL,)),
        Page("edit", "Edit", (verdict.PANEL, *_BESIDE), is_listed=False),
    )
}
PANELS = {panel.name: panel for page in PAGES.values() for panel in page.panels}
OPTIONS = {option.key: option for page in PAGES.values() for option in page.every_option}
