"""What the pages share: the login, the permission, the query and the paging."""

from collections.abc import Callable
from typing import Any, TypeVar

from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import URLPattern, path
from django.utils.http import urlencode
from django.views.decorators.http import require_safe
from pydantic import BaseModel, ValidationError

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.server import web
from vocqa.server.accounts.access import Request, authorise, stations_of
from vocqa.server.accounts.models import Permission, User
from vocqa.server.ledger.chain import head, snapshot
from vocqa.server.schemas import Paging

Given = TypeVar("Given", bound=BaseModel)
View = Callable[..., dict[str, Any]]
urlpatterns: list[URLPattern] = []


def page(route: str, permission: Permission = "read") -> Callable[[View], View]:
    """The function gives the context of the template of its name."""

    def register(view: View) -> View:
        @require_safe
        def respond(request: HttpRequest, code: str = "", **arguments: Any) -> HttpResponse:
            if not isinstance(request.user, User):
                return HttpResponseRedirect(f"/login?{urlencode({'next': request.get_full_path()})}")
            try:
                with snapshot():
                    stations = list(stations_of(authorise(request, request.user, permission)))
                    context = view(request, **arguments) | {"stations": stations, "seen": head().number}
                    return web.render(request, view.__name__.rstrip("_"), **context)
            except InputError as error:
                return web.refusal(request, error)

        urlpatterns.append(path(route, respond))
        return view

    return register


def given(request: Request, schema: type[Given], **defaults: object) -> Given:
    try:
        return schema.model_validate(defaults | {name: value for name, value in request.GET.items() if value})
    except ValidationError as error:
        problem = error.errors()[0]
        text = Text("The value of {name} cannot be used: {reason}", name=problem["loc"][0], reason=problem["msg"])
        raise InputError(text) from None


def paged(request: Request, rows: Any, make: Callable[[Any], Any] = lambda row: row) -> dict[str, Any]:
    paging = given(request, Paging)
    return paging.of(rows, make) | {"offset": paging.offset, "limit": paging.limit}
