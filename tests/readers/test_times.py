from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vocqa
from tests.helpers import notes


def read(write, *texts, **options):
    return vocqa.read(write("time,benzene", *(f'"{text}",1' for text in texts)), **options)


@pytest.mark.parametrize(
    "text",
    [
        *("2023-04-20 15:00:00", "2023/4/20 15:00", "2023.04.20 15:00", "2023-04-20T15:00:00.000", "2023-04-20 15"),
        *("2023年4月20日15时", "2023年04月20日 15时00分", "2023年4月20日 下午3:00", "2023/4/20 星期四 15:00"),
        *("2023042015", "202304201500", "20230420150000", "20230420 1500", "2023042015.0", "45036.625"),
        *("20/04/2023 15:00", "4/20/2023 3:00 PM", "20-Apr-2023 15:00", "Apr 20, 2023 3 pm", "112/04/20 15:00"),
        *(
            "2023-04-20 15:00:00+08:00",
            "2023-04-20 15:00-0600",
            "2023-04-20 14:00~15:00",
            "２０２３－０４－２０ １５：００",
        ),
        *("2023-04-20 14:59:59", "2023-04-20 15:02"),
    ],
)
def test_one_time(write, text):
    assert read(write, text).time.tolist() == [datetime(2023, 4, 20, 15)]


@given(
    st.datetimes(datetime(1995, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%d %H:%M", "%Y%m%d%H", "%d/%m/%Y %I:%M %p", "%Y年%m月%d日%H时"]),
)
def test_times_survive(tmp_path_factory, start, form):
    times = [start.replace(minute=0, second=0, microsecond=0) + timedelta(hours=hours) for hours in range(30)]
    path = tmp_path_factory.mktemp("times") / "a.csv"
    path.write_text("time,benzene\n" + "".join(f"{time.strftime(form)},1\n" for time in times), encoding="utf-8")
    assert vocqa.read(path, date_order="dmy").time.tolist() == times


def test_24_00_is_the_next_midnight(write):
    assert read(write, "2023-12-31 23:00", "2023-12-31 24:00").time[-1] == datetime(2024, 1, 1)
    assert read(write, "2023123123", "2023123124").time[-1] == datetime(2024, 1, 1)


def test_start_labels_move_by_one_sample(write):
    assert read(write, "2023-04-20 15:00", time_label="start").time[0] == datetime(2023, 4, 20, 16)
    minutes = read(write, "2023-04-20 15:00", "2023-04-20 15:05", time_label="start")
    assert minutes.time.tolist() == [datetime(2023, 4, 20, 15, 5), datetime(2023, 4, 20, 15, 10)]


def test_a_range_is_no_offset(write):
    times = read(write, "2023-04-20 07:00-08:00", "2023-04-20 08:00-09:00").time.tolist()
    assert times == [datetime(2023, 4, 20, 8), datetime(2023, 4, 20, 9)]


def test_summer_time_becomes_standard_time(write):
    observations = read(write, "2023-03-12 01:00-06:00", "2023-03-12 03:00-05:00", "2023-03-12 04:00-05:00")
    assert [time.hour for time in observations.time.tolist()] == [1, 2, 3]


def test_utc_is_called_out_and_can_be_converted(write):
    assert "utc_offset" in notes(read(write, "2023-04-20T07:00Z"), "time-zone")
    assert read(write, "2023-04-20T07:00Z", utc_offset=8).time[0] == datetime(2023, 4, 20, 15)


def test_day_or_month_first(write):
    with pytest.raises(vocqa.InputError, match=r"row 2, column A: .*01/02/2023.* ambiguous.*--date-order"):
        read(write, "01/02/2023 01:00", "01/02/2023 02:00")
    assert read(write, "01/02/2023 01:00", date_order="mdy").time[0] == datetime(2023, 1, 2, 1)
    assert read(write, "12/02/2023 23:00", "13/02/2023 00:00").time[0] == datetime(2023, 2, 12, 23)


@pytest.mark.parametrize("text", ["2023-02-30 01:00", "2023-04-20 25:00", "2023-04-20 01:61", "yesterday", ""])
def test_a_bad_time_is_named(write, text):
    with pytest.raises(vocqa.InputError, match="row 3, column A"):
        read(write, "2023-02-27 01:00", text, "2023-02-27 03:00")


@pytest.mark.parametrize("year", [2123, 2032, 1923, 2022])
def test_a_mistyped_year_is_named(write, year):
    texts = [f"2023-04-20 {hour:02}:00" for hour in range(10)]
    texts[4] = f"{year}-04-20 04:00"
    with pytest.raises(vocqa.InputError, match=f"row 6, column A: the time {year}-04-20 04:00 is far"):
        read(write, *texts)
