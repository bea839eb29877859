"""How closely the curves follow a slider in Chromium, with the 3-D portrait showing."""

from playwright.sync_api import sync_playwright

from chainviz.formats.link import pack_source
from tests.browsing import Dashboard, launch
from tests.serving import Server

SECONDS = 6
TYPED = """time = 1000
equations = \"\"\"
x' = x*(1 - x) - a1*x*y/(1 + b1*x)
y' = a1*x*y/(1 + b1*x) - a2*y*z/(1 + b2*y) - d1*y
z' = a2*y*z/(1 + b2*y) - d2*z
\"\"\"
species = {x = {start = 0.8}, y = {start = 0.2}, z = {start = 8}}
[parameters]
b1 = {value = 2.4, range = [1.5, 4]}
a1 = {value = 5}
a2 = {value = 0.1}
b2 = {value = 2}
d1 = {value = 0.4}
d2 = {value = 0.01}
"""
# A frame counts if the canvas got a curve other than its last. The thumb swings 50 pixels each way.
DRAG = """async seconds => {
    const thumb = document.querySelector('[role=slider]'), { x, y } = thumb.getBoundingClientRect();
    const pen = document.querySelector('#series .stage > canvas').getContext('2d');
    let [frames, changes, sum, last] = [0, 0, 0, 0];
    const { lineTo } = pen;
    pen.lineTo = (...point) => ((sum += point[1] || 0), lineTo.apply(pen, point));
    const send = (target, type, clientX) =>
        target.dispatchEvent(new PointerEvent(type, { clientX, clientY: y, bubbles: true }));
    for (const type of ['pointerdown', 'mousedown']) send(thumb, type, x + 8);
    for (const began = performance.now(); performance.now() - began < 1000 * seconds; frames++) {
        send(document, 'mousemove', x + 8 + 50 * Math.sin((performance.now() - began) / 900));
        await new Promise(requestAnimationFrame);
        if (sum && sum !== last) [changes, last] = [changes + 1, sum];
        sum = 0;
    }
    for (const type of ['pointerup', 'mouseup']) send(document, type, x + 8);
    return [changes / seconds, changes / frames, frames / seconds];
}"""


def main(folder):
    cases = {  # The link, its time span, and the network's delay.
        "cassinari": ("", 1100, 0),
        "cassinari, 100 ms away": ("set.r=1.01", 1100, 100),
        "a typed model": (f"source={pack_source(TYPED)}", 1100, 0),
        "a cobweb (ricker)": ("model=ricker", 60, 0),
        "a difference equation (flour-beetle)": ("model=flour-beetle", 100, 0),
        "a delay (gestation-delay)": ("model=gestation-delay", 1100, 0),
    }
    with Server(folder) as server, sync_playwright() as playwright:
        for words, (link, span, latency) in cases.items():
            context = launch(playwright).new_context()
            dashboard = Dashboard(context, server.url).open(link).type("time", str(span))
            conditions = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
            network = context.new_cdp_session(dashboard.page)
            network.send("Network.enable")
            network.send("Network.emulateNetworkConditions", conditions | {"latency": latency})
            rate, share, frames = dashboard.page.evaluate(DRAG, SECONDS)
            print(
                f"{words}: the curves change {rate:.0f} times a second (target 20), in "
                f"{share:.0%} of the page's {frames:.0f} frames a second (target 40%)",
                flush=True,
            )
            context.browser.close()
