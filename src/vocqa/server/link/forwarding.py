"""Sends signed days on to higher platforms, hour by hour. What is not acknowledged stays in the queue."""

import contextlib
import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import timedelta

import numpy as np
from django.db import transaction

from vocqa.chemistry.compounds import compound
from vocqa.hj212.packets import ACCEPTED
from vocqa.hj212.readings import groups_of
from vocqa.i18n import in_both
from vocqa.observations import Observations
from vocqa.server.clock import date_of, moment, stamp
from vocqa.server.ledger.chain import SYSTEM, record, snapshot
from vocqa.server.link.models import Destination, Outgoing
from vocqa.server.locks import lock
from vocqa.server.logs import surviving
from vocqa.server.review.period import Period
from vocqa.settings import Settings
from vocqa.uplink import Uplink, why_down

RETRY = timedelta(minutes=1)


def codes_for(destination: Destination, compounds: tuple[str, ...]) -> dict[str, str]:
    """Of those that can be sent."""
    known = destination.dialect.code_of
    return {id: known.get(id, id) for id in compounds if id in known or destination.sends_cas}


def _hours(destination: Destination, day: Observations) -> Iterator[list[str]]:
    codes = codes_for(destination, day.compounds)
    columns = [day.compounds.index(id) for id in codes]
    factors = [
        destination.dialect.unit_of(code, Settings()).factor(compound(id), day.state) for id, code in codes.items()
    ]
    for values, marks in zip(day.values[:, columns] / np.array(factors), day.marks[:, columns], strict=True):
        yield list(groups_of(list(codes.values()), values, marks))


def _send_day(link: Uplink, destination: Destination, owed: Outgoing) -> None:
    station, row = destination.station, Outgoing.objects.filter(id=owed.pk)
    with snapshot():  # a day that is reopened leaves the queue in the same transaction
        period = Period.of(station, owed.day, owed.day + 1) if row.exists() else None
    if not period:
        row.delete()
        return
    hours = list(_hours(destination, period.reviewed()))
    for number, groups in list(enumerate(hours))[owed.sent :]:
        label = destination.dialect.label_of("hour", moment(3600 * (period.first + number + 1)))
        for packet in link.party.uploads("2061", label, groups, moment(station.now()), False) if groups else ():
            link.deliver(packet)
        while link.requests:
            link.send(link.requests.popleft().reply(ACCEPTED, "QnRtn=2", link.party.edition))
        if not row.update(sent=number + 1):
            return
    with transaction.atomic():
        left_out = sorted(set(period.hours.compounds) - set(codes_for(destination, period.hours.compounds)))
        about = {"day": str(date_of(owed.day)), "hours": sum(map(bool, hours)), "without_code": left_out}
        record(SYSTEM, "forward", station=station.code, subject=destination.name, **about)
        row.delete()


def forward(id: int) -> None:
    """All that is owed to this destination, the oldest day first."""
    with lock(f"destination-{id}", wait=False) as is_ours:
        if is_ours:
            _send_all(id)


def _send_all(id: int) -> None:
    queue = Outgoing.objects.filter(destination=id, destination__is_enabled=True).order_by("day")
    destination = Destination.objects.get(id=id)
    dialect, address = destination.dialect, (destination.host, destination.port)
    try:
        with contextlib.closing(Uplink(*address, destination.party(), dialect.timeout, dialect.retries)) as link:
            queue.update(error=None)
            # Changed settings need a new connection.
            while owed := queue.filter(destination__entry=destination.entry).first():
                _send_day(link, destination, owed)
    except OSError as error:
        queue.update(due=stamp(-RETRY), error=in_both(why_down(error).__str__))
    except Exception:
        queue.update(due=stamp(-RETRY))
        logging.getLogger(__name__).exception("forwarding to %s failed", destination.name)


def forward_forever() -> None:
    """In threads, so that a platform that does not answer holds up neither the audits nor another platform."""
    running: dict[int, Future[None]] = {}
    with ThreadPoolExecutor(16) as pool:
        while True:
            time.sleep(1)
            with surviving("the forwarding queue"):
                due = Outgoing.objects.filter(due__lte=stamp(), destination__is_enabled=True)
                for id in set(due.values_list("destination", flat=True)):
                    if id not in running or running[id].done():
                        running[id] = pool.submit(forward, id)
