"""Health, alarms, work orders, maintenance and actions; and the plans and channels behind them."""

from datetime import datetime
from typing import Annotated, Any, Literal

from django.db import transaction
from django.http import HttpResponse
from ninja import Field, Query, Router
from pydantic import NaiveDatetime

from vocqa.documents import renderers
from vocqa.hj212.actions import ACTS
from vocqa.i18n import LANGUAGES, _
from vocqa.operations import plans
from vocqa.operations.orders import RESULTS
from vocqa.server.accounts.access import Request, needs, stations_of
from vocqa.server.clock import day_of, seconds_of
from vocqa.server.operations import (
    actions,
    alarms,
    carriers,
    health_views,
    maintenance,
    orders,
    outbox,
    printing,
    responses,
    views,
)
from vocqa.server.operations.models import Alarm, Channel
from vocqa.server.refusals import not_found
from vocqa.server.review.data_api import DocumentFormat
from vocqa.server.schemas import Body, Date, Dates, Name, Page, Paging, Reason, Remark
from vocqa.server.stations.models import Maintenance
from vocqa.server.web import written
from vocqa.standards.parameters import PARTS

router = Router(tags=["operations"])
Time = Annotated[NaiveDatetime, Field(ge=datetime(1990, 1, 1), le=datetime(2200, 1, 1))]
Kind = Literal[tuple(plans.KINDS)]
Act = Literal[tuple(ACTS)]
Level = Literal["warning", "fault", "emergency"]
State = Literal["open", "closed"]


class Dismissal(Body):
    reason: Reason


class NewOrder(Body):
    kind: Kind
    level: Level = "warning"
    text: Reason


class Assignment(Body):
    assignee: Name


class Start(Body):
    maintenance_minutes: Annotated[int | None, Field(ge=0, le=20160, description="Declares maintenance from now")] = (
        None
    )


class Finish(Body):
    result: Literal[tuple(RESULTS)]
    steps: Annotated[list[str], Field(max_length=20, description="The ids of the plan's steps that were taken")] = []
    measures: Remark = ""
    parts: Annotated[list[Literal[tuple(PARTS)]], Field(description="Those changed or serviced")] = []


class NewMaintenance(Body):
    start: Annotated[Time | None, Field(description="By default, now")] = None
    end: Time
    reason: Reason


class Ending(Body):
    withdraws: Annotated[bool, Field(description="It did not take place, and marks nothing")] = False


class NewAction(Body):
    name: Act


class Stop(Body):
    takes_over: Annotated[bool, Field(description="Somebody does it by hand instead")] = False
    reason: Remark = ""


class NewRoutine(Body):
    first: Time | None = None
    every_days: Annotated[int | None, Field(ge=1, le=366)] = None
    until: Annotated[Date | None, Field(description="The last day of your standing authorisation")] = None


class NewPlan(Body):
    steps: Annotated[Remark, Field(description="One a line. With none, the plan is the default again.")] = ""


class ChannelChange(Body):
    """What is left out stays as it is. A new address drops the old secret."""

    name: Name | None = None
    address: Annotated[str | None, Field(max_length=2000)] = None
    secret: Annotated[str | None, Field(max_length=200, description="The mail password, or the signing secret")] = None
    is_enabled: bool | None = None
    options: dict[str, Any] = {}

    def apply(self, by: str, channel: Channel) -> views.ChannelState:
        fields = self.model_dump(exclude={"address", "secret", "options"}, exclude_none=True)
        hidden = {"address": self.address and self.address.strip(), "secret": self.secret}
        return views.channel_state(outbox.save_channel(by, channel, fields, self.options, hidden))


class NewChannel(ChannelChange):
    name: Name
    kind: Literal[tuple(carriers.KINDS)]


@router.get("/stations/{code}/health", response=dict[str, Any], auth=needs("read"))
def health(request: Request, code: str) -> Any:
    """What `vocqa health --json` prints: for now, or for the last reading of a station without a link."""
    return health_views.health_of(request.station)


@router.get("/stations/{code}/health/history", response=dict[str, Any], auth=needs("read"))
def health_history(request: Request, code: str, days: Annotated[int, Field(ge=1, le=90)] = 7) -> Any:
    """Mean values and indices up to the last stored reading, all judged by today's limits and weights."""
    return health_views.course_of(request.station, days)


@router.get("/alarms", response=Page[views.AlarmState], auth=needs("read"))
def all_alarms(request: Request, paging: Query[Paging], state: State = "open") -> Any:
    return paging.of(views.alarms_of(stations_of(request.user), state == "open"), views.alarm_state)


@router.get("/stations/{code}/alarms", response=Page[views.AlarmState], auth=needs("read"))
def list_alarms(request: Request, code: str, paging: Query[Paging], state: State = "open") -> Any:
    return paging.of(views.alarms_of([request.station], state == "open"), views.alarm_state)


@router.post("/stations/{code}/alarms/{int:id}/confirmation", response={201: views.OrderState}, auth=needs("operate"))
def confirm_alarm(request: Request, code: str, id: int) -> Any:
    """Returns the work order that it raises."""
    order = alarms.answer(request.user.name, request.station, id, "confirmed", "")
    return order and views.order_state(order)


@router.post("/stations/{code}/alarms/{int:id}/dismissal", response=views.AlarmState, auth=needs("operate"))
def dismiss_alarm(request: Request, code: str, id: int, body: Dismissal) -> Any:
    alarms.answer(request.user.name, request.station, id, "dismissed", body.reason)
    return views.alarm_state(Alarm.objects.get(id=id))


@router.get("/orders", response=Page[views.OrderState], auth=needs("read"))
def all_orders(request: Request, paging: Query[Paging], state: State = "open") -> Any:
    return paging.of(views.orders_of(stations_of(request.user), state == "open"), views.order_state)


@router.get("/stations/{code}/orders", response=Page[views.OrderState], auth=needs("read"))
def list_orders(request: Request, code: str, paging: Query[Paging], state: State = "open") -> Any:
    return paging.of(views.orders_of([request.station], state == "open"), views.order_state)


@router.post("/stations/{code}/orders", response={201: views.OrderState}, auth=needs("operate"))
def add_order(request: Request, code: str, body: NewOrder) -> Any:
    """For work that no alarm asked for."""
    text = dict.fromkeys(LANGUAGES, body.text)
    return views.order_state(orders.open_order(request.user.name, request.station, body.kind, body.level, text, None))


@router.post("/stations/{code}/orders/{int:id}/assignment", response=views.OrderState, auth=needs("operate"))
def assign_order(request: Request, code: str, id: int, body: Assignment) -> Any:
    return views.order_state(orders.assign(request.user.name, request.station, id, body.assignee))


@router.post("/stations/{code}/orders/{int:id}/start", response=views.OrderState, auth=needs("operate"))
def start_order(request: Request, code: str, id: int, body: Start) -> Any:
    return views.order_state(orders.start(request.user.name, request.station, id, body.maintenance_minutes))


@router.post("/stations/{code}/orders/{int:id}/finish", response=views.OrderState, auth=needs("operate"))
def finish_order(request: Request, code: str, id: int, body: Finish) -> Any:
    """It is scored and archived, and its maintenance ends."""
    given = body.result, body.steps, body.measures, body.parts
    return views.order_state(orders.finish(request.user.name, request.station, id, *given))


@router.get("/stations/{code}/orders/{int:id}/form", auth=needs("read"))
def repair_form(request: Request, code: str, id: int, format: DocumentFormat = "pdf") -> HttpResponse:
    """T/SHAEPI 028 I.6"""
    document = printing.repair_form(orders.order_of(request.station, id))
    return written(f"{code}-order-{id}.{format}", lambda path: renderers.write(document, path))


@router.get("/stations/{code}/maintenance", response=Page[views.Period], auth=needs("read"))
def list_maintenance(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(Maintenance.objects.filter(station=request.station).order_by("-start", "-id"), views.period)


@router.post("/stations/{code}/maintenance", response={201: views.Period}, auth=needs("operate"))
def declare_maintenance(request: Request, code: str, body: NewMaintenance) -> Any:
    """The samples that it touches become invalid, and only emergencies are raised meanwhile."""
    start = seconds_of(body.start) if body.start else request.station.now()
    return views.period(
        maintenance.declare(request.user.name, request.station, start, seconds_of(body.end), body.reason)
    )


@router.post("/stations/{code}/maintenance/{int:id}/end", response=views.Period, auth=needs("operate"))
def end_maintenance(request: Request, code: str, id: int, body: Ending) -> Any:
    return views.period(maintenance.end(request.user.name, request.station, id, withdraws=body.withdraws))


@router.get("/stations/{code}/maintenance/form", auth=needs("read"))
def maintenance_form(request: Request, code: str, dates: Query[Dates], format: DocumentFormat = "pdf") -> HttpResponse:
    """CNEMC 2019 form 4-9"""
    document = printing.maintenance_form(request.station, dates.days())
    return written(f"{code}-maintenance.{format}", lambda path: renderers.write(document, path))


@router.get("/stations/{code}/actions", response=Page[views.ActionState], auth=needs("read"))
def list_actions(request: Request, code: str, paging: Query[Paging]) -> Any:
    return paging.of(views.actions_of([request.station]), views.action_state)


@router.post("/stations/{code}/actions", response={202: views.ActionState}, auth=needs("operate"))
def run_action(request: Request, code: str, body: NewAction) -> Any:
    """Asking for it is your authorisation."""
    return views.action_state(actions.run(request.user.name, request.station, body.name))


@router.post(
    "/stations/{code}/actions/{int:id}/authorisation", response={202: views.ActionState}, auth=needs("operate")
)
def authorise_action(request: Request, code: str, id: int) -> Any:
    return views.action_state(actions.authorise(request.user.name, request.station, id))


@router.post("/stations/{code}/actions/{int:id}/stop", response=views.ActionState, auth=needs("operate"))
def stop_action(request: Request, code: str, id: int, body: Stop) -> Any:
    action, may_go_on = actions.stop(request.user.name, request.station, id, body.takes_over, body.reason)
    state = views.action_state(action)
    warning = _("The station has the command, and no code is set to stop it. Stop it at the station.")
    state.message = warning if may_go_on else str(views.ACTION_STATES[action.state])
    return state


@router.get("/stations/{code}/routines", response=list[views.RoutineState], auth=needs("read"))
def list_routines(request: Request, code: str) -> Any:
    """Each action's schedule and standing authorisation."""
    return views.routines_of(request.station)


@router.put("/stations/{code}/routines/{action}", response=views.RoutineState, auth=needs("operate"))
def set_routine(request: Request, code: str, action: Act, body: NewRoutine) -> Any:
    """What is left out is taken away."""
    first, until = seconds_of(body.first) if body.first else None, day_of(body.until) if body.until else None
    actions.save_routine(request.user.name, request.station, action, first, body.every_days, until)
    return next(each for each in views.routines_of(request.station) if each.name == action)


@router.get("/plans", response=list[views.PlanState], auth=needs("read"))
def list_plans(request: Request) -> Any:
    """The steps are in the order that outcomes have given them."""
    return [views.plan_state(responses.plan_of(kind)) for kind in plans.KINDS]


@router.put("/plans/{kind}", response=views.PlanState)
def edit_plan(request: Request, kind: Kind, body: NewPlan) -> Any:
    return views.plan_state(responses.edit(request.user.name, kind, body.steps.splitlines()))


def _channel(id: int) -> Channel:
    if not (channel := Channel.objects.filter(id=id).first()):
        raise not_found()
    return channel


@router.get("/channels", response=Page[views.ChannelState])
def list_channels(request: Request, paging: Query[Paging]) -> Any:
    return paging.of(Channel.objects.order_by("id"), views.channel_state)


@router.post("/channels", response={201: views.ChannelState})
def add_channel(request: Request, body: NewChannel) -> Any:
    return body.apply(request.user.name, Channel())


@router.patch("/channels/{int:id}", response=views.ChannelState)
@transaction.atomic
def change_channel(request: Request, id: int, body: ChannelChange) -> Any:
    return body.apply(request.user.name, _channel(id))


@router.post("/channels/{int:id}/tests", response={202: views.ChannelState})
def test_channel(request: Request, id: int) -> Any:
    """Queues a test message, and tries what waits at once."""
    outbox.send_test(channel := _channel(id))
    return views.channel_state(channel)
