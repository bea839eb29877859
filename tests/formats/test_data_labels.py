import json
import shlex

import numpy as np
import pytest
from openpyxl import Workbook

import chainviz
from chainviz import InputError, read_data
from chainviz.analysis.fitting.reading import guess_columns, read_content
from chainviz.cli import main
from chainviz.formats.data.choices import Choices

RATE = 0.5


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text.replace("|", "\n"), "utf-8")
        return tmp_path / "table.csv"

    return write


def lists(data):
    return {name: values[~np.isnan(values)].tolist() for name, values in data.columns.items()}


def test_a_hidden_sheet_is_read_only_if_it_is_asked_for(tmp_path):
    book, path = Workbook(), tmp_path / "table.xlsx"
    for row in (["day", "N"], [0, 1], [1, 2]):
        book.active.append(row)
    book.active.sheet_state = "hidden"
    book.create_sheet("About").append(["Counted by us"])
    book.save(path)
    with pytest.raises(InputError, match=r"Only a hidden sheet.*--sheet Sheet"):
        read_data(path)
    assert lists(read_data(path, sheet="Sheet")) == {"N": [1, 2]}


def test_gaps_in_measurements_and_remarks_are_not_filled(write):
    data = read_data(write("Day,Temp,rep,N,Fed|0,20,1,5,yes|,,2,6,|1,21,1,7,|,,2,8,"))
    assert (data.times.tolist(), lists(data)["Temp"]) == ([0, 0, 1, 1], [20, 21])
    assert [*data.groups] == ["rep"]


@pytest.mark.parametrize(
    ("text", "series"),
    [
        (
            "Label: OD|Cycle Nr.,1,2,3,4|Time [s],0,60,120|A1,1,2,3||Gain,70||"
            "Label: GFP|Cycle Nr.,1,2,3,4|Time [s],5,65,125|A1,7,8,9",
            {"OD A1": [1, 2, 3], "GFP A1": [7, 8, 9]},
        ),
        ("Time,0,1,2|A1,1,2,3||Time,3,4,5|A1,4,5,6", {"A1": [1, 2, 3, 4, 5, 6]}),
        (
            "Time,A1|0:10:00,1|0:20:00,2|0:00:00||Time,B1|0:10:00,3|0:20:00,4",
            {"A1": [1, 2], "B1": [3, 4]},
        ),
        ("Well,Content,Raw,Raw,Raw|,Time,0 h,0 h 30 min,1 h|A01,X1,1,2,3", {"A01": [1, 2, 3]}),
    ],
)
def test_every_block_of_a_plate_reader_is_read(write, text, series):
    assert lists(read_data(write(text))) == series


def test_a_total_under_labelled_rows_is_skipped(write):
    data = read_data(write("Rep,Day,N|A,0,1|,1,2|B,0,3|,1,4|Total,2,10"))
    assert (data.groups, lists(data)) == ({"Rep": ("A", "B")}, {"N": [1, 3, 2, 4]})


@pytest.mark.parametrize(
    "text",
    [
        "Year,Species,Count|2010,Prey,1|,N,5|2011,Prey,2|,N,6",
        "Species,Year,Count|Prey,2010,1|ditto,2011,2|N,2010,5|ditto,2011,6",
        "Day,Counts,|,Prey,Not|0,1,5|1,2,6",
    ],
)
def test_a_name_that_is_written_once_holds_for_its_block(write, text):
    found = lists(read_data(write(text)))
    assert (found["Prey"], [*found.values()][1]) == ([1, 2], [5, 6])


def test_a_date_that_is_missing_is_not_filled(write):
    data = read_data(write("Date,Time,N|2020-01-01,8:00,1|,8:00,2|2020-01-03,8:00,3"))
    assert lists(data) == {"N": [1, 3]}


def test_titles_between_the_rows_tell_treatments_apart(write):
    path = write("Day,N|Cold|0,1|1,2|2,3|Warm|0,2|1,4|2,6")
    assert lists(read_data(path, where={"block": "Warm"})) == {"N": [2, 4, 6]}


def test_450_replicates_are_read_in_rows_and_in_columns(write):
    rows = (f"{day},{jar},{day + jar}" for jar in range(1, 451) for day in range(4))
    data = read_data(write("|".join(["day,jar,N", *rows])))
    assert (len(data.groups["jar"]), [*data.columns]) == (450, ["N"])
    names = ",".join(f"N_{jar}" for jar in range(1, 451))
    rows = (",".join(str(day + jar) for jar in range(451)) for day in range(4))
    path = write("|".join([f"day,{names}", *rows]))
    assert lists(read_data(path, where={"replicate": 450})) == {"N": [450, 451, 452, 453]}


def test_replicates_are_numbered_under_their_species(write):
    path = write("Day,Algae,,Daphnia,|,1,2,1,2|0,5,6,7,8|1,15,16,17,18|2,25,26,27,28")
    assert lists(read_data(path, where={"replicate": 2}))["Daphnia"] == [8, 18, 28]


def growth(start, hour):
    return f"{start * np.exp(RATE * hour):.8g}"


TUBES = "tube,food,rep,hour,cfu|" + "|".join(
    f"t{tube},{'rich' if tube > 2 else 'poor'},{tube % 2 + 1},{hour},{growth(tube, hour)}"
    for hour in range(5)
    for tube in range(1, 5)
)
JARS = "hour,who,cfu|" + "|".join(
    f"{hour},{jar},{growth(start, hour)}" for start, jar in enumerate("AB", 1) for hour in range(5)
)
SIDE_BY_SIDE = "hour,cfu_1,cfu_2,pH|" + "|".join(
    f"{hour},{growth(1, hour)},{growth(2, hour)},7.{hour}" for hour in range(5)
)


def test_jars_that_no_option_names_give_a_series_each(write):
    assert [*read_data(write(JARS.replace("who", "jar"))).columns] == ["A", "B"]


def test_every_column_of_labels_is_offered(write):
    assert {*read_data(write(TUBES)).groups} == {"tube", "food", "rep"}


@pytest.mark.parametrize(
    ("text", "flags", "starts", "left_out"),
    [
        (JARS, "--each who", [1, 2], None),
        (JARS.replace("who", "jar"), "--each jar", [1, 2], None),
        (JARS, "--where who=B", [2], "5 of 10 rows (all but where who is 'B')."),
        (TUBES, "--where food=rich --each rep", [3, 4], "10 of 20 rows"),
        (TUBES, "--each food --each rep", [1, 2, 3, 4], None),
        (SIDE_BY_SIDE, "", [1, 2], "1 column ('pH')."),
        (SIDE_BY_SIDE + "|,1,1,7", "--where replicate=2", [2], "1 row with no time (line 7)"),
    ],
    ids=range(7),
)
def test_a_fit_takes_the_levels_asked_for_and_says_what_it_leaves_out(
    write, capsys, text, flags, starts, left_out
):
    words = f"--observe N=cfu --set K=1e12 --free r --free N --json {flags}"
    assert main(["fit", "logistic", str(write(text)), *shlex.split(words)]) == 0
    printed = capsys.readouterr()
    found = json.loads(printed.out)
    assert found["parameters"]["r"] == pytest.approx(RATE, rel=1e-4)
    fitted = [np.mean(ends) for name, ends in found["intervals"].items() if name != "r"]
    assert sorted(fitted) == pytest.approx(starts, rel=1e-3)
    assert left_out in printed.err if left_out else "Left out" not in printed.err


@pytest.mark.parametrize(
    ("model", "names", "guess"),
    [
        ("lotka-volterra", "Temperature,Voles", {"H": "Voles"}),
        ("lotka-volterra", "water_temp,pH,Ants,Bees", {"H": "Ants", "L": "Bees"}),
        ("lotka-volterra", "T (°C),Lynx,Grouse", {"H": "Grouse", "L": "Lynx"}),
        ("lotka-volterra", "L,Grouse,rainfall", {"H": "Grouse", "L": "L"}),
        ("lotka-volterra", "Daphnia_1,Daphnia_2,Algae_1,Algae_2", {"H": "Algae", "L": "Daphnia"}),
        ("lotka-volterra", "Algae_1,Algae_2,Algae_3", {"H": "Algae"}),
        ("lotka-volterra", "Species 1,Species 2", {"H": "Species 1", "L": "Species 2"}),
        (
            "rosenzweig-macarthur",
            "rotifers,algae,fish",
            {"x1": "algae", "x2": "rotifers", "x3": "fish"},
        ),
        ("logistic", "Temp", {}),
        *(
            ("lotka-volterra", f"{name},Ants,Bees", {"H": "Ants", "L": "Bees"})
            for name in ("T", "T_C", "airT", "Tw", "T (K)", "Water (C)", "Kelvin", "Температура")
        ),
        ("lotka-volterra", "Lynx,Snowshoe hare,Snow depth", {"H": "Snowshoe hare", "L": "Lynx"}),
        ("lotka-volterra", "Arctic fox,Snow geese,snow", {"H": "Snow geese", "L": "Arctic fox"}),
        ("lotka-volterra", "Rain,Rainbow trout,Pike", {"H": "Rainbow trout", "L": "Pike"}),
        ("logistic", "Volume,Cells per volume", {"N": "Cells per volume"}),
        ("logistic", "Temperate grass", {"N": "Temperate grass"}),
        (
            "cassinari",
            "Temp,Ladybirds,Aphids,Plants",
            {"x": "Plants", "y": "Aphids", "z": "Ladybirds"},
        ),
        ("chemostat", "algae,rotifers", {"N": "algae"}),
        ("rosenzweig-macarthur", "algae,rotifers,eggs", {"x1": "algae", "x2": "rotifers"}),
    ],
)
def test_the_page_matches_what_it_can_but_no_driver(model, names, guess):
    model, width = chainviz.load_model(model), names.count(",") + 1
    rows = (",".join(map(str, [day, *[(day + 2) ** 2] * width])) for day in range(4))
    content = np.frombuffer("\n".join([f"day,{names}", *rows]).encode(), np.uint8)
    data = read_content(content, Choices(), [curve.name for curve in model.curves])
    assert guess_columns(model, data) == guess
