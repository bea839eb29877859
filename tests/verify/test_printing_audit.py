"""Every view of the quick panels, for every built-in model, at a journal's widths."""

import subprocess

import pytest

import chainviz
from chainviz.library.catalogue import built_in_models
from chainviz.web.drawing.offline import draw_panel
from chainviz.web.pages import PANELS
from tests.printed import clashes

pytestmark = pytest.mark.verify

VIEWS = {
    "series": ("linear", "strips", "log", "spectrum"),
    "portrait": ("3d", "2d", "web"),
    "eigen": ("equilibria",),
}


@pytest.mark.parametrize("model", built_in_models())
def test_no_text_is_cut_off_or_lies_on_other_text(model):
    figures = [draw_panel(f"model={model}", "regions").figure]
    for name, views in VIEWS.items():
        offered = PANELS[name].options[0].choices(chainviz.load_model(model))
        links = [f"model={model}&{name}.view={view}" for view in views if view in offered]
        figures += [draw_panel(link, name).figure for link in links or [f"model={model}"]]
    assert clashes(figures, width=175) == []
    assert clashes(figures, width=175, columns=3, grey=True) == []


def test_poppler_finds_every_font_embedded_as_truetype(tmp_path, needs):
    file = chainviz.draw("cassinari", tmp_path / "f.pdf", panel=["portrait", "regions"])
    fonts = subprocess.check_output([needs("pdffonts"), file], text=True).splitlines()[2:]
    assert fonts
    assert all("TrueType" in font and font.split()[-5] == "yes" for font in fonts)
