import csv
import io
import json
import math
import re
import shlex
import zipfile

import pytest

import chainviz
from chainviz.cli import main
from chainviz.formats.study import Study, StudyFigure, StudyPanel, read_study, write_study
from chainviz.library.linked_models import fields_in
from chainviz.web.drawing.offline import draw_panel
from chainviz.web.study.methods import methods_of, sentences_on
from chainviz.web.study.numbers import tables_of
from tests.serving import ROOT

SAMPLE = ROOT / "tests" / "samples" / "study-v1.toml"
NAME = '=cmd, "x" ../\\input{a}'


def link_to(equations, more="", **values):
    model = chainviz.parse_model(equations, name=NAME, time=2, parameters=values)
    return chainviz.write_link(chainviz.Scenario(model)) + more


def rows_of(text):
    return [*csv.DictReader(line for line in io.StringIO(text) if not line.startswith("#"))]


@pytest.fixture
def draw(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["draw", *map(str, words)])


@pytest.mark.slow
def test_a_zip_holds_everything_and_its_study_makes_it_again(draw, tmp_path, capsys):
    decay = link_to("N' = -d*N", "&pin1.set.d=3", d=0.5)
    logistic = link_to("N' = r*N*(1 - N/4)", r=2)
    panels = ["--panel", "series", "--panel", "eigen"]
    assert draw(decay, logistic, *panels, "--width", 120, "--out", "first.zip") == 0
    archive = zipfile.ZipFile("first.zip")
    assert all(re.fullmatch(r"(\w+/)?[a-z0-9-]+\.\w+", name) for name in archive.namelist())
    archive.extractall()
    assert len([*tmp_path.glob("models/*")]) == len([*tmp_path.glob("analysis-*.tex")]) == 2
    assert 'width="120mm"' in archive.read("figure-1.svg").decode()
    assert r"\input{" not in archive.read("figures.tex").decode()

    for name, rate in (("figure-1a.csv", 0.5), ("figure-1a-pin1.csv", 3)):
        text = archive.read(f"numbers/{name}").decode()
        version, command, *_ = text.splitlines()
        assert (version, text.count("chainviz run")) == (f"# chainviz {chainviz.__version__}", 1)
        assert all(len(row) == 1 for row in csv.reader(re.findall("#.*", text)))
        assert float(rows_of(text)[-1]["N"]) == pytest.approx(math.exp(-2 * rate), rel=1e-7)
        capsys.readouterr()
        assert main([*shlex.split(command)[2:], "--json"]) == 0
        final = json.loads(capsys.readouterr().out)["final"]["N"]
        assert final == pytest.approx(math.exp(-2 * rate), rel=1e-7)
    rests = rows_of(archive.read("numbers/figure-1b.csv").decode())
    found = {(float(row["N"]), float(row["eigenvalue_re"])) for row in rests}
    assert found == {(0, 2), (4, -2)}

    assert draw("study.toml", "--out", "again.zip") == 0
    assert (tmp_path / "again.zip").read_bytes() == (tmp_path / "first.zip").read_bytes()


@pytest.mark.slow
def test_a_study_prints_a_page_or_an_image_for_each_figure(draw, tmp_path):
    assert draw(SAMPLE, "--out", "all.pdf") == draw(SAMPLE, "--out", "one.svg") == 0
    boxes = re.findall(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "all.pdf").read_bytes())
    assert [float(box) * 25.4 / 72 for box in boxes] == pytest.approx([120, 85], abs=0.01)
    first = (tmp_path / "one-1.svg").read_text("utf-8")
    time_ticks = re.findall(r">(\d+)</text>", first.partition(">time<")[0])[:2]
    assert 5 <= min(map(int, time_ticks)) < 10  # Its time axis is zoomed to run from 5 to 15.
    assert (tmp_path / "one-2.svg").exists()


@pytest.mark.parametrize(
    ("more", "panel", "said", "unsaid"),
    [
        ("", "series", ["Hairer et al., 1993", "Steinebach"], ["SciPy's", "Newton", "random"]),
        ("&solver=LSODA&extinct=0.001", "series", ["Petzold", "1e-10", "below 0.001"], ["DOP853"]),
        ("", "eigen", ["Newton's method", "eigenvalues"], ["published", "Hairer"]),
    ],
)
def test_the_methods_name_what_was_run_and_nothing_else(more, panel, said, unsaid):
    drawing = draw_panel(link_to("N' = -d*N", more, d=0.5), panel)
    sentences = {"1": sentences_on(wanted for wanted, _ in drawing.results)}
    paragraph, references = methods_of(sentences, [drawing.view.model], has_symbols=False)
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []
    cited = set(re.findall(r"([A-Z]\w+)(?: et al\.)?, (\d{4})", paragraph))
    assert cited == {re.match(r"(\w+).*?\((\d{4})\)", entry).groups() for entry in references}


def test_a_spectrums_numbers_peak_at_the_frequency_of_the_run():
    link = link_to("x' = -w*y; y' = w*x", "&time=100&series.view=spectrum", w=math.pi)
    ((_, _, lines),) = tables_of(draw_panel(link, "series"))
    peak = max(rows_of("".join(lines)), key=lambda row: float(row["x"]))
    assert float(peak["frequency"]) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        ({"set.q": "1"}, [], "Figure 1: In the link's 'set.q'"),
        ({}, ["--set", "d=2"], "A study has its own values"),
        ({}, ["--width", "5"], "from 30 to 600 mm"),
        ({}, ["logistic"], "by itself"),
    ],
)
def test_a_faulty_study_or_request_gets_one_line(change, flags, words, draw, tmp_path, capsys):
    panel = StudyPanel("series", fields_in(link_to("N' = -d*N", d=1)) | change)
    text = write_study(Study((StudyFigure((panel,)),)))
    assert read_study(text).figures[0].panels == (panel,)
    (tmp_path / "mine.toml").write_text(text)
    assert draw("mine.toml", *flags, "--out", "a.zip") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert (words in line, (tmp_path / "a.zip").exists()) == (True, False)
