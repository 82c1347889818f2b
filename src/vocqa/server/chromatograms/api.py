"""Chromatograms: taking them in, showing them, and integrating them again."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any, Literal

from django.http import HttpResponse
from ninja import Field, File, Form, Query, Router, Schema, UploadedFile
from pydantic import NaiveDatetime

from vocqa.chemistry.compounds import compound
from vocqa.chromatography import amounts, checks
from vocqa.chromatography.measuring import of_ion, thinned
from vocqa.chromatography.traces import MOST_PEAKS, Peak
from vocqa.documents.chromatograms import exported
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.server.accounts.access import Request, needs
from vocqa.server.chromatograms import editing, keeping
from vocqa.server.chromatograms.models import Chromatogram, Integration
from vocqa.server.clock import moment, seconds_of
from vocqa.server.ledger.chain import head, snapshot
from vocqa.server.refusals import not_found
from vocqa.server.schemas import Body, CompoundId, Dates, Page, Paging, Reason, Seen, held
from vocqa.server.stations.models import Station
from vocqa.server.web import download

router = Router(tags=["chromatograms"])
Time = Annotated[NaiveDatetime, Field(ge=datetime(1990, 1, 1), le=datetime(2200, 1, 1))]
Number = Annotated[float, Field(gt=-1e30, lt=1e30)]
Ion = Annotated[int | None, Field(ge=1, le=10_000)]
_SHOWN_POINTS = 2000


class Arrival(Schema):
    time: Annotated[Time | None, Field(description="Of the injection, in place of the time in the file")] = None
    is_standard: bool = False


class Listed(Schema):
    id: int
    file: dict[str, Any]
    channel: str
    sample: str
    acquired: datetime
    is_standard: bool
    versions: int = Field(description="Re-integrations")
    problems: list[str]


class GivenPeak(Body):
    """In minutes. A peak within another's bounds is skimmed from it."""

    start: Number
    end: Number
    baseline: Annotated[
        tuple[Number, Number] | None, Field(description="At its bounds. By default, the signal there.")
    ] = None
    compound: CompoundId | None = None
    ion: Ion = None


class Peaks(Body):
    peaks: Annotated[list[GivenPeak], Field(max_length=MOST_PEAKS // 10, description="All of them")]

    def of(self, row: Chromatogram) -> list[Peak]:
        def peak(each: GivenPeak) -> Peak:
            baseline = each.baseline or (
                (own := of_ion(keeping.trace_of(row), each.ion)).at(each.start),
                own.at(each.end),
            )
            return Peak(
                (each.start + each.end) / 2, 0, None, each.start, each.end, baseline, "", each.compound, each.ion
            )

        return list(map(peak, self.peaks))


class NewIntegration(Peaks):
    reason: Reason
    seen: Seen


class Correction(Body):
    windows: Annotated[
        dict[CompoundId, tuple[Number, Number]],
        Field(
            min_length=1,
            max_length=200,
            description="By compound, the times between which its apex lies in this chromatogram",
        ),
    ]
    start: Time
    end: Time

    def edits(self, row: Chromatogram) -> list[editing.Edit]:
        if self.end <= self.start or any(last <= first for first, last in self.windows.values()):
            raise InputError(Text("the end must be after the start"))
        return list(editing.corrections(row, self.windows, seconds_of(self.start), seconds_of(self.end)))


class NewCorrection(Correction):
    reason: Reason
    seen: Seen


def row_of(station: Station, id: int) -> Chromatogram:
    if not (
        row := Chromatogram.objects.filter(station=station, id=id)
        .select_related("upload")
        .defer("upload__content")
        .first()
    ):
        raise not_found()
    row.station = station
    return row


def listed(row: Chromatogram) -> Listed:
    failed = [
        str(checks.TITLES[each["id"]])
        for each in keeping.last_version(row).checks
        if each["state"] in ("warning", "failed")
    ]
    return Listed(
        **{name: getattr(row, name) for name in ("id", "channel", "sample", "is_standard")},
        file={"id": row.upload_id, "name": row.upload.name},
        acquired=moment(row.acquired),
        versions=Integration.objects.filter(chromatogram=row).count(),
        problems=list(dict.fromkeys(failed)),
    )


def among(station: Station, days: range) -> Any:
    rows = keeping.within(station, 86400 * days.start, 86400 * days.stop).select_related("upload")
    return rows.defer("upload__content", "peaks").reverse()


def _peak_rows(peaks: Sequence[Peak]) -> list[dict[str, Any]]:
    return [
        {name: getattr(each, name) for name in ("rt", "start", "end", "baseline", "area", "height", "compound", "ion")}
        | {"name": str(compound(each.compound)) if each.compound else ""}
        for each in peaks
    ]


def _change_rows(edit: editing.Edit) -> list[dict[str, Any]]:
    own = {"chromatogram": edit.row.pk, "time": moment(edit.sample.end)}
    return [
        own | vars(each) | {"name": str(compound(each.compound)), "basis_title": str(amounts.BASES[each.basis])}
        for each in edit.changes
    ]


def shown(row: Chromatogram) -> dict[str, Any]:
    with snapshot():
        station, version = row.station, keeping.last_version(row)
        sample, standard = (
            keeping.sample_at(station, row.acquired),
            keeping.standard_for(station, row.channel, row.acquired),
        )
        versions = Integration.objects.filter(chromatogram=row).order_by("id").values("by", "at", "reason", "changes")
        return listed(row).model_dump() | {
            "seen": head().number,
            "sample_start": moment(sample.end - sample.seconds),
            "sample_end": moment(sample.end),
            "values": editing.values_of(station, sample),
            "peaks": _peak_rows(keeping.peaks_in(version.peaks)),
            "original": _peak_rows(keeping.peaks_in(row.peaks)) if version is not row else None,
            "history": list(versions),
            "standard": standard
            and {
                "id": standard.pk,
                "acquired": moment(standard.acquired),
                "peaks": _peak_rows(keeping.peaks_in(keeping.last_version(standard).peaks)),
            },
            "checks": [
                {"check": each.id, "title": str(checks.TITLES[each.id]), "state": each.state, "text": str(each.text)}
                | {"clause": str(each.clause), "compounds": each.compounds}
                for each in map(keeping.check_of, version.checks)
            ],
        }


@router.post("/stations/{code}/chromatograms", response={201: list[Listed]}, auth=needs("operate"))
def add_chromatograms(request: Request, code: str, files: File[list[UploadedFile]], form: Form[Arrival]) -> Any:
    """One for each channel of each file. Zip an Agilent .D folder."""
    return list(map(listed, keeping.add(request.user.name, request.station, held(files), form.time, form.is_standard)))


@router.get("/stations/{code}/chromatograms", response=Page[Listed], auth=needs("read"))
def list_chromatograms(request: Request, code: str, dates: Query[Dates], paging: Query[Paging]) -> Any:
    return paging.of(among(request.station, dates.days()), listed)


@router.get("/stations/{code}/chromatograms/{int:id}", response=dict[str, Any], auth=needs("read"))
def chromatogram(request: Request, code: str, id: int) -> Any:
    """Its peaks and checks, its sample's amounts in nmol/mol, its versions, and the last good standard."""
    return shown(row_of(request.station, id))


@router.get("/stations/{code}/chromatograms/{int:id}/trace", response=dict[str, Any], auth=needs("read"))
def trace(request: Request, code: str, id: int, first: Number = -1e9, last: Number = 1e9, ion: Ion = None) -> Any:
    """Between these minutes. A long stretch is thinned to the highest and lowest points of each step."""
    own = of_ion(keeping.trace_of(row_of(request.station, id)), ion)
    time, signal = thinned(own, _SHOWN_POINTS, first, last)
    return {
        "time": time.round(6).tolist(),
        "signal": signal.tolist(),
        "unit": own.unit,
        "span": own.time[[0, -1]].tolist(),
    }


@router.get("/stations/{code}/chromatograms/{int:id}/export", auth=needs("read"))
def export_chromatogram(
    request: Request, code: str, id: int, format: Literal["cdf", "csv", "svg", "png"] = "cdf"
) -> HttpResponse:
    row = row_of(request.station, id)
    peaks = [
        replace(each, name=compound(each.compound).english if each.compound else "")
        for each in keeping.peaks_in(keeping.last_version(row).peaks)
    ]
    own = replace(keeping.trace_of(row), acquired=moment(row.acquired))
    return download(f"{code}-{moment(row.acquired):%Y%m%d-%H%M}.{format}", exported(own, peaks, format))


@router.post("/stations/{code}/chromatograms/{int:id}/previews", response=dict[str, Any], auth=needs("review"))
def preview_integration(request: Request, code: str, id: int, body: Peaks) -> Any:
    """The peaks as measured, and the amounts that would change. Nothing is stored."""
    edit = editing.preview(row := row_of(request.station, id), body.of(row))
    return {"peaks": _peak_rows(edit.peaks), "changes": _change_rows(edit)}


@router.post(
    "/stations/{code}/chromatograms/{int:id}/integrations", response={201: dict[str, Any]}, auth=needs("review")
)
def save_integration(request: Request, code: str, id: int, body: NewIntegration) -> Any:
    """The hour is audited again, and `evaluation` is its QC run's new one."""
    edit, evaluation = editing.save(
        request.user.name, row := row_of(request.station, id), body.of(row), body.reason, body.seen
    )
    return {"changes": _change_rows(edit), "evaluation": evaluation and evaluation.pk}


@router.post("/stations/{code}/chromatograms/{int:id}/window-previews", response=dict[str, Any], auth=needs("review"))
def preview_correction(request: Request, code: str, id: int, body: Correction) -> Any:
    """What these windows would change in the chromatograms of this channel, sampled from `start` to `end`."""
    seen = head().number
    return {
        "seen": seen,
        "changes": [each for edit in body.edits(row_of(request.station, id)) for each in _change_rows(edit)],
    }


@router.post(
    "/stations/{code}/chromatograms/{int:id}/window-corrections", response={201: dict[str, Any]}, auth=needs("review")
)
def save_correction(request: Request, code: str, id: int, body: NewCorrection) -> Any:
    """All of them or none."""
    editing.save_all(request.user.name, edits := body.edits(row_of(request.station, id)), body.reason, body.seen)
    return {"changes": [each for edit in edits for each in _change_rows(edit)]}
