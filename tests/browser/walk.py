"""A seeded random walk over the page, with a fresh load of its link as the referee."""

import random

from chainviz.library.papers import lessons
from tests.browsing import IDLE, Dashboard, fill

# What a user can read off the page: each panel's words and plotted numbers, and each box's text.
SHOWN = """() => {
    const isSeen = element => element.checkVisibility({ visibilityProperty: true });
    const numbers = values => [...values ?? []].map(value =>
        value?.map ? numbers(value) : typeof value === 'number' ? value.toPrecision(6) : value);
    const shown = {};
    for (const panel of [...document.querySelectorAll('.page > .panel')].filter(isSeen)) {
        // What the last click changed is news for its user, and no part of the link.
        const words = '.note:not([data-while]), .key, .sentence, .answer, table';
        const parts = [...panel.querySelectorAll(words)];
        shown[`${panel.id} words`] = parts.filter(isSeen).map(part => part.textContent).join('|');
        const plot = plotOf(panel.id);
        const traces = plot && isSeen(plot) ? plot.data.filter(({ uid }) => uid !== 'stretch') : [];
        shown[`${panel.id} numbers`] = traces.map(({ x, y, z }) => numbers([x, y, z])).join('|');
    }
    for (const row of document.querySelectorAll('aside [data-field]')) {
        const box = row.querySelector('input:not([type=hidden])');
        shown[`${row.dataset.field} box`] = row.hidden ? 'hidden' : box.value;
    }
    return shown;
}"""

# The panels that show neither a sentence nor anything within their axes.
BLANK = """() => [...document.querySelectorAll('.page > .panel')].filter(panel => {
    const plot = plotOf(panel.id);
    if (!panel.checkVisibility()) return false;
    if (!plot?.checkVisibility({ visibilityProperty: true })) return !panel.innerText.trim();
    const layout = plot._fullLayout;
    const reaches = (trace, letter) => {
        const axis = layout[`${letter}axis${(trace[`${letter}axis`] ?? '').slice(1)}`];
        if (!axis || axis.type === 'category') return true;
        const places = [...trace[letter] ?? []].map(value => axis.d2l(value)).filter(isFinite);
        const [low, high] = [...axis.range].sort((one, other) => one - other);
        return places.some(place => place >= low) && places.some(place => place <= high);
    };
    const isDrawn = plot.data.some(trace => reaches(trace, 'x') && reaches(trace, 'y'));
    const words = [...panel.querySelectorAll('.note, .answer')]
        .map(part => part.innerText.trim() || part.dataset.hint);
    return !isDrawn && (plot.data.length > 0 || !words.some(Boolean));
}).map(panel => panel.id)"""


class Walk:
    """Each action is a method. It returns what it did, or None where the page does not offer it."""

    def __init__(self, dashboard, seed, pages):
        self.dashboard, self.page, self.pages = dashboard, dashboard.page, pages
        self.random, self.story = random.Random(seed), []
        self.first_entry = self.history_index()

    def history_index(self):
        return self.page.evaluate("navigation.currentEntry.index")

    def pick(self, selector):
        found = self.page.locator(selector).locator("visible=true").all()
        if chosen := found and self.random.choice(found):
            chosen.scroll_into_view_if_needed()
        return chosen or None

    def spot_in(self, element):
        box = element.bounding_box()
        across, down = (self.random.uniform(0.15, 0.85) for _ in "xy")
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def press_one(self, selector):
        if button := self.pick(selector):
            words = button.inner_text()
            button.click()
            return f"press {words!r}"
        return None

    def choose_in(self, selector):
        if not (menu := self.pick(selector)):
            return None
        menu.click()
        self.page.locator("[role=option]:visible").first.wait_for()
        return self.press_one("[role=option]")

    def drag(self):
        if not (thumb := self.pick("aside [role=slider]")):
            return None
        (x, y), shift = self.spot_in(thumb), self.random.randint(-50, 50)
        name = thumb.evaluate("thumb => thumb.closest('[data-field]').dataset.field")
        self.dashboard.drag((x, y), (x + shift, y))
        return f"drag {name} by {shift}"

    def type_value(self):
        if not (box := self.pick("aside [data-field] input:not([type=hidden])")):
            return None
        old = box.input_value()
        new = f"{float(old) * self.random.uniform(0.5, 1.5):.3g}"
        fill(box, new)
        box.press("Enter")
        return f"type {new} for {old}"

    def choose_preset(self):
        return self.choose_in("#presets input:not([type=hidden]):enabled")

    def choose_model(self):
        return self.choose_in('input[aria-label="Model"]')

    def choose_page(self):
        return self.press_one(f"#tab-{self.random.choice(self.pages)}")

    def choose_view(self):
        return self.press_one(".page .mantine-SegmentedControl-label")

    def press_button(self):
        return self.press_one(".page :is([data-edit], [data-point]), aside .ending [data-edit]")

    def flat_plot(self):
        return self.pick(".page .nsewdrag")

    def click_plot(self):
        if plot := self.flat_plot():
            self.page.mouse.move(*(spot := self.spot_in(plot)))
            self.page.mouse.click(*spot)
            return f"click {plot.evaluate(PANEL_OF)} at {spot}"
        return None

    def zoom(self):
        if not (plot := self.flat_plot()):
            return None
        name, corners = plot.evaluate(PANEL_OF), (self.spot_in(plot), self.spot_in(plot))
        self.dashboard.drag(*corners)
        if name in self.page.evaluate(BLANK):  # A user may well zoom in on empty space.
            self.press_one(f"#{name} .reset")
        return f"zoom {name} to {corners}"

    def reset_zoom(self):
        if plot := self.pick(".page .zoomed .nsewdrag"):
            name = plot.evaluate(PANEL_OF)
            self.page.mouse.dblclick(*self.spot_in(plot))
            return f"double-click {name}"
        return None

    def follow_lesson(self):
        if "lesson" in self.dashboard.fields:
            return self.press_one("#lesson .steps :is(a, button)")
        name = self.random.choice(sorted(lessons(None, lambda _: None)[0]))
        self.page.evaluate("link => { location.hash = link }", f"lesson={name}")
        return f"begin the lesson {name}"

    def edit(self):
        if self.dashboard.fields["page"] != "edit":
            return self.press_one("aside .ways [data-edit]")
        box = self.page.get_by_label("Equations", exact=True)
        lines = box.input_value().split("\n")
        row = self.random.choice([row for row, line in enumerate(lines) if "' =" in line])
        species = lines[row].partition("'")[0].strip()
        lines[row] = f"{lines[row].partition('#')[0]} - loss{len(self.story)}*{species}^2/100"
        fill(box, "\n".join(lines))
        return f"edit to {lines[row]}"

    def go_back(self):
        if self.history_index() == self.first_entry:
            return None
        self.page.go_back()
        return "go back"

    def take_step(self):
        actions, weights = zip(*WEIGHTS.items(), strict=True)
        while not (done := self.random.choices(actions, weights)[0](self)):
            pass
        self.dashboard.until(IDLE, LONGEST_WORK).settle()
        self.story.append(done)

    def faults(self):
        """Return a sentence for each way in which the page is not as it should be."""
        found = [f"The panel {name} is blank." for name in self.page.evaluate(BLANK)]
        ours = self.page.evaluate(SHOWN)
        fresh = Dashboard(self.page.context, self.dashboard.url)
        try:
            theirs = fresh.open(self.page.url.partition("#")[2]).page.evaluate(SHOWN)
            if fresh.fields != self.dashboard.fields:
                found.append(f"The link opens as {fresh.page.url}.")
        finally:
            fresh.page.close()
        for part in sorted({*ours, *theirs}):
            if (here := ours.get(part, "")) != (there := theirs.get(part, "")):
                found.append(f"{part}: {here[:300]!r}, but afresh {there[:300]!r}.")
        return [*found, *self.dashboard.errors, *fresh.errors]


PANEL_OF = "element => element.closest('.panel').id"
LONGEST_WORK = 900  # Seconds. A thousand random runs of a large model take minutes.
WEIGHTS = {
    Walk.drag: 4,
    Walk.type_value: 2,
    Walk.choose_preset: 3,
    Walk.choose_model: 1,
    Walk.choose_page: 6,
    Walk.choose_view: 3,
    Walk.press_button: 3,
    Walk.click_plot: 4,
    Walk.zoom: 3,
    Walk.reset_zoom: 3,
    Walk.follow_lesson: 2,
    Walk.edit: 1,
    Walk.go_back: 3,
}
