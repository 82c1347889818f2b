"""Checks passwords. The failures in the ledger are what throttles them, so a restart forgets none."""

from datetime import timedelta

from django.contrib import auth
from django.http import HttpRequest
from django.utils.crypto import salted_hmac

from vocqa.i18n import Text
from vocqa.server.accounts.models import User
from vocqa.server.clock import stamp
from vocqa.server.ledger.chain import record
from vocqa.server.ledger.models import Entry
from vocqa.server.locks import lock
from vocqa.server.refusals import RefusedError

WINDOW = timedelta(minutes=15)
# One address soon locks only itself out, so that a stranger cannot easily lock out a user.
_MOST_OF_BOTH, _MOST_OF_ADDRESS, _MOST_OF_NAME = 5, 20, 50


def check(request: HttpRequest, name: str, password: str) -> User:
    address = request.META.get("REMOTE_ADDR", "")
    # An unknown name may be a password in the wrong box.
    subject = name if User.objects.filter(name=name).exists() else f"?{salted_hmac('login', name).hexdigest()[:8]}"
    with lock("login"):  # or else many guesses at once would all pass the count
        failures = Entry.objects.filter(action="login-failed", at__gte=stamp(WINDOW))
        of_name, of_address = failures.filter(subject=subject), failures.filter(details__icontains=f'"{address}"')
        counts = ((of_name & of_address, _MOST_OF_BOTH), (of_address, _MOST_OF_ADDRESS), (of_name, _MOST_OF_NAME))
        if any(own.count() >= most for own, most in counts):
            text = Text("Too many failed logins. Try again in {minutes} minutes.", minutes=WINDOW.seconds // 60)
            raise RefusedError(429, text)
        user = auth.authenticate(request, username=name, password=password)
        if not isinstance(user, User):
            record("", "login-failed", subject=subject, address=address)
            raise RefusedError(403, Text("The name or the password is wrong."))
    return user


def log_in(request: HttpRequest, name: str, password: str) -> None:
    user = check(request, name, password)
    record(user.name, "login", subject=user.name, address=request.META.get("REMOTE_ADDR", ""))
    auth.login(request, user)
    request.session.clear_expired()


def log_out(request: HttpRequest) -> None:
    if isinstance(request.user, User):
        record(request.user.name, "logout", subject=request.user.name)
    auth.logout(request)
