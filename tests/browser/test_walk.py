"""After any ordinary action, the page shows what its link would show afresh."""

import pytest

from tests.browser.walk import Walk

QUICK_PAGES = ("explore", "bifurcations")
ALL_PAGES = (*QUICK_PAGES, "maps", "decide", "data", "papers")
MODELS = ("competition", "rosenzweig-macarthur", "ratio-dependent", "allee", "cassinari")


def take_walk(dashboard, seed, pages, steps):
    walk = Walk(dashboard.open(f"model={MODELS[seed % len(MODELS)]}"), seed, pages)
    for _ in range(steps):
        walk.take_step()
        assert walk.faults() == [], "\n".join([*walk.story, dashboard.page.url])


@pytest.mark.slow
def test_a_short_walk_finds_nothing(dashboard):
    take_walk(dashboard, 0, QUICK_PAGES, 20)


@pytest.mark.verify
@pytest.mark.parametrize("seed", range(1, 11))
def test_a_long_walk_finds_nothing(dashboard, seed):
    take_walk(dashboard, seed, ALL_PAGES, 30)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        ("plotOf('series').data[0].y[1] += 1", "series numbers"),
        ("plotOf('series')._fullLayout.xaxis.range = [1e6, 2e6]", "series is blank"),
    ],
)
def test_the_walk_sees_a_spoilt_page(dashboard, spoil, words):
    walk = Walk(dashboard.open("model=logistic"), 0, QUICK_PAGES)
    dashboard.page.evaluate(spoil)
    assert any(words in fault for fault in walk.faults())
