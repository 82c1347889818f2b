"""Logging in and out."""

from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_http_methods, require_POST

from vocqa.server import web
from vocqa.server.accounts import logins
from vocqa.server.accounts.models import User
from vocqa.server.refusals import RefusedError


@require_http_methods(["GET", "HEAD", "POST"])
def login(request: HttpRequest) -> HttpResponse:
    name, message, status = request.POST.get("username", "").replace("\0", "")[:200], "", 200
    if request.method == "POST":
        try:
            logins.log_in(request, name.strip(), request.POST.get("password", "")[:1000])
        except RefusedError as error:
            message, status = str(error), error.status
        else:
            wanted = request.GET.get("next", "")
            is_ours = wanted.startswith("/") and wanted.isprintable() and url_has_allowed_host_and_scheme(wanted, None)
            return HttpResponseRedirect(wanted if is_ours else "/")
    return web.render(request, "login", status, name=name, message=message, has_users=User.objects.exists(), user=None)


@require_POST
def logout(request: HttpRequest) -> HttpResponse:
    logins.log_out(request)
    return HttpResponseRedirect("/login")
