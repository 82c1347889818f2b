"""Adds and changes stations and their instruments."""

import re
from typing import Any

from django.db import transaction

from vocqa.errors import InputError
from vocqa.health.scoring import check_judgements
from vocqa.i18n import Text
from vocqa.server.ledger.chain import record_change
from vocqa.server.ledger.models import Entry
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.stations.models import Instrument, Job, Station
from vocqa.settings import Settings

# These only say how files are read or forms are filled, so changing them needs no new audit.
READING = (
    "station",
    "unit",
    "units",
    "time_label",
    "date_order",
    "utc_offset",
    "decimal",
    "encoding",
    "sheets",
    "missing",
    "columns",
    "marks",
    "curves",
)


def station_named(code: str) -> Station:
    if not (station := Station.objects.filter(code=code).first()):
        raise RefusedError(404, Text("There is no station “{code}”. Add it with vocqa station add.", code=code))
    return station


def as_options(settings: Settings) -> dict[str, Any]:
    check_judgements(settings)
    return settings.model_dump(mode="json", exclude_defaults=True)


@transaction.atomic
def add_station(by: str, code: str, name: str, settings: Settings) -> Station:
    if not re.fullmatch(r"\w[\w.-]{0,31}", code):
        raise InputError(Text("A station's code has up to 32 letters, digits and the signs . _ -"))
    if Station.objects.filter(code__iexact=code).exists():
        raise RefusedError(409, Text("“{name}” exists already.", name=code))
    station = Station(code=code)
    record_change(by, "station", station, {"name": name or code, "options": as_options(settings)}, station=code)
    return station


@transaction.atomic
def change_station(
    by: str, code: str, name: str | None, options: dict[str, Any], *, replaces: bool = False, seen: int | None = None
) -> Station:
    """Each of `options` takes the place of that setting, and None unsets it. If it `replaces`, so does absence."""
    station = station_named(code)
    if seen is not None and station.entry > seen:
        text = Text("{by} changed these settings in the meantime. Reload, and try again.")
        raise RefusedError(409, text.fill(by=Entry.objects.get(number=station.entry).by))
    before = station.options
    after = as_options(
        Settings.of(
            {key: value for key, value in (({} if replaces else before) | options).items() if value is not None}
        )
    )
    record_change(by, "station", station, {"name": name or station.name, "options": after}, station=code)
    matters = any(
        before.get(key) != after.get(key)
        for key in before | after
        if key not in (*READING, "health", "operations", "chromatography")
    )
    if matters and (extent := station.extent()):
        Job.objects.create(station=station, kind="audit", first=extent[0], stop=extent[1])
    return station


@transaction.atomic
def save_instrument(by: str, station: Station, id: int | None, fields: dict[str, Any]) -> Instrument:
    instrument = (
        Instrument(station=station) if id is None else Instrument.objects.filter(station=station, id=id).first()
    )
    if not instrument:
        raise not_found()
    record_change(by, "instrument", instrument, fields, station=station.code, subject=fields["name"])
    return instrument
