import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from django.db import connection

from tests.server.helpers import (
    KEPT_FORMATS,
    PASSWORD,
    SPIKE,
    Caller,
    command,
    database,
    open_kept,
    opened,
)
from vocqa.errors import InputError
from vocqa.server.ledger import chain
from vocqa.server.ledger.checkpoints import Checkpoint, make_checkpoint, read_checkpoint
from vocqa.server.ledger.models import Entry
from vocqa.server.ledger.verification import verify

TABLES = ["ledger_entry", *chain.sealed_models()]


def problem():
    found = verify().problem
    return found and (found.change, found.table, found.id)


def test_sm3_gives_the_example_of_gb_t_32905():
    assert chain.sm3(b"abc") == "66c7f0f462eeedd9d1f2d46bdc10e4e24167c4875cf2f7a2297da02b8f4ba8e0"


def test_the_export_can_be_checked_by_the_documented_recipe(filled):
    previous, lines = "0" * 64, Caller("admin").get("/ledger/export", format="jsonl").splitlines()
    for entry in map(json.loads, lines):
        stated = entry.pop("hash")
        text = json.dumps(entry | {"previous": previous}, ensure_ascii=False, sort_keys=True, separators=(",", ":"))
        previous = chain.sm3(text.encode())
        assert previous == stated
    assert len(lines) == chain.head().number


def test_only_caches_sessions_and_jobs_are_not_covered(filled):
    assert set(connection.introspection.table_names()) - set(TABLES) == {
        "chromatograms_seen",
        "django_migrations",
        "django_session",
        "ledger_head",
        "link_outgoing",
        "link_presence",
        "link_problem",
        "operations_cursor",
        "operations_notice",
        "operations_watch",
        "review_tally",
        "review_summary",
        "stations_job",
    }


def test_triggers_refuse_updates_and_deletes(filled):
    with database(filled) as raw:
        for name in [*TABLES, "ledger_head"]:
            column = "hash" if name.startswith("ledger") else "entry"
            emptying = [f"TRUNCATE {name} CASCADE"] * (connection.vendor != "sqlite")
            for statement in (f"UPDATE {name} SET {column} = {column}", f"DELETE FROM {name}", *emptying):
                with pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError), match="cannot be changed"):
                    raw.execute(statement)
    assert problem() is None


@pytest.mark.parametrize("name", TABLES)
def test_verify_names_an_altered_removed_or_inserted_record(filled, name):
    key = "number" if name == "ledger_entry" else "id"
    with database(filled, unguarded=True) as raw:
        cursor = raw.execute(f"SELECT * FROM {name} ORDER BY {key} LIMIT 1")
        row = dict(zip([each[0] for each in cursor.description], cursor.fetchone(), strict=True))
        types = {each[0]: each[1] for each in cursor.description}
        id = row[key]
        for column, value in list(row.items())[1:]:
            is_json = isinstance(value, str) and value[:1] in ("{", "[")
            other = '{"a": 1}' if is_json or value is None else value + {bytes: b"x", str: "x"}.get(type(value), 1000)
            if types[column] in (16, 20, 701):  # PostgreSQL's booleans and numbers take no text
                other = not value if types[column] == 16 else (value or 0) + 1000
            raw.execute(f'UPDATE {name} SET "{column}" = ? WHERE {key} = ?', (other, id))
            assert problem() == ("altered", name, id), column
            raw.execute(f'UPDATE {name} SET "{column}" = ? WHERE {key} = ?', (value, id))
        assert problem() is None
        insert = f"INSERT INTO {name} VALUES ({', '.join('?' * len(row))})"
        raw.execute(f"DELETE FROM {name} WHERE {key} = ?", (id,))
        assert problem() == ("removed", name, id)
        raw.execute(insert, list(row.values()))
        unique = {each: 7 for each in ("end", "day", "digest", "code", "name", "mn", "kind") if each in row}
        unique |= {"station_id": 2} if name == "link_link" else {}
        for claimed in {row.get("entry"), 10**6}:
            raw.execute(
                insert, list((row | unique | {key: 9999} | ({"entry": claimed} if "entry" in row else {})).values())
            )
            assert problem() == ("inserted", name, 9999)
            raw.execute(f"DELETE FROM {name} WHERE {key} = 9999")


def test_verify_names_the_first_of_several_and_exits_with_1(filled):
    assert "intact" in command(filled, "verify")
    with database(filled, unguarded=True) as raw:
        raw.execute("""UPDATE stations_sample SET "values" = ? WHERE id IN (17, 40)""", [b"x"])
        raw.execute("DELETE FROM review_decision")
    output = command(filled, "verify", status=1)
    assert "Record 17 of stations_sample was altered" in output
    assert "import A data.csv by admin" in output


def test_a_cut_end_and_an_undone_change_are_found(admin, store):
    with database(store) as raw:
        before = raw.execute("SELECT entry, role FROM accounts_user WHERE name = 'second'").fetchone()
    admin.send("/users/second", method="patch", role="viewer")
    with database(store, unguarded=True) as raw:
        raw.execute("UPDATE accounts_user SET entry = ?, role = ? WHERE name = 'second'", before)
        assert problem()[:2] == ("altered", "accounts_user")
        raw.execute("DELETE FROM ledger_entry WHERE number = ?", (last := chain.head().number,))
        assert problem() == ("removed", "ledger_entry", last)


def test_only_a_checkpoint_finds_a_rewritten_chain(admin, store, tmp_path):
    (path := tmp_path / "checkpoint.json").write_bytes(admin.send("/ledger/checkpoints"))
    assert not verify([read_checkpoint(path)]).problem
    previous = chain.NO_HASH
    with database(store, unguarded=True) as raw:
        raw.execute("UPDATE ledger_entry SET \"by\" = 'somebody else' WHERE number = 2")
        for entry in Entry.objects.order_by("number"):
            raw.execute(
                "UPDATE ledger_entry SET hash = ? WHERE number = ?",
                (previous := chain.link(previous, entry), entry.number),
            )
        raw.execute("UPDATE ledger_head SET hash = ?", (previous,))
    assert problem() is None
    assert "rewritten" in command(store, "verify", "--checkpoint", path, status=1)
    path.write_text(
        Checkpoint.model_validate_json(path.read_bytes()).model_copy(update={"hash": previous}).model_dump_json()
    )
    with pytest.raises(InputError, match="signature"):
        read_checkpoint(path)


def test_dropped_triggers_are_restored_and_reported(store):
    with database(store) as raw:
        raw.execute("DROP TRIGGER stations_sample_no_update" + " ON stations_sample" * (connection.vendor != "sqlite"))
    assert "missing" in str(verify().warnings[0])
    opened(store)
    assert Entry.objects.get(action="guards-restored").details == {"triggers": ["stations_sample_no_update"]}
    assert "found missing" in str(verify().warnings[0])


def test_writers_at_once_do_not_fork_the_chain(store):
    def write(number):
        make_checkpoint(f"writer {number}")
        connection.close()

    before = chain.head().number
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(40)))
    assert (verify().entries, problem()) == (before + 40, None)


def test_changes_logins_and_upgrades_are_recorded(admin, store, monkeypatch):
    for fold in (4, 5):
        admin.send("", method="patch", settings={"limits": {"frozen": {"hours": fold}}})
    (change, _first) = admin.get("/ledger", text="frozen")["items"]
    assert (change["by"], change["details"]) == (
        "admin",
        {"changes": {"options.limits.frozen.hours": {"before": 4, "after": 5}}},
    )
    Caller().client.post("/login", {"username": "viewer", "password": PASSWORD})
    assert admin.get("/ledger", action="login")["items"][0]["by"] == "viewer"
    monkeypatch.setattr(chain, "__version__", "9.9")
    for _twice in range(2):
        opened(store)
    assert [each["subject"] for each in admin.get("/versions")["items"]][:-1] == ["9.9"]


def test_the_ledger_is_searched_within_ones_stations(admin, reviewer):
    admin.send("/stations/B/instruments", name="色谱仪")
    admin.send("instruments", name="=色谱仪", model="型号甲")
    assert [caller.get("/ledger", text="色谱仪")["count"] for caller in (admin, reviewer)] == [2, 1]
    assert reviewer.get("/ledger", text="型号甲", start="2020-01-01")["count"] == 1
    assert [reviewer.get("/ledger", **query)["count"] for query in ({"action": "user"}, {"end": "2020-01-01"})] == [
        0,
        0,
    ]
    assert ",'=色谱仪," in reviewer.get("/ledger/export").decode()


def test_a_store_of_a_later_release_is_refused(store):
    with database(store) as raw:
        raw.execute("INSERT INTO django_migrations (app, name, applied) VALUES ('review', '9999_later', '2030-01-01')")
    with pytest.raises(InputError, match="later release"):
        opened(store)


def test_the_migrations_match_the_models(store):
    from django.apps import apps
    from django.db.migrations.autodetector import MigrationAutodetector
    from django.db.migrations.loader import MigrationLoader
    from django.db.migrations.state import ProjectState

    loader = MigrationLoader(connection)
    changes = MigrationAutodetector(loader.project_state(), ProjectState.from_apps(apps)).changes(loader.graph)
    assert set(changes) <= {"auth", "contenttypes"}


@pytest.mark.parametrize("format", KEPT_FORMATS)
def test_a_kept_store_opens_whole(tmp_path, format):
    open_kept(format, tmp_path)
    admin = Caller("admin")
    if format >= 2:
        assert all(admin.get(route)["count"] for route in ("orders", "inspections", "actions", "registers/gas"))
        assert admin.get("chromatograms/1/trace")
    assert admin.values("toluene").select("value", "status").row(SPIKE) == (60, "invalid")
    # The link sent 1: in ppb to the first store, and in mg/m³ to the others.
    assert admin.values("benzene")["value"][200] == pytest.approx(1 if format == 1 else 1000 * 24.5 / 78.11, 1e-4)
    assert all(admin.get(route)["count"] for route in ("evaluations", "link/frames", "link/commands"))
    assert admin.get("evaluations/1/documents/weekly-report")
    assert problem() is None
