import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browsing import Dashboard, launch


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except Error:
            pytest.skip("No Chromium was found, so NO BROWSER TEST RAN. Install chromium.")
        yield chromium


@pytest.fixture
def new_dashboard(browser, server):
    """Whatever a test does, no page may log an error or ask another host for anything."""
    opened = []

    def new(url=server.url, **options):
        opened.append(Dashboard(browser, url, **options))
        return opened[-1]

    yield new
    for each in opened:
        each.page.context.close()
        assert each.errors == []
        assert [
            r.url
            for r in each.requests
            if not r.url.startswith(("http://127.0.0.1:", "blob:", "data:"))
        ] == []


@pytest.fixture
def dashboard(new_dashboard):
    return new_dashboard()
