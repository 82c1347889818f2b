"""The list of a station's chromatograms, and one of them at the desk."""

from datetime import timedelta
from typing import Annotated, Any

from pydantic import BaseModel, Field

from vocqa.chemistry.compounds import compound
from vocqa.chromatography import checks
from vocqa.i18n import Text, Translated
from vocqa.server.accounts.access import Request
from vocqa.server.chromatograms import api, keeping
from vocqa.server.chromatograms.models import Chromatogram, Seen
from vocqa.server.clock import date_of, moment, seconds_of
from vocqa.server.page_routes import given, page, paged
from vocqa.server.refusals import RefusedError
from vocqa.server.schemas import Dates
from vocqa.server.stations.models import Measurand


class _Uploaded(BaseModel):
    id: Annotated[int | None, Field(ge=1, le=2**62)] = None


@page("stations/<code>/chromatograms")
def chromatograms(request: Request) -> dict[str, Any]:
    station, uploaded = request.station, given(request, _Uploaded).id
    own = Chromatogram.objects.filter(station=station).order_by("acquired").values_list("acquired", flat=True)
    newest = (own.filter(id=uploaded) if uploaded else own).last()
    last = date_of(((newest or station.now()) - keeping.lag_of(station)) // 86400)
    dates = given(request, Dates, start=last - timedelta(6), end=last)
    unread = Seen.objects.filter(station=station).exclude(error__isnull=True).order_by("-id")[:20]
    return {
        "dates": dates,
        "uploaded": uploaded and newest and moment(newest),
        "runs": paged(request, api.among(station, dates.days()), api.listed),
        "unsound": set(
            api.among(station, dates.days()).filter(is_standard=True, is_sound=False).values_list("id", flat=True)
        ),
        "unread": [(each.name, Translated(each.error or {})) for each in unread],
    }


class _Value(BaseModel):
    id: int | None = None
    time: api.Time | None = None
    compound: str = ""


def _chosen(request: Request, wanted: _Value) -> int | None:
    """Of a plotted value: the last run up to its time, within the hour, that has its compound if any has."""
    if wanted.id is not None or not wanted.time:
        return wanted.id
    rows = list(keeping.within(request.station, seconds_of(wanted.time) - 3600, seconds_of(wanted.time)).reverse())
    if not rows:
        text = Text("No chromatogram is stored for the hour before {time}. Upload it under Chromatograms.")
        raise RefusedError(404, text.fill(time=f"{wanted.time:%Y-%m-%d %H:%M}"))
    own = (
        row
        for row in rows
        if any(each.compound == wanted.compound for each in keeping.peaks_in(keeping.last_version(row).peaks))
    )
    return next(own, rows[0]).pk


@page("stations/<code>/chromatogram")
def chromatogram(request: Request) -> dict[str, Any]:
    station, wanted = request.station, given(request, _Value)
    own = Chromatogram.objects.filter(station=station).order_by("acquired", "id").values_list("id", flat=True)
    row = api.row_of(station, min(max(_chosen(request, wanted) or own.last() or 0, 0), 2**62))
    run, alike = api.shown(row), own.filter(channel=row.channel)
    ids = {
        *Measurand.objects.filter(station=station).values_list("compound", flat=True),
        *station.settings.chromatography.windows,
    }
    ids |= {each["compound"] for each in run["peaks"] if each["compound"]}
    channels = own.filter(acquired__range=(row.acquired - 60, row.acquired + 60)).values_list("id", "channel")
    return {
        "run": run,
        "original": [
            {"compound": each.compound, "start": each.start, "end": each.end} for each in keeping.peaks_in(row.peaks)
        ],
        "compound": wanted.compound,
        "compounds": {each.id: str(each) for each in sorted(map(compound, ids), key=lambda each: each.order)},
        "earlier": alike.filter(acquired__lt=row.acquired).last(),
        "later": alike.filter(acquired__gt=row.acquired).first(),
        "channels": list(channels),
        "states": checks.STATES,
        "day": moment(row.acquired - keeping.lag_of(station)).date(),
    }
