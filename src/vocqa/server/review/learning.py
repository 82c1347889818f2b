"""Fits a station's model to its reviewers' decisions (T/SHAEPI 028 8.1.1)."""

import polars as pl

from vocqa.auditing.learning import ReviewModel, learn
from vocqa.errors import InputError
from vocqa.server.clock import moment
from vocqa.server.ledger.chain import SYSTEM, record
from vocqa.server.review.models import Event, LearnedModel
from vocqa.server.stations.models import Station


def model_of(station: Station) -> ReviewModel | None:
    last = LearnedModel.objects.filter(station=station).order_by("id").last()
    return ReviewModel.model_validate_json(last.content) if last else None


def learn_from_decisions(station: Station) -> None:
    """Events accepted in bulk are left out: nobody weighed each, and they would make any model look good."""
    events = Event.objects.filter(station=station, decision__action__in=["confirm", "dismiss"])
    rows = [
        {
            "start": moment(3600 * event.first),
            "end": moment(3600 * event.stop),
            "kind": event.kind,
            "station": "",
            "is_fault": bool(event.decision and event.decision.action == "confirm"),
            **{name: ";".join(event.detail[name]) for name in ("compounds", "rules")},
            **{name: event.detail[name] for name in ("status", "observed", "expected", "triage_score")},
        }
        for event in events.select_related("decision").order_by("id")
    ]
    try:
        lesson = learn(pl.DataFrame(rows, infer_schema_length=None), model_of(station)) if rows else None
    except InputError:  # too few decisions so far, or all alike
        return
    if lesson and lesson.adopted:
        model = lesson.model
        row = LearnedModel(station=station, name=model.name, content=model.model_dump_json())
        figures = model.model_dump(include={"taught", "tested", "agreement"})
        record(SYSTEM, "model", [row], station=station.code, subject=model.name, to_beat=lesson.to_beat, **figures)
