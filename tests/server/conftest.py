import os
import shutil

import django
import pytest

os.environ["DJANGO_SETTINGS_MODULE"] = "vocqa.server.settings"
django.setup()

from django.conf import settings
from django.db import connection

from tests.server.helpers import PASSWORD, Caller
from vocqa.server.accounts.models import ROLES
from vocqa.server.accounts.users import add_user
from vocqa.server.stations.registry import add_station
from vocqa.server.store import open_store
from vocqa.settings import Settings

settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]  # the real one takes a second
settings.DEFAULT_LANGUAGE = "en"


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Stations A and B. Each role has a user of its name, with station A; `second` is another reviewer."""
    open_store(folder := tmp_path_factory.mktemp("empty"))
    for code in "AB":
        add_station("test", code, "", Settings())
    for name, role in {**{role: role for role in ROLES}, "second": "reviewer"}.items():
        add_user("test", name, role, PASSWORD, None if role == "admin" else ["A"])
    connection.close()
    return folder


@pytest.fixture
def store(empty_store, tmp_path):
    open_store(folder := shutil.copytree(empty_store, tmp_path / "store"))
    yield folder
    connection.close()


@pytest.fixture
def reviewer(store):
    return Caller("reviewer")


@pytest.fixture
def admin(store):
    return Caller("admin")
