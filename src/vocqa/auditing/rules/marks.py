"""What the station itself says of its values."""

import numpy as np

from vocqa.auditing.context import Context
from vocqa.auditing.rules.base import Hits, Outcomes, Stage, rule
from vocqa.i18n import Text
from vocqa.standards.causes import CAUSES, Status


def _marked_as(context: Context, status: Status, text: Text) -> Outcomes:
    marks = context.hours.marks
    for code in np.unique(marks[marks > 0]):
        if (cause := CAUSES[code]).status == status:
            hit = (marks == code) & context.present
            yield Hits(hit, text.fill(cause=cause.name), context.values, np.nan, status=status, cause=cause.id)


@rule("station-mark", "marked", Text("The station marked the value as invalid"), Stage.MARKS)
def station_mark(context: Context) -> Outcomes:
    yield from _marked_as(context, Status.INVALID, Text("Marked in the station's file: {cause}."))


@rule(
    "doubtful-mark",
    "doubtful",
    Text("The mark is unknown or a doubt, or one time has two values"),
    Stage.MARKS,
)
def doubtful_mark(context: Context) -> Outcomes:
    text = Text("The file leaves these values in doubt: {cause}. Check them against the station's record.")
    yield from _marked_as(context, Status.SUSPECT, text)


@rule("incomplete", "incomplete", Text("An hour's mean holds too few valid cycles"))
def incomplete(context: Context, *, hour_share: float, day_hours: int) -> Outcomes:
    """`day_hours` is for the daily means, which are marked and not judged."""
    if context.cycle_share is not None:
        text = Text("The mean of {compound} holds only {observed} % of the hour's cycles; {limit} % are needed.")
        hit = (context.cycle_share < hour_share) & (context.cycle_share > 0)
        yield Hits(hit, text, context.cycle_share * 100, hour_share * 100, measure="%", status=Status.SUSPECT)
