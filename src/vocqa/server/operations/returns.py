"""Evaluates the QC runs that a station sends, as they arrive (T/SHAEPI 028 7.1.2.1)."""

import polars as pl

from vocqa.chemistry.compounds import compound
from vocqa.errors import InputError
from vocqa.hj212.readings import Reader
from vocqa.hj212.records import Record, records_of
from vocqa.i18n import Text
from vocqa.readers.files import HeldFile
from vocqa.server.clock import seconds_of
from vocqa.server.ledger.chain import SYSTEM, sm3
from vocqa.server.link.models import Frame
from vocqa.server.operations.models import Action
from vocqa.server.stations.models import Station, Upload


def _curve_of(station: Station, check: Record) -> list[Record] | None:
    """The points of the curve that this run belongs to; none while some are still to come."""
    checks = Frame.objects.filter(station=station, kind="check").order_by("id")
    own = checks.filter(label=seconds_of(check.label)).first()
    curves = Action.objects.filter(station=station, name="run-curve", since__lt=own.entry if own else 0)
    if not (action := curves.order_by("id").last()):
        return None
    later = checks.filter(entry__gt=action.since or 0)
    later = later if action.state in ("sent", "running") else later.filter(received__lte=action.changed)
    points = records_of(frame.packet for frame in later)[: action.runs]
    if check.label not in [each.label for each in points]:
        return None
    return points if len(points) == action.runs and all(each.is_whole for each in points) else []


def evaluate_return(station: Station, reader: Reader, check: Record) -> None:
    from vocqa.server.quality.evaluations import add_evaluation

    points = _curve_of(station, check)
    if not (tables := [each for each in map(reader.check, [check] if points is None else points) if len(each)]):
        return
    runs = pl.concat(tables)
    if not any(compound(id).is_voc for id in runs["compound"]):
        protocol, runs = "nmhc-daily", runs.clear() if points else runs.filter(test="check")
    else:
        protocol, runs = ("curve", runs.with_columns(test=pl.lit("curve"))) if points else ("weekly", runs)
    content = runs.with_columns(unit=pl.lit("nmol/mol")).write_csv(datetime_format="%Y-%m-%d %H:%M:%S").encode()
    if not len(runs) or Upload.objects.filter(station=station, digest=sm3(content)).exists():
        return
    name = f"hj212-{'curve' if points else 'check'}-{(points or [check])[-1].label:%Y%m%d-%H%M}.csv"
    try:
        add_evaluation(SYSTEM, station, protocol, [HeldFile.of(name, content)], None)
    except InputError as error:
        reader.problems["check"] = Text("A standard check could not be evaluated: {reason}", reason=error)
