"""Each channel against a server on loopback. The signatures follow the robots' published recipes."""

import base64
import email
import email.policy
import hashlib
import hmac
import socket
import threading
from urllib.parse import parse_qs, urlsplit

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.server.helpers import until
from tests.server.operations.helpers import receiver, steps
from vocqa.server.operations import outbox
from vocqa.server.operations.models import Notice


def channel(admin, kind, address, secret=None, **options):
    return admin.send("/channels", name=kind, kind=kind, address=address, secret=secret, options=options)["id"]


def test_the_robots_and_the_webhook_get_their_own_formats(live, admin):
    admin.send("", method="patch", name='<at user_id="all">园区')
    with receiver(lambda: (200, {"errcode": 0, "code": 0})) as (address, received):
        for kind in ("wecom", "dingtalk", "feishu", "webhook"):
            channel(admin, kind, f"{address}/{kind}?key=TOKEN", "SECret", recipients=["13800000000"], level="fault")
        live.status(flood=1)
        for id in range(1, 5):
            outbox.flush(id)
    wecom, dingtalk, feishu, webhook = received
    assert wecom["body"]["text"]["content"].startswith('[vocqa][紧急] ＜at user_id="all">园区 · 站房水浸 · 告警产生\n')
    assert wecom["body"]["text"]["mentioned_mobile_list"] == dingtalk["body"]["at"]["atMobiles"] == ["13800000000"]
    query = {name: value for name, (value,) in parse_qs(urlsplit(dingtalk["path"]).query).items()}
    signed = hmac.new(b"SECret", f"{query['timestamp']}\nSECret".encode(), hashlib.sha256).digest()
    assert (query["key"], base64.b64decode(query["sign"]), len(query["timestamp"])) == ("TOKEN", signed, 13)
    signed = hmac.new(f"{feishu['body']['timestamp']}\nSECret".encode(), b"", hashlib.sha256).digest()
    assert (base64.b64decode(feishu["body"]["sign"]), feishu["body"]["msg_type"]) == (signed, "text")
    assert (
        webhook["headers"]["X-Vocqa-Signature"] == f"sha256={hmac.new(b'SECret', webhook['raw'], 'sha256').hexdigest()}"
    )
    assert webhook["body"].items() >= {"station": "A", "level": "emergency", "kind": "flood", "alarm": 1}.items()
    assert (Notice.objects.count(), steps("notify")) == (0, ["raised"] * 4)
    shown = [
        admin.get("/channels"),
        admin.get("/ledger/export", format="jsonl"),
        admin.client.get("/responses").content,
    ]
    assert not any(word in str(each) for word in ("TOKEN", "SECret") for each in shown)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_mail(live, admin):
    mails = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            mails.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
            return "250 OK"

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"ops@example.com", b"right"), handled=False)

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = Controller(
        Handler(), "127.0.0.1", port, authenticator=check, auth_require_tls=False, server_hostname="mail"
    )
    server.start()
    try:
        admin.send("", method="patch", name="East\nBcc: x@example.com")
        options = {"sender": "ops@example.com", "recipients": ["li@example.com"], "language": "en"}
        channel(admin, "email", f"smtp://127.0.0.1:{port}", "wrong", **options)
        live.status(flood=1)
        outbox.flush(1)
        assert "535" in admin.get("/channels")["items"][0]["error"]
        admin.send("/channels/1", method="patch", secret="right")
        outbox.flush(1)
    finally:
        server.stop()
    ((recipients, mail),) = mails
    assert (recipients, mail["Bcc"]) == (["li@example.com"], None)
    assert "Water in the room" in mail["Subject"]
    assert "3. Dry the room" in mail.get_content()


@pytest.mark.parametrize("reply", [(500, {}), (302, {}), (200, {"errcode": 45009}), (200, "a login page")])
def test_a_refused_message_is_kept_and_sent_later_in_order(live, admin, reply):
    replies = [(200, {"errcode": 0})] * 2 + [reply]
    with receiver(replies.pop) as (address, received):
        channel(admin, "wecom", address, language="en")
        live.status(flood=1)
        live.status(intruder=1)
        for _attempt in range(2):  # the second is too soon
            outbox.flush(1)
        state = admin.get("/channels")["items"][0]
        assert (len(received), state["waiting"], "refused" in state["error"]) == (1, 2, True)
        Notice.objects.update(due=0)
        outbox.flush(1)
    assert ["Water" in each["body"]["text"]["content"] for each in received] == [True, True, False]


def test_a_channel_that_hangs_holds_up_no_other(live, admin):
    released, running = threading.Event(), {}
    with receiver(lambda: (released.wait(60), (503, {}))[1]) as (dead, _held), receiver() as (address, received):
        channel(admin, "webhook", dead)
        channel(admin, "webhook", address)
        for count, values in enumerate(({"flood": 1}, {"intruder": 1}), 1):
            live.status(**values)
            until(lambda count=count: outbox.flush_all(running) or len(received) == count)
        released.set()
        for thread in running.values():
            thread.join()
    assert list(Notice.objects.values_list("channel", flat=True)) == [1, 1]


def test_channels_choose_by_level_station_and_escalation(live, admin):
    for options in ({}, {"level": "emergency"}, {"stations": ["B"]}, {"only_escalations": True}):
        channel(admin, "webhook", "http://127.0.0.1:1/", **options)
    live.status(intruder=1)
    live.after(61)
    found = [(each.channel_id, each.message["event"]) for each in Notice.objects.order_by("id")]
    assert found == [(1, "raised"), (1, "escalated"), (4, "escalated")]


def test_addresses_are_checked(admin):
    for kind, address in (
        ("webhook", "ftp://127.0.0.1"),
        ("webhook", "http://u:p@127.0.0.1"),
        ("wecom", ""),
        ("email", "smtp://127.0.0.1"),
    ):
        admin.send("/channels", 400, name="c", kind=kind, address=address)
