"""Hands one message to a mail server, a group robot or a webhook. docs/operations.md gives what each gets."""

import base64
import hmac
import http.client
import json
import re
import smtplib
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from email.message import EmailMessage
from email.utils import formatdate
from typing import Annotated, Any, Literal
from urllib.parse import unquote, urlencode, urlsplit

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from vocqa.errors import InputError
from vocqa.i18n import Text

KINDS = {
    "email": Text("E-mail"),
    "wecom": Text("WeCom"),
    "dingtalk": Text("DingTalk"),
    "feishu": Text("Feishu"),
    "webhook": Text("Webhook (SMS, voice)"),
}
TIMEOUT_SECONDS = 15.0
_MAIL_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
_MOST_BYTES = 2000  # WeCom takes 2,048
_MAILBOX = r"[\w.+'-]+@[\w.-]+"

Recipient = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[!-~]{1,200}$")]


class ChannelOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    recipients: Annotated[list[Recipient], Field(max_length=100)] = []  # mailboxes, or mobile numbers
    sender: Recipient | None = None
    language: Literal["zh", "en"] = "zh"
    level: Literal["warning", "fault", "emergency"] = "warning"
    stations: list[str] | None = None
    only_escalations: bool = False


class UndeliveredError(Exception):
    def __init__(self, reason: Text) -> None:
        super().__init__(reason)
        self.reason = reason


def check_address(kind: str, address: str, options: ChannelOptions) -> None:
    schemes = _MAIL_PORTS if kind == "email" else ("https", "http")
    try:
        parts = urlsplit(address)
        is_good = parts.scheme in schemes and parts.hostname and parts.port != 0 and not parts.password
        is_good = is_good and re.fullmatch("[!-~]+", address) and (kind == "email" or not parts.username)
    except ValueError:
        is_good = False
    if not is_good:
        example = "smtps://user@mail.example.com:465" if kind == "email" else "https://example.com/path"
        raise InputError(Text("Write the address like {example}, without a password in it.", example=example))
    mailboxes = [options.sender or "", *(options.recipients or [""])]
    if kind == "email" and not all(re.fullmatch(_MAILBOX, each) for each in mailboxes):
        raise InputError(Text("E-mail needs the sender's mailbox, and at least one to send to."))


def host_of(address: str) -> str:
    """All of an address that may be shown."""
    return urlsplit(address).netloc.rpartition("@")[2]


def _mail(address: str, password: str, options: ChannelOptions, message: Mapping[str, Any]) -> None:
    parts, mail = urlsplit(address), EmailMessage()
    headers = {
        "Subject": " ".join(message["title"].split()),
        "From": options.sender,
        "To": ", ".join(options.recipients),
        "Date": formatdate(),
        "Message-ID": f"<{message['id']}@vocqa.invalid>",
    }
    for name, value in headers.items():
        mail[name] = value
    mail.set_content(message["text"], cte="base64")
    host, port = parts.hostname or "", parts.port or _MAIL_PORTS[parts.scheme]
    with (
        smtplib.SMTP_SSL(host, port, "localhost", timeout=TIMEOUT_SECONDS, context=ssl.create_default_context())
        if parts.scheme == "smtps"
        else smtplib.SMTP(host, port, "localhost", timeout=TIMEOUT_SECONDS)
    ) as server:
        if parts.scheme == "smtp+starttls":
            server.starttls(context=ssl.create_default_context())
        if password:
            server.login(unquote(parts.username or "") or options.sender or "", password)
        server.send_message(mail)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> None:
        return None


def _signature(key: str, signed: str) -> str:
    return base64.b64encode(hmac.digest(key.encode(), signed.encode(), "sha256")).decode()


def _post(kind: str, address: str, secret: str, options: ChannelOptions, message: Mapping[str, Any]) -> None:
    # The robots read <…> as a mention.
    text = (
        re.sub("<(?=[^ ])", "＜", f"{message['title']}\n{message['text']}")
        .encode()[:_MOST_BYTES]
        .decode(errors="ignore")
    )
    now, headers = int(time.time()), {"Content-Type": "application/json; charset=utf-8"}
    bodies: dict[str, dict[str, Any]] = {
        "wecom": {"msgtype": "text", "text": {"content": text, "mentioned_mobile_list": options.recipients}},
        "dingtalk": {"msgtype": "text", "text": {"content": text}, "at": {"atMobiles": options.recipients}},
        "feishu": {"msg_type": "text", "content": {"text": text}}
        | ({"timestamp": str(now), "sign": _signature(f"{now}\n{secret}", "")} if secret else {}),
        "webhook": {**message, "recipients": options.recipients},
    }
    body = json.dumps(bodies[kind], ensure_ascii=False).encode()
    if secret and kind == "dingtalk":
        signed = {"timestamp": 1000 * now, "sign": _signature(secret, f"{1000 * now}\n{secret}")}
        address += ("&" if "?" in address else "?") + urlencode(signed)
    if secret and kind == "webhook":
        headers["X-Vocqa-Signature"] = "sha256=" + hmac.digest(secret.encode(), body, "sha256").hex()
    request = urllib.request.Request(address, body, headers)
    with urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT_SECONDS) as response:
        reply = response.read(65536)
    if kind != "webhook":  # the robots answer 200 to what they refuse
        try:
            answer = dict(json.loads(reply))
        except (ValueError, TypeError):
            answer = {}
        if (code := answer.get("errcode", answer.get("code", answer.get("StatusCode")))) != 0:
            said = (
                f"{code} {answer.get('errmsg', answer.get('msg', ''))}"
                if answer
                else reply[:60].decode(errors="replace")
            )
            raise UndeliveredError(Text("It refused the message: {reason}", reason=said[:200]))


def deliver(kind: str, hidden: Mapping[str, str], options: ChannelOptions, message: Mapping[str, Any]) -> None:
    address, secret = hidden["address"], hidden.get("secret", "")
    try:
        _mail(address, secret, options, message) if kind == "email" else _post(kind, address, secret, options, message)
    except urllib.error.HTTPError as error:
        raise UndeliveredError(Text("It refused the message: {reason}", reason=f"HTTP {error.code}")) from None
    except smtplib.SMTPException as error:
        raise UndeliveredError(Text("It refused the message: {reason}", reason=str(error)[:200])) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = str(getattr(error, "reason", error))[:200]
        raise UndeliveredError(Text("It cannot be reached: {reason}", reason=reason)) from None
