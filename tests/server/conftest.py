import os

import django
import pytest

os.environ["DJANGO_SETTINGS_MODULE"] = "vocqa.server.settings"
django.setup()

from django.conf import settings
from django.db import connection

from tests.conftest import unavailable
from tests.server import postgresql
from tests.server.helpers import JUNE, PASSWORD, Caller, as_csv, keep_records, opened, spiked, table
from tests.server.link.helpers import MN, PW, Wire, hour
from vocqa.hj212.actions import simulated_codes
from vocqa.server.accounts.models import ROLES
from vocqa.server.accounts.users import add_user
from vocqa.server.jobs import work
from vocqa.server.ledger import chain
from vocqa.server.operations.watcher import Watcher
from vocqa.server.review.models import LearnedModel
from vocqa.server.stations.models import Station
from vocqa.server.stations.registry import add_station
from vocqa.server.store import URL
from vocqa.settings import Settings

settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # the real one takes a second
settings.DEFAULT_LANGUAGE = "en"


@pytest.fixture(scope="session", autouse=True)
def cluster(request):
    os.environ.pop(URL, None)  # a developer's own store is no place for tests
    if request.config.getoption("--postgresql"):
        postgresql.running = postgresql.Cluster() if postgresql.programs() else unavailable("no PostgreSQL")
    yield postgresql.running
    if postgresql.running:
        postgresql.running.close()


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory, cluster):
    """Stations A and B. Each role has a user of its name, with station A; `second` is another reviewer."""
    folder = opened(tmp_path_factory.mktemp("empty"))
    for code in "AB":
        add_station("test", code, "", Settings())
    for name, role in {**{role: role for role in ROLES}, "second": "reviewer"}.items():
        add_user("test", name, role, PASSWORD, None if role == "admin" else ["A"])
    connection.close()
    return folder


def _copy_of(template, tmp_path, cluster):
    yield opened(tmp_path / "store", template)
    connection.close()
    if cluster:
        cluster.drop(tmp_path / "store")


@pytest.fixture
def store(empty_store, tmp_path, cluster):
    yield from _copy_of(empty_store, tmp_path, cluster)


@pytest.fixture
def reviewer(store):
    return Caller("reviewer")


@pytest.fixture
def admin(store):
    return Caller("admin")


@pytest.fixture(scope="session")
def filled_store(empty_store, tmp_path_factory):
    """With a row in every table."""
    folder = opened(tmp_path_factory.mktemp("filled") / "store", empty_store)
    admin = Caller("admin")
    admin.upload(as_csv(spiked(6)))
    admin.upload(table("alarm", {0: 0, 1: 0}), kind="status")
    admin.upload(
        table("test,compound,nominal,measured", {50: "check,benzene,2,2.1"}), route="evaluations", protocol="weekly"
    )
    admin.settle()
    admin.decide("sign-offs", **JUNE)
    admin.send("instruments", name="GC")
    admin.send("/tokens", name="script")
    chain.record("test", "model", [LearnedModel(station=Station.objects.get(code="B"), name="v1", content="{}")])
    admin.send("link", method="patch", mn=MN, password=PW)
    admin.send("destinations", name="Province", host="127.0.0.1", port=1, mn="P", password="p")
    admin.send("link/commands", 202, name="read-clock")
    Wire().send(hour(200, "a25002-Avg=1"))
    keep_records(admin)
    chain.record("test", "instrument", subject="NUL \0, \uffff0 and 😀")
    admin.send("link", method="patch", options={"actions": simulated_codes()})
    admin.send("actions", 202, name="add-water")
    admin.send("registers/part", fields={"part": "filter", "day": "2025-01-01"})
    Watcher().tick()
    work()
    Watcher().tick()
    connection.close()
    return folder


@pytest.fixture
def filled(filled_store, tmp_path, cluster):
    yield from _copy_of(filled_store, tmp_path, cluster)
