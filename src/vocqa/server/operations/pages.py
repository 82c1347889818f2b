"""The pages of operations."""

from datetime import timedelta
from typing import Any, Literal

from pydantic import BaseModel

from vocqa.documents.forms.checklists import CHECKLISTS
from vocqa.health.gauges import METHODS, range_text
from vocqa.health.indices import GRADES
from vocqa.health.report import BASES
from vocqa.operations import duties, plans, registers
from vocqa.server.accounts.access import Request, stations_of
from vocqa.server.clock import moment
from vocqa.server.operations import carriers, health_views, orders, responses, views
from vocqa.server.operations.models import Action, Channel, Inspection, Notice
from vocqa.server.operations.records import today_at
from vocqa.server.page_routes import given, page, paged
from vocqa.server.refusals import not_found
from vocqa.server.stations.models import Maintenance, Station
from vocqa.standards import data
from vocqa.standards.parameters import PARTS


class _Tab(BaseModel):
    state: Literal["open", "closed"] = "open"


def _events(request: Request, stations: Any) -> dict[str, Any]:
    state = given(request, _Tab).state
    return {
        "state": state,
        "alarms": paged(request, views.alarms_of(stations, state == "open"), views.alarm_state),
        "orders": paged(request, views.orders_of(stations, state == "open"), views.order_state),
        "levels": plans.LEVELS,
        "answers": views.ANSWERS,
        "results": views.RESULT_TITLES,
        "part_titles": PARTS,
        "has_channel": Channel.objects.filter(is_enabled=True).exists(),
        "undelivered": Notice.objects.exclude(error__isnull=True).exists(),
    }


@page("alarms")
def alarms(request: Request) -> dict[str, Any]:
    stations = stations_of(request.user)
    proposed = Action.objects.filter(station__in=stations, state="proposed").select_related("station")
    return _events(request, stations) | {
        "proposed": [(each.station, views.ACT_TITLES[each.name]) for each in proposed[:50]]
    }


@page("stations/<code>/operations")
def operations(request: Request) -> dict[str, Any]:
    station = request.station
    return _events(request, [station]) | {
        "actions": list(map(views.action_state, views.actions_of([station])[:20])),
        "action_states": views.ACTION_STATES,
        "origins": views.ORIGINS,
        "routines": views.routines_of(station),
        "periods": list(map(views.period, Maintenance.objects.filter(station=station).order_by("-start")[:20])),
        "kinds": views.KIND_TITLES,
        "staff": {each.name: each.name for each in orders.staff_of(station)},
        "now": moment(station.now()),
        "hour": timedelta(hours=1),
    }


@page("stations/<code>/health")
def health(request: Request) -> dict[str, Any]:
    words = {"grades": GRADES, "methods": METHODS, "bases": BASES, "range_text": range_text}
    return words | {"health": health_views.health_of(request.station)}


@page("stations/<code>/calendar")
def calendar(request: Request) -> dict[str, Any]:
    visits = Inspection.objects.filter(station=request.station).order_by("-day", "-id")
    return {
        "duties": views.duties_of(request.station),
        "declared": data("operations")["duties"],
        "duty_states": duties.STATES,
        "visits": paged(request, visits, views.visit),
        "checklists": views.CHECKLIST_TITLES,
        "today": today_at(request.station),
    }


@page("stations/<code>/inspect", "operate")
def inspect(request: Request) -> dict[str, Any]:
    if (form := request.GET.get("form", "shaepi-i.1")) not in CHECKLISTS:
        raise not_found()
    own = {"form": form, "title": views.CHECKLIST_TITLES[form], "items": CHECKLISTS[form][0]()}
    return own | {"today": today_at(request.station)}


def _registers(request: Request, station: Station | None) -> dict[str, Any]:
    own = {id: each for id, each in registers.REGISTERS.items() if each.is_of_network == (station is None)}
    if (id := request.GET.get("register", next(iter(own)))) not in own:
        raise not_found()
    return {
        "registers": own,
        "chosen": id,
        "entries": paged(request, views.register_entries(station, id)),
        "states": registers.STATES,
        "may_write": request.user.may("operate" if station else "administer"),
    }


@page("stations/<code>/registers")
def registers_(request: Request) -> dict[str, Any]:
    return _registers(request, request.station)


@page("registers")
def registers__(request: Request) -> dict[str, Any]:
    return _registers(request, None)


@page("responses", "administer")
def responses_(request: Request) -> dict[str, Any]:
    return {
        "channels": list(map(views.channel_state, Channel.objects.order_by("id"))),
        "kinds": carriers.KINDS,
        "levels": plans.LEVELS,
        "plans": [views.plan_state(responses.plan_of(kind)) for kind in plans.KINDS],
    }
