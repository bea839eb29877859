import pytest
from playwright.sync_api import Error, expect, sync_playwright

from tests.browsing import FIREFOX, Dashboard, launch

expect.set_options(timeout=90_000)  # As long as `Dashboard.until` waits, for a busy machine.


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="session")
def warm_context(playwright, tmp_path_factory):
    """Compiling the page's scripts is a third of a test's time, so tests share that cache."""
    try:
        return None if FIREFOX else launch(playwright, tmp_path_factory.mktemp("profile"))
    except Error:
        pytest.skip("No Chromium was found, so NO BROWSER TEST RAN. Install chromium.")


@pytest.fixture(scope="session")
def browser(playwright):
    return launch(playwright)


@pytest.fixture
def new_dashboard(request, warm_context, server):
    """Whatever a test does, no page may log an error or ask another host for anything."""
    opened = []

    def new(url=server.url, width=1366, height=768, **options):
        """A test's second dashboard is in a browser of its own, which shares no storage."""
        context = warm_context
        if opened or options or not context:
            context = request.getfixturevalue("browser").new_context(**options)
        opened.append(Dashboard(context, url, width, height))
        if context is warm_context:
            context.new_cdp_session(opened[-1].page).send(
                "Storage.clearDataForOrigin",
                {"origin": url.rstrip("/"), "storageTypes": "local_storage,indexeddb"},
            )
        return opened[-1]

    yield new
    for each in opened:
        (each.page if each.page.context is warm_context else each.page.context).close()
        assert each.errors == []
        assert [
            r.url
            for r in each.requests
            if not r.url.startswith(("http://127.0.0.1:", "blob:", "data:"))
        ] == []


@pytest.fixture
def dashboard(new_dashboard):
    return new_dashboard()
