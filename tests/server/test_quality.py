import io
from pathlib import Path

import openpyxl
import pytest

import vocqa
from tests.auditing.rules.test_evidence import target_test
from tests.helpers import cas, end_of
from tests.server.helpers import JUNE, as_csv, spiked, table
from vocqa.server import jobs
from vocqa.server.quality.evaluations import sheets_of
from vocqa.server.quality.models import Evaluation, Run

EXAMPLES = Path(__file__).parents[2] / "examples" / "protocols"


def checks(caller, measured):
    rows = {row: f"check,benzene,2,{value}" for row, value in measured.items()}
    return caller.upload(table("test,compound,nominal,measured", rows), route="evaluations", protocol="weekly")


@pytest.mark.parametrize(
    "protocol", ["flow", "nmhc-daily", "nmhc-calibration", "voc-calibration", "trial-run", "daily"]
)
def test_uploaded_or_entered_a_protocol_gives_the_librarys_result(reviewer, protocol):
    path = EXAMPLES / f"{protocol}.xlsx"
    expected = vocqa.evaluate(protocol, path).summary
    uploaded = reviewer.upload(path.read_bytes(), name=path.name, route="evaluations", protocol=protocol)
    assert uploaded["summary"] == expected
    entered = reviewer.send(
        "evaluations/entered", protocol=protocol, sheets=dict(list(sheets_of(path.read_bytes()).items())[1:])
    )
    assert entered["summary"]["figures"] == expected["figures"]
    for name in uploaded["documents"]:
        assert (
            "模拟数据"
            in reviewer.get(f"evaluations/{uploaded['id']}/documents/{name}", format="html", lang="zh").decode()
        )
    assert reviewer.client.get(f"/stations/A/quality/{uploaded['id']}").status_code == 200
    assert reviewer.client.get("/stations/A/quality").status_code == 200


def test_the_same_file_is_evaluated_once(reviewer):
    assert checks(reviewer, {5: 2.1})["id"] == checks(reviewer, {5: 2.1})["id"]
    checks(reviewer, {5: 2.1, 60: 2})
    assert (Evaluation.objects.count(), Run.objects.count()) == (2, 2)


def test_a_failed_check_reaches_signed_days_but_not_decisions(reviewer):
    reviewer.upload(as_csv(spiked()))
    checks(reviewer, {60: 2})
    reviewer.settle()
    reviewer.mark("valid", 70, 71)
    reviewer.decide("sign-offs", **JUNE)
    checks(reviewer, {110: 3, 115: 2})
    assert reviewer.values("benzene")["flag"].gather([50, 69, 70, 109, 116]).to_list() == ["", "N.S", "V", "N.S", ""]
    assert [day["date"][-2:] for day in reviewer.get("days", **JUNE)["items"] if not day["signed_by"]] == [
        "03",
        "04",
        "05",
    ]
    (event,) = [each for each in reviewer.events() if each["kind"] == "failed-check"]
    reviewer.decide(f"events/{event['id']}/decisions", action="confirm")
    assert reviewer.values("benzene").select("status", "flag").row(69) == ("invalid", "N.S")


def test_a_corrected_upload_takes_the_wrong_ones_place(reviewer):
    reviewer.upload(as_csv(spiked(5)))
    checks(reviewer, {20: 2, 60: 20})
    assert reviewer.values("benzene")["flag"][50] == "N.S"
    checks(reviewer, {60: 2.2})
    assert reviewer.values("benzene")["flag"][50] == ""
    points = reviewer.get("control-points", compound=cas("benzene"), **JUNE)["items"]
    assert [(each["time"], round(each["observed"], 9), each["limit"]) for each in points] == [
        (end_of(20).isoformat(), 0, 30),
        (end_of(60).isoformat(), 10, 30),
    ]


def test_a_trial_run_counts_the_reviewed_data(reviewer):
    reviewer.upload(table("benzene", {row: 1 + row % 7 / 10 for row in range(100)}))
    reviewer.mark("valid", 0, 100)
    reviewer.mark("invalid", 10, 35)
    content = table("test,compound,nominal,measured", {200: "check,benzene,2,2"})
    result = reviewer.upload(content, route="evaluations", protocol="trial-run", **JUNE)
    assert [each["value"] for each in result["summary"]["figures"] if each["figure"] == "validity"] == [75]


def test_a_template_knows_the_station(reviewer):
    reviewer.upload(table("benzene,toluene", {0: "1,2", 1: "1,2"}))
    reviewer.send("instruments", name="GC", serial="=SN-7")
    book = openpyxl.load_workbook(io.BytesIO(reviewer.get("templates/weekly")))
    assert ("Instrument number", "=SN-7") in list(book["Basic information"].values)
    sheets = reviewer.get("templates/weekly", format="json")
    assert [row[0] for row in sheets["Single-point check"][2:]] == ["Benzene", "Toluene"]
    sheets["Single-point check"][2][1:3] = ["2", "two"]
    assert "Single-point check" in reviewer.send("evaluations/entered", 400, protocol="weekly", sheets=sheets)["error"]
    jobs.work()
    assert not Evaluation.objects.exists()


def test_a_compound_stays_off_the_target_list_for_the_year(admin):
    admin.send("", method="patch", settings={"standard": "cnemc-2019"})
    rows = {row: ",".join(map(str, cells)) for row, *cells in target_test(-24 * 300, residue=0.2)}
    admin.upload(table("test,compound,nominal,measured,area", rows), route="evaluations", protocol="target-list")
    admin.upload(as_csv(spiked(4)))
    assert admin.values("ethane")["flag"].mode().to_list() == ["F.B"]
