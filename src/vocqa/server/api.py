"""The API under /api/v1/. The pages do all their writing through it."""

import json
from typing import Any

from django.http import HttpRequest, HttpResponse
from ninja import NinjaAPI
from ninja.errors import AuthenticationError, HttpError, ValidationError
from ninja.parser import Parser

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.server import web
from vocqa.server.accounts import api as accounts
from vocqa.server.accounts.access import needs
from vocqa.server.chromatograms import api as chromatograms
from vocqa.server.ledger import api as ledger
from vocqa.server.link import api as link
from vocqa.server.operations import alarms_api, records_api
from vocqa.server.quality import api as quality
from vocqa.server.refusals import RefusedError
from vocqa.server.review import data_api, desk_api
from vocqa.server.stations import api as stations
from vocqa.server.stations import import_api


def parse_json(text: str | bytes) -> Any:
    """Without what Python lets through and a database does not: NaN, and text that is no Unicode."""
    try:
        value = json.loads(text)
        json.dumps(value, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError):
        raise InputError(Text("The request is not valid JSON.")) from None
    return value


class _StrictParser(Parser):
    def parse_body(self, request: HttpRequest) -> Any:
        return parse_json(request.body)


api = NinjaAPI(
    title="vocqa",
    version="1",
    description="Send a token as `Authorization: Bearer TOKEN`. A refusal is a 4xx with `{error}`. Times are the "
    "station's standard time, and `at` is UTC. Add `lang=en` or `lang=zh` to choose the language of texts.",
    docs_url=None,  # its page would load scripts from another host
    parser=_StrictParser(),
    auth=needs("administer"),  # unless a route asks for less
)
for module in (
    stations,
    import_api,
    desk_api,
    data_api,
    quality,
    link,
    alarms_api,
    records_api,
    chromatograms,
    accounts,
    ledger,
):
    api.add_router("", module.router)


@api.exception_handler(InputError)
def _refused(request: HttpRequest, error: InputError) -> HttpResponse:
    return web.refusal(request, error)


@api.exception_handler(AuthenticationError)
def _stranger(request: HttpRequest, error: AuthenticationError) -> HttpResponse:
    response = web.refusal(request, RefusedError(401, Text("Log in, or send a valid token.")))
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


@api.exception_handler(HttpError)
def _unreadable(request: HttpRequest, error: HttpError) -> HttpResponse:
    if error.status_code == 403:
        return web.csrf_failure(request)
    cause = error.__cause__
    return web.refusal(request, cause) if isinstance(cause, InputError) else web.malformed(request, error)


@api.exception_handler(ValidationError)
def _invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    problem = error.errors[0]
    name = next((part for part in reversed(problem["loc"]) if isinstance(part, str)), "")
    own = problem.get("ctx", {}).get("error") if problem["type"] == "value_error" else None
    text = Text("The value of {name} cannot be used: {reason}", name=name, reason=own or problem["msg"])
    return web.refusal(
        request, RefusedError(422, Text("{name} is required.", name=name) if problem["type"] == "missing" else text)
    )
