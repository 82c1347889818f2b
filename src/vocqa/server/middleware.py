"""What every request passes through: its language, its size limit, the content security policy, and the log."""

import time
from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from vocqa.i18n import LANGUAGES, language
from vocqa.server.logs import log
from vocqa.server.metrics import REQUESTS
from vocqa.server.refusals import too_large
from vocqa.server.web import refusal

# Plotly writes its own styles into the page. Nothing else is inline, and nothing comes from another host.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_COOKIE = "vocqa-language"
Respond = Callable[[HttpRequest], HttpResponse]


def around_requests(respond: Respond) -> Respond:
    def around(request: HttpRequest) -> HttpResponse:
        began = time.perf_counter()
        request.get_host()  # refuses a name that only a rebound DNS record points here
        wishes = request.GET.get("lang"), request.COOKIES.get(_COOKIE), settings.DEFAULT_LANGUAGE
        code = next(each for each in wishes if each in LANGUAGES)
        length = request.META.get("CONTENT_LENGTH") or "0"
        is_upload = request.content_type == "multipart/form-data"
        most = settings.MOST_UPLOAD_BYTES if is_upload else settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        with language(code):
            is_too_large = length.isdecimal() and (len(length) > 18 or int(length) > most)
            response = refusal(request, too_large(most)) if is_too_large else respond(request)
        if request.GET.get("lang") == code and not request.path.startswith("/api/"):
            response.set_cookie(_COOKIE, code, max_age=400 * 86400, samesite="Lax")
        for cookie in response.cookies.values() if request.is_secure() else ():
            cookie["secure"] = True
        seconds, route = time.perf_counter() - began, request.resolver_match.route if request.resolver_match else ""
        REQUESTS.labels(route, response.status_code).observe(seconds)
        about = {"method": request.method, "path": request.path, "address": request.META.get("REMOTE_ADDR")}
        log("request", **about, status=response.status_code, seconds=round(seconds, 3))
        response.headers["Content-Security-Policy"] = POLICY
        response.headers["Cache-Control"] = "no-store"
        return response

    return around
