"""The pages. They read; what they change goes through the API."""

from datetime import timedelta
from typing import Any, get_args

import tomli_w
from django.utils.http import urlencode
from pydantic import BaseModel

from vocqa.auditing.rules import RULES
from vocqa.chemistry.compounds import catalogue, compound
from vocqa.hj212.commands import ACTION, ARGUMENTS, COMMANDS
from vocqa.hj212.dialect import IGNORE, WEATHER
from vocqa.i18n import Listing
from vocqa.metrology.evaluation import VERDICTS
from vocqa.metrology.protocols import TITLES
from vocqa.metrology.records import TESTS, substance
from vocqa.server.accounts.access import Request, stations_of
from vocqa.server.accounts.api import tokens_of
from vocqa.server.accounts.models import ROLES, User
from vocqa.server.chromatograms.models import Chromatogram
from vocqa.server.clock import date_of
from vocqa.server.ledger import search
from vocqa.server.ledger.api import Search
from vocqa.server.ledger.wording import described
from vocqa.server.link import views as link_views
from vocqa.server.link.api import Frames
from vocqa.server.link.commands import SECRETS
from vocqa.server.link.models import Command, Destination, Link
from vocqa.server.operations import views as operations
from vocqa.server.operations.health_views import overview
from vocqa.server.page_routes import given, page, paged
from vocqa.server.quality import api as quality
from vocqa.server.quality import evaluations
from vocqa.server.quality.runs import control_points
from vocqa.server.review import decisions, desk_api, overviews
from vocqa.server.review.learning import model_of
from vocqa.server.review.period import Period
from vocqa.server.review.tables import STEPS
from vocqa.server.review.validity import VALIDITY_DAYS
from vocqa.server.schemas import Dates
from vocqa.server.stations import importing
from vocqa.server.stations.models import Import, Instrument, Job, Station
from vocqa.standards import STANDARDS, data, optional_rules, rule_limits
from vocqa.standards.causes import CAUSES, CODE, STATUS_NAMES

# The causes that a person is offered. The API takes every one.
_FAULTS = (
    "rejected",
    "fault",
    "peak",
    "baseline",
    "maintenance",
    "calibration",
    "standard",
    "blank",
    "power",
    "interference",
)
_GAPS = ("power", "maintenance", "fault", "link", "calibration", "not-measured")


def _dates(request: Request, *, unsigned: bool = False) -> Dates:
    start, end = overviews.days_to_show(request.station, unsigned=unsigned)
    return given(request, Dates, start=start, end=end)


def _marking(station: Station) -> dict[str, Any]:
    causes = {
        name: {id: CAUSES[CODE[id]].name for id in ids} for name, ids in (("faults", _FAULTS), ("gap_causes", _GAPS))
    }
    statuses = {status.id: str(name) for status, name in STATUS_NAMES.items()}
    return causes | {"statuses": statuses, "has_chromatograms": Chromatogram.objects.filter(station=station).exists()}


@page("")
def network(request: Request) -> dict[str, Any]:
    states = overviews.network(stations := stations_of(request.user))
    return {"states": states, "validity_days": VALIDITY_DAYS, "watched": overview(stations)}


class _Tab(BaseModel):
    group: desk_api.Group = "open"


@page("stations/<code>/desk")
def desk(request: Request) -> dict[str, Any]:
    dates, station, group = _dates(request, unsigned=True), request.station, given(request, _Tab).group
    days, gaps = overviews.days_and_gaps(station, dates.days())
    groups = {each: desk_api.events_of(station, dates.days(), each) for each in get_args(desk_api.Group)}
    return _marking(request.station) | {
        "dates": dates,
        "group": group,
        "counts": {each: events.count() for each, events in groups.items()},
        "events": paged(request, groups[group], desk_api.listed),
        "days": days,
        "today": date_of(station.now() // 86400),
        "gaps": gaps,
        "lost": Listing(map(compound, lost)) if (lost := overviews.lost_compounds(station, dates.days())) else None,
        "outage": overviews.outage(station),
        "job": Job.audits_at_hand().filter(station=station).last(),
        "has_data": bool(station.extent()),
    }


@page("stations/<code>/data")
def data_(request: Request) -> dict[str, Any]:
    dates = _dates(request)
    period = Period.of(request.station, dates.days().start, dates.days().stop)
    ids = period.hours.compounds if period else ()
    chosen = [id for id in request.GET.getlist("compounds") if id in ids]
    usual = [id for id in ("71-43-2", "108-88-3", "NMHC") if id in ids] or ids[:2]
    return _marking(request.station) | {
        "dates": dates,
        "compounds": list(map(compound, ids)),
        "chosen": chosen or usual,
        "steps": STEPS,
        "reasons": {id: str(name) for id, name in importing.VERSION_REASONS.items()},
        "query": {"step": "hour", "unit": "nmol/mol", "state": request.station.settings.state} | request.GET.dict(),
        "has_data": bool(request.station.extent()),
    }


@page("stations/<code>/import")
def import_(request: Request) -> dict[str, Any]:
    return {
        "imports": paged(request, Import.objects.filter(station=request.station).order_by("-id")),
        "kinds": importing.KINDS,
        "reasons": importing.REASONS,
        "compounds": catalogue().values(),
    }


@page("stations/<code>/quality")
def quality_(request: Request) -> dict[str, Any]:
    rows = quality.evaluations_of(request.station)
    last = date_of(newest.day if (newest := rows.first()) else request.station.now() // 86400)
    dates = given(request, Dates, start=last - timedelta(days=365), end=last)
    points = control_points(request.station, 24 * dates.days().start, 24 * dates.days().stop)
    # Those that failed come first.
    by_failures = points.drop_nulls("compound").sort("failed", descending=True, nulls_last=True, maintain_order=True)
    return {
        "evaluations": paged(request, rows, quality.evaluated),
        "protocols": TITLES,
        "tests": TESTS,
        "verdicts": VERDICTS,
        "dates": dates,
        "has_points": bool(len(points)),
        "charted": [
            (substance(id), failed)
            for id, failed in by_failures.unique("compound", keep="first", maintain_order=True)
            .select("compound", "failed")
            .rows()
        ],
    }


@page("stations/<code>/quality/<int:id>")
def evaluation(request: Request, id: int) -> dict[str, Any]:
    row = quality.evaluation(request.station, id)
    return {"result": quality.evaluated(row) | evaluations.result_of(row)}


@page("stations/<code>/quality/enter", "operate")
def enter(request: Request) -> dict[str, Any]:
    protocol = request.GET.get("protocol", "weekly")
    instructions, *sheets = evaluations.sheets_of(evaluations.template_of(request.station, protocol)).items()
    return {
        "protocol": protocol,
        "title": TITLES[protocol],
        "hints": {row[0]: row[1] for row in reversed(instructions[1])},
        "sheets": sheets,
    }


@page("links")
def links(request: Request) -> dict[str, Any]:
    refusals = link_views.problems_of(None)[: 20 * request.user.may("administer")]
    states = link_views.states(stations_of(request.user))
    return {"links": paged(request, states), "refusals": list(map(link_views.trouble, refusals))}


@page("stations/<code>/link")
def link(request: Request) -> dict[str, Any]:
    station, kind = request.station, given(request, Frames).kind
    own = Link.objects.filter(station=station).first()
    state = link_views.states([station])[0] if own else None
    return {
        "state": state,
        "unit": (own or Link()).dialect.unit_of("", station.settings),
        "problems": list(map(link_views.trouble, link_views.problems_of(station))),
        "codes": link_views.codes_seen(own) if own else [],
        "commands": list(map(link_views.given, Command.objects.filter(station=station).order_by("-id")[:30])),
        "offered": {
            id: each
            for id, each in COMMANDS.items()
            if state and each.since <= (state.edition or "2025")
            if request.user.may("administer" if id in SECRETS else "operate")
        },
        "every_command": COMMANDS,
        "argument_titles": ARGUMENTS,
        "kind": kind,
        "kinds": link_views.KINDS,
        "frames": paged(request, link_views.frames_of(station, kind), link_views.kept),
        "destinations": list(
            map(link_views.destination_state, Destination.objects.filter(station=station).order_by("id"))
        ),
        "targets": [*map(str, catalogue().values()), *WEATHER, IGNORE],
        "dates": _dates(request),
        "prefixed": lambda options: {f"options.{name}": value for name, value in options.items()},
        "as_toml": tomli_w.dumps,
        "listing": Listing,
    }


@page("stations/<code>/settings")
def settings(request: Request) -> dict[str, Any]:
    station, optional = request.station, optional_rules()
    rules = [
        (RULES[id], limits)
        for id, limits in rule_limits().items()
        if limits and (id not in optional or station.settings.runs(id))
    ]
    return {
        "standards": {id: data(id)["name"] for id in STANDARDS},
        "rules": rules,
        "toml": tomli_w.dumps(station.options),
        "instruments": Instrument.objects.filter(station=station).order_by("id"),
        "model": model_of(station),
    }


@page("administration", "administer")
def administration(request: Request) -> dict[str, Any]:
    return {
        "users": User.objects.order_by("name"),
        "roles": ROLES,
        "standards": {id: data(id)["name"] for id in STANDARDS},
    }


@page("account")
def account(request: Request) -> dict[str, Any]:
    return {"tokens": paged(request, tokens_of(request.user)), "roles": ROLES}


@page("ledger")
def ledger(request: Request) -> dict[str, Any]:
    among = given(request, Search)
    # Live stations would fill every page.
    entries = among.entries(request.user).exclude(action__in=() if among.action else ("receive", "unpack"))
    return {
        "among": among,
        "query": urlencode(among.model_dump(exclude_defaults=True)),
        "entries": paged(request, entries.defer("covers")),
        "actions": search.ACTIONS,
        "subjects": {
            "decision": decisions.ACTIONS,
            "evaluation": TITLES,
            "command": {id: each.title for id, each in COMMANDS.items()} | {ACTION: search.ACTIONS["action"]},
            **operations.SUBJECTS,
        },
        "described": described,
    }


@page("versions")
def versions(request: Request) -> dict[str, Any]:
    return {"entries": Search(action="upgrade").entries(request.user)}
