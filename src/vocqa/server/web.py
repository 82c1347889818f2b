"""Renders pages, downloads and refusals."""

import re
import sys
from collections.abc import Callable
from datetime import date, datetime, timedelta, timezone
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.utils.http import content_disposition_header
from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context

from vocqa.chemistry.rounding import rounded
from vocqa.errors import InputError
from vocqa.i18n import Text, _, current_language, show
from vocqa.server.clock import BEIJING, duration
from vocqa.server.logs import STORE_ERRORS
from vocqa.server.refusals import RefusedError, not_found
from vocqa.server.store import reason_of
from vocqa.version import __version__

# The library's advice names the command line's options. On a page it names these boxes and pages.
_IN_PAGES = {
    "--unit": Text("Unit, where the file names none"),
    "--time-label": Text("A time is the sample's"),
    "--date-order": Text("Order of dates"),
    "--station": Text("Station, if the file has several"),
    "--map": Text("Columns to name or leave out"),
    "--force": Text("The dates are right"),
    "--test": Text("Test, if the table does not say"),
    "--detector": Text("Detector"),
    "--instrument": Text("Instrument"),
    "--data": Text("Stored data"),
    "--qc": Text("Quality control"),
    "--status": Text("Import"),
    "--history": Text("Import"),
}


def in_page_words(text: object) -> str:
    option = rf"(?:vocqa audit )?({'|'.join(_IN_PAGES)})(?![A-Za-z-])"
    return re.sub(option, lambda found: f"“{_IN_PAGES[found[1]]}”", str(text))


def _zone(station: Any) -> timezone:
    return timezone(timedelta(hours=station.options.get("utc_offset", BEIJING) if station else BEIJING))


@pass_context
def _when(context: Any, time: datetime | date | str | None) -> str:
    """Text is a stamp in UTC. It is shown in the station's time, like the data beside it."""
    if isinstance(time, str):
        return f"{datetime.fromisoformat(time).astimezone(context['zone']):%Y-%m-%d %H:%M:%S}"
    return f"{time:%Y-%m-%d %H:%M}" if isinstance(time, datetime) else str(time or "–")


@cache
def _templates() -> Environment:
    loader = PackageLoader("vocqa.server")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, auto_reload=False
    )
    environment.globals |= {"_": _, "version": __version__}
    environment.filters |= {
        "when": _when,
        "show": show,
        "rounded": rounded,
        "duration": duration,
        "in_page_words": in_page_words,
    }
    return environment


def render(request: HttpRequest, template: str, status: int = 200, /, **context: Any) -> HttpResponse:
    def link(**changes: object) -> str:
        """This page, with other query parameters."""
        query = request.GET.copy()
        for name, value in changes.items():
            query[name] = str(value)
        return f"?{query.urlencode()}"

    user = getattr(request, "user", None)
    known = {"user": user if user and user.is_authenticated else None, "station": getattr(request, "station", None)}
    around = {
        "page": template,
        "zone": _zone(known["station"]),
        "language": current_language(),
        "csrf": get_token(request),
        "link": link,
        "stations": (),
    }
    return HttpResponse(_templates().get_template(f"{template}.html").render(known | around | context), status=status)


def download(name: str, content: bytes) -> HttpResponse:
    """Never shown in place: a user's file must not run as a page of ours."""
    disposition = content_disposition_header(True, re.sub(r"[\x00-\x1f]", "", name)) or ""
    return HttpResponse(content, content_type="application/octet-stream", headers={"Content-Disposition": disposition})


def written(name: str, write: Callable[[Path], object]) -> HttpResponse:
    with TemporaryDirectory() as scratch:
        write(path := Path(scratch) / f"download{Path(name).suffix}")
        return download(name, path.read_bytes())


def refusal(request: HttpRequest, error: InputError) -> HttpResponse:
    status = error.status if isinstance(error, RefusedError) else 400
    if request.path.startswith(("/api/", "/healthz", "/metrics")):
        return JsonResponse({"error": in_page_words(error)}, status=status)
    return render(request, "refusal", status, message=str(error))


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return refusal(request, RefusedError(403, Text("The page is out of date. Reload it, and try again.")))


def malformed(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, InputError(Text("The request is malformed, past a limit, or for another host name.")))


def absent(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, not_found())


def failed(request: HttpRequest) -> HttpResponse:
    request.__dict__.pop("user", None)  # finding out who it is may be what failed
    if isinstance(error := sys.exception(), STORE_ERRORS):
        return refusal(
            request, RefusedError(503, Text("The store cannot do this now: {reason}", reason=reason_of(error)))
        )
    return refusal(request, RefusedError(500, Text("The server failed. Its log has the cause.")))
