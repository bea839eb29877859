"""The paper's theorems as a checklist for the current settings."""

from markupsafe import Markup

from chainviz.analysis.regions.region_map import theorems_for
from chainviz.model.scenario import Scenario
from chainviz.web.markup import joined, tag


def checklist(scenario: Scenario) -> Markup:
    theorems = sorted(theorems_for(scenario), key=lambda each: not each.applies)
    if not theorems:
        return tag(
            "p",
            (
                "No paper's theorems go with these equations, so everything here is computed "
                "numerically."
            ),
        )
    return joined(
        tag(
            "div",
            tag("b", each.name),
            " applies. " if each.applies else " does not apply. It would promise: ",
            each.promise,
            tag(
                "ul",
                *(
                    tag("li", "✓ " if holds else "✗ ", words)
                    for words, holds in each.conditions.items()
                ),
            ),
            tag("p", each.caveat, class_="differs") if each.caveat else None,
            class_="theorem" + " applies" * each.applies,
        )
        for each in theorems
    )
