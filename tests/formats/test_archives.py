"""The .tsf, .ts and ARFF files of the time series archives."""

import pytest

import dpdsl
from dpdsl.formats.profiles import RowReader
from dpdsl.formats.series import read_series
from dpdsl.values.columns import Columns

pytestmark = pytest.mark.filterwarnings("error")
TSF = """# Sales
@relation shops
@attribute series_name string
@attribute start_timestamp date
@frequency monthly
@data
T1:2020-01-01 00-00-00:1.5,2,3
T2:2021-01-01 00:00:00:4,-5
"""
TS = """#Two gestures
@problemName gestures
@timeStamps false
@univariate true
@classLabel true 1 2
@data
1.5,2,3:1
4,-5:2
"""
ARFF = """% It's two gestures
@RELATION gestures
@ATTRIBUTE att1 NUMERIC
@ATTRIBUTE 'att 2' REAL
@ATTRIBUTE att3 numeric
@ATTRIBUTE target {1,2}

@DATA
1.5,2,3,1
4, -5, ?, '2' % the shorter one
"""
NESTED = """@relation walks
@attribute walk relational
@attribute t0 numeric
@attribute t1 numeric
@end walk
@attribute kind {slow,fast}
@data
'1,2\\n10,20',slow
"""
WALKS = "@problemName walks\n@dimensions 2\n@classLabel true slow fast\n@data\n1,2:10,20:slow\n"
FORECAST = """@relation shops
@attribute north numeric
@attribute south numeric
@attribute day date 'yyyy-MM-dd HH:mm'
@data
1,10,'2020-01-01 10:00'
2,20,'2020-01-02 10:00'
"""


def contents(records):
    return [(record.name, record.sequence.tolist(), record.description) for record in records]


def test_a_tsf_series_keeps_its_first_value(saved):
    expected = [("T1", [1.5, 2, 3], "2020-01-01 00-00-00"), ("T2", [4, -5], "2021-01-01 00:00:00")]
    assert contents(read_series(saved(TSF))) == expected
    assert contents(read_series(saved("@attribute name string\n@data\nT1:7,8"))) == [("T1", [7, 8], "")]


@pytest.mark.parametrize(
    "text",
    [
        TS,
        TS.replace("@classLabel true 1 2", "@targetLabel true"),
        TS.replace("-5", "-5,NaN"),
        TS.replace("Stamps false", "Stamps true").replace("4,-5", "(2020-01-01 10:00,4),(2020-01-01 11:00,-5)"),
        ARFF,
        ARFF.replace("{1,2}", "numeric"),
        ARFF.replace("1.5,2,3,1", "{0 1.5, 1 2, 2 3, 3 1}, {5}"),
        ARFF.replace("1.5,2,3,1", "1.5\t2\t3\t1"),
    ],
)
def test_a_class_describes_its_series_and_is_no_value(saved, text):
    assert contents(read_series(saved(text))) == [("input_1", [1.5, 2, 3], "1"), ("input_2", [4, -5], "2")]


@pytest.mark.parametrize("text", [NESTED, WALKS])
def test_channels_become_columns(saved, text):
    assert contents(RowReader(Columns()).read(saved(text))) == [("input_1", [[1, 10], [2, 20]], "slow")]
    with pytest.raises(dpdsl.InputError, match="has 2 channels.*dtw_multivariate"):
        list(read_series(saved(text)))


def test_dated_arff_rows_are_steps_in_time(saved):
    assert contents(read_series(saved(FORECAST))) == [("north", [1, 2], ""), ("south", [10, 20], "")]
    assert contents(RowReader(Columns()).read(saved(FORECAST))) == [("input", [[1, 10], [2, 20]], "")]
    assert [record.sequence.tolist() for record in read_series(saved(FORECAST), by_line=True)] == [[1, 10], [2, 20]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TSF.replace(",2,", ",?,"), r"line 7: value 2 is missing \(\?\)"),
        (TSF.replace("T1:", ""), "line 7: expected series_name, start_timestamp and the values"),
        (TSF.replace("@data\n", ""), "no @data line"),
        (TS[:-3], "line 8: expected a colon and a class"),
        (TS.replace("3:1", "3:4,5,6:1"), "line 7: this series has 2 channels, and the header says 1"),
        (TS.replace("@data", "@equalLength true\n@seriesLength 3\n@data"), "has 2 values, and the header says 3"),
        (TS.replace("1.5", "1e999"), "line 7: '1e999' is not a finite number"),
        (WALKS.replace("10,20", "10"), "have 1 and 2 values"),
        (ARFF.replace("1.5,", ""), "line 9: expected a value for each of 4 attributes, found 3"),
        (ARFF.replace("1.5,2,3,1", "{7 1}"), "line 9: expected attributes' numbers"),
        ("@relation x\n@attribute kind {a,b}\n@data\na\n", "needs numeric attributes"),
    ],
)
def test_faults_are_named_with_their_line(saved, text, message):
    with pytest.raises(dpdsl.InputError, match=message):
        list(read_series(saved(text)))


@pytest.mark.parametrize("text", [TSF, TS, ARFF])
def test_they_hold_no_letters(saved, text):
    with pytest.raises(dpdsl.InputError, match="is an ARFF, .ts or .tsf file"):
        list(dpdsl.read(saved(text)))
