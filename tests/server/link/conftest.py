from contextlib import ExitStack

import pytest

from tests.server.link.helpers import MN, PW, Wire
from vocqa.server.link.receiving import receiving
from vocqa.server.serving import listen


@pytest.fixture
def wire(admin):
    admin.send("link", method="patch", mn=MN, password=PW, options={"unit": "ppb"})
    return Wire()


@pytest.fixture
def port(wire):
    """Starts a receiver in this process, on loopback."""
    with ExitStack() as stack:

        def start():
            stack.enter_context(receiving(listener := listen("127.0.0.1", 0)))
            return listener.getsockname()[1]

        yield start
