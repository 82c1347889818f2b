"""Learns from reviewers' decisions which events they confirm (T/SHAEPI 028 8.1.1).

The model is a logistic regression over an event's description, stored as JSON.
"""

import hashlib
import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import polars as pl
from pydantic import BaseModel, ConfigDict, NaiveDatetime, ValidationError

from vocqa.errors import InputError, os_reason
from vocqa.i18n import Listing, Text

LEAST_AGREEMENT = 80.0  # percent, by the note to 8.2.2
LEAST_TAUGHT, LEAST_TESTED = 20, 10
_TESTED_SHARE = 0.3
_LEAST_REPEATS = 3
_QUIET_BELOW = 0.25

Row = dict[str, Any]  # of the events table


def _size(event: Row) -> float:
    """The log of observed over expected."""
    observed, expected = event["observed"], event["expected"]
    return 0.0 if observed is None or expected is None else math.log((abs(observed) + 0.05) / (abs(expected) + 0.05))


def _key(event: Row) -> str:
    return f"{event['kind']} {event['compounds'].split(';')[0]}"


def _features(event: Row) -> dict[str, float]:
    kind, compounds = event["kind"], event["compounds"].split(";")
    hours = max((event["end"] - event["start"]).total_seconds() / 3600, 1)
    score = event["triage_score"] or 0.0
    return {
        f"kind {kind}": 1.0,
        f"compound {compounds[0]}": 1.0,
        f"both {_key(event)}": 1.5,
        f"time {kind} {event['start'].hour // 3}": 1.0,
        **{f"rule {rule}": 0.5 for rule in event["rules"].split(";")},
        "triage fault": float(score > 50),
        "triage score": score / 50,
        "hours": math.log(hours) / 2,
        "compounds": math.log(len(compounds)) / 2,
        "above": max(_size(event), 0) / 2,
        "below": max(-_size(event), 0) / 2,
    }


class ReviewModel(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: Literal[1] = 1
    version: int
    station: str
    taught: int
    taught_until: NaiveDatetime
    tested: int = 0
    agreement: float = 0.0
    intercept: float
    weights: dict[str, float]
    dismissed: dict[str, float]  # by kind and compound, the largest size among repeat false alarms

    @property
    def name(self) -> str:
        return f"v{self.version}-{hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:8]}"

    def chance(self, event: Row) -> float:
        """That a reviewer would call it a fault."""
        odds = self.intercept + sum(self.weights.get(name, 0) * value for name, value in _features(event).items())
        return 1 / (1 + math.exp(-max(min(odds, 30), -30)))

    def quiets(self, event: Row) -> bool:
        """Only what reviewers dismissed again and again, and nothing much larger than that."""
        is_repeat = abs(_size(event)) <= self.dismissed.get(_key(event), -1) + math.log(1.5)
        return is_repeat and self.chance(event) < _QUIET_BELOW


def load_model(path: Path) -> ReviewModel:
    """From a file, or the latest in a folder."""
    if path.is_dir():
        if not (files := sorted(path.glob("model-*.json"))):
            raise InputError(Text("the folder holds no model. Make one with vocqa learn."), path)
        path = files[-1]
    try:
        model = ReviewModel.model_validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(os_reason(error), path) from None
    except ValidationError:
        raise InputError(Text("this is no model of vocqa, or one of a later release"), path) from None
    if model.agreement < LEAST_AGREEMENT:
        raise InputError(
            Text("this model never reached {least} % agreement with reviewers", least=LEAST_AGREEMENT), path
        )
    return model


@dataclass(frozen=True)
class Lesson:
    """A candidate model, how it did on later decisions, and how the one in use did on the same."""

    model: ReviewModel
    to_beat: float

    @property
    def adopted(self) -> bool:
        return self.model.agreement >= LEAST_AGREEMENT and self.model.agreement > self.to_beat


def _fit(events: list[Row], version: int) -> ReviewModel:
    from sklearn.feature_extraction import DictVectorizer
    from sklearn.linear_model import LogisticRegression

    if len({event["is_fault"] for event in events}) < 2:
        raise InputError(Text("the earlier decisions are all alike; a model needs both faults and real air"))
    vectorizer = DictVectorizer(sparse=False)
    table = vectorizer.fit_transform(list(map(_features, events)))
    regression = LogisticRegression(C=3.0, max_iter=2000).fit(table, [event["is_fault"] for event in events])
    sizes = defaultdict(list)
    for event in events:
        if not event["is_fault"]:
            sizes[_key(event)].append(abs(_size(event)))
    return ReviewModel(
        version=version,
        station=events[0]["station"],
        taught=len(events),
        taught_until=events[-1]["start"],
        intercept=round(float(regression.intercept_[0]), 4),
        weights=dict(zip(vectorizer.feature_names_, regression.coef_[0].round(4).tolist(), strict=True)),
        dismissed={key: round(max(own), 4) for key, own in sorted(sizes.items()) if len(own) >= _LEAST_REPEATS},
    )


def learn(decisions: pl.DataFrame, current: ReviewModel | None) -> Lesson:
    """Fit to the earlier decisions and test on the later ones, which the current model has not seen either."""
    stations = sorted({*decisions["station"], *([current.station] if current else [])} - {""})
    if len(stations) > 1:
        raise InputError(Text("a model is of one station, but these are of {stations}", stations=Listing(stations)))
    # What a rule made invalid was never the triage's to decide. Of two decisions on one event, the later counts.
    decisions = decisions.filter(pl.col("status") != "invalid").unique(
        ["start", "end", "kind", "compounds"], keep="last"
    )
    events = decisions.sort("start", "end", "kind", "compounds").to_dicts()
    cut = (
        events[min(int(len(events) * (1 - _TESTED_SHARE)), max(len(events) - LEAST_TESTED, 0)) - 1]["start"]
        if events
        else datetime.min
    )
    cut = max(cut, current.taught_until) if current else cut
    taught, tested = (
        [event for event in events if event["start"] <= cut],
        [event for event in events if event["start"] > cut],
    )
    if len(taught) < LEAST_TAUGHT or len(tested) < LEAST_TESTED:
        cause = Text(
            "there are {count} decisions. A model needs {taught} to learn from, and {tested} later ones, "
            "which no model has seen, to be tested on."
        )
        raise InputError(cause.fill(count=len(events), taught=LEAST_TAUGHT, tested=LEAST_TESTED))

    def agreement(model: ReviewModel | None) -> float:
        calls = [model.chance(event) > 0.5 if model else (event["triage_score"] or 0) > 50 for event in tested]
        return 100 * sum(call == event["is_fault"] for call, event in zip(calls, tested, strict=True)) / len(tested)

    candidate = _fit(taught, current.version + 1 if current else 1)
    return Lesson(
        candidate.model_copy(update={"tested": len(tested), "agreement": agreement(candidate)}),
        agreement(current),
    )
