import re

import pytest

from vocqa.chemistry.names import plain
from vocqa.standards import STANDARDS, data
from vocqa.standards.causes import CAUSES, CODE, Status, flag_table, known_marks


def test_appendix_j_is_read_with_the_validity_that_it_states(shared):
    text = (shared / "standards" / "shaepi-028-2026.txt").read_text(encoding="utf-8").split("表 J. 1")[1]
    rows = re.findall(r"^(?:\w+ 或 )?([A-Z]+[<>]?)\t(.+)$", text, re.MULTILINE)
    assert len(rows) == 20
    for mark, meaning in rows:
        cause = CAUSES[CODE[known_marks()[plain(mark)]]]
        assert cause.status == (Status.INVALID if "无效" in meaning else Status.VALID), mark
        assert flag_table("shaepi-028")[cause.status, CODE[cause.id]] == mark


def test_cnemc_codes_come_back_as_they_went_in(shared):
    text = (shared / "standards" / "cnemc-2019.txt").read_text(encoding="utf-8").split("附表 2-1")[1].split("附件 3")[0]
    marks = re.findall(r"^([A-Z.]+)\t", text, re.MULTILINE)
    assert len(marks) == 29
    for mark in marks:
        code = CODE[known_marks()[plain(mark)]]
        assert flag_table("cnemc-2019")[CAUSES[code].status, code] == mark


@pytest.mark.parametrize("standard", STANDARDS)
def test_the_data_names_only_causes_that_exist(standard):
    assert set(data(standard)["flags"]) - {status.id for status in Status} <= set(CODE)
    assert {*known_marks().values(), *data("marks")["aqs"].values()} <= set(CODE)


def test_a_suspect_value_never_has_the_code_of_a_good_one():
    assert flag_table("cnemc-2019")[Status.SUSPECT, [CODE["none"], CODE["not-detected"]]].tolist() == ["", ""]


def test_interference_at_the_site_is_invalid():
    """T/SHAEPI 028 8.5.2 (4). Neither standard has a code of its own for it."""
    code = CODE[known_marks()[plain("站点环境干扰")]]
    assert (CAUSES[code].id, CAUSES[code].status) == ("interference", Status.INVALID)
    assert [flag_table(standard)[Status.INVALID, code] for standard in STANDARDS] == ["I", "N.E"]
