"""Expected indices are worked by hand from T/SHAEPI 028 Appendix G and formulas (5) and (6)."""

import json
import statistics
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import entropy

import vocqa
from vocqa.cli import main
from vocqa.health import weights
from vocqa.health.indices import index
from vocqa.standards.parameters import TITLES, heading, parameters

START = datetime(2026, 3, 1)


@pytest.fixture
def assess(tmp_path):
    def run(columns, step=60, **health):
        columns = {name: each if isinstance(each, list) else [each] for name, each in columns.items()}
        rows = enumerate(zip(*columns.values(), strict=True))
        lines = [",".join(map(str, [START + timedelta(seconds=step * at), *row])) for at, row in rows]
        (path := tmp_path / "status.csv").write_text("\n".join([",".join(["时间", *columns]), *lines, ""]), "utf-8")
        with vocqa.language("en"):
            return vocqa.assess_health(path, vocqa.Settings.load(health=health))

    return run


def only(found):
    (row,) = found["parameters"]
    return row["index"], row["grade"]


TABLES = [
    "采样管温度",
    "采样管压力",
    "采样管湿度",
    "采样流速",
    "N₂/He气瓶压力",
    "零气发生器炉温",
    "零气发生器露点",
    "氧气传感器",
    "标准气体压力",
    "环境温度",
    "大气压",
    "湿度",
    "烟感",
    "水浸",
    "照明",
    "电压",
    "人在传感器",
    "摄像头监控",
    "氢气传感器",
    "环境空气采样流量",
    "环境空气采样时长",
    "环境空气除水冷凝温度",
    "环境空气富集(捕集)和脱附温度",
    "阀箱温度",
    "传输线温度",
    "内标标气流量",
    "外标标气流量",
    "柱箱温度",
    "柱流量",
    "进样口温度",
    "气质接口温度",
    "离子源温度",
    "FID温度",
    "火焰状态",
    "氢气流量",
    "空气流量",
    "尾吹流量",
]


def test_every_name_of_the_tables_and_every_id_is_a_parameter(assess):
    for names in (TABLES, list(parameters())):
        found = assess(dict.fromkeys(names, 0))
        rows = [each for each in found["parameters"] if each["column"] in names]
        assert ({each["column"] for each in rows}, len({each["id"] for each in rows})) == (set(names), len(names))
    of_hj_1419 = {
        "样气流量": "sample-flow",
        "载气流量 (或压力)": "carrier-flow",
        "载气流量（或压力）(kPa)": "column-pressure",
        "燃烧气流量": "hydrogen-flow",
        "助燃气流量": "air-flow",
        "柱温箱 (或催化氧化炉) 温度": "oven-temperature",
        "捕集阱温度": "trap-temperature",
        "氢火焰离子化检测器温度": "fid-temperature",
    }
    assert {name: heading(name).id for name in of_hj_1419} == of_hj_1419
    for code in ("zh", "en"):
        with vocqa.language(code):
            assert [heading(str(TITLES[id])).id for id in parameters()] == list(parameters())


@pytest.mark.parametrize(
    ("text", "id", "unit"),
    [
        ("N2/He 气瓶压力（MPa）", "carrier-pressure", "MPa"),
        ("2#氦气瓶压力/bar", "carrier-pressure", "bar"),
        ("carrier_pressure_psi", "carrier-pressure", "psi"),
        ("环境参数-湿度[%RH]", "room-humidity", "%"),
        ("環境溫度℃", "room-temperature", "°C"),
        ("FID_氢气流量 (sccm)", "hydrogen-flow", "mL/min"),
        ("标准气体压力(备用)", "standard-pressure", ""),
        ("室外温度", None, ""),
        ("EM电压", None, ""),
    ],
)
def test_spellings(text, id, unit):
    assert (heading(text).id, heading(text).unit) == (id, unit)


@pytest.mark.parametrize(
    ("column", "value", "expected"),
    [
        ("环境温度", 25, (100, "healthy")),
        ("环境温度", 27.5, (80, "healthy")),
        ("环境温度", 22.4, (79.2, "degraded")),
        ("环境温度", 30, (60, "degraded")),
        ("环境温度", 31, (52, "fault")),
        ("环境温度", 60, (0, "fault")),
        ("环境温度(K)", 300.65, (80, "healthy")),
        ("环境温度(℉)", 86, (60, "degraded")),
        ("电压", 198, (60, "degraded")),
        ("氧气传感器", 20.5, (80, "healthy")),
        ("湿度", 20, (100, "healthy")),  # G.4's absolute value would give 20
        ("湿度", 80, (60, "degraded")),
        ("零气发生器露点", -15, (40, "fault")),
        ("标准气体压力", 12, (100, "healthy")),
        ("标准气体压力", 1.0, (60, "degraded")),  # G.5 as printed would give 100
        ("标准气体压力(kPa)", 500, (50, "fault")),
        ("氢气传感器(ppm)", 2500, (90, "healthy")),
        ("氢气传感器(%LEL)", 50, (20, "fault")),
        ("采样管压力", 0.351325, (80, "healthy")),
        ("烟感", "正常", (100, "healthy")),
        ("烟感", "检测到", (0, "fault")),
        ("水浸", 1, (0, "fault")),
        ("人在传感器", "未检测到", (100, "healthy")),
        ("人在传感器", "检测到未经授权人员", (0, "fault")),
        ("摄像头监控", "检测到违规操作", (0, "fault")),
        ("火焰状态", 1, (100, "healthy")),
        ("火焰状态", "熄灭", (0, "fault")),
        ("火焰状态", "未点燃", (0, "fault")),
        ("熄火报警", 1, (0, "fault")),
        ("熄火报警", 0, (100, "healthy")),
        ("仪器告警状态", "告警", (0, "fault")),
        *(
            ("仪器状态", word, (0, "fault"))
            for word in ("停止运行", "不正常", "NOT OK", "Broken", "采样超时", "校准失败")
        ),
        *(
            ("仪器状态", word, (100, "healthy"))
            for word in ("运行正常", "采样中", "无故障", "维护", "故障已恢复", "Running")
        ),
        ("仪器告警", "采样流量低", (0, "fault")),
        ("Zero air generator alarm", 1, (0, "fault")),
        ("氢气传感器", "报警", (0, "fault")),
        ("烟感", "火警", (0, "fault")),
        ("水浸", "未漏水", (100, "healthy")),
        ("氦气瓶压力(公斤)", 10, (59.6133, "fault")),
        ("站房电压(kV)", 0.231, (80, "healthy")),
    ],
)
def test_indices_by_thresholds_and_events(assess, column, value, expected):
    assert only(assess({column: value})) == expected


def test_own_limits_the_exponent_and_own_parameters(assess):
    own = {"环境温度": {"low": 18, "high": 26, "k": 2}}
    assert only(assess({"站房温度(℃)": 24}, parameters=own)) == (90, "healthy")
    own = {"真空度": {"component": "ms", "high": 5e-5, "expected": 1e-5}}
    assert only(assess({"真空度": 4e-5}, parameters=own)) == (70, "degraded")
    assert only(assess({"P1": 15}, parameters={"P1": {"parameter": "carrier-pressure", "unit": "bar"}}))[0] == 70


def test_set_points_come_from_the_settings_a_column_or_the_history(assess):
    assert only(assess({"零气发生器炉温": 410}, parameters={"zero-air-furnace": {"setpoint": 400}}))[0] == 80
    assert only(assess({"采样管温度": 52, "采样管温度设定值": 50}))[0] == 84
    found = assess({"采样管温度": [50] * 12 + [56]})
    assert (only(found), len(found["assumed"])) == ((52, "fault"), 1)
    assert only(assess({"采样管温度": 56})) == (None, "unknown")


HISTORY = [249, 251] * 15
SIGMA = statistics.stdev(HISTORY)


@pytest.mark.parametrize(("sigmas", "grade"), [(1, "healthy"), (2, "degraded"), (3, "fault"), (-4, "fault")])
def test_the_sigma_rule(assess, sigmas, grade):
    found = only(assess({"FID温度": [*HISTORY, 250 + sigmas * SIGMA]}))
    assert found == (pytest.approx(100 - 40 * abs(sigmas) / 3), grade)


def test_a_lasting_fault_does_not_become_usual_and_a_last_digit_is_no_fault(assess):
    assert only(assess({"FID温度": HISTORY + [230] * 20})) == (0, "fault")
    assert only(assess({"FID温度": [250.0] * 30 + [250.1]}))[1] == "healthy"
    assert only(assess({"柱流量": [1] * 30 + [2]}))[1] == "fault"


@pytest.mark.parametrize(("column", "good"), [("环境温度", 25), ("烟感", "正常"), ("水浸", 0), ("火焰状态", 1)])
def test_a_silent_sensor_is_unknown(assess, column, good):
    found = assess({column: [good] * 9 + [""], "电压": [220] * 10})
    row = next(each for each in found["parameters"] if each["column"] == column)
    assert (row["index"], row["grade"], found["warnings"][0]["topic"]) == (None, "unknown", "silent")


def test_a_slower_sensor_is_not_silent(assess):
    found = assess({"环境温度": [25, "", ""] * 4, "电压": [220] * 12})
    assert [each["grade"] for each in found["parameters"]] == ["healthy"] * 2


def test_what_cannot_be_scored_is_reported(assess):
    found = assess(
        {
            "环境温度(MPa)": 25,
            "烟感": 65535,
            "液位(厘米)": 30,
            "湿度": 130,
            "氧气传感器": 9999,
            "咖啡机": 3,
            "操作员": "王",
        }
    )
    assert (found["index"], found["grade"]) == (None, "unknown")
    assert {each["column"] for each in found["warnings"]} >= {
        "烟感",
        "液位(厘米)",
        "环境温度(MPa)",
        "湿度",
        "氧气传感器",
    }
    assert {each["column"] for each in found["ignored"]} == {"咖啡机", "操作员"}
    with pytest.raises(vocqa.InputError, match="none of these columns"):
        assess({"咖啡机": 3})


def test_units_in_cells_or_a_second_row_and_headings_that_repeat(tmp_path, assess):
    assert only(assess({"标准气体压力": "1500 kPa"}))[0] == 70
    with pytest.raises(vocqa.InputError, match="several units"):
        assess({"标准气体压力": ["1500 kPa", "1.5 MPa"]})
    (path := tmp_path / "two.csv").write_text("时间,氮气压力,氮气压力\n,bar,MPa\n2026-03-01 08:00,15,12\n", "utf-8")
    assert [each["index"] for each in vocqa.assess_health(path)["parameters"]] == [70, 100]


def test_sheets_stations_and_headings_of_two_rows(tmp_path, assess):
    book = openpyxl.Workbook()
    for row in (["时间", "采样管温度", None, "湿度"], [None, "设定值", "实际值", None], [START, 50, 52.5, 0.9]):
        book.active.append(row)
    for row in (["时间", "烟感"], [START, 1]):
        (book.worksheets[1] if row[1] == 1 else book.create_sheet()).append(row)
    book.save(path := tmp_path / "two.xlsx")
    found = {each["id"]: each["index"] for each in vocqa.assess_health(path)["parameters"]}
    assert found == {"inlet-temperature": 80, "room-humidity": 40, "smoke": 0}
    two = {"站点": ["北站", "南站"], "环境温度": [35, 25]}
    with pytest.raises(vocqa.InputError, match="several stations"):
        assess(two, step=0)
    assert vocqa.assess_health(tmp_path / "status.csv", vocqa.Settings(station="北站"))["index"] == 20
    lines = {
        "采样管温度1": 50,
        "采样管温度1设定值": 50,
        "采样管温度2": 120,
        "采样管温度2设定值": 120,
        "FID温度": 150,
        "FID温度设定值": 250,
    }
    assert [each["index"] for each in assess(lines)["parameters"]] == [100, 100, 0]


def test_formula_6_and_what_pulls_it_down(assess):
    # Importances 4 and 3 give the judgement 0.6, and the weights 0.55 and 0.45. The components' are equal.
    found = assess({"环境温度": 27.5, "湿度": 80, "电压": 220})
    assert [each["index"] for each in found["components"]] == [0.55 * 80 + 0.45 * 60, 100]
    assert (found["index"], found["grade"], found["worst"]["id"]) == (85.5, "healthy", "room-humidity")
    assert [each["pull"] for each in found["parameters"]] == pytest.approx([5.5, 9, 0])
    found = assess({"环境温度": 25, "电压": 220, "水浸": 1})
    assert (found["index"], found["grade"], found["worst"]["id"]) == (0, "fault", "flood")


def test_fuzzy_ahp_by_hand():
    matrix = np.array([[0.5, 0.7, 0.8], [0.3, 0.5, 0.6], [0.2, 0.4, 0.5]])
    assert weights.fuzzy_weights(matrix) == pytest.approx([2.5 / 6, 1.9 / 6, 1.6 / 6])
    by_hand = 2 * ((0.7 - 2.5 / 4.4) + (0.8 - 2.5 / 4.1) + (0.6 - 1.9 / 3.5)) / 9
    assert weights.incompatibility(matrix) == pytest.approx(by_hand)


def test_judgements_move_the_weights_unless_they_contradict_each_other(assess):
    found = assess({"环境温度": 27.5, "电压": 220}, judgements=[["environment", "room", 0.8]])
    assert found["index"] == 0.65 * 80 + 0.35 * 100
    with pytest.raises(vocqa.InputError, match="not consistent"):
        assess({"电压": 220}, judgements=[["gc", "ms", 0.9], ["ms", "fid", 0.9], ["fid", "gc", 0.9]])
    with pytest.raises(vocqa.InputError, match="two components"):
        assess({"电压": 220}, judgements=[["gc", "flame", 0.9]])


def test_the_default_judgements_are_consistent():
    for component in {each.component for each in parameters().values()}:
        own = [(id, each.importance) for id, each in parameters().items() if each.component == component]
        assert weights.incompatibility(weights.judgement_matrix(own)) <= 0.1


def test_entropy_gives_weight_to_what_varies(assess):
    history = np.random.default_rng(0).uniform(40, 100, (50, 3))
    assert weights.diversities(history) == pytest.approx(1 - entropy(history, axis=0) / np.log(50))
    found = assess({"环境温度": [25] * 40, "湿度": [60, 78] * 20})
    assert [each["weight"] for each in found["parameters"]] == pytest.approx([0.55 / 2, 0.45 / 2 + 0.5])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(*[st.floats(-1e3, 1e3)] * 2, st.floats(0.01, 100), st.floats(0.5, 3))
def test_the_index_is_g1_clamped(value, low, width, k):
    mu, delta = (2 * low + width) / 2, width / 2
    assert index(value, mu, delta, delta, k) == pytest.approx(
        max(0, 100 - 40 * abs((value - mu) / delta) ** k), abs=1e-6
    )


def test_any_detector_can_watch_a_parameter(assess):
    values = [*np.random.default_rng(1).normal(24, 0.2, 200).round(2).tolist(), 28]
    for id in ("z-score", "grubbs", "lof", "moving"):
        own = {"环境温度": {"detectors": [id]}}
        assert [each["detector"] for each in assess({"环境温度": values}, 3600, parameters=own)["outliers"]] == [id]
        assert assess({"环境温度": [*values[:-1], 24]}, 3600, parameters=own)["outliers"] == []
    assert assess({"环境温度": values[:9]}, 3600, detectors=["lof"])["not_evaluated"]


def days_ahead(forecast, rows):
    now = START + timedelta(hours=rows - 1)
    return [
        (datetime.fromisoformat(forecast[name]) - now) / timedelta(1) if forecast[name] else np.inf
        for name in ("earliest", "time", "latest")
    ]


def test_a_cylinder_is_forecast_from_its_last_refill(assess):
    pressures = [3 - hour / 100 for hour in range(100)] + [12 - hour / 48 for hour in range(97)]
    (forecast,) = assess({"氦气瓶压力": pressures}, 3600)["forecasts"]
    assert (forecast["limit"], forecast["per_day"]) == (1, pytest.approx(-0.5))
    assert days_ahead(forecast, 197) == pytest.approx([16.2, 18, 19.8], abs=0.01)  # 9 MPa at 0.5 a day
    assert assess({"氦气瓶压力": [10] * 100}, 3600)["forecasts"] == []


def test_a_leak_brings_the_date_forward(assess):
    pressures = [12 - hour / 240 for hour in range(240)] + [11 - hour / 8 for hour in range(33)]
    (forecast,) = assess({"氦气瓶压力": pressures}, 3600)["forecasts"]
    assert days_ahead(forecast, 273)[1] == pytest.approx(2, abs=0.2)  # 6 MPa at 3 a day
    (forecast,) = assess({"氦气瓶压力": [*pressures[:240], 8, 5, 2]}, 3600)["forecasts"]
    assert 24 * days_ahead(forecast, 243)[1] == pytest.approx(1 / 3, abs=0.01)


def test_the_range_holds_the_date_through_noise_and_the_rooms_temperature(assess):
    hours, hits = np.arange(240), []
    for seed in range(20):
        random = np.random.default_rng(seed)
        use = random.uniform(0.1, 0.5)
        true = 12 - use * hours / 24
        read = true * (1 + 0.01 * np.sin(hours / 24 * 2 * np.pi + seed)) + random.normal(0, 0.03, 240)
        earliest, likely, latest = days_ahead(assess({"标气压力": read.round(2).tolist()}, 3600)["forecasts"][0], 240)
        hits.append(earliest <= (true[-1] - 1) / use <= latest)
        assert likely == pytest.approx((true[-1] - 1) / use, rel=0.15)
    assert sum(hits) >= 18


def part(found, id):
    return next(each for each in found["parameters"] if each["id"] == id)


def test_formula_5_and_the_lives_of_filter_and_trap(assess):
    week = {"电压": [220] * 169}
    parts = {"column": {"installed": "2026-03-01", "life_days": 14}}
    assert part(assess(week, 3600, parts=parts), "column")["index"] == 80
    assert part(assess(week, 3600, parts=parts, k=2), "column")["index"] == 90
    # Twice the usual 50 µg/m³ uses the filter's 14 days in 7.
    found = assess(week | {"PM10": [100] * 169}, 3600, parts={"filter": {"installed": "2026-03-01"}})
    assert (part(found, "filter")["index"], found["forecasts"][0]["basis"]) == (60, "load")
    # 1,200 mL a sample is twice the usual, so 14 of the trap's 30 days are gone, and 8 remain.
    trap = {"co2-trap": {"installed": "2026-03-01"}}
    used = week | {"采样流量": [40] * 169, "采样时长": [30] * 169}
    assert days_ahead(assess(used, 3600, parts=trap)["forecasts"][0], 169)[1] == pytest.approx(8)
    rising = used | {"CO2信号": [100 + hour for hour in range(169)]}
    (forecast,) = assess(rising, 3600, parts=trap, parameters={"co2-signal": {"high": 316}})["forecasts"]
    assert (forecast["basis"], days_ahead(forecast, 169)[1]) == ("signal", pytest.approx(2, abs=0.01))


def test_the_command(tmp_path, capsys):
    (path := tmp_path / "s.csv").write_text("time,room-temperature,smoke\n2026-03-01 08:00,29,0\n")
    for options, status in (([path, "--json"], 0), ([path, "--lang", "zh"], 0), (["--list"], 0), ([], 2)):
        with pytest.raises(SystemExit) as ended:
            main(["health", *map(str, options)])
        assert (ended.value.code or 0) == status
        printed = capsys.readouterr().out
        if "--json" in options:
            found = json.loads(printed)
            assert (found["index"], found["grade"]) == (68, "degraded")
            assert found["parameters"][0].items() >= {"id": "room-temperature", "value": 29, "index": 68}.items()
        assert "zh" not in options or "68.0：退化" in printed
