import csv
import json
import shlex

import pytest

from chainviz.cli import main


@pytest.fixture
def chainviz(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        return (status, *capsys.readouterr())

    return run


def test_run_gives_the_verdict_as_strict_json(chainviz):
    status, out, _ = chainviz(
        "run cassinari --set p=4,1 --set q=3/10 --time 50 --solver dop853 --json"
    )
    report = json.loads(out, parse_constant=pytest.fail)
    assert (status, report["regime"], report["survivors"], report["region"], report["reason"]) == (
        0,
        "cycle",
        ["x", "y"],
        "III",
        None,
    )
    assert report["period"] == pytest.approx(21.1284, rel=1e-5)
    assert all(list(report[part]) == ["x", "y", "z"] for part in ("final", "min", "mean", "max"))


def test_an_exported_run_holds_tiny_values_and_the_command_that_repeats_it(chainviz, tmp_path):
    assert (
        "Every species dies out"
        in chainviz("run ratio-dependent --preset 'total collapse' --time 1000 --out a.csv")[1]
    )
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines[-1].split(",")[1].endswith(("e-1295", "e-1296"))  # e^-2981.84
    chainviz(lines[1].removeprefix("# chainviz ") + " --out b.csv")
    assert (tmp_path / "b.csv").read_text().splitlines() == lines


def test_equilibria_gives_pairs_and_the_ends_of_lines(chainviz):
    found = json.loads(chainviz("equilibria parallel-chains --json")[1])
    assert found[0]["eigenvalues"][-1] == [-1, 0]
    assert ["ends" in each for each in found] == [False, True, True, True, False, False, False]
    assert "stable spiral" in chainviz("equilibria cassinari --set p=2.28 --set q=1")[1]


def test_sweep_writes_a_row_for_each_cell(chainviz, tmp_path):
    assert (
        chainviz(
            "sweep rosenzweig-macarthur --vary K=0.7:0.8:2 --vary x3=0:8:2 --out s.csv --workers 1"
        )[0]
        == 0
    )
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert list(rows[0]) == [
        "K",
        "x3",
        "regime",
        "survivors",
        "period",
        "lyapunov",
        "mean_x1",
        "mean_x2",
        "mean_x3",
    ]
    assert [(row["K"], row["survivors"]) for row in rows] == [
        ("0.7", "x1 x2"),
        ("0.7", "x1 x2 x3"),
        ("0.8", "x1 x2"),
        ("0.8", "x1 x2 x3"),
    ]
    assert (rows[1]["period"], float(rows[3]["period"])) == ("", pytest.approx(77.4322, rel=1e-3))


def test_continue_lists_points_and_branches(chainviz):
    line = "continue rosenzweig-macarthur --vary K=0.7:0.8"
    report = json.loads(chainviz(line + " --json")[1], parse_constant=pytest.fail)
    (point,) = report["points"]
    assert (point["kind"], point["value"], list(point["state"])) == (
        "hopf",
        pytest.approx(0.768034),
        ["x1", "x2", "x3"],
    )
    assert point["branch"] in [branch["name"] for branch in report["branches"]]
    assert "onset is gentle" in chainviz(line)[1]
    assert "hopf" in chainviz(line + " --vary r=0.9:1.1 --no-cycles")[1]


def test_figures_lists_all_52_with_links(chainviz):
    listed = json.loads(chainviz("figures --json")[1])
    assert (len(listed), list(listed[0])) == (52, ["paper", "number", "title", "link"])
    assert "set.p=15&" in listed[9]["link"]


def test_a_pulse_can_be_given(chainviz):
    assert "All three" in chainviz("run cassinari --start z=0 --pulse 10:z:1 --pulse 20:y:-30%")[1]


def test_models_lists_ids(chainviz):
    assert "leslie-gower" in chainviz("models")[1]
    assert "cassinari" in [each["id"] for each in json.loads(chainviz("models --json")[1])]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run casinari", "Did you mean 'cassinari'"),
        ("run missing.toml", "Cannot read"),
        ("run cassinari --set P=1", "Did you mean 'p'"),
        ("run cassinari --set p", "NAME=VALUE"),
        ("run cassinari --set p=nan", "not a number"),
        ("run cassinari --start x=-1", "cannot be negative"),
        ("run cassinari --time 0", "must lie between"),
        ("run cassinari --solver euler", "Choose from"),
        ("run cassinari --preset none", "Teacup cycle"),
        ("run cassinari --out run.PDF", "Name the file 'run.csv'"),
        ("continue cassinari --vary p=1:2 --out a.png", "writes CSV"),
        ("sweep cassinari --vary p=1:2:2 --out a.xlsx", "writes CSV"),
        ("run cassinari --out no/such/folder.csv", "Cannot write"),
        ("sweep cassinari --vary p=1:2 --out s.csv", "LO:HI:N"),
        ("sweep cassinari --vary p=1:2:9999 --vary q=1:2:9999 --out s.csv", "limit"),
        ("sweep cassinari --vary p=1:2:3 --out s.csv --workers 0", "workers"),
        ("continue cassinari --vary x=0:1", "no parameter 'x'"),
        ("continue cassinari --vary p=1:1", "must differ"),
        ("serve --port 99999", "port"),
        ("fly", "invalid choice"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(chainviz, line, words):
    status, out, error = chainviz(line)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert words in error
