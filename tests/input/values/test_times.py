from datetime import datetime, timedelta, timezone

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hupnu_spark._input.values.times import read_times

EPOCH = datetime(1970, 1, 1)
FORMS = {
    "%Y-%m-%d %H:%M:%S": None,
    "%Y-%m-%dT%H:%M:%S.%f": None,
    "%Y/%m/%d %H:%M:%S,%f": None,
    "%Y年%m月%d日 %H:%M:%S": None,
    "%d.%m.%Y %H:%M:%S": "dmy",
    "%d/%m/%y, %H:%M:%S": "dmy",
    "%y-%m-%d %H:%M:%S": "ymd",
    "%m/%d/%Y %I:%M:%S %p": "mdy",
    "%H:%M:%S %m-%d-%Y": "mdy",
    "%d-%b-%y %H:%M:%S": None,
    "%B %d, %Y %I:%M:%S%p": None,
    "%a %b %d %H:%M:%S UTC %Y": None,
    "%d/%b/%Y:%H:%M:%S +0000": None,
}
MOMENTS = st.lists(st.datetimes(datetime(2000, 1, 1), datetime(2031, 12, 31)), min_size=1, max_size=5)


def moments(cells, *arguments, **options):
    times = read_times(pa.array(cells), *arguments, **options)
    return [
        EPOCH + timedelta(microseconds=int(m)) if ok else None for m, ok in zip(times.micros, times.valid, strict=True)
    ]


@given(MOMENTS, st.sampled_from(list(FORMS)))
def test_a_time_is_read_as_it_was_written(written, form):
    expected = written if "%f" in form else [each.replace(microsecond=0) for each in written]
    cells = [each.strftime(form) for each in written]
    assert moments(cells, FORMS[form]) == expected
    if read_times(pa.array(cells)).doubtful is None and FORMS[form] != "ymd":
        assert moments(cells) == expected


@given(MOMENTS, st.integers(-48, 48), st.sampled_from(["%Y-%m-%d %H:%M:%S%z", "%a %b %d %Y %H:%M:%S GMT%z (Here)"]))
def test_a_zone_is_heeded(written, quarters, form):
    zone, written = timezone(timedelta(minutes=15 * quarters)), [each.replace(microsecond=0) for each in written]
    assert moments([each.replace(tzinfo=timezone.utc).astimezone(zone).strftime(form) for each in written]) == written


@pytest.mark.parametrize(
    "cell",
    [
        "",
        None,
        "soon",
        "May",
        "2024-05",
        "May 6 10:00:00",
        "2024-02-30",
        "6/5/2024 25:00",
        "2024-05-06 10:00 IST",
        "13/13/2024",
    ],
)
def test_what_is_no_whole_time(cell):
    assert moments(["2024-05-06", "2024-05-07", cell], "dmy")[2] is None


def test_the_order_is_proved_or_in_doubt():
    assert read_times(pa.array(["1/1/2024", "1/2/2024"])).doubtful == 1
    assert moments(["1/2/2024", "1/13/2024"])[0] == datetime(2024, 1, 2)
    assert moments(["1/2/2024", "13/1/2024"])[0] == datetime(2024, 2, 1)
    assert read_times(pa.array(["24-03-01", "24-03-02"])).doubtful == 0


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_typed_times(unit):
    moment = datetime(1969, 12, 31, 23, 59, 59)
    assert moments(pa.array([moment, None], pa.timestamp(unit))) == [moment, None]
    assert moments([moment.date()]) == [datetime(1969, 12, 31)]
    assert moments([-1.0]) == moments(["-1"]) == [moment]
