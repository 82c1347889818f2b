"""An entry's details in the reader's language. What is stored and hashed stays as ids."""

import json
import re
from collections.abc import Mapping

from vocqa.chemistry.compounds import catalogue, compound
from vocqa.i18n import LANGUAGES, Listing, Text, _, current_language
from vocqa.metrology.evaluation import VERDICTS
from vocqa.server.accounts.models import ROLES
from vocqa.server.ledger.models import Entry
from vocqa.server.link.commands import OUTCOMES
from vocqa.server.operations import views as operations
from vocqa.server.stations.importing import KINDS, REASONS
from vocqa.standards.causes import CAUSES

_NAMES = {
    "act": Text("Remote action"),
    "alarm": Text("Alarm"),
    "assignee": Text("Assigned to"),
    "authorised_by": Text("Authorised by"),
    "channel": Text("Notification channel"),
    "event_type": Text("Event type"),
    "grade": Text("Grade"),
    "handler": Text("Handled by"),
    "is_standing": Text("Standing authorisation"),
    "level": Text("Alarm level"),
    "measures": Text("Measures taken"),
    "order": Text("Work order"),
    "origin": Text("Proposed by"),
    "parts": Text("Parts changed or serviced"),
    "result_code": Text("Result code"),
    "score": Text("Score"),
    "state": Text("State"),
    "steps": Text("Steps of the plan"),
    "text": Text("Content"),
    "address": Text("Address"),
    "answer": Text("Answer"),
    "believes_clock": Text("Also use what came while the clock was far off"),
    "cause": Text("Cause"),
    "changed": Text("Changed values"),
    "compounds": Text("Compounds"),
    "day": Text("Date"),
    "days": Text("Days"),
    "end": Text("To"),
    "events": Text("Events"),
    "frames": Text("Frames"),
    "hours": Text("Hours"),
    "kind": Text("Content"),
    "model": Text("Model"),
    "new": Text("New values"),
    "outcome": Text("Result"),
    "period": Text("Period"),
    "queued": Text("Days"),
    "reason": Text("Reason"),
    "same": Text("Stored already"),
    "samples": Text("Samples"),
    "secrets_changed": Text("Changed, and not shown"),
    "start": Text("From"),
    "tries": Text("Times sent"),
    "verdict": Text("Result"),
    "without_code": Text("Not sent, for want of a code"),
}
_VALUES: dict[str, Mapping[str, object]] = {
    "cause": {each.id: each.name for each in CAUSES},
    "kind": KINDS,
    "outcome": OUTCOMES,
    "role": ROLES,
    **operations.VALUES,
    "verdict": VERDICTS,
}


def _compound_name(found: re.Match[str]) -> str:
    return str(compound(found[0])) if all(part in catalogue() for part in found[0].split("+")) else found[0]


def described(entry: Entry) -> list[str]:
    """A line each. A setting that changed keeps the name that it has in the settings."""
    words = _VALUES | ({"reason": REASONS} if entry.action == "import" else {})

    def shown(name: str, value: object) -> str:
        if isinstance(value, list):
            return (" – " if name == "period" else ", ").join(shown(name, each) for each in value)
        if isinstance(value, dict) and value.keys() == set(LANGUAGES):
            return shown(name, value[current_language()])
        if not isinstance(value, str):
            return "–" if value is None else json.dumps(value, ensure_ascii=False)
        if name in ("compounds", "without_code"):
            return re.sub(r"\d+-\d\d-\d(?:\+\d+-\d\d-\d)*", _compound_name, value)
        return str(words.get(name, {}).get(value, value))

    details = dict(entry.details)
    if isinstance(ids := details.get("compounds"), list):
        details["compounds"] = str(Listing(ids))
    changes = details.pop("changes", {})
    lines: list[tuple[object, str]] = [
        (shown("compounds", name), f"{shown(name, each['before'])} → {shown(name, each['after'])}")
        for name, each in changes.items()
    ]
    lines += [
        (_NAMES.get(name, name), shown(name, each)) for name, each in details.items() if each not in ("", None, [], {})
    ]
    return [_("{place}: {cause}", place=name, cause=text) for name, text in lines]
