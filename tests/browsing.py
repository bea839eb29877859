"""A real browser, and the page as a user handles it."""

import os
import shutil
from urllib.parse import parse_qsl

import pytest

FIREFOX = os.environ.get("FIREFOX")  # Its path, to use it in place of Chromium.
BUSY = """._dash-loading-callback, ._dash-loading, [data-dash-is-loading=true],
    .dash-graph--pending, .working:not([hidden]), .dragging, .previewing, .clicking,
    #fit-state progress"""
IDLE = f"document.querySelector('.page') && !document.querySelector(`{BUSY}`) && !hasPlans()"
# The page's own timers do the counting, so that a busy browser is given longer.
STAYS_IDLE = f"""async () => {{
    for (let tick = 0; tick < 6; tick++) {{
        await new Promise(resolve => setTimeout(resolve, 20));
        if (!({IDLE})) return false;
    }}
    return true;
}}"""
HELPERS = """
{
    // A timer of this length is a wait for a pause in the typing, or for a second click.
    const pauses = new Set(), [start, stop] = [setTimeout, clearTimeout];
    window.setTimeout = (action, delay, ...given) => {
        if (!(delay >= 200 && delay <= 900)) return start(action, delay, ...given);
        const timer = start(() => { pauses.delete(timer); action(...given); }, delay);
        pauses.add(timer);
        return timer;
    };
    window.clearTimeout = timer => { pauses.delete(timer); stop(timer); };
    // Dash knows of a callback some time before React shows that it is loading.
    window.hasPlans = () => {
        const { stored, completed, ...queues } = dash_stores[0].getState().callbacks;
        return pauses.size || Object.values(queues).some(queue => queue.length);
    };
}
window.field = key => new URLSearchParams(location.hash.slice(1)).get(key);
// Text that is cut off or that lies on other text, in the plots, their keys and their headings.
window.clashes = () => [...document.querySelectorAll('header, .page > .panel')].flatMap(panel => {
    const words = 'svg.main-svg text, .key, h1, h2, nav button, .toolbar :is(button, label), .note';
    const shown = [...panel.querySelectorAll(words)].filter(each =>
        each.textContent.trim() && each.checkVisibility({ visibilityProperty: true }));
    const boxes = shown.map(each => each.getBoundingClientRect());
    // Slanted words cover only a row of squares within their box.
    const partsOf = (text, box) => {
        if (!text.closest('.annotation')?.style.rotate) return [box];
        const { x, y, width, height } = text.getBBox();
        return Array.from({ length: 21 }, (_, step) => {
            const along = x + height / 2 + step / 20 * (width - height);
            const centre = new DOMPoint(along, y + height / 2).matrixTransform(text.getScreenCTM());
            return new DOMRect(centre.x - height / 2, centre.y - height / 2, height, height);
        });
    };
    const parts = shown.map((text, index) => partsOf(text, boxes[index]));
    const shared = (a, b) => Math.min(
        Math.min(a.right, b.right) - Math.max(a.left, b.left),
        Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top));
    return shown.flatMap((each, at) => {
        const [box, name] = [boxes[at], `${panel.id}: ${each.textContent.slice(0, 30)}`];
        const frame = (each.closest('.stage') ?? panel).getBoundingClientRect();
        const beyond = Math.max(frame.left - box.left, box.right - frame.right,
            frame.top - box.top, box.bottom - frame.bottom);
        const hidden = each.closest('svg') ? 0 :
            Math.max(each.scrollWidth - each.clientWidth,
                each.scrollHeight - each.clientHeight - 2);
        const under = shown.slice(0, at).filter((_, i) =>
            parts[at].some(part => parts[i].some(other => shared(part, other) > 2)));
        return [...(Math.max(beyond, hidden) > 2 ? [`${name} is cut off`] : []),
            ...under.map(other => `${name} is on ${other.textContent.slice(0, 30)}`)];
    });
});
window.plotOf = name => document.querySelector(`#${name}-plot .js-plotly-plot`);
"""


only_in_chromium = pytest.mark.skipif(
    bool(FIREFOX), reason="Firefox's driver has no downloads, request bodies or touches."
)


def fill(box, text):
    """React does not notice what Firefox's driver fills in."""
    if not FIREFOX:
        box.fill(text)
        return
    box.select_text()
    box.evaluate("(_, text) => document.execCommand('insertText', false, text)", text)


def launch(playwright, profile=None):
    """A browser, or with a folder for its `profile`, a context that caches compiled scripts."""
    if FIREFOX:  # Playwright drives a stock Firefox over WebDriver BiDi.
        return playwright.firefox.launch(
            channel="moz-firefox",
            executable_path=FIREFOX,
            headless=False,  # Headless, it has no WebGL.
            firefox_user_prefs={"webgl.force-enabled": True, "ui.useOverlayScrollbars": 1},
        )
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    flags = ["--disable-background-networking", "--enable-unsafe-swiftshader", "--no-proxy-server"]
    if profile:
        flags.append("--disable-gpu-compositing")  # With no graphics card it only costs time.
        return playwright.chromium.launch_persistent_context(
            profile, executable_path=found, args=flags
        )
    return playwright.chromium.launch(executable_path=found, args=flags)


class Dashboard:
    def __init__(self, context, url, width=1366, height=768):
        self.url, self.errors, self.requests = url, [], []
        self.page = context.new_page()
        self.page.add_init_script(HELPERS)
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.on(
            "console", lambda message: message.type == "error" and self.errors.append(message.text)
        )
        self.page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))
        self.page.on("request", lambda request: self.requests.append(request))

    def open(self, fragment=""):
        self.page.goto(f"{self.url}#{fragment}")
        return self.settle()

    def until(self, expression, seconds=90):
        """Playwright's own wait evaluates text in the page, which the page's policy forbids."""
        for _ in range(seconds * 20):
            if self.page.evaluate(f"Boolean({expression})"):
                return self
            self.page.wait_for_timeout(50)
        raise AssertionError(f"never true: {expression}\n{self.errors}")

    def settle(self):
        """One callback may set off another, so the page must stay idle for a while."""
        while not self.page.evaluate(STAYS_IDLE):
            self.until(IDLE)
        return self

    @property
    def fields(self):
        return dict(parse_qsl(self.page.url.partition("#")[2], keep_blank_values=True))

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def plot(self, name, expression):
        return self.page.evaluate(f"(plot => {expression})(plotOf('{name}'))")

    def box(self, field):
        return self.page.locator(f'[data-field="{field}"] input:not([type=hidden])')

    def type(self, field, text):
        fill(self.box(field), text)
        self.box(field).press("Enter")
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        return self.settle()

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).and_(self.page.locator("input")).click()
        self.page.get_by_role("option").filter(
            has=self.page.get_by_text(option, exact=True)
        ).click()
        return self.settle()

    def point(self, name, x, y):
        """Where on the screen a 2-D plot shows these values."""
        box = self.page.locator(f"#{name}-plot").bounding_box()
        across, up = self.plot(
            name,
            (
                f"['x', 'y'].map((k, i) => (a => a._offset + a.d2p([{x}, "
                f"{y}][i]))(plot._fullLayout[k + 'axis']))"
            ),
        )
        return box["x"] + across, box["y"] + up

    def drag(self, start, end, steps=5):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=steps)
        self.page.mouse.up()
        return self.settle()

    def thumb(self, field):
        box = self.page.locator(f'[data-field="{field}"] [role=slider]').bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
