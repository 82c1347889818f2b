from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.hj212.helpers import packet
from vocqa.errors import InputError
from vocqa.hj212.commands import COMMANDS, Arguments
from vocqa.hj212.exchanges import Exchange, Party
from vocqa.hj212.frames import encode

NOW = datetime(2025, 6, 1, 9)


@given(st.lists(st.text("a1=,苯", min_size=1, max_size=100), max_size=130), st.sampled_from(["2005", "2017", "2025"]))
def test_parts_keep_the_limits_and_hold_whole_items(groups, edition):
    parts = Party("0" * 64, "1" * 64, edition).uploads("2061", NOW, groups, NOW, True)
    assert [each for part in parts for each in part.area.split(";")[1:]] == groups
    assert all(len(encode(part)) <= 1024 + 12 and len(part.area.encode()) <= 950 for part in parts)
    assert {part.get("DataTime") for part in parts} == {"20250601090000"}
    assert len({part.qn for part in parts}) == len(parts)
    assert len(parts) == 1 or [(part.pno, part.flag & 3) for part in parts] == [(n + 1, 3) for n in range(len(parts))]


def test_without_a_reply_it_is_sent_three_more_times_ten_seconds_apart():
    exchange = Exchange(packet("", 1011))
    assert [second for second in range(60) if exchange.is_to_send(second)] == [0, 10, 20, 30]
    assert exchange.outcome == "no-answer"


@pytest.mark.parametrize(
    ("replies", "outcome"),
    [
        ([(9011, "QnRtn=3")], "refused"),
        ([(9011, "QnRtn=1")], "no-answer"),
        ([(9011, "QnRtn=1"), (9012, "ExeRtn=100")], "no-data"),
        ([(9011, "QnRtn=1"), (9012, "ExeRtn=5")], "failed"),
        ([(9012, "ExeRtn=1")], "done"),
        ([(9013, "")], "done"),
    ],
)
def test_outcomes(replies, outcome):
    exchange = Exchange(packet("PolId=a", 3011))
    exchange.is_to_send(0)
    exchange.take(packet("ExeRtn=2", 9012, "QN=1;"), 1)  # of another exchange
    for cn, area in replies:
        exchange.take(packet(area, cn), 1)
    assert not any(map(exchange.is_to_send, range(1, 60)))
    assert exchange.outcome == outcome


def test_stored_data_keeps_a_request_alive():
    exchange = Exchange(packet("BeginTime=20250601000000;EndTime=20250601080000"))
    exchange.is_to_send(0)
    exchange.take(packet("QN=20250601090000001;QnRtn=1", 9011, "ST=91;"), 0)  # as 2005 has it
    for second in range(8, 80, 8):
        exchange.is_to_send(second)
        exchange.take(packet("DataTime=20250601000000", header=f"QN={second};"), second)
    assert (exchange.outcome, exchange.tries) == (None, 1)


def test_commands_have_the_editions_forms_and_take_no_separator():
    period = {"start": datetime(2016, 8, 1, 8), "end": datetime(2016, 8, 1, 8)}
    assert COMMANDS["hours"].area(period, "2017") == "BeginTime=20160801080000;EndTime=20160801080000"
    assert COMMANDS["hours"].area(period, "2005") == "BeginTime=20160801080000,EndTime=20160801080000"
    assert COMMANDS["set-clock"].area({"now": NOW}, "2017") == "SystemTime=20250601090000"
    assert COMMANDS["new-password"].area({"password": "654321"}, "2005") == "PW=654321"
    with pytest.raises(ValidationError):
        Arguments(value="1;NewPW=0")
    for name, arguments, edition, words in (
        ("calibrate", {}, "2017", "required"),
        ("read-clock", {"seconds": 5}, "2017", "does not take"),
        ("standard-check", {"factor": "a"}, "2017", "no such command"),
    ):
        with pytest.raises(InputError, match=words):
            COMMANDS[name].check(Arguments(**arguments), edition)
