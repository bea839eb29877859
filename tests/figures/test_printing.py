"""Figures for print: their sizes, fonts, text and greys, and the ways to ask for them."""

import json
import re
import subprocess
import sys
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from PIL import Image

import chainviz
from chainviz.cli import main
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.palette import LIGHT, REGIMES
from chainviz.figures.printing import PrintOptions, print_figures
from chainviz.figures.printing.colours import rgba
from chainviz.figures.printing.greys import Greys
from chainviz.figures.printing.own_axes import draw_on_axes
from chainviz.figures.printing.plots import Plot
from chainviz.figures.printing.sent import print_sent
from chainviz.figures.regions import categories
from chainviz.web.drawing.arrays import pack
from chainviz.web.drawing.offline import OF_MEASURED_DATA, draw_panel
from chainviz.web.pages import PANELS
from tests.printed import clashes, squeezed, words_in

TIMES = np.linspace(0, 10, 30)


def curves(count=1, title="time", **more):
    colours = [LIGHT.species(index) for index in range(count)]
    lines = [
        style.line(TIMES, TIMES + index, colour, **more) for index, colour in enumerate(colours)
    ]
    drawn = style.figure(lines, LIGHT, xaxis=style.axis(title, (0, 10)), yaxis=style.axis("N"))
    return with_key(
        drawn, [Key(f"kind {index}", colour, Mark.LINE) for index, colour in enumerate(colours)]
    )


def printed(figure, kind="svg", **options):
    return print_figures([figure], kind, PrintOptions(**options))


def test_each_kind_of_file_has_the_size_asked_for_and_carries_its_font():
    figure, size = curves(title=style.symbol("alpha1")), {"width": 127, "height": 50.8}
    pdf = printed(figure, "pdf", **size)
    box = re.search(rb"/MediaBox \[(.*?)\]", pdf)[1].split()
    assert [*map(float, box)] == pytest.approx([0, 0, 5 * 72, 2 * 72])
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert Image.open(BytesIO(printed(figure, "png", dpi=100, **size))).size == (500, 200)
    svg = printed(figure, font_size=9, **size).decode()
    assert 'width="127mm" height="50.8mm" viewBox="0 0 360 144"' in svg
    assert re.search("italic; font-size: 9px[^>]*>α<", svg)
    _, italic = re.findall(r"data:font/ttf;base64,(.*?)\)", svg)
    assert ord("α") in TTFont(BytesIO(b64decode(italic))).getBestCmap()


def test_a_users_words_are_printed_as_typed():
    words = r"$5 or $\frac{a}{b}$ <b>&amp; 50% \$ ^{x} #"
    figure = curves(title=f"{style.text(words)} {style.symbol('x1')}")
    figure["layout"]["yaxis"] = style.axis(style.text("$a$ and $b$"))
    found = words_in(printed(figure, width=175))
    assert squeezed(f"{words} x1") in found
    assert "$a$and$b$" in found


@pytest.mark.parametrize(
    ("figure", "options", "cause"),
    [
        (curves(type="violin"), {}, "violin"),
        (curves(stackgroup="one"), {}, "stackgroup"),
        (curves(fill="tonexty"), {}, "tonexty"),
        (curves(dash="1px,2px"), {}, "1px,2px"),
        (curves(title="\N{LINEAR B SYLLABLE B008 A}\N{TANGUT COMPONENT-001}"), {}, "No font"),
        (curves(), {"width": 601}, "30 to 600 mm"),
        (curves(), {"dpi": float("nan")}, "50 to 1200 dpi"),
        (curves(), {"width": 600, "dpi": 1200}, "50 million pixels"),
        (curves(), {"height": 20, "font_size": 20}, "no room"),
    ],
)
def test_what_cannot_be_printed_is_refused_by_name(figure, options, cause):
    with pytest.raises(chainviz.InputError, match=cause):
        printed(figure, "png", **options)


@pytest.mark.parametrize(("count", "has_dashes"), [(20, False), (8, True)])
def test_in_grey_every_species_has_a_line_of_its_own(count, has_dashes):
    figure = curves(count, name="a species")
    if has_dashes:
        figure["data"].append(style.line(TIMES, TIMES, LIGHT.ink, dash="dot"))
    lines = [trace["line"] for trace in Plot(figure, 8, is_grey=True).traces[:count]]
    assert all(len({*rgba(line["color"])[:3]}) == 1 for line in lines)
    assert len({*map(str, lines)}) == count


def test_in_grey_any_two_regimes_differ_in_shade_or_hatching():
    cells = np.arange(len(REGIMES), dtype=np.uint8)[None]
    regimes = categories(cells[0], np.zeros(1), cells, [*REGIMES.values()], [*REGIMES])
    grey = Greys([regimes], [], has_labelled_areas=False).restyle(regimes)
    shades = [int(re.search(r"\d+", colour)[0]) for _, colour in grey["colorscale"][::2]]
    for one, other in zip(*np.triu_indices(len(shades), 1), strict=True):
        is_hatched_apart = grey["patterns"][one] != grey["patterns"][other]
        assert is_hatched_apart or abs(shades[one] - shades[other]) > 0.14 * 255


def test_a_scene_is_vectors_and_is_seen_from_the_users_camera():
    axes = {f"{letter}axis": style.axis(f"along {letter}", (0, 10)) for letter in "xyz"}
    orbit = style.line(TIMES, TIMES, LIGHT.orbit, z=TIMES, type="scatter3d")
    figure = json.dumps([pack(style.figure([orbit], LIGHT, **style.scene(axes, 0.55)))])
    camera = {"eye": {"x": 0, "y": -3, "z": 0}, "center": {"x": 0, "y": 0, "z": 0}}
    changes = json.dumps([{"settings": {"camera": camera}, "data": [], "shapes": []}])
    svg = b64decode(print_sent(figure, changes, "svg", {}, False))
    assert b"<image" not in svg
    # From straight ahead, a diagonal of the box lies along that of its face, which is 5 by 4.
    flat = draw_on_axes(
        style.figure([orbit], LIGHT, scene=axes | {"camera": camera}), Figure().subplots()
    )
    across, up = flat.lines[-1].get_xydata().T
    assert across / up == pytest.approx(np.full(len(TIMES), 1.25))
    assert "alongx" in words_in(svg)


@pytest.mark.slow
def test_dense_figures_stay_under_two_megabytes():
    random = np.random.default_rng(0)
    cells, sides = random.integers(0, 8, (256, 256), np.uint8), np.arange(256.0)
    noise = style.figure([categories(sides, sides, cells, [*REGIMES.values()], [*REGIMES])], LIGHT)
    dots = style.dots(*random.random((2, 40_000)), {"color": LIGHT.ink, "size": 2})
    figures = [noise, style.figure([dots], LIGHT)]
    assert len(print_figures(figures, "svg", PrintOptions())) < 2e6


@pytest.mark.slow
def test_threads_print_the_same_file_as_one_alone():
    figures = [curves(count, style.symbol(f"x{count}")) for count in (1, 2)]
    with ThreadPoolExecutor(2) as threads:
        together = [*threads.map(lambda figure: printed(figure, "pdf"), figures)]
    assert together == [printed(figure, "pdf") for figure in figures]


def test_a_result_is_drawn_on_a_notebooks_own_axes_or_in_a_file(tmp_path):
    model = chainviz.parse_model("N' = -k*N", parameters={"k": 0.5}, start={"N": 2}, time=4)
    run, axes = chainviz.simulate(chainviz.Scenario(model)), Figure().subplots()
    assert run.plot(ax=axes) is axes
    times, values = axes.lines[0].get_xydata().T
    assert values == pytest.approx(2 * np.exp(-times / 2), rel=1e-5)
    assert (axes.get_xlabel(), axes.get_xlim()) == ("time", (0, 4))
    file = chainviz.draw([run, run.plot(view="log")], tmp_path / "decay.svg")
    assert squeezed("time 0.5 1 2 density (a) (b)") in words_in(file.read_text("utf-8"))


@pytest.mark.slow
def test_the_command_letters_its_panels_and_takes_values(tmp_path, capsys):
    out = tmp_path / "f.svg"
    link = "http://127.0.0.1:8050/#model=lotka-volterra&series.view=log"
    assert (
        main(["draw", "logistic", link, "--time", "700", "--width", "160", "--out", str(out)]) == 0
    )
    svg = out.read_text("utf-8")
    assert 'width="160mm"' in svg
    assert words_in(svg).count("700time") == 2
    assert "(a)(b)" in words_in(svg)
    for arguments, cause in [
        (["logistic", "--out", str(tmp_path / "f.jpg")], "jpg"),
        (["logistic", "--panel", "serie", "--out", str(out)], "series"),
        (["logistic", "--panel", "fitted", "--out", str(out)], "no measured data"),
        (["#model=logistic&set.zz=1", "--out", str(out)], "zz"),
        (["logistic", "--out", str(tmp_path / "no" / "f.pdf")], "Cannot write"),
    ]:
        assert main(["draw", *arguments]) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.slow
def test_matplotlib_is_not_loaded_until_something_is_printed():
    code = "import sys, chainviz.web.shell.images, chainviz.cli.draw\n"
    code += "print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


# Links on which each panel is quick. A panel that is not named here is drawn for the first.
QUICK = "model=rm-two-levels&maps.size=32&risk.runs=200&time=60"
LINKS = {
    "release": "model=control-parasite",
    "efficiency": "model=control-parasite",
}
VIEWS = {
    "press": ("eigen", "eigen.view=press"),
    "multipliers": ("eigen", "eigen.view=multipliers"),
    "tornado": ("matters", "matters.scope=all&matters.samples=200"),
    "surface": ("maps", "maps.layer=mean:x2&maps.surface=on"),
    "web": ("portrait", "portrait.view=web"),
}
VIEWS |= {name: (name, "") for name in PANELS.keys() - {*OF_MEASURED_DATA} if PANELS[name].has_plot}


@pytest.mark.slow
@pytest.mark.parametrize("view", sorted(VIEWS))
def test_every_panel_of_every_page_prints_with_its_text_apart(view):
    name, options = VIEWS[view]
    link = LINKS.get(name.partition("-")[0], QUICK)
    assert clashes([draw_panel(f"{link}&{options}", name).figure], width=60) == []
