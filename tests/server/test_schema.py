"""Schemathesis sends each route of our own API what its schema allows, and what it does not."""

import os
import socket

import schemathesis
from django.core.wsgi import get_wsgi_application
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.server.helpers import Caller
from vocqa.server.ledger.verification import verify

EXAMPLES = int(os.environ.get("VOCQA_EXAMPLES", "4"))  # for each route; give more to search
# Half of the requests name things that exist, or nearly all would end at a 404.
KNOWN = {"code": "A", "id": 1, "protocol": "weekly", "month": "2025-06", "action": "add-water", "kind": "gas"}


def test_no_request_makes_the_server_fail(filled, monkeypatch):
    monkeypatch.delattr(socket, "getaddrinfo")  # made-up destinations are stored, and never called
    monkeypatch.setattr(socket.socket, "connect", None)
    (admin := Caller("admin")).send("/users", name="gas", role="viewer", stations=None, password="a quiet ledger")
    admin.send("/tokens", name="so that the next one is not the first")
    headers = {"Authorization": f"Bearer {admin.send('/tokens', name='test')['token']}", "Host": "localhost"}
    schema = schemathesis.openapi.from_dict(admin.get("/openapi.json"))
    schema.app, statuses, failures = get_wsgi_application(), [], {}
    for operation in (each.ok() for each in schema.get_all_operations()):

        @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(st.one_of([operation.as_strategy(mode) for mode in GenerationMode]), st.integers(0, 3))
        def send(case, chance):
            if chance < 3:
                case.path_parameters = {name: KNOWN.get(name, "gas") for name in case.path_parameters or ()}
            statuses.append(status := case.call(headers=headers).status_code)
            if status >= 500:
                failures[case.operation.label] = case.path_parameters, case.query, case.body

        send()
    assert failures == {}
    assert sum(status < 300 for status in statuses) > len(statuses) / 5
    assert not verify().problem
