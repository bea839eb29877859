from datetime import datetime, time

import pytest
from openpyxl import Workbook

from chainviz import InputError, read_data


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table.csv").write_text(text.replace("|", "\n"), "utf-8")
        return read_data(tmp_path / "table.csv", **options)

    return read


def column(cells, name="Date"):
    return "|".join([f"{name};N", *(f"{cell};{row + 1}" for row, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["Apr 16", "Apr 30", "May 07"], [0, 14, 21]),
        (["May 01", "May 08", "May 15"], [0, 7, 14]),
        (["20-Dec", "27-Dec", "3-Jan"], [0, 7, 14]),
        (["Feb 22", "Feb 29", "Mar 7"], [0, 7, 14]),
        (["22.05", "29.05", "05.06"], [0, 7, 14]),
        (["Nov-15", "Dec-15", "Jan-16"], [0, 30, 61]),
        (["May '15", "May '16", "May '17"], [0, 366, 731]),
        (["03-Mar-67", "03-Mar-68", "03-Mar-69"], [0, 366, 731]),
        (["01-Feb-25", "01-Feb-26", "01-Feb-27"], [0, 365, 730]),
        (["15/06/30", "15/06/70", "15/06/10"], [0, 14_610, 29_220]),
        (["21-06-05", "21-06-19", "21-07-03"], [0, 14, 28]),
        (["13/05/23", "14/05/23", "15/05/23"], [0, 1, 2]),
        (["01/02/2021", "08/02/2021", "01/03/2021"], [0, 7, 28]),
        (["20230125", "20230201", "20230208"], [0, 7, 14]),
        (["20230125.0", "20230201.0", "20230208.0"], [0, 7, 14]),
        (["2020.11", "2020.12", "2021.01"], [0, 30, 61]),
        (["2003-04", "2004-05", "2006-07"], [0, 1, 3]),
        (["2003-04", "2003-05", "2003-07"], [0, 30, 91]),
        (["98/99", "99/00", "00/01"], [0, 1, 2]),
        (["Fall 1998", "Winter 1998", "Spring 1999"], [0, 0.25, 0.5]),
        (["15th May 2020", "1 de junio de 2020", "Sept. 1, 2020"], [0, 17, 109]),
        (["Nov", "Dec", "Feb"], [0, 1, 3]),
        (["2024-01-31T10:00+06:00", "2024-01-31T10:00Z", "2024-01-31 16h00"], [0, 0.25, 0.5]),
        (["0", "30 min", "1 h 15 min"], [0, 0.5, 1.25]),
        (["0:00", "30:00", "1:00:00"], [0, 0.5, 1]),
        (["11:00 PM", "11:30 PM", "12:15 AM"], [0, 0.5, 1.25]),
        (["45123", "45130", "45137"], [0, 7, 14]),
        (["1900.25", "1900.50", "1901.25"], [0, 0.25, 1]),
    ],
    ids=str,
)
def test_times_are_read_as_their_whole_column_suggests(read, cells, times):
    data = read(column(cells))
    assert (data.times - data.times[0]).tolist() == pytest.approx(times)
    assert data.columns["N"].tolist() == [1, 2, 3]


def test_the_reading_that_was_taken_is_said(read):
    assert "is read as 3 March 1967." in " ".join(read(column(["03-Mar-67", "03-Mar-68"])).notes)


@pytest.mark.parametrize(
    ("cells", "spans"),
    [
        (["May 10", "May 11", "May 12"], {"month-first": 2, "months": 731}),
        (["13-05-23", "14-05-23", "15-05-23"], {"day-first": 2, "year-first": 730}),
        (["01/01/2021", "01/02/2021", "01/03/2021"], {"day-first": 59, "month-first": 2}),
    ],
)
def test_two_readings_that_fit_are_asked_about(read, cells, spans):
    with pytest.raises(InputError, match=".*".join(f"--dates {answer}" for answer in spans)):
        read(column(cells))
    for answer, span in spans.items():
        times = read(column(cells), dates=answer).times
        assert times[-1] - times[0] == span


def test_a_reading_can_be_overruled(read):
    assert read(column(["20230131", "20230201"]), dates="numbers").times[0] == 20230131
    assert len({*read(column(["2003-04", "2004-05"]), dates="months").times % 365}) == 2


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["20240117", "20240132", "20240207"], "'20240132'.*not a date"),
        (["May 15", "May 22", "Jun 5 2020"], "not all written alike"),
        (["15 Jan", "20 Sep", "14 May", "18 Nov", "19 Mar", "25 Jul"], "no year"),
        (["Mey 15", "May 22", "May 29", "Jun 05"], "'Mey 15'.*line 2"),
        (["early May", "late May", "early June"], "not read as times"),
    ],
)
def test_times_that_cannot_be_settled_are_refused(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(column(cells))


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Year,Day,N|2021,355,1|2021,365,2|2022,5,3", [0, 10, 15]),
        ("Year,Date,N|2020,Feb 20,1|2020,Mar 20,2|2020,Apr 20,3", [0, 29, 60]),
        ("Year,N|99,1|00,2|01,3", [0, 1, 2]),
        ("Year,Month,N|2020,Oct,1|2021,Jan,2|,Apr,3", [0, 0.25, 0.5]),
        ("Season,Month,N|2001-02,Oct,1|2001-02,Jan,2|2002-03,Oct,3", [0, 0.25, 1]),
        ("Year,Jan,Apr,Jul,Total|2001,1,2,3,6", [0, 0.25, 0.5]),
        ("Year,2010,2010,2011|Month,4,10,1|N,1,2,3", [0, 0.5, 0.75]),
        ("Species,2010,,2011|,Spring,Fall,Spring|Hare,1,2,3", [0, 0.5, 1]),
        ("Y,M,D,N|2020,1,1,1|2020,1,15,2|2020,2,1,3", [0, 14, 31]),
        ("year,yday,N|2021,0,1|2021,100,2|2022,0,3", [0, 100, 365]),
        ("Time,Who,N|0 h 0 min,a,1|0 h 30 min,a,2|1 h 0 min,a,3", [0, 0.5, 1]),
        ("Week,Day,N|1,1,1|1,4,2|2,1,3", [0, 3, 7]),
        ("Day,Hour,N|0,8,1|0,20,2|1,8,3", [0, 0.5, 1]),
        ("Day,Time,N|1,08:00,1|1,20:00,2|2,08:00,3", [0, 0.5, 1]),
        ("Day,Hour,N|0,0,1|0,12,2|1,24,3", [0, 12, 24]),
        ("Hour,Minute,N|1,0,1|1,30,2|2,0,3", [0, 0.5, 1]),
    ],
)
def test_parts_of_a_time_are_joined_unless_one_tells_it_all(read, text, times):
    data = read(text)
    assert (data.times - data.times[0]).tolist() == pytest.approx(times)
    assert [*data.columns.values()][-1].tolist() == [1, 2, 3]


def test_a_workbooks_clock_runs_past_a_day(tmp_path):
    book = Workbook()
    for row in (["Time", "N"], [time(6), 1], [time(18), 2], [datetime(1900, 1, 1, 6), 3]):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert read_data(tmp_path / "table.xlsx").times.tolist() == [6, 18, 30]
