"""The response plans, as admins left them and as outcomes have ranked them."""

from collections import defaultdict
from collections.abc import Iterable

from django.db import transaction

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.operations import plans
from vocqa.server.ledger.chain import SYSTEM, record, record_change
from vocqa.server.operations.models import Alarm, Order, Plan

_LASTS_SECONDS = 7 * 86400  # a fault that is back sooner was not fixed
_MOST_STEPS = 20


def plan_of(kind: str) -> Plan:
    return Plan.objects.filter(kind=kind).first() or Plan(kind=kind)


def ranked(plan: Plan) -> list[str]:
    return plans.ranked(plan.kind, plan.steps or plans.default_steps(plan.kind), plan.counts)


def steps_of(kind: str) -> list[str]:
    return ranked(plan_of(kind))


@transaction.atomic
def edit(by: str, kind: str, lines: Iterable[str]) -> Plan:
    """With no lines it is the default again."""
    plan, steps = plan_of(kind), plans.steps_from(kind, lines)
    if len(steps) > _MOST_STEPS:
        raise InputError(Text("A plan has at most {most} steps.", most=_MOST_STEPS))
    record_change(
        by, "plan", plan, {"steps": steps if steps and steps != plans.default_steps(kind) else None}, subject=kind
    )
    return plan


@transaction.atomic
def rank_by_outcomes() -> None:
    """T/SHAEPI 028 6.2.4.2. Orders that found nothing to fix say nothing of their steps."""
    raised = defaultdict(list)
    for station, cause, time in Alarm.objects.filter(is_forecast=False).values_list("station", "cause", "raised"):
        raised[station, cause].append(time)
    outcomes = defaultdict(list)
    orders = Order.objects.filter(result__in=("fixed", "workaround", "not-fixed"))
    for kind, steps, result, end, station, cause in orders.values_list(
        "kind", "steps", "result", "finished", "station", "alarm__cause"
    ):
        # A duty comes round again, however well it was done.
        again = () if kind in ("duty", "review") else raised[station, cause]
        is_back = any(0 < time - (end or 0) < _LASTS_SECONDS for time in again)
        outcomes[kind].append((steps, result == "fixed" and not is_back))
    for kind, own in outcomes.items():
        plan = plan_of(kind)
        if (counts := plans.tally(own)) != plan.counts:
            plan.counts = counts
            record(SYSTEM, "plan", [plan], subject=kind, steps=ranked(plan))
