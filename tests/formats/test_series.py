"""Files of numbers, as people, spreadsheets and data frames save them."""

import math
import re
import warnings
from datetime import datetime

import pytest

import dpdsl
from dpdsl.formats.series import read_array, read_series

BOTH = {"north": [1, 2, 3], "south": [1, 3, 4]}


def series_and_notices(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = {record.name: record.sequence.tolist() for record in read_series(path, **options)}
    return found, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5, -2, 3e2", {"input": [1.5, -2, 300]}),
        ("# note\nheight\n1.5\n\n−2\n", {"input": [1.5, -2]}),
        ("1,5 -2,25", {"input": [1.5, -2.25]}),
        (">x\n1 2\n3\n>y\n4\n>z\n", {"x": [1, 2, 3], "y": [4], "z": []}),
        ("x,y\n1,4\n2,\n", {"x": [1, 2], "y": [4]}),
        ('Run 2\n"x";"y"\n1,5;4\n2;5\n', {"x": [1.5, 2], "y": [4, 5]}),
        ("who,u,v\na;b,1,2\nc,3,4\nd,5,6\n", {"u": [1, 3, 5], "v": [2, 4, 6]}),
        ("x,1,2,3\ny,4,5\n", {"x": [1, 2, 3], "y": [4, 5]}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*('z' has no values|'who' holds no)")
def test_series_of_numbers(saved, content, expected):
    assert {record.name: record.sequence.tolist() for record in read_series(saved(content))} == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,5\n2,5\n", "line 1: '1,5' could be one number or two"),
        ("1.5\n1,200.5\n", "line 2: '1,200.5' could be one number or two"),
        ("NaN\n1\n", "line 1: 'NaN'"),
        ("1\n#DIV/0!\n2\n", "line 2: '#DIV/0!'"),
        ("x,y\n,2\n3,4\n", "line 2: ''"),
        ("x,y\nabout 1,2\n3,4\n", "line 2: 'about 1'"),
        ("ACGT\n", "holds no numbers"),
    ],
)
def test_doubtful_numbers_are_refused(saved, content, message):
    with pytest.raises(dpdsl.InputError, match=re.escape(message)):
        list(read_series(saved(content)))


def test_arrays_have_one_or_two_dimensions(saved):
    assert read_array(saved("1\n2\n")).tolist() == read_array(saved("1 2")).tolist() == [1, 2]
    assert read_array(saved("1 2\n3 4.5\n")).tolist() == [[1, 2], [3, 4.5]]
    with pytest.raises(dpdsl.InputError, match="line 2: expected 2 numbers"):
        read_array(saved("1 2\n3\n"))


def test_a_line_of_units_does_not_name_the_columns(saved):
    records = read_series(saved("left,right\n(mV),(mV)\n1,2\n3,4\n"))
    assert {record.name: record.sequence.tolist() for record in records} == {"left": [1, 3], "right": [2, 4]}


def test_a_column_of_remarks_is_skipped_with_a_warning(saved):
    with pytest.warns(UserWarning, match="the column 'remarks' holds no numbers"):
        records = list(read_series(saved("left,right,remarks\n1,2,checked\n3,4,\n")))
    assert [record.name for record in records] == ["left", "right"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("heading", "labels", "notice"),
    [
        ("day", ["2024-01-01", "2024-01-02", "2024-01-03"], ""),
        ("when", ["31.12.2023", "1.1.2024", "2.1.2024"], ""),
        ("when", ["2024-01-01 00:00:00+00:00", "2024-01-01T01:00Z", "1/2/24 1:00 PM"], ""),
        ("month", ["Jan", "Feb 2024", "1-Mar"], ""),
        ("", ["0", "1", "2"], ""),
        ('""', ['"1"', '"2"', '"3"'], ""),
        ("", ["7", "3", "0.5"], ""),
        ("Unnamed: 0", ["0", "1", "2"], ""),
        ("site", ["Oslo", "New York", "s3"], "'site' holds no numbers"),
        ("day", ["1", "2", "3"], "'day' was skipped"),
        ("Time (s)", ["0", "0.5", "1"], "was skipped"),
        ("patient_id", ["31", "7", "12"], "was skipped"),
    ],
)
def test_a_column_of_labels_is_no_series(saved, heading, labels, notice, separator):
    rows = zip([heading, *labels], ["north", "1", "2", "3"], ["south", "1", "3", "4"], strict=True)
    found, said = series_and_notices(saved("".join(separator.join(row) + "\n" for row in rows)))
    assert found == BOTH
    assert notice in said and bool(said) == bool(notice)


@pytest.mark.parametrize(
    ("content", "expected", "notice"),
    [
        ("north,south\n1,1\n2,3\n3,4\n", BOTH, ""),
        ("month,sales\nJan,5\nFeb,7\n", {"sales": [5, 7]}, ""),
        ("Report 2\nmonth,sales\n2024-01,5\n2024-02,7\n", {"sales": [5, 7]}, ""),
        ("month sales\nJan 5\nFeb 7\n", {"sales": [5, 7]}, ""),
        ('site,sales\n"a;\tb ""#1""",5\n"two\nlines",7\nRoom #3,8\nx|y;z,9\n', {"sales": [5, 7, 8, 9]}, "'site'"),
        ("north,south,\n1,1,0\n2,3,1\n3,4,2\n", BOTH, ""),
        ("   north  south\n0      1      1\n1      2      3\n2      3      4\n", BOTH, ""),
        ("#,north,south\n1,1,1\n2,2,3\n3,3,4\n", BOTH, ""),
        ("No.,north,south\n1,1,1\n2,2,3\n3,3,4\n", BOTH, "'No.' was skipped"),
        ("obs,0\n0,5.5\n1,6.0\n2,7.0\n", {"input": [5.5, 6, 7]}, ""),
        ("0,1.5\n1,2.0\n2,3.0\n", {"input": [1.5, 2, 3]}, "counts the rows"),
        ("0\n1.5\n2.0\n3.0\n", {"input": [0, 1.5, 2, 3]}, "pandas' heading"),
        ("Jan,5\nFeb,7\n", {"input": [5, 7]}, ""),
        (",0\n0,1.5\n1,2.5\n", {"input": [1.5, 2.5]}, ""),
        (",0\n2024-01-01,1\n2024-01-02,2\n", {"input": [1, 2]}, ""),
        (",level\n0,1\n1,2\n", {"level": [1, 2]}, ""),
        (",0,1\n0,5,6\n1,7,8\n", {"0": [5, 7], "1": [6, 8]}, ""),
        ("\t0\t1\n0\t5\t6\n1\t7\t8\n", {"0": [5, 7], "1": [6, 8]}, ""),
        ("month,2023,2024\nJan,5,6\nFeb,7,8\n", {"2023": [5, 7], "2024": [6, 8]}, ""),
        (",day,north,south\n0,2024-01-01,1,1\n1,2024-01-02,2,3\n2,2024-01-03,3,4\n", BOTH, ""),
        ('"north" "south"\n"1" 1 1\n"2" 2 3\n"3" 3 4\n', BOTH, ""),
        ("north,day,south\n1,2024-01-01,1\n2,2024-01-02,3\n3,2024-01-03,4\n", BOTH, ""),
        ("year,month,rain\n2023,12,5\n2024,1,7\n", {"rain": [5, 7]}, "'month' was skipped"),
        ("day,night\n20,9\n17,8\n21,7\n", {"day": [20, 17, 21], "night": [9, 8, 7]}, ""),
        ("k,v\n1,0\n2,0\n3,0\n4,0\n5,0\n", {"k": [1, 2, 3, 4, 5], "v": [0] * 5}, "counts the rows"),
        ("month,sales\nJan,5\nFeb,7\nTotal,12\n", {"sales": [5, 7]}, "'Total' was skipped"),
        ("2024-01-01,1,2\n2024-01-02,3,4\n", {"input_1": [1, 3], "input_2": [2, 4]}, "--row-labels"),
        ("1 0.5 0.7 0.9\n", {"input": [1, 0.5, 0.7, 0.9]}, "--row-labels"),
        ("1 0.5 0.7\n2 0.1 0.2\n", {"input_1": [1, 0.5, 0.7], "input_2": [2, 0.1, 0.2]}, "--row-labels"),
        ('month,sales\nJan,"1,200.5"\nFeb,"2,300"\nMar,950\n', {"sales": [1200.5, 2300, 950]}, ""),
        ('month,sales\nJan,"1,200,000"\nFeb,"12,34,567"\n', {"sales": [1200000, 1234567]}, ""),
        ("x;y\n1.200,5;1.300\n2,125;1 400\n", {"x": [1200.5, 2.125], "y": [1300, 1400]}, ""),
        ("1'200.5\n1\u202f300\n1\xa0400\n1.250\n", {"input": [1200.5, 1300, 1400, 1.25]}, ""),
        ("1,200.5 1,300", {"input": [1200.5, 1300]}, ""),
    ],
)
def test_tables_give_their_data(saved, content, expected, notice):
    found, said = series_and_notices(saved(content))
    assert found == expected
    assert notice in said and bool(said) == bool(notice)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 0.5 0.7 0.9\n", {"input_1": [0.5, 0.7, 0.9]}),
        ("1\t0.5\t0.7\n1\t0.1\tNaN\n", {"input_1": [0.5, 0.7], "input_2": [0.1]}),
        ("name,t1,t2\nx,1,2\ny,3,4\n", {"x": [1, 2], "y": [3, 4]}),
    ],
)
def test_row_labels_are_dropped_on_request(saved, content, expected):
    assert series_and_notices(saved(content), row_labels=True) == (expected, "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('month,sales\nJan,"1,200"\nFeb,950\n', "line 2: .* thousands"),
        ("month,sales\nJan,1,200\nFeb,1,300\n", "line 2: .* thousands"),
        ("month,sales\nJan,950\nFeb,1,300\n", "line 3: .* thousands"),
        ("1,000", "line 1: .* thousands"),
        ("950\n1 050\n", "line 2: .* thousands"),
        ("1,200\n950\n", "line 1: .* thousands"),
        ("month,sales\nJan,\nFeb,7\n", "line 2: ''"),
        ("site,sales\nOslo,\nRome,7\n", "line 2: ''"),
        ("site,sales\nOslo,NA\nRome,7\n", "line 2: 'NA'"),
        ("month,share\nJan,5%\nFeb,7\n", "line 2: '5%'"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_doubtful_table_is_refused_with_the_cause(saved, content, message):
    with pytest.raises(dpdsl.InputError, match=message):
        list(read_series(saved(content)))


def test_an_array_loses_its_labels_and_may_be_infinite(saved):
    assert read_array(saved(",0,1\n0,5,-inf\n1,7,8\n")).tolist() == [[5, -math.inf], [7, 8]]
    assert read_array(saved(",bonus\n0,5\n1,7\n")).tolist() == [5, 7]


@pytest.mark.parametrize(
    "content", ["x;y\n1," + "5" * 100_000 + "?;2\n3;4\n", "1 " + "0.7.1 " * 100 + "x"], ids=range(2)
)
def test_a_long_line_is_refused_without_backtracking(saved, content):
    with pytest.raises(dpdsl.InputError, match="not a finite number"):
        list(read_series(saved(content)))


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%Y %b",
            "%Y %B",
            "%Y\xa0%b",
            "%Y-%b",
            "%Y%b",
            "%Y %b %d",
            "%Y-%b-%d",
            "%b %Y",
            "%b%y",
            "%b '%y",
            "%d%b%Y",
            "%d %b %Y",
        ),
        *("%YM%m", "%Y Q1", "Q1 %Y", "%Y H1", "%Y-W%m-1", "%a %d %b %Y", "%B 4th %Y", "%Y年%m月"),
        *("%Y-%m-%d %H:%M", "%Y-%m-%d %H-%M-%S", "%Y-%m-%d %H:%M:%S CET"),
    ],
)
def test_dates_are_labels_however_they_are_spelled(saved, form):
    dates = [datetime(2020, month, 4).strftime(form) for month in (1, 2, 3)]
    for heading, mark in (("when,sales\n", ","), ("", ","), ("", "\t")):
        text = heading + "".join(f"{date}{mark}{value}\n" for date, value in zip(dates, (7, 5, 9), strict=True))
        assert series_and_notices(saved(text)) == ({"sales" if heading else "input": [7, 5, 9]}, "")


@pytest.mark.parametrize("heading", ["", "month sales\n"])
@pytest.mark.parametrize("date", ["2020 {}", "{} 2020", "4 {} 2020", "2020-01-04 10:30"])
def test_a_date_may_have_the_spaces_that_separate_the_columns(saved, heading, date):
    text = heading + f"{date.format('Jan')} 7\n{date.format('Feb')} 5\n"
    assert series_and_notices(saved(text)) == ({"sales" if heading else "input": [7, 5]}, "")


def test_a_month_before_large_numbers_is_a_name(saved):
    assert series_and_notices(saved("Jan 2020 5\nFeb 1990 6\n"))[0] == {"input_1": [2020, 1990], "input_2": [5, 6]}


@pytest.mark.parametrize("text", ["north,gap,south\n1,,1\n2,,3\n3,,4\n", "north,south,gap\n1,1,\n2,3,\n3,4,\n"])
def test_a_column_without_values_is_named(saved, text):
    found, notices = series_and_notices(saved(text))
    assert found == BOTH and "the column 'gap' has no values" in notices
    with pytest.warns(UserWarning, match="'gap' has no values"):
        assert read_array(saved(text)).T.tolist() == list(BOTH.values())


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('{\n "x": [\n1,\n2\n]}', "JSON"),
        ("[[1, 2],\n [3, 4]]", "JSON"),
        ('<?xml version="1.0"?>\n<gpx>\n1 2\n</gpx>', "XML"),
        ("%%MatrixMarket matrix array real general\n2 1\n1\n2\n", "Matrix Market"),
        ("1 1:0.5 2:0.7 3:0.1\n", "LIBSVM"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"MATLAB 5.0 MAT-file", "MATLAB"),
    ],
)
def test_other_formats_of_numbers_are_refused_by_name(saved, content, name):
    with pytest.raises(dpdsl.InputError, match=name):
        list(read_series(saved(content)))
