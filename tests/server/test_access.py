import json
import re

import pytest
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from hypothesis import HealthCheck, Phase, given
from hypothesis import settings as trials
from hypothesis import strategies as st

from tests.server.helpers import JUNE, PASSWORD, Caller, as_csv, keep_records, spiked, table
from tests.server.link.helpers import MN, PW, Wire, hour
from vocqa.server import page_routes
from vocqa.server.accounts import logins
from vocqa.server.jobs import work_for
from vocqa.server.ledger.chain import head
from vocqa.server.ledger.verification import verify

RANKS = ["viewer", "operator", "reviewer", "admin"]
# The lowest role that may call each route that is not for everyone who is logged in.
LEAST_ROLE = {
    "operator": """post /stations/A/imports, post /stations/A/instruments, put /stations/A/instruments/1,
        post /stations/A/gaps, post /stations/A/evaluations, post /stations/A/evaluations/entered,
        get /stations/A/quality/enter, post /stations/A/link/commands, get /stations/A/inspect,
        post /stations/A/alarms/1/confirmation, post /stations/A/alarms/1/dismissal, post /stations/A/orders,
        post /stations/A/orders/1/assignment, post /stations/A/orders/1/start, post /stations/A/orders/1/finish,
        post /stations/A/maintenance, post /stations/A/maintenance/1/end, post /stations/A/actions,
        post /stations/A/actions/1/authorisation, post /stations/A/actions/1/stop, put /stations/A/routines/add-water,
        post /stations/A/inspections, post /stations/A/registers/gas, put /stations/A/registers/gas/1,
        delete /stations/A/registers/gas/1, post /stations/A/chromatograms""",
    "reviewer": """post /stations/A/events/1/decisions, post /stations/A/decisions, post /stations/A/acceptances,
        post /stations/A/sign-offs, post /stations/A/reopenings, post /stations/A/link/rereadings,
        post /stations/A/destinations/1/days, post /stations/A/chromatograms/1/previews,
        post /stations/A/chromatograms/1/integrations, post /stations/A/chromatograms/1/window-previews,
        post /stations/A/chromatograms/1/window-corrections""",
    "admin": """post /stations, patch /stations/A, get /users, post /users, patch /users/second,
        put /users/second/password, post /ledger/verification, get /administration, get /links/refusals,
        patch /stations/A/link, post /stations/A/link/codes, post /stations/A/link/code-table,
        post /stations/A/destinations, patch /stations/A/destinations/1, post /stations/A/destinations/1/code-table,
        get /responses, put /plans/gas, get /channels, post /channels, patch /channels/1, post /channels/1/tests,
        post /registers/training, put /registers/training/1, delete /registers/training/1""",
}
OWN_AFFAIRS = {"put /me/password", "post /tokens", "delete /tokens/1", "post /ledger/checkpoints"}
PUBLIC = {"/login", "/logout", "/healthz"}


def routes():
    """Every route of the API's own description, and every page."""
    paths = Caller().get("/openapi.json")["paths"]
    found = [(method, path) for path, methods in paths.items() for method in methods]
    found += [
        ("get", "/" + re.sub(r"<(?:int:)?(\w+)>", r"{\1}", str(each.pattern))) for each in page_routes.urlpatterns
    ]
    fields = {"code": "A", "id": 1, "month": "2025-06", "protocol": "flow", "action": "add-water", "kind": "gas"}
    names = {"users": "second", "}/registers": "gas", "registers": "training", "": "weekly-report"}
    return [
        (method, path.format(**fields, name=next(name for word, name in names.items() if word in path)))
        for method, path in found
        if path not in PUBLIC
    ]


@pytest.fixture
def filled(admin):
    admin.upload(as_csv(spiked(5)))
    admin.upload(
        table("test,compound,nominal,measured", {50: "check,benzene,2,2.1"}), route="evaluations", protocol="weekly"
    )
    admin.send("link", method="patch", mn=MN, password=PW)
    admin.send("destinations", name="Province", host="127.0.0.1", port=1, mn="P", password="p")
    keep_records(admin)


def call(caller, method, path):
    options = {"data": JUNE} if method == "get" else {"data": "{}", "content_type": "application/json"}
    return getattr(caller.client, method)(path, **options)


def test_every_route_as_every_role_and_as_a_stranger(filled):
    least = {each.strip(): role for role, listed in LEAST_ROLE.items() for each in listed.split(",")}
    callers, walked = {role: Caller(role) for role in RANKS}, set()
    for method, path in routes():
        walked.add(route := f"{method} {path.removeprefix('/api/v1')}")
        assert method == "get" or route in least or route in OWN_AFFAIRS, f"say who may {route}"
        stranger = call(Caller(), method, path)
        assert (stranger.status_code, stranger.get("Location", "")[:6]) == (
            (401, "") if "/api/" in path else (302, "/login")
        )
        for role, caller in callers.items():
            response, is_allowed = (
                call(caller, method, path),
                RANKS.index(role) >= RANKS.index(least.get(route, "viewer")),
            )
            expected = [403] if not is_allowed else [200] if method == "get" else [200, 202, 404, 409, 422]
            assert response.status_code in expected, (role, route, response.content[:300])
            assert "frame-ancestors 'none'" in response["Content-Security-Policy"]
            if "/A" in path and role != "admin":
                assert call(caller, method, path.replace("/A", "/B")).status_code == 404
    assert walked > set(least)
    assert [each["code"] for each in callers["viewer"].get("/stations")["items"]] == ["A"]
    assert [Caller().client.get(path).status_code for path in ("/healthz", "/login")] == [200, 200]


def test_a_record_is_only_found_under_its_own_station(filled, admin):
    for route in ("events/1", "files/1", "evaluations/1", "evaluations/1/documents/weekly-report"):
        admin.get(route)
        admin.get(f"/stations/B/{route}", 404)
    admin.decide("/stations/B/events/1/decisions", 404, action="confirm")


def test_pages_hold_users_text_as_text_and_name_no_other_host(filled, admin):
    markup = '"><script>alert(1)</script>'
    admin.send("", method="patch", name=markup, settings={"facts": {"remarks": f"</textarea>{markup}"}})
    admin.send("instruments", name=f"'{markup}")
    admin.send("/tokens", name=markup)
    keep_records(admin, markup)
    admin.upload(table(f"环境温度,{markup.replace(chr(34), '')}", {0: "25,1"}), kind="status")
    admin.send("destinations/1", method="patch", name=markup)
    Wire().send(hour(121, f"x-Avg={markup},x-Flag={markup};i11001-Info=//{markup}//"), hour(121, "", mn=markup))
    work_for(1)
    admin.decide(f"events/{admin.events()[0]['id']}/decisions", action="confirm", reason=markup)
    for code in ("zh", "en"):
        for path in (path for _method, path in routes() if "/api/" not in path):
            page = admin.client.get(path, {"lang": code, "text": markup, "group": "decided"}).content.decode()
            assert "<script>" not in page
            assert not re.search(r"""(?:src|href|action)=["'](?:https?:)?//""", page)
            assert ("监测网" in page) == (code == "zh")


def test_a_session_needs_the_csrf_token_and_a_token_does_not(reviewer):
    browser = Caller("reviewer", enforce_csrf_checks=True)
    browser.send("instruments", 403, name="GC")
    assert browser.client.post("/login", {"username": "reviewer", "password": PASSWORD}).status_code == 403
    csrf = re.search(r'data-csrf="(\w+)"', browser.client.get("/").content.decode())[1]
    issued = browser.call(
        "post", "/tokens", data={"name": "x"}, content_type="application/json", headers={"X-CSRFToken": csrf}
    )
    script = Caller(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {issued['token']}"})
    script.send("instruments", name="GC")
    script.get("/users", 403)
    script.get("/stations/B", 404)
    script.send("/tokens", 401, name="another")
    Caller("second").send(f"/tokens/{issued['id']}", 404, "delete")
    reviewer.send(f"/tokens/{issued['id']}", method="delete")
    script.get("/me", 401)
    assert issued["token"] not in json.dumps(reviewer.get("/ledger"))


def log_in(name, password, address="127.0.0.1", query=""):
    return Caller(REMOTE_ADDR=address).client.post(f"/login{query}", {"username": name, "password": password})


def test_logins_are_throttled(admin, monkeypatch):
    assert [log_in("viewer", "wrong").status_code for _try in range(6)] == [403] * 5 + [429]
    assert log_in("viewer", PASSWORD).status_code == 429
    assert [log_in(*each).status_code for each in (("operator", PASSWORD), ("viewer", PASSWORD, "127.0.0.2"))] == [
        302,
        302,
    ]
    assert [log_in(f"secret-{number}", "x").status_code for number in range(16)] == [403] * 15 + [429]
    assert "secret" not in json.dumps(admin.get("/ledger"))
    monkeypatch.setattr(logins, "WINDOW", -logins.WINDOW)
    assert log_in("viewer", PASSWORD).status_code == 302


@pytest.mark.parametrize(
    ("wanted", "reached"), [("/ledger", "/ledger"), ("//example.invalid", "/"), ("https://example.invalid", "/")]
)
def test_a_login_leads_only_to_our_own_pages(store, wanted, reached):
    assert log_in("viewer", PASSWORD, query=f"?next={wanted}")["Location"] == reached


def test_changing_users(admin, reviewer):
    for password in ("short", "password123", "1029384756"):
        admin.send("/users", 400, name="new", role="viewer", password=password, stations=None)
    admin.send("/users", 409, name="Viewer", role="viewer", password=PASSWORD, stations=None)
    admin.send("/users", 404, name="new", role="viewer", password=PASSWORD, stations=["C"])
    assert "last administrator" in admin.send("/users/admin", 409, "patch", is_active=False)["error"]
    admin.send("/users/reviewer", method="patch", stations=["B"])
    assert reviewer.get("/me") == {"name": "reviewer", "role": "reviewer", "stations": ["B"], "is_active": True}
    elsewhere = Caller("reviewer")
    reviewer.send("/me/password", 403, "put", current="wrong", password="another long one")
    reviewer.send("/me/password", method="put", current=PASSWORD, password="another long one")
    elsewhere.get("/me", 401)
    script = Caller(headers={"Authorization": f"Bearer {reviewer.send('/tokens', name='x')['token']}"})
    admin.send("/users/reviewer", method="patch", is_active=False)
    for caller in (reviewer, script):
        caller.get("/me", 401)
    assert log_in("reviewer", "another long one").status_code == 403
    assert not verify().problem


def test_settings_are_checked_and_not_overwritten_unseen(admin):
    assert "limits" in admin.send("", 400, "patch", settings={"limits": {"frozen": {"hours": -1}}})["error"]
    assert "TOML" in admin.send("", 400, "patch", toml="unit = ")["error"]
    seen = admin.get("")["seen"]
    toml = """unit = "ppm"
        key_compounds = ["苯"]
        facts.gas_expiry = 2027-03-01
        force_majeure = [{ start = 2025-06-01T00:00:00, end = 2025-06-02T00:00:00 }]"""
    stored = admin.send("", method="patch", toml=toml, seen=seen)["settings"]
    assert (stored["key_compounds"], stored["facts"]) == (["71-43-2"], {"gas_expiry": "2027-03-01"})
    admin.send("", 409, "patch", name="North", seen=seen)
    assert set(stored) - set(admin.send("", method="patch", settings={"unit": None})["settings"]) == {"unit"}
    assert admin.client.get("/stations/A/settings").status_code == 200


def test_malformed_and_oversized_requests_get_a_4xx(admin, monkeypatch):
    before = head().number
    for body in (
        b"",
        b"{",
        b"\xff",
        b"[]",
        b"null",
        b'{"code": NaN}',
        b'{"code": "\\ud800"}',
        b"[" * 100_000,
        b'{"code": "a\\u0000"}',
    ):
        assert admin.client.post("/api/v1/stations", body, "application/json").status_code in (400, 422)
    assert "4 MB" in admin.send("/stations", 413, code="x" * 5 * 2**20)["error"]
    for content in (b"", b"\0\1\2", b"PK\x03\x04junk", b"time,benzene\n"):
        assert admin.upload(content, status=400)["error"].startswith("data.csv")
    assert admin.client.post("/api/v1/stations/A/imports", b"junk", "multipart/form-data; boundary=").status_code == 400
    admin.call("post", "imports", 400, data={"files": [SimpleUploadedFile("a.csv", b"x") for _file in range(60)]})
    monkeypatch.setattr(settings, "MOST_UPLOAD_BYTES", 2**20)
    admin.upload(b"x" * 2**20, status=413)
    assert Caller().client.get("/healthz", SERVER_NAME="example.invalid").status_code == 400
    assert head().number == before


ODD = st.sampled_from(
    [
        *(
            None,
            True,
            -1,
            0,
            1,
            10**30,
            1.5,
            "",
            " ",
            "\0",
            "A",
            "苯",
            "=1",
            "../x",
            "9" * 30,
            [],
            [""],
            {},
            {"a": []},
            "x" * 300,
        ),
        *("0001-01-01", "9999-12-31", "2025-06-02", "2025-06-02T03:00", "9999-12-31T23:59", "2025-06-02T03:00Z"),
        *(
            "valid",
            "gap",
            "day",
            "minute",
            "ppmC",
            "weekly",
            "power",
            ["benzene"],
            {"limits": 1},
            {"facts": {"date": []}},
        ),
    ]
)


def test_no_odd_value_causes_a_500(filled, admin):
    description = json.dumps(admin.get("/openapi.json"))
    span = {"start": "2025-06-02T01:00", "end": "2025-06-02T05:00", "action": "invalid", "reason": "x", "seen": 10**6}
    sound = {
        "decisions": span,
        "gaps": span | {"action": "gap", "cause": "power"},
        "entered": {"protocol": "flow", "sheets": {}},
    }
    sound |= dict.fromkeys(("sign-offs", "acceptances"), JUNE | {"seen": 10**6}) | {"stations": {"code": "C"}}
    names = sorted(
        set(re.findall(r'"(\w+)": \{"(?:anyOf|type|default|enum|description|format|max\w+|items|add\w+)"', description))
    )
    quick = [each for each in routes() if not re.search("export|reports|document|/form|users|verification", each[1])]

    @trials(max_examples=12, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(st.lists(st.tuples(st.sampled_from(names), ODD), min_size=len(quick), max_size=len(quick)), ODD)
    def walk(changes, odd):
        for (method, path), (name, value) in zip(quick, changes, strict=True):
            if method == "get":
                response = admin.client.get(
                    path, JUNE | {name: str(value), "start" if odd == 0 else "compounds": str(odd)}
                )
            else:
                body = sound.get(path.rpartition("/")[2], {})
                response = getattr(admin.client, method)(
                    path, body | {name if name in body else next(iter(body), name): value}, "application/json"
                )
            assert response.status_code < 500

    walk()
    assert not verify().problem
