"""The ledger as people read it."""

import json
from datetime import UTC, date, datetime, time, timedelta

from django.db.models import Q, QuerySet

from vocqa.i18n import Text
from vocqa.server.accounts.models import User
from vocqa.server.clock import BEIJING
from vocqa.server.ledger.models import Entry

ACTIONS = {
    "import": Text("Import"),
    "upload": Text("File kept"),
    "audit": Text("Audit"),
    "outage": Text("Outage recorded"),
    "decision": Text("Decision"),
    "sign-off": Text("Sign-off"),
    "reopen": Text("Day reopened"),
    "model": Text("Model adopted"),
    "evaluation": Text("Quality control"),
    "chromatogram": Text("Chromatogram"),
    "re-integration": Text("Re-integration"),
    "alarm": Text("Alarm"),
    "notify": Text("Notification delivered"),
    "order": Text("Work order"),
    "action": Text("Remote action"),
    "routine": Text("Schedule or standing authorisation"),
    "maintenance": Text("Maintenance"),
    "inspection": Text("Inspection"),
    "register": Text("Register"),
    "plan": Text("Response plan"),
    "channel": Text("Notification channel"),
    "receive": Text("Frames received"),
    "unpack": Text("Frames read"),
    "reread": Text("Frames read again"),
    "command": Text("Command"),
    "forward": Text("Forwarding"),
    "link": Text("Link changed"),
    "destination": Text("Forwarding changed"),
    "station": Text("Station changed"),
    "instrument": Text("Instrument changed"),
    "user": Text("User changed"),
    "password": Text("Password changed"),
    "token": Text("Token changed"),
    "login": Text("Login"),
    "login-failed": Text("Failed login"),
    "logout": Text("Logout"),
    "checkpoint": Text("Checkpoint"),
    "restore": Text("Store restored or moved"),
    "upgrade": Text("Software version"),
    "guards-restored": Text("Triggers restored"),
}


def search(user: User, text: str, action: str, station: str, start: date | None, end: date | None) -> QuerySet[Entry]:
    """The newest first. Only admins see other people's accounts and logins."""

    def midnight(day: date) -> str:
        return (datetime.combine(day, time(), UTC) - timedelta(hours=BEIJING)).isoformat()

    entries = Entry.objects.order_by("-number")
    if user.role != "admin":
        of_stations = ~Q(station="") if user.stations is None else Q(station__in=user.stations)
        entries = entries.filter(of_stations | Q(by=user.name, station="") | Q(action__in=["upgrade", "checkpoint"]))
    given = {
        "action": action,
        "station": station,
        "at__gte": start and midnight(start),
        "at__lt": end and midnight(end + timedelta(days=1)),
    }
    entries = entries.filter(**{name: value for name, value in given.items() if value})
    for word in text.split()[:8]:
        as_stored = json.dumps(word)[1:-1]
        entries = entries.filter(Q(by__icontains=word) | Q(subject__icontains=word) | Q(details__icontains=as_stored))
    return entries
