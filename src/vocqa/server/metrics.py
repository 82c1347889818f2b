"""/healthz, and /metrics for Prometheus. Gauges are of the whole store, and the requests are this process's."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db import connection
from django.db.models import Count
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from vocqa.i18n import Text
from vocqa.server import web
from vocqa.server.accounts.users import owner_of
from vocqa.server.clock import stamp
from vocqa.server.ledger.chain import head, snapshot
from vocqa.server.link.models import PULSE, Link, Outgoing, Presence
from vocqa.server.operations.models import Alarm, Notice
from vocqa.server.refusals import RefusedError
from vocqa.server.review.models import Event
from vocqa.server.stations.models import Job, Station

REQUESTS = Histogram("vocqa_request_seconds", "The time to answer a request", ["route", "status"])


def _counted(name: str, about: str, rows: Any, label: str = "") -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"vocqa_{name}", about, labels=[label] * bool(label))
    for *values, count in rows.values_list(label).annotate(Count("pk")) if label else [(rows.count(),)]:
        gauge.add_metric(values, count)
    return gauge


class _Store(Collector):
    def collect(self) -> Iterable[GaugeMetricFamily]:
        with snapshot():
            return list(self._gauges())

    def _gauges(self) -> Iterator[GaugeMetricFamily]:
        online = Presence.objects.exclude(receiver="").filter(checked__gt=stamp(3 * PULSE))
        yield GaugeMetricFamily("vocqa_ledger_entries", "Entries of the ledger", head().number)
        yield _counted("stations", "Stations", Station.objects)
        yield _counted("links", "Enabled links", Link.objects.filter(is_enabled=True))
        yield _counted("links_online", "Links that are connected", online)
        yield _counted("jobs_due", "Jobs that wait for a process", Job.objects.filter(due__lte=stamp()), "kind")
        yield _counted("jobs_failed", "Jobs whose last try failed", Job.objects.exclude(error=""))
        yield _counted("events_open", "Events to review", Event.objects.filter(group="review", decision=None))
        yield _counted("alarms_open", "Alarms that have not ended", Alarm.objects.filter(ended=None), "level")
        yield _counted("notifications_owed", "Notifications that are not delivered", Notice.objects)
        yield _counted("days_to_forward", "Days that are owed to platforms", Outgoing.objects)


@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    scheme, _space, token = request.headers.get("Authorization", "").partition(" ")
    user = owner_of(token) if scheme.lower() == "bearer" else None
    if not user or user.stations is not None:
        return web.refusal(request, RefusedError(401, Text("Send the token of a user who has all stations.")))
    return HttpResponse(generate_latest(_Store()) + generate_latest(REGISTRY), content_type=CONTENT_TYPE_LATEST)


@require_safe
def healthz(request: HttpRequest) -> HttpResponse:
    connection.cursor().execute("SELECT 1 FROM ledger_head")
    return JsonResponse({"status": "ok"})
