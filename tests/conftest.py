import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from vocqa.i18n import language

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
gc.set_threshold(50_000)  # one process holds every library, which makes each collection slow

SHARED = Path(__file__).parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--postgresql", action="store_true", help="keep the server's stores in a real PostgreSQL")


def unavailable(reason):
    """What a developer may lack, CI must have."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def chromium():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    return found or unavailable("no Chromium on the PATH")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        unavailable("the real files and reference tables are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def ambient(shared):
    return shared / "data" / "ambient"


@pytest.fixture(autouse=True)
def in_english():
    with language("en"):
        yield


@pytest.fixture
def write(tmp_path):
    """Writes lines of text as a file, and returns its path."""

    def write(*lines, name="data.csv", encoding="utf-8", end="\n"):
        path = tmp_path / name
        path.write_bytes(("\n".join(lines) + end).encode(encoding))
        return path

    return write
