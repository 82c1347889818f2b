"""Adds and changes users and their tokens. Nobody is deleted: the ledger names them."""

import re
import secrets
from typing import Any

from django.contrib.auth.password_validation import CommonPasswordValidator
from django.db import transaction

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.server.accounts.models import Token, User
from vocqa.server.ledger.chain import SYSTEM, record, record_change, sm3
from vocqa.server.refusals import RefusedError
from vocqa.server.stations.registry import station_named

_LEAST_PASSWORD, _MOST_PASSWORD = 8, 200


def user_named(name: str) -> User:
    if not (user := User.objects.filter(name=name).first()):
        raise RefusedError(404, Text("There is no user “{name}”.", name=name))
    return user


def _with_password(user: User, password: str) -> User:
    if not _LEAST_PASSWORD <= len(password) <= _MOST_PASSWORD:
        raise InputError(
            Text("A password needs {least} to {most} characters.", least=_LEAST_PASSWORD, most=_MOST_PASSWORD)
        )
    if password.isdigit() or password.lower() in (user.name.lower(), *CommonPasswordValidator().passwords):
        raise InputError(Text("This password is too easy to guess. Choose another."))
    user.set_password(password)
    return user


def _codes(role: str, stations: list[str] | None) -> list[str] | None:
    if role == "admin" and stations is not None:
        raise InputError(Text("An administrator has all stations."))
    return None if stations is None else sorted({station_named(code).code for code in stations})


def add_user(by: str, name: str, role: str, password: str, stations: list[str] | None = None) -> User:
    if not re.fullmatch(r"\w[\w.@-]{0,39}", name) or name.lower() == SYSTEM:
        raise InputError(Text("A user's name has up to 40 letters, digits and the signs . _ - @, and is not vocqa."))
    user = _with_password(User(name=name), password)
    with transaction.atomic():
        if User.objects.filter(name__iexact=name).exists():
            raise RefusedError(409, Text("“{name}” exists already.", name=name))
        record_change(by, "user", user, {"role": role, "stations": _codes(role, stations)}, subject=name)
    return user


@transaction.atomic
def change_user(by: str, name: str, **fields: Any) -> User:
    user = user_named(name)
    was_admin, role = user.role == "admin" and user.is_active, fields.get("role", user.role)
    fields["stations"] = _codes(role, fields.get("stations", None if role == "admin" else user.stations))
    record_change(by, "user", user, fields, subject=name)
    if was_admin and not User.objects.filter(role="admin", is_active=True).exists():
        raise RefusedError(409, Text("This is the last administrator."))
    return user


def set_password(by: str, name: str, password: str) -> User:
    """It ends the user's sessions."""
    hashed = _with_password(user_named(name), password).password
    with transaction.atomic():
        user = user_named(name)
        user.password = hashed
        record(by, "password", [user], subject=name)
    return user


def add_token(user: User, name: str) -> tuple[Token, str]:
    """With its secret, which is not stored."""
    secret = f"vocqa_{secrets.token_urlsafe(32)}"
    token = Token(user=user, digest=sm3(secret.encode()))
    record_change(user.name, "token", token, {"name": name}, subject=user.name)
    return token, secret


def revoke_token(by: str, token: Token) -> None:
    record_change(by, "token", token, {"is_revoked": True}, subject=token.user.name, token=token.name)


def owner_of(secret: str) -> User | None:
    tokens = Token.objects.filter(digest=sm3(secret.encode()), is_revoked=False, user__is_active=True)
    return token.user if (token := tokens.select_related("user").first()) else None
