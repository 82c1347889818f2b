import pytest

from tests.server.helpers import Caller
from tests.server.link.helpers import MN, PW
from tests.server.operations.helpers import Live
from vocqa.hj212.actions import simulated_codes


@pytest.fixture
def live(admin):
    admin.send("link", method="patch", mn=MN, password=PW, options={"unit": "ppb", "actions": simulated_codes()})
    return Live()


@pytest.fixture
def operator(store):
    return Caller("operator")
